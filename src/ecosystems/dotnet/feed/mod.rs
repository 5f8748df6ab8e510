//! The sources that `nuget.config` names, and the packages in them.

mod archive;
mod feeds;
mod folder;
mod nuspec;
mod request;
mod settings;
mod v3;

pub(super) use self::archive::Archive;
pub(super) use self::feeds::{Feeds, connect};
pub(super) use self::request::{Match, Request};
pub(super) use self::settings::config_files;
pub(super) use self::v3::Access;

/// Any text as each file that a feed or the user's set-up gives.
#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    use self::nuspec::Nuspec;
    use self::settings::Settings;
    use super::framework::Framework;
    use crate::inventory::FileTree;

    let _ = Archive::parse(text.as_bytes());
    if let Ok(nuspec) = Nuspec::parse(text.into(), "a") {
        nuspec.dependencies(&Framework::parse("net8.0"));
    }
    let _ =
        Settings::read(&FileTree::in_memory([("nuget.config", text)]), &["nuget.config".into()]);
}
