//! Where a project's lockfiles are.

use std::path::{Path, PathBuf};

use super::formats::{NEBULA, PALANTIR};
use crate::inventory::FileTree;
use crate::system::paths::{file_name, folder_of};

/// By its name alone.
pub(crate) fn is_lockfile(path: &Path) -> bool {
    let name = file_name(path);
    let is_in_lock_folder = file_name(folder_of(path)) == "dependency-locks";
    name.ends_with("gradle.lockfile")
        || (is_in_lock_folder && name.ends_with(".lockfile"))
        || [NEBULA, PALANTIR].contains(&name)
}

/// The lockfiles of the project in a folder. The locks of a script's own classpath are not among them.
pub(crate) fn of_project(tree: &FileTree, folder: &Path) -> Vec<PathBuf> {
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

/// The lockfile of the plugins that the script in a folder uses, if there is one.
pub(super) fn of_scripts(tree: &FileTree, folder: &Path) -> Option<PathBuf> {
    let names =
        ["buildscript-gradle.lockfile", "gradle/dependency-locks/buildscript-classpath.lockfile"];
    names.into_iter().map(|name| folder.join(name)).find(|path| tree.is_file(path))
}
