//! Code that more than one ecosystem uses. It is the only part of `ecosystems` that they may share.

pub(crate) mod applying;
pub(crate) mod ci_yaml;
pub(crate) mod default_registry;
pub(crate) mod retag;
pub(crate) mod runs_on;
pub(crate) mod script_tag;
pub(crate) mod tar;
pub(crate) mod unlocked_manifests;
pub(crate) mod user_settings;
pub(crate) mod workspace;
