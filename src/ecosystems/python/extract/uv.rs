//! `uv.lock`.

use std::collections::HashMap;
use std::path::Path;

use super::groups::group_kind;
use super::lockfile::find_referenced;
use super::pyproject;
use crate::ecosystems::python::formats::UV;
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Uv;

impl Extractor for Uv {
    fn claims(&self, path: &Path) -> bool {
        // `uv lock --script` writes its lockfile beside the script.
        file_name(path) == "uv.lock" || file_name(path).ends_with(".py.lock")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, UV, Ecosystem::PyPi);
        lock.require("version")?;
        graph.graph.format_version = lock.get("version").format_version(&[1])?;
        let for_script = file_name(&source.path).ends_with(".py.lock");
        let manifest =
            if for_script { None } else { pyproject::load(tree, source, "", Some("uv")) };
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let (mut entries, mut manifests) = (Vec::new(), Vec::from_iter(manifest));
        let members: Vec<_> = lock.at(&["manifest", "members"]).texts()?.collect();
        let mut last_name = "";
        for entry in lock.get("package").list()? {
            let name = entry.require("name")?;
            let from = |key| entry.at(&["source", key]).text();
            let folder = from("editable").or(from("virtual")).or(from("directory"));
            let (version, line) = (entry.get("version"), || entry.get("name").line());
            let mut unchecked = |reason| graph.unchecked(name, None, line(), None, reason);
            let id = match folder {
                Some(".") => {
                    if let Some(project) = graph.graph.projects.first_mut() {
                        project.name = Some(name.to_owned());
                    }
                    root
                }
                Some(folder) => {
                    let manifest = pyproject::load(tree, source, folder, None);
                    let id = graph.project_from_manifest(Some(name), manifest.as_ref());
                    manifests.extend(manifest.filter(|_| members.contains(&name)));
                    id
                }
                None if from("git").is_some() => unchecked(UncheckedReason::Git),
                None if from("url").is_some() => unchecked(UncheckedReason::Url),
                None if from("path").is_some() => unchecked(UncheckedReason::Archive),
                None => graph.package(name, entry.require("version")?, version.span(), None),
            };
            names.add(name, id);
            entries.push((id, entry, folder.is_some()));
            last_name = name;
        }

        for (id, entry, is_project) in entries {
            let metadata = entry.get("metadata");
            let declared = metadata.get("requires-dist");
            let mut link = |list, ranges, kind| link(&mut graph, &names, id, list, ranges, kind);
            link(entry.get("dependencies"), declared, EdgeKind::Normal)?;
            for (_, list) in entry.get("optional-dependencies").entries()? {
                link(list, declared, EdgeKind::Optional)?;
            }
            for (group, list) in entry.get("dev-dependencies").entries()?.filter(|_| is_project) {
                link(list, metadata.at(&["requires-dev", group]), group_kind(group))?;
            }
        }
        for member in members.into_iter().filter(|member| names.get(member).is_empty()) {
            graph.missing_entry(member, None, lock.at(&["manifest", "members"]).line());
        }
        graph.refuse_truncated(source, last_name)?;

        // A script, or a root that is not a package, lists its dependencies under `manifest`.
        let groups = lock.at(&["manifest", "dependency-groups"]).entries()?;
        let groups = groups.map(|(group, list)| (list, group_kind(group)));
        let main = (lock.at(&["manifest", "requirements"]), EdgeKind::Normal);
        for (list, kind) in groups.chain([main]) {
            for dependency in list.list()? {
                let range = dependency.get("specifier").text();
                names.link(&mut graph, root, dependency.require("name")?, kind, range);
            }
        }
        for manifest in &manifests {
            for declared in &manifest.dependencies {
                graph.check_declared(&manifest.path, declared, names.get(&declared.package));
            }
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// Adds edges for a `resolved` list. Only projects have the `declared` list that gives ranges.
fn link(
    graph: &mut GraphBuilder,
    names: &PackagesByName,
    from: NodeId,
    resolved: Item,
    declared: Item,
    kind: EdgeKind,
) -> Result<(), InputError> {
    let mut ranges = HashMap::<_, Vec<_>>::new();
    for dependency in declared.list()? {
        let range = dependency.get("specifier").text();
        ranges.entry(dependency.require("name")?).or_default().push(range);
    }
    for dependency in resolved.list()? {
        let ranges = ranges.get(dependency.require("name")?).map_or(&[None][..], Vec::as_slice);
        for to in find_referenced(graph, names, dependency)? {
            // Markers may give one name several ranges. An override may have broken them all.
            let is_met = |range: &Option<&str>| ranges.len() == 1 || graph.allows(to, *range);
            let met: Vec<_> = ranges.iter().copied().filter(is_met).collect();
            for &range in if met.is_empty() { ranges } else { &met } {
                graph.edge(from, to, kind, range);
            }
        }
    }
    Ok(())
}
