//! `pubspec.yaml`: a package's dependencies, its overrides and its workspace.

use std::collections::HashSet;
use std::path::Path;

use crate::ecosystems::shared::workspace;
use crate::inventory::{DeclaredDependency, DependencySource, FileTree, Manifest};
use crate::model::EdgeKind;
use crate::syntax::{Document, InputError, Item, SourceFile};

pub(super) const FILE_NAME: &str = "pubspec.yaml";

pub(super) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let documents = Document::yaml(source)?;
    let root = documents.first().ok_or_else(|| source.error("the file is empty"))?.root();
    let mut manifest = Manifest::new(source, root.get("name").text());
    manifest.version = root.get("version").text().map(str::to_owned);
    for (section, kind) in [("dependencies", EdgeKind::Normal), ("dev_dependencies", EdgeKind::Dev)]
    {
        for (name, entry) in root.get(section).entries()? {
            let package = entry.at(&["hosted", "name"]).text().unwrap_or(name).to_owned();
            let declared = DeclaredDependency::new(name, source_of(entry), kind, entry.line());
            manifest.dependencies.push(DeclaredDependency { package, ..declared });
        }
    }
    for (name, entry) in root.get("dependency_overrides").entries()? {
        if let DependencySource::Release(range) = source_of(entry) {
            let range = range.as_deref().unwrap_or("any");
            manifest.add_override(&["dependency_overrides", name], name, range);
        }
    }
    manifest.members = root.get("workspace").texts()?.map(str::to_owned).collect();
    Ok(manifest)
}

fn source_of(entry: Item) -> DependencySource {
    let git = entry.get("git");
    // A package of the Flutter SDK is a folder in it, and comes from no registry.
    if let Some(folder) = entry.get("path").text().or(entry.get("sdk").text()) {
        DependencySource::Local(folder.to_owned())
    } else if let Some(url) = git.text().or(git.get("url").text()) {
        DependencySource::Elsewhere(url.to_owned())
    } else {
        DependencySource::Release(entry.text().or(entry.get("version").text()).map(str::to_owned))
    }
}

/// The manifest at `root`, then those of its workspace's members, which may have members too.
pub(super) fn load_workspace(tree: &FileTree, root: &Path) -> Vec<Manifest> {
    let mut seen = HashSet::from([tree.identity(root)]);
    let (mut pending, mut manifests) = (vec![root.to_owned()], Vec::new());
    while let Some(path) = pending.pop() {
        let Some(manifest) = Manifest::load(tree, &path, parse) else { continue };
        let folders = workspace::members(tree, &manifest).into_iter().rev();
        let members = folders.map(|folder| folder.join(FILE_NAME));
        pending.extend(members.filter(|member| seen.insert(tree.identity(member))));
        manifests.push(manifest);
    }
    manifests
}
