//! `uv.lock`.

use std::collections::HashMap;
use std::path::Path;

use super::groups::group_kind;
use super::pyproject;
use crate::ecosystems::python::formats::UV;
use crate::ecosystems::python::pep508::reason;
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId, PackagesByName};
use crate::model::{Ecosystem, EdgeKind, Graph, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Uv;

impl Extractor for Uv {
    fn name(&self) -> &'static str {
        "uv"
    }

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
        let manifest = (!for_script).then(|| pyproject::load(tree, source, "", "uv")).flatten();
        let root = graph.project_of(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let (mut entries, mut manifests) = (Vec::new(), Vec::from_iter(manifest));
        let members: Vec<_> = lock.at(&["manifest", "members"]).texts()?.collect();
        let mut last = "";
        for entry in lock.get("package").list()? {
            let name = entry.require("name")?;
            let from = |key| entry.at(&["source", key]).text();
            let foreign = [
                ("git", UncheckedReason::Git),
                ("url", UncheckedReason::Url),
                ("path", UncheckedReason::Archive),
            ];
            let foreign = foreign.into_iter().find(|it| from(it.0).is_some());
            let folder = from("editable").or(from("virtual")).or(from("directory"));
            let id = match (folder, foreign) {
                (Some("."), _) => {
                    graph.graph.projects[0].name = Some(name.to_owned());
                    root
                }
                (Some(folder), _) => {
                    let manifest = pyproject::load(tree, source, folder, "");
                    let id = graph.project_of(Some(name), manifest.as_ref());
                    manifests.extend(manifest.filter(|_| members.contains(&name)));
                    id
                }
                (None, Some((_, reason))) => {
                    graph.unchecked(name, None, entry.get("name").line(), None, reason)
                }
                (None, None) => graph.package(
                    name,
                    entry.require("version")?,
                    entry.get("version").span(),
                    None,
                ),
            };
            names.add(name, id);
            entries.push((id, entry, folder.is_some()));
            last = name;
        }

        for (id, entry, is_project) in entries {
            let metadata = entry.get("metadata");
            let declared = metadata.get("requires-dist");
            link(&mut graph, &names, id, entry.get("dependencies"), declared, EdgeKind::Normal)?;
            for (_, needs) in entry.get("optional-dependencies").entries()? {
                link(&mut graph, &names, id, needs, declared, EdgeKind::Optional)?;
            }
            for (group, needs) in entry.get("dev-dependencies").entries()?.filter(|_| is_project) {
                link(
                    &mut graph,
                    &names,
                    id,
                    needs,
                    metadata.at(&["requires-dev", group]),
                    group_kind(group),
                )?;
            }
        }
        for member in members.into_iter().filter(|it| names.get(it).is_empty()) {
            graph.gap(member, None, lock.at(&["manifest", "members"]).line());
        }
        graph.refuse_cut(source, last)?;

        // A script, or a root that is not a package, keeps its own needs apart.
        let groups = lock
            .at(&["manifest", "dependency-groups"])
            .entries()?
            .map(|it| (it.1, group_kind(it.0)));
        for (needs, kind) in
            groups.chain([(lock.at(&["manifest", "requirements"]), EdgeKind::Normal)])
        {
            for need in needs.list()? {
                names.link(
                    &mut graph,
                    root,
                    need.require("name")?,
                    kind,
                    need.get("specifier").text(),
                );
            }
        }
        for manifest in &manifests {
            for declared in &manifest.dependencies {
                graph.compare(&manifest.path, declared, names.get(&declared.package));
            }
        }
        Ok(vec![graph.finish()])
    }
}

/// Adds edges for resolved `needs`. Only projects have the `declared` list that gives ranges.
fn link(
    graph: &mut GraphBuilder,
    names: &PackagesByName,
    from: NodeId,
    needs: Item,
    declared: Item,
    kind: EdgeKind,
) -> Result<(), InputError> {
    let mut ranges = HashMap::<_, Vec<_>>::new();
    for it in declared.list()? {
        ranges.entry(it.require("name")?).or_default().push(it.get("specifier").text());
    }
    for need in needs.list()? {
        let name = need.require("name")?;
        // The version is given where the lockfile has several.
        let pin = need.get("version").text().map(|it| format!("=={it}"));
        let found = names.find(graph, name, pin.as_deref());
        if found.is_empty() {
            graph.gap(name, pin.as_deref(), need.line());
        }
        let ranges = ranges.get(name).map_or(&[None][..], Vec::as_slice);
        for to in found {
            // Markers may give one name several ranges. An override may have broken them all.
            let met: Vec<_> = ranges
                .iter()
                .copied()
                .filter(|&it| ranges.len() == 1 || graph.allows(to, it))
                .collect();
            for &range in if met.is_empty() { ranges } else { &met } {
                graph.edge(from, to, kind, range);
            }
        }
    }
    Ok(())
}
