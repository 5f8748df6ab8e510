//! `Pipfile.lock` and `Pipfile`.

use std::path::Path;

use super::lockfile::is_from_vcs;
use super::pyproject;
use crate::ecosystems::python::declaration::Declarations;
use crate::ecosystems::python::formats::PIPENV;
use crate::ecosystems::python::pep508;
use crate::inventory::{
    DependencySource, Extractor, FileTree, GraphBuilder, Manifest, NodeId, PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Pipenv;

impl Extractor for Pipenv {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "Pipfile.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, PIPENV, Ecosystem::PyPi);
        if !lock.get("default").exists() && !lock.get("_meta").exists() {
            return Err(source.error("it has neither `_meta` nor `default`"));
        }
        graph.graph.format_version =
            lock.at(&["_meta", "pipfile-spec"]).format_version(&[1, 2, 3, 4, 5, 6])?;
        let manifest = Manifest::load(tree, &source.sibling("Pipfile"), pipfile);
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        for (category, entries) in lock.entries()?.filter(|&(key, _)| key != "_meta") {
            let scope = Some(match category {
                "default" => Scope::Prod,
                "develop" => Scope::Dev,
                _ => Scope::Unknown,
            });
            for (name, entry) in entries.entries()? {
                let id = add_entry(&mut graph, name, entry, scope);
                names.add(name, id);
            }
        }
        if manifest.is_some() {
            names.link_project(&mut graph, root, manifest.as_ref());
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

fn add_entry(graph: &mut GraphBuilder, name: &str, entry: Item, scope: Option<Scope>) -> NodeId {
    let text = |key| entry.get(key).text();
    let (range, reason) = match text("path").or(text("file")).map(pep508::source_at) {
        Some(DependencySource::Local(_)) => return graph.project(Some(name), None),
        Some(_) => (None, UncheckedReason::Url),
        None if is_from_vcs(entry) => (None, UncheckedReason::Git),
        None if let Some(version) = text("version").and_then(pep508::pinned_version) => {
            return graph.package(name, version, entry.get("version").span_of(version), scope);
        }
        None => (text("version"), UncheckedReason::NotPinned),
    };
    graph.unchecked(name, range, entry.line(), scope, reason)
}

fn pipfile(source: &SourceFile) -> Result<Manifest, InputError> {
    declarations(source).map(Declarations::into_manifest)
}

pub(super) fn declarations(source: &SourceFile) -> Result<Declarations, InputError> {
    let document = Document::toml(source)?;
    let mut declared = Declarations::new(source, None);
    let requires = |key| document.root().at(&["requires", key]).text();
    let python = requires("python_version").or(requires("python_full_version"));
    declared.requires_python = python.map(|version| format!("=={version}.*"));
    for (category, table) in document.root().entries()? {
        let kind = match category {
            "source" | "requires" | "scripts" | "pipenv" | "pipfile" => continue,
            "packages" => EdgeKind::Normal,
            "dev-packages" => EdgeKind::Dev,
            _ => EdgeKind::Optional,
        };
        let group = (kind != EdgeKind::Normal).then_some(category);
        declared.listed.extend(pyproject::dependency_table(table, kind, group)?);
    }
    Ok(declared)
}
