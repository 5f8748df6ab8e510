//! Which workspace a folder is a member of.

use std::path::{Path, PathBuf};

use globset::GlobBuilder;

use super::package_json;
use crate::inventory::FileTree;
use crate::syntax::Document;
use crate::system::paths::folder_of;

/// The nearest folder above whose `package.json` lists this one in its `workspaces`.
pub(crate) fn npm_root(tree: &FileTree, folder: &Path) -> Option<PathBuf> {
    root(tree, folder, |above| {
        let source = tree.open(&above.join("package.json")).ok()??;
        Some(package_json::parse(&source).ok()?.members)
    })
}

/// The nearest folder above whose `pnpm-workspace.yaml` lists this one.
fn pnpm_root(tree: &FileTree, folder: &Path) -> Option<PathBuf> {
    root(tree, folder, |above| pnpm_patterns(tree, above))
}

/// The `packages` of the `pnpm-workspace.yaml` in a folder.
fn pnpm_patterns(tree: &FileTree, folder: &Path) -> Option<Vec<String>> {
    let source = tree.open(&folder.join("pnpm-workspace.yaml")).ok()??;
    let documents = Document::yaml(&source).ok()?;
    Some(documents.first()?.root().get("packages").texts().ok()?.map(str::to_owned).collect())
}

/// Whether a `package.json` is that of a member of any package manager's workspace.
pub(crate) fn is_member(tree: &FileTree, manifest: &Path) -> bool {
    root_of(tree, manifest) != folder_of(manifest)
}

/// The folder in which an install of a `package.json` runs.
pub(crate) fn root_of(tree: &FileTree, manifest: &Path) -> PathBuf {
    let folder = folder_of(manifest);
    pnpm_root(tree, folder).or_else(|| npm_root(tree, folder)).unwrap_or_else(|| folder.to_owned())
}

fn root(
    tree: &FileTree,
    folder: &Path,
    patterns_in: impl Fn(&Path) -> Option<Vec<String>>,
) -> Option<PathBuf> {
    let member = tree.on_disk(folder);
    tree.folders_from(folder).skip(1).find(|above| {
        let below = member.strip_prefix(tree.on_disk(above)).ok();
        patterns_in(above).zip(below).is_some_and(|(patterns, below)| lists(&patterns, below))
    })
}

/// Whether some pattern matches the folder, and none of those that start with `!`.
fn lists(patterns: &[String], folder: &Path) -> bool {
    let matches = |pattern: &str| {
        let pattern = pattern.trim_start_matches("./").trim_end_matches('/');
        // With a file's name at the end, `a/**` matches `a` too.
        let glob = GlobBuilder::new(&format!("{pattern}/file")).literal_separator(true).build();
        glob.is_ok_and(|glob| glob.compile_matcher().is_match(folder.join("file")))
    };
    let mut excluding = patterns.iter().filter_map(|pattern| pattern.strip_prefix('!'));
    patterns.iter().any(|pattern| matches(pattern)) && !excluding.any(matches)
}
