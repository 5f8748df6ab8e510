//! `poetry.lock`.

use std::path::Path;

use super::groups::{group_kind, scope_of};
use super::pyproject;
use crate::ecosystems::python::formats::POETRY;
use crate::inventory::{Extractor, FileTree, GraphBuilder, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Poetry;

impl Extractor for Poetry {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "poetry.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, POETRY, Ecosystem::PyPi);
        graph.graph.format_version =
            lock.at(&["metadata", "lock-version"]).format_version(&[1, 2])?;
        let manifest = pyproject::load(tree, source, "", Some("poetry"));
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let mut entries = Vec::new();
        for entry in lock.get("package").list()? {
            let (name, version) = (entry.require("name")?, entry.require("version")?);
            let span = entry.get("version").span();
            let groups = entry.get("groups").texts()?.chain(entry.get("category").text());
            let scope = scope_of(groups.map(group_kind));
            let mut unchecked = |reason| graph.unchecked(name, None, span.line, scope, reason);
            let id = match entry.at(&["source", "type"]).text() {
                Some("directory") => {
                    let folder = entry.get("source").require("url")?;
                    let manifest = pyproject::load(tree, source, folder, Some("poetry"));
                    graph.project_from_manifest(Some(name), manifest.as_ref())
                }
                Some("git" | "hg") => unchecked(UncheckedReason::Git),
                Some("url") => unchecked(UncheckedReason::Url),
                Some("file") => unchecked(UncheckedReason::Archive),
                _ => graph.package(name, version, span, scope),
            };
            names.add(name, id);
            entries.push((id, entry));
        }

        let mut complete = true;
        for &(id, entry) in &entries {
            let table = entry.get("dependencies");
            for listed in pyproject::dependency_table(table, EdgeKind::Normal, None)? {
                let wanted = listed.dependency;
                // Poetry leaves out what the project's Python does not need, and setuptools.
                complete &= names.link(&mut graph, id, &wanted.name, wanted.kind, wanted.range());
            }
        }
        names.link_project(&mut graph, root, manifest.as_ref());

        // Poetry writes `[metadata]` last. One self-contained entry can be a hand-made excerpt.
        if !lock.get("metadata").exists() {
            let cause = "it has no [metadata] table";
            let excerpt = entries.len() == 1 && complete && graph.graph.warnings.is_empty();
            if !excerpt || source.text.contains("@generated") {
                return Err(source.cut_short(cause));
            }
            let reason = format!("{cause}, so packages may be missing; run `poetry lock`");
            graph.unchecked_text(None, UncheckedReason::OfFormat(reason));
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}
