//! `pdm.lock`.

use std::collections::HashMap;
use std::path::Path;

use super::groups::{group_kind, scope_of};
use super::pyproject;
use crate::ecosystems::python::formats::PDM;
use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{Extractor, FileTree, GraphBuilder, PackagesByName};
use crate::model::{Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Pdm;

impl Extractor for Pdm {
    fn name(&self) -> &'static str {
        "pdm"
    }

    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "pdm.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, PDM, Ecosystem::PyPi);
        if !lock.get("metadata").exists() {
            return Err(source.cut_short("it has no [metadata] table"));
        }
        graph.graph.format_version =
            lock.at(&["metadata", "lock_version"]).format_version(&[2, 3, 4])?;
        let manifest = pyproject::load(tree, source, "", "pdm");
        let root = graph.project_of(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let (mut entries, mut seen, mut last) = (Vec::new(), HashMap::new(), "");
        for entry in lock.get("package").list()? {
            let name = entry.require("name")?;
            let text = |key| entry.get(key).text();
            // Extras are groups too, and only the manifest tells them from development groups.
            let scope = match scope_of(entry.get("groups").texts()?, group_kind) {
                Some(Scope::Dev) if entry.get("groups").texts()?.all(|it| it == "dev") => {
                    Some(Scope::Dev)
                }
                Some(Scope::Dev) => None,
                scope => scope,
            };
            let line = entry.get("name").line();
            let id = match text("path") {
                Some(path) if pep508::is_archive(path) => {
                    graph.unchecked(name, None, line, scope, UncheckedReason::Archive)
                }
                // A package has one more entry for each set of extras.
                Some(folder) => *seen.entry(folder).or_insert_with(|| {
                    graph.project_of(Some(name), pyproject::load(tree, source, folder, "").as_ref())
                }),
                None if ["git", "hg", "svn", "bzr"].into_iter().any(|it| text(it).is_some()) => {
                    graph.unchecked(name, None, line, scope, UncheckedReason::Git)
                }
                None if text("url").is_some() => {
                    graph.unchecked(name, None, line, scope, UncheckedReason::Url)
                }
                None => graph.package(
                    name,
                    entry.require("version")?,
                    entry.get("version").span(),
                    scope,
                ),
            };
            if let Some(package) = graph.package_mut(id) {
                package.copies = 1;
            }
            names.add(name, id);
            entries.push((id, entry));
            last = name;
        }

        for (id, entry) in entries {
            for item in entry.get("dependencies").list()? {
                let Some(need) = item.text().and_then(Requirement::parse) else { continue };
                let name = Ecosystem::PyPi.normalize(need.name);
                if !names.link(&mut graph, id, &name, EdgeKind::Normal, need.range())
                    && !need.has_marker
                {
                    let is_root = graph.graph.projects[0]
                        .name
                        .as_deref()
                        .is_some_and(|it| Ecosystem::PyPi.normalize(it) == name);
                    if !is_root {
                        graph.gap(&name, need.range(), item.line());
                    }
                }
            }
        }
        graph.refuse_cut(source, last)?;
        names.link_project(&mut graph, root, manifest.as_ref());
        Ok(vec![graph.finish()])
    }
}
