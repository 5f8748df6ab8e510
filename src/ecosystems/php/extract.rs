//! `composer.lock` and `composer.json`.

use std::collections::HashSet;
use std::path::Path;

use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) const COMPOSER: Format =
    Format { installs_one_version: true, ..Format::named("Composer") };

pub(super) struct ComposerLock;

impl Extractor for ComposerLock {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "composer.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let lock = document.root();
        if !lock.get("packages").exists() {
            return Err(source.error("it has no `packages`"));
        }
        let mut graph = GraphBuilder::new(&source.path, COMPOSER, Ecosystem::Packagist);
        let mut manifest = Manifest::load(tree, &source.sibling("composer.json"), manifest);
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::Packagist);
        let (mut entries, mut provided) = (Vec::new(), HashSet::new());
        for (section, scope) in [("packages", Scope::Prod), ("packages-dev", Scope::Dev)] {
            for entry in lock.get(section).list()? {
                let (name, version) = (entry.require("name")?, entry.require("version")?);
                let span = entry.get("version").span();
                let id = if entry.at(&["dist", "type"]).text() == Some("path") {
                    let folder = Path::new(entry.get("dist").require("url")?);
                    let path = source.sibling(folder.join("composer.json"));
                    let is_there = tree.contains(&path) && tree.is_file(&path);
                    graph.project(Some(name), is_there.then_some(path))
                } else if version.starts_with("dev-") || version.ends_with(".x-dev") {
                    let reason = UncheckedReason::of_format("it follows a branch, not a release");
                    graph.unchecked(name, None, span.line, Some(scope), reason)
                } else {
                    graph.package(name, version, span, Some(scope))
                };
                names.add(name, id);
                entries.push((id, entry));
                for key in ["replace", "provide"] {
                    provided.extend(entry.get(key).entries()?.map(|(name, _)| name));
                }
            }
        }
        for (id, entry) in entries {
            for (name, range) in entry.get("require").entries()? {
                names.link(&mut graph, id, name, EdgeKind::Normal, range.text());
            }
        }
        // What another package replaces or provides has no entry of its own.
        for declared in manifest.iter_mut().flat_map(|manifest| &mut manifest.dependencies) {
            declared.conditional = provided.contains(declared.name.as_str());
        }
        names.link_project(&mut graph, root, manifest.as_ref());
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

pub(super) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::json(source)?;
    let root = document.root();
    let mut manifest = Manifest::new(source, root.get("name").text());
    manifest.version = root.get("version").text().map(str::to_owned);
    for (section, kind) in [("require", EdgeKind::Normal), ("require-dev", EdgeKind::Dev)] {
        // A name without a vendor is PHP itself or an extension.
        for (name, range) in root.get(section).entries()?.filter(|(name, _)| name.contains('/')) {
            let wanted = DependencySource::Release(range.text().map(str::to_owned));
            manifest.dependencies.push(DeclaredDependency::new(name, wanted, kind, range.line()));
        }
    }
    Ok(manifest)
}
