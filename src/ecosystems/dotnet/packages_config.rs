//! `packages.config`, which lists every package of an older project at an exact version.

use std::path::Path;

use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope};
use crate::plan::Recipe;
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) const PACKAGES_CONFIG: Format = Format::named("packages.config");

pub(super) struct PackagesConfig;

impl Extractor for PackagesConfig {
    /// Also `packages.PROJECT.config`.
    fn claims(&self, path: &Path) -> bool {
        let (start, name) = ("packages.", file_name(path));
        name.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start))
            && name.ends_with(".config")
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::xml(source)?;
        if document.root().all("packages").next().is_none() {
            let error = source.error("it has no <packages> element");
            return if file_name(&source.path) == "packages.config" {
                Err(error)
            } else {
                Ok(Vec::new())
            };
        }
        let mut graph = GraphBuilder::new(&source.path, PACKAGES_CONFIG, Ecosystem::NuGet);
        let root = graph.project(None, Some(source.path.clone()));
        for entry in document.root().get("packages").all("package") {
            let version = entry.get("@version").text().unwrap_or_default();
            let is_dev = entry.get("@developmentDependency").is_true();
            let scope = Some(if is_dev { Scope::Dev } else { Scope::Prod });
            let id = graph.package(entry.require("@id")?, version, entry.span_of(version), scope);
            graph.edge(root, id, if is_dev { EdgeKind::Dev } else { EdgeKind::Normal }, None);
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

impl Recipe for PackagesConfig {
    fn afterwards(&self) -> &'static str {
        "run `Update-Package -Reinstall` in Visual Studio, which also replaces the files that a package copied"
    }
}
