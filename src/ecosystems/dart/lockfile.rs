//! `pubspec.lock`: one version of each package, and no edges between them.

use std::collections::HashSet;
use std::path::Path;

use super::pubspec;
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

pub(super) const FILE_NAME: &str = "pubspec.lock";
const PUB: Format = Format { installs_one_version: true, ..Format::named("Pub") };

pub(super) struct PubspecLock;

impl Extractor for PubspecLock {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == FILE_NAME
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let documents = Document::yaml(source)?;
        let lock = documents.first().ok_or_else(|| source.error("the file is empty"))?.root();
        // Pub writes the SDK constraints last; its early releases called them `sdk`.
        if !lock.get("sdks").exists() && !lock.get("sdk").exists() {
            return Err(source.cut_short("it does not end with `sdks`"));
        }
        if !lock.get("packages").exists() {
            return Err(source.error("it has no `packages`"));
        }

        let mut graph = GraphBuilder::new(&source.path, PUB, Ecosystem::Pub);
        let mut names = PackagesByName::new(Ecosystem::Pub);
        let manifests = pubspec::load_workspace(tree, &source.sibling(pubspec::FILE_NAME));
        let bare_root = manifests.is_empty().then(|| graph.project(None, None));
        let mut projects = Vec::new();
        for manifest in &manifests {
            let project = graph.project_from_manifest(None, Some(manifest));
            // Members depend on each other by version, and have no entries.
            manifest.name.iter().for_each(|name| names.add(name, project));
            projects.push((project, manifest));
        }

        // What one member needs to run can be `transitive` or `direct dev` in a shared lockfile.
        let shipped: HashSet<&str> = (manifests.iter().flat_map(|manifest| &manifest.dependencies))
            .filter(|declared| declared.kind == EdgeKind::Normal)
            .map(|declared| declared.name.as_str())
            .collect();
        for (key, entry) in lock.get("packages").entries()? {
            let (scope, root_edge) = match entry.get("dependency").text() {
                Some("direct main") => (Scope::Prod, Some(EdgeKind::Normal)),
                Some("direct dev") => (Scope::Dev, Some(EdgeKind::Dev)),
                Some("direct overridden") => (Scope::Unknown, Some(EdgeKind::Normal)),
                _ => (Scope::Unknown, None),
            };
            let scope = if shipped.contains(key) { Scope::Prod } else { scope };
            let name = entry.at(&["description", "name"]).text().unwrap_or(key);
            let Some(id) = add_entry(&mut graph, name, entry, scope)? else { continue };
            names.add(key, id);
            names.add(name, id);
            if let Some((root, kind)) = bare_root.zip(root_edge) {
                graph.edge(root, id, kind, None);
            }
        }
        for (project, manifest) in projects {
            names.link_project(&mut graph, project, Some(manifest));
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// `None` for a package that is part of an SDK.
fn add_entry(
    graph: &mut GraphBuilder,
    name: &str,
    entry: Item,
    scope: Scope,
) -> Result<Option<NodeId>, InputError> {
    let span = entry.get("version").span();
    let reason = match entry.require("source")? {
        "hosted" => {
            return Ok(Some(graph.package(name, entry.require("version")?, span, Some(scope))));
        }
        "path" => return Ok(Some(graph.project(Some(name), None))),
        "sdk" => return Ok(None),
        "git" => UncheckedReason::Git,
        _ => UncheckedReason::of_format("its source is none of hosted, git, path and sdk"),
    };
    Ok(Some(graph.unchecked(name, None, span.line, Some(scope), reason)))
}
