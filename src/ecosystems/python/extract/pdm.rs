//! `pdm.lock`.

use std::collections::HashMap;
use std::path::Path;

use super::groups::{group_kind, scope_of};
use super::lockfile::is_from_vcs;
use super::pyproject;
use crate::ecosystems::python::formats::PDM;
use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{Extractor, FileTree, GraphBuilder, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Pdm;

impl Extractor for Pdm {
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
        let manifest = pyproject::load(tree, source, "", Some("pdm"));
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        let (mut entries, mut by_folder, mut last_name) = (Vec::new(), HashMap::new(), "");
        for entry in lock.get("package").list()? {
            let name = entry.require("name")?;
            let text = |key| entry.get(key).text();
            // Extras are groups too, and only the manifest tells them from development groups.
            let only_dev = entry.get("groups").texts()?.all(|group| group == "dev");
            let scope = scope_of(entry.get("groups").texts()?.map(group_kind));
            let scope = scope.filter(|&scope| scope != Scope::Dev || only_dev);
            let (version, line) = (entry.get("version"), entry.get("name").line());
            let mut unchecked = |reason| graph.unchecked(name, None, line, scope, reason);
            let id = match text("path") {
                Some(path) if pep508::is_archive(path) => unchecked(UncheckedReason::Archive),
                Some(folder) => *by_folder.entry(folder).or_insert_with(|| {
                    let manifest = pyproject::load(tree, source, folder, None);
                    graph.project_from_manifest(Some(name), manifest.as_ref())
                }),
                None if is_from_vcs(entry) => unchecked(UncheckedReason::Git),
                None if text("url").is_some() => unchecked(UncheckedReason::Url),
                None => graph.package(name, entry.require("version")?, version.span(), scope),
            };
            // A package has one more entry for each set of extras, but is installed once.
            if let Some(package) = graph.package_mut(id) {
                package.copies = 1;
            }
            names.add(name, id);
            entries.push((id, entry));
            last_name = name;
        }

        let root_name = graph.graph.projects.first().and_then(|root| root.name.as_deref());
        let root_name = root_name.map(|name| Ecosystem::PyPi.normalize(name).into_owned());
        for (id, entry) in entries {
            for item in entry.get("dependencies").list()? {
                let Some(requirement) = item.text().and_then(Requirement::parse) else { continue };
                let (name, range) = (requirement.package(), requirement.range());
                let is_linked = names.link(&mut graph, id, &name, EdgeKind::Normal, range);
                if !is_linked && requirement.marker.is_none() && root_name.as_ref() != Some(&name) {
                    graph.missing_entry(&name, range, item.line());
                }
            }
        }
        graph.refuse_truncated(source, last_name)?;
        names.link_project(&mut graph, root, manifest.as_ref());
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}
