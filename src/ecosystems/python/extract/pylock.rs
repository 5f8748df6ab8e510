//! `pylock.toml`, the standard lockfile of PEP 751.

use std::path::Path;

use super::groups::{group_kind, scope_of};
use super::pyproject;
use crate::ecosystems::python::formats::PYLOCK;
use crate::inventory::{Extractor, FileTree, GraphBuilder, PackagesByName};
use crate::model::{Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Pylock;

impl Extractor for Pylock {
    fn name(&self) -> &'static str {
        "pylock"
    }

    fn claims(&self, path: &Path) -> bool {
        file_name(path).starts_with("pylock.") && file_name(path).ends_with(".toml")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, PYLOCK, Ecosystem::PyPi);
        lock.require("lock-version")?;
        graph.graph.format_version = lock.get("lock-version").format_version(&[1])?;
        let mut manifest = pyproject::load(tree, source, "", "");
        let root = graph.project_of(None, manifest.as_ref());
        let defaults: Vec<_> = lock.get("default-groups").texts()?.collect();

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let mut entries = Vec::new();
        for entry in lock.get("packages").list()? {
            let name = entry.require("name")?;
            let scope = entry.get("marker").text().and_then(|it| marker_scope(it, &defaults));
            let (version, line) = (entry.get("version"), entry.get("name").line());
            let id = match entry.at(&["directory", "path"]).text() {
                Some("." | "") => root,
                Some(folder) => {
                    graph.project_of(Some(name), pyproject::load(tree, source, folder, "").as_ref())
                }
                None if entry.get("vcs").exists() => {
                    graph.unchecked(name, None, line, scope, UncheckedReason::Git)
                }
                None if entry.get("archive").exists() => {
                    graph.unchecked(name, None, line, scope, UncheckedReason::Url)
                }
                None => {
                    graph.package(name, version.text().unwrap_or_default(), version.span(), scope)
                }
            };
            names.add(name, id);
            entries.push((id, entry));
        }

        let has_edges = entries.iter().any(|it| it.1.get("dependencies").exists());
        for (id, entry) in entries {
            for need in entry.get("dependencies").list()? {
                let name = need.require("name")?;
                let pin = need.get("version").text().map(|it| format!("=={it}"));
                let found = names.find(&graph, name, pin.as_deref());
                if found.is_empty() {
                    graph.gap(name, pin.as_deref(), need.line());
                }
                found.into_iter().for_each(|to| graph.edge(id, to, EdgeKind::Normal, None));
            }
        }
        // The file is often an export of some groups only. And without edges, a development
        // dependency may be one that production needs too.
        for declared in manifest.iter_mut().flat_map(|it| &mut it.dependencies) {
            declared.conditional |=
                declared.kind == EdgeKind::Dev || file_name(&source.path) != "pylock.toml";
            if declared.kind == EdgeKind::Dev && !has_edges {
                names.get(&declared.name).iter().for_each(|&id| graph.doubt_scope(id));
            }
        }
        if manifest.is_some() || has_edges {
            names.link_project(&mut graph, root, manifest.as_ref());
        }
        Ok(vec![graph.finish()])
    }
}

/// The scope in a marker such as `"test" in dependency_groups or "tls" in extras`.
fn marker_scope(marker: &str, defaults: &[&str]) -> Option<Scope> {
    let alternatives = marker.split(" or ").map(|alternative| {
        let groups = alternative
            .split(" and ")
            .filter_map(|it| it.trim_end_matches([')', ' ']).strip_suffix(" in dependency_groups"));
        let groups = groups
            .filter(|it| !it.ends_with(" not"))
            .map(|it| it.trim_matches(['(', ' ', '"', '\'']));
        let scope = scope_of(groups, |it| {
            if defaults.contains(&it) { EdgeKind::Normal } else { group_kind(it) }
        });
        scope.or(alternative.contains(" in extras").then_some(Scope::Prod))
    });
    // An alternative that names no group leaves the scope open, unless another settles it.
    let scopes: Vec<_> = alternatives.collect();
    if scopes.contains(&Some(Scope::Prod)) {
        Some(Scope::Prod)
    } else {
        scopes.into_iter().min().flatten()
    }
}
