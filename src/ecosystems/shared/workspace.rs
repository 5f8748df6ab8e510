//! The folders that a workspace's patterns name, for lockfiles that do not list them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use globset::Glob;

use crate::inventory::{FileTree, Manifest};
use crate::system::paths::{folder_of, normalize};

/// The folders of a workspace's members, sorted. A pattern that starts with `!` takes some away.
pub(crate) fn members(tree: &FileTree, root: &Manifest) -> BTreeSet<PathBuf> {
    let top = folder_of(&root.path);
    let mut members = BTreeSet::new();
    for pattern in root.members.iter().filter(|it| !it.starts_with('!')) {
        members.extend(expand(tree, top, pattern));
    }
    for pattern in root.members.iter().filter_map(|it| it.strip_prefix('!')) {
        members = &members - &expand(tree, top, pattern);
    }
    members.remove(top);
    members
}

fn expand(tree: &FileTree, top: &Path, pattern: &str) -> BTreeSet<PathBuf> {
    let inside = |folder: &Path| {
        let names = tree.list(folder).into_iter().filter(|(name, is_folder)| {
            *is_folder && name != "node_modules" && !name.starts_with('.')
        });
        names.map(|it| folder.join(it.0)).collect::<Vec<_>>()
    };
    let mut folders = BTreeSet::from([top.to_owned()]);
    for part in pattern.split('/') {
        if part == "**" {
            let mut pending: Vec<_> = folders.iter().cloned().collect();
            while let Some(folder) = pending.pop() {
                pending.extend(inside(&folder).into_iter().filter(|it| folders.insert(it.clone())));
            }
        } else if let Some(Ok(glob)) =
            (part.len() < 256 && part.contains(['*', '?', '[', '{'])).then(|| Glob::new(part))
        {
            let glob = glob.compile_matcher();
            let matches = |it: &PathBuf| it.file_name().is_some_and(|name| glob.is_match(name));
            folders = folders.iter().flat_map(|it| inside(it)).filter(matches).collect();
        } else {
            folders = folders.iter().map(|it| normalize(&it.join(part))).collect();
        }
    }
    folders
}
