//! Why a dependency is unchecked, in the same words for every format. None quotes the address,
//! which may hold a credential.

pub(crate) const GIT: &str = "it comes from a git repository, not a registry";
pub(crate) const URL: &str = "it comes from a URL, not a registry";
pub(crate) const ARCHIVE: &str = "it comes from a local archive, not a registry";
pub(crate) const NOT_PINNED: &str = "it is not pinned to one version";
