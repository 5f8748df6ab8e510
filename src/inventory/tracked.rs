//! What git says that a folder holds, whether or not it is on disk.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::system::paths::path_from_bytes;

/// One entry of git's index.
pub(super) struct Tracked<'a> {
    /// Relative to the folder that was listed.
    pub(super) path: &'a Path,
    pub(super) is_submodule: bool,
    /// A sparse checkout leaves it out of the work tree.
    pub(super) is_sparse: bool,
}

/// Starts listing the files that git tracks: `.gitignore` does not apply to those.
pub(super) fn start_listing(folder: &Path) -> Option<Child> {
    // A file system monitor is a command that the repository's configuration chooses.
    Command::new("git")
        .args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--cached", "--stage", "-t"])
        .current_dir(folder)
        // Inside a git hook, these would make git take `folder` for the top of the work tree.
        .env_remove("GIT_DIR")
        .env_remove("GIT_WORK_TREE")
        .env_remove("GIT_INDEX_FILE")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .ok()
}

/// Reads the listing. Each entry is a tag, a mode, an id and a stage, then a tab and the path.
pub(super) fn entries(listing: &[u8]) -> impl Iterator<Item = Tracked<'_>> {
    listing.split(|&byte| byte == 0).filter_map(|entry| {
        let tab = memchr::memchr(b'\t', entry)?;
        let (tag, facts) = str::from_utf8(&entry[..tab]).ok()?.split_once(' ')?;
        Some(Tracked {
            path: path_from_bytes(&entry[tab + 1..])?,
            is_submodule: facts.starts_with("160000 "),
            is_sparse: tag == "S",
        })
    })
}

/// The paths in a `.gitmodules`, for a copy of a repository that has no index.
pub(super) fn submodules(gitmodules: &str) -> impl Iterator<Item = PathBuf> {
    let settings = gitmodules.lines().filter_map(|line| line.split_once('='));
    settings
        .filter(|(key, _)| key.trim() == "path")
        .map(|(_, path)| path.trim().trim_matches('"').into())
}
