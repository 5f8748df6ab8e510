//! Lockfiles: Gradle's own, Nebula's and Palantir's.

mod currency;
mod formats;

use std::path::{Path, PathBuf};

pub(super) use self::currency::{Shortfall, leave_unlocked};
pub(crate) use self::formats::GRADLE;
pub(super) use self::formats::{Lock, NEBULA, PALANTIR};
use crate::inventory::FileTree;
use crate::system::paths::{file_name, folder_of};

/// By its name alone.
pub(super) fn is_lockfile(path: &Path) -> bool {
    let name = file_name(path);
    let is_in_lock_folder = file_name(folder_of(path)) == "dependency-locks";
    name.ends_with("gradle.lockfile")
        || (is_in_lock_folder && name.ends_with(".lockfile"))
        || [NEBULA, PALANTIR].contains(&name)
}

/// The lockfiles of the project in a folder. The locks of a script's own classpath are not among them.
pub(super) fn of_project(tree: &FileTree, folder: &Path) -> Vec<PathBuf> {
    let old_form = folder.join("gradle/dependency-locks");
    let names = tree.list(&old_form).into_iter().map(|(name, _)| name);
    let names = names.filter(|name| {
        name.ends_with(".lockfile")
            && !name.starts_with("buildscript-")
            && !name.starts_with("settings-")
    });
    let beside = ["gradle.lockfile", NEBULA].map(|name| folder.join(name));
    beside
        .into_iter()
        .filter(|path| tree.is_file(path))
        .chain(names.map(|name| old_form.join(name)))
        .collect()
}
