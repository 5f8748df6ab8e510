//! `pylock.toml`, the standard lockfile of PEP 751.

use std::path::Path;

use super::groups::{group_kind, scope_of};
use super::lockfile::find_referenced;
use super::pyproject;
use crate::ecosystems::python::formats::PYLOCK;
use crate::inventory::{Extractor, FileTree, GraphBuilder, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Pylock;

impl Extractor for Pylock {
    fn claims(&self, path: &Path) -> bool {
        file_name(path).starts_with("pylock.") && file_name(path).ends_with(".toml")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, PYLOCK, Ecosystem::PyPi);
        lock.require("lock-version")?;
        graph.graph.format_version = lock.get("lock-version").format_version(&[1])?;
        let mut manifest = pyproject::load(tree, source, "", None);
        let root = graph.project_from_manifest(None, manifest.as_ref());
        let defaults: Vec<_> = lock.get("default-groups").texts()?.collect();

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let mut entries = Vec::new();
        for entry in lock.get("packages").list()? {
            let name = entry.require("name")?;
            let scope = entry.get("marker").text().and_then(|text| marker_scope(text, &defaults));
            let (version, line) = (entry.get("version"), entry.get("name").line());
            let mut unchecked = |reason| graph.unchecked(name, None, line, scope, reason);
            let id = match entry.at(&["directory", "path"]).text() {
                Some("." | "") => root,
                Some(folder) => {
                    let manifest = pyproject::load(tree, source, folder, None);
                    graph.project_from_manifest(Some(name), manifest.as_ref())
                }
                None if entry.get("vcs").exists() => unchecked(UncheckedReason::Git),
                None if entry.get("archive").exists() => unchecked(UncheckedReason::Url),
                None => graph.package(name, version.text().unwrap_or(""), version.span(), scope),
            };
            names.add(name, id);
            entries.push((id, entry));
        }

        let has_edges = entries.iter().any(|(_, entry)| entry.get("dependencies").exists());
        for (id, entry) in entries {
            for dependency in entry.get("dependencies").list()? {
                for to in find_referenced(&mut graph, &names, dependency)? {
                    graph.edge(id, to, EdgeKind::Normal, None);
                }
            }
        }
        // The file is often an export of some groups only. And without edges, a development
        // dependency may be one that production needs too.
        for declared in manifest.iter_mut().flat_map(|manifest| &mut manifest.dependencies) {
            declared.conditional |=
                declared.kind == EdgeKind::Dev || file_name(&source.path) != "pylock.toml";
            if declared.kind == EdgeKind::Dev && !has_edges {
                names.get(&declared.name).iter().for_each(|&id| graph.mark_scope_unknown(id));
            }
        }
        if manifest.is_some() || has_edges {
            names.link_project(&mut graph, root, manifest.as_ref());
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// The scope in a marker such as `"test" in dependency_groups or "tls" in extras`.
fn marker_scope(marker: &str, defaults: &[&str]) -> Option<Scope> {
    let kind = |group| if defaults.contains(&group) { EdgeKind::Normal } else { group_kind(group) };
    let alternatives = marker.split(" or ").map(|alternative| {
        let groups = alternative.split(" and ").filter_map(required_group);
        scope_of(groups.map(kind)).or(alternative.contains(" in extras").then_some(Scope::Prod))
    });
    // An alternative that names no group leaves the scope open, unless another settles it.
    let scopes: Vec<_> = alternatives.collect();
    if scopes.contains(&Some(Scope::Prod)) {
        Some(Scope::Prod)
    } else {
        scopes.into_iter().min().flatten()
    }
}

/// The group in a condition such as `"test" in dependency_groups`, unless it is negated.
fn required_group(condition: &str) -> Option<&str> {
    let group = condition.trim_end_matches([')', ' ']).strip_suffix(" in dependency_groups")?;
    (!group.ends_with(" not")).then(|| group.trim_matches(['(', ' ', '"', '\'']))
}
