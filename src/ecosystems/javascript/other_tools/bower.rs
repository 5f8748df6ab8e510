//! `bower.json`. Bower has no lockfile, and its packages are matched under their names as npm's.

use std::path::Path;

use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Requirement, UncheckedReason, Version,
    exact_version,
};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

const NO_LOCKFILE: UncheckedReason = UncheckedReason::NoLockfile {
    problem: "Bower has no lockfile",
    remedy: "write the project's CycloneDX SBOM to bower.cdx.json beside it",
};

pub(super) struct Bower;

impl Extractor for Bower {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "bower.json"
    }

    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        tree.is_file(&path.with_file_name("bower.cdx.json"))
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let manifest = document.root();
        let mut graph = GraphBuilder::new(&source.path, Format::MANIFEST, Ecosystem::Npm);
        let root = graph.project(manifest.get("name").text(), Some(source.path.clone()));
        for (key, kind) in [("dependencies", EdgeKind::Normal), ("devDependencies", EdgeKind::Dev)]
        {
            for (name, entry) in manifest.get(key).entries()? {
                if let Some(id) = add(&mut graph, name, entry) {
                    graph.edge(root, id, kind, None);
                }
            }
        }
        if graph.graph.packages.is_empty() && graph.graph.unchecked.is_empty() {
            return Ok(Vec::new());
        }
        graph.unchecked_text(None, NO_LOCKFILE);
        Ok(vec![graph.finish(Coverage::Direct(NO_LOCKFILE))])
    }
}

/// Adds one dependency, unless it is a folder.
fn add(graph: &mut GraphBuilder, name: &str, entry: Item) -> Option<NodeId> {
    let written = entry.text().filter(|text| !text.starts_with('.'))?;
    // `package#range` installs a package under another name. Bower's registry ignores case.
    let (package, range) = written.split_once('#').unwrap_or(("", written));
    let is_address = written.contains(['/', ':']);
    let name = if is_address || package.is_empty() { name } else { package }.to_lowercase();
    if is_address {
        return Some(graph.unchecked(&name, None, entry.line(), None, UncheckedReason::Git));
    }
    if let Some(version) = exact_version(Ecosystem::Npm, range) {
        return Some(graph.package(&name, version, entry.span_of(version), None));
    }
    let id = graph.unchecked(&name, Some(range), entry.line(), None, UncheckedReason::NotPinned);
    // Copied plugins say `"jquery": ">=1.7"`, which is no sign of an old jQuery.
    graph.graph.unchecked.last_mut()?.is_matched = takes_the_newest(range);
    Some(id)
}

fn takes_the_newest(range: &str) -> bool {
    let far_future = Version::parse(Ecosystem::Npm, "99999.0.0").ok();
    let parsed = Requirement::parse(Ecosystem::Npm, range).zip(far_future);
    range == "latest" || parsed.is_some_and(|(range, version)| range.allows(&version))
}
