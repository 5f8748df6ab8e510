//! The folders that a workspace's patterns name, for lockfiles that do not list them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use globset::Glob;
use itertools::Itertools;

use crate::inventory::{FileTree, Manifest};
use crate::system::paths::{folder_of, normalize};

/// The folders of a workspace's members, sorted. A pattern that starts with `!` takes some away.
pub(crate) fn members(tree: &FileTree, root: &Manifest) -> BTreeSet<PathBuf> {
    let top = folder_of(&root.path);
    let mut members = BTreeSet::new();
    for pattern in root.members.iter().filter(|pattern| !pattern.starts_with('!')) {
        members.extend(expand(tree, top, pattern));
    }
    for pattern in root.members.iter().filter_map(|pattern| pattern.strip_prefix('!')) {
        members = &members - &expand(tree, top, pattern);
    }
    members.remove(top);
    members
}

/// The folders below `top` that a glob pattern matches.
fn expand(tree: &FileTree, top: &Path, pattern: &str) -> BTreeSet<PathBuf> {
    let subfolders = |folder: &PathBuf| {
        let entries = tree.list(folder).into_iter().filter(|(name, is_folder)| {
            *is_folder && name != "node_modules" && !name.starts_with('.')
        });
        entries.map(|(name, _)| folder.join(name)).collect_vec()
    };
    let mut folders = BTreeSet::from([top.to_owned()]);
    for part in pattern.split('/') {
        let is_glob = part.len() < 256 && part.contains(['*', '?', '[', '{']);
        if part == "**" {
            let mut pending = folders.iter().cloned().collect_vec();
            while let Some(folder) = pending.pop() {
                let children = subfolders(&folder).into_iter();
                pending.extend(children.filter(|child| folders.insert(child.clone())));
            }
        } else if is_glob && let Ok(glob) = Glob::new(part) {
            let glob = glob.compile_matcher();
            let matches = |path: &PathBuf| path.file_name().is_some_and(|name| glob.is_match(name));
            folders = folders.iter().flat_map(subfolders).filter(matches).collect();
        } else {
            folders = folders.iter().map(|folder| normalize(&folder.join(part))).collect();
        }
    }
    folders
}
