//! `Pipfile.lock` and `Pipfile`.

use std::path::Path;

use super::pyproject;
use crate::ecosystems::python::formats::PIPENV;
use crate::ecosystems::python::pep508;
use crate::inventory::{
    DependencySource, Extractor, FileTree, GraphBuilder, Manifest, PackagesByName,
};
use crate::model::{Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Pipenv;

impl Extractor for Pipenv {
    fn name(&self) -> &'static str {
        "pipenv"
    }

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
        let root = graph.project_of(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::PyPi);
        for (category, entries) in lock.entries()?.filter(|it| it.0 != "_meta") {
            let scope = Some(match category {
                "default" => Scope::Prod,
                "develop" => Scope::Dev,
                _ => Scope::Unknown,
            });
            for (name, entry) in entries.entries()? {
                let text = |key| entry.get(key).text();
                let id = match text("path").or(text("file")).map(pep508::at_address) {
                    Some(DependencySource::Local(_)) => graph.project(Some(name), None),
                    Some(_) => {
                        graph.unchecked(name, None, entry.line(), scope, UncheckedReason::Url)
                    }
                    None if ["git", "hg", "svn", "bzr"]
                        .into_iter()
                        .any(|it| text(it).is_some()) =>
                    {
                        graph.unchecked(name, None, entry.line(), scope, UncheckedReason::Git)
                    }
                    None => match text("version").and_then(pep508::pin) {
                        Some(version) => graph.package(
                            name,
                            version,
                            entry.get("version").span_of(version),
                            scope,
                        ),
                        None => graph.unchecked(
                            name,
                            text("version"),
                            entry.line(),
                            scope,
                            UncheckedReason::NotPinned,
                        ),
                    },
                };
                names.add(name, id);
            }
        }
        if manifest.is_some() {
            names.link_project(&mut graph, root, manifest.as_ref());
        }
        Ok(vec![graph.finish()])
    }
}

pub(crate) fn pipfile(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::toml(source)?;
    let mut manifest = Manifest::new(source, None);
    for (category, table) in document.root().entries()? {
        let kind = match category {
            "source" | "requires" | "scripts" | "pipenv" | "pipfile" => continue,
            "packages" => EdgeKind::Normal,
            "dev-packages" => EdgeKind::Dev,
            _ => EdgeKind::Optional,
        };
        manifest.dependencies.extend(pyproject::table(table, kind)?);
    }
    Ok(manifest)
}
