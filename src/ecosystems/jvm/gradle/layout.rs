//! Which files make a build, and where its root is.

use std::path::{Path, PathBuf};

use crate::inventory::FileTree;
use crate::system::paths::{file_name, folder_of};

/// Gradle takes the first of each pair that is there.
pub(super) const BUILD_SCRIPTS: [&str; 2] = ["build.gradle", "build.gradle.kts"];
pub(super) const SETTINGS_SCRIPTS: [&str; 2] = ["settings.gradle", "settings.gradle.kts"];
pub(super) const CATALOG: &str = "libs.versions.toml";

pub(super) fn first_file(tree: &FileTree, folder: &Path, names: &[&str]) -> Option<PathBuf> {
    names.iter().map(|name| folder.join(name)).find(|path| tree.is_file(path))
}

pub(super) fn has_script(tree: &FileTree, folder: &Path) -> bool {
    first_file(tree, folder, &BUILD_SCRIPTS)
        .or_else(|| first_file(tree, folder, &SETTINGS_SCRIPTS))
        .is_some()
}

/// The folder of the project that a script, a catalog or a lockfile belongs to.
pub(super) fn project_folder(file: &Path) -> &Path {
    let mut folder = folder_of(file);
    if file_name(folder) == "dependency-locks" {
        folder = folder_of(folder);
    } else if file_name(file) != CATALOG {
        return folder;
    }
    if file_name(folder) == "gradle" { folder_of(folder) } else { folder }
}

/// The folders whose builds may hold the project in `folder`, the outermost first: those with a
/// settings script, and those that have it as their `buildSrc`.
pub(super) fn enclosing_builds(tree: &FileTree, folder: &Path) -> Vec<PathBuf> {
    let is_root = |above: &PathBuf| {
        first_file(tree, above, &SETTINGS_SCRIPTS).is_some()
            || (folder.starts_with(above.join("buildSrc")) && has_script(tree, above))
    };
    let mut roots: Vec<_> = tree.folders_from(folder).filter(is_root).collect();
    roots.reverse();
    roots
}
