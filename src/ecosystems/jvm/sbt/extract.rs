//! One graph for each sbt build, with all its projects.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::build::{self, SbtBuild};
use super::project::Gap;
use crate::ecosystems::jvm::gradle::model::platform_of;
use crate::ecosystems::jvm::highest::{Engine, Tool};
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::{Extractor, FileTree, GraphBuilder, Inventory, Resolver};
use crate::model::{Coverage, Ecosystem, Format, Graph, Scope, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

pub(crate) const SBT: Format = Format::named("sbt");

/// Without a repository it finds only the declared dependencies.
pub(crate) struct Sbt(pub(crate) Option<Arc<Repository<'static>>>);

impl Extractor for Sbt {
    /// The `.sbt` files in `project` are about the build's own plugins.
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name == "build.sbt"
            || (name.ends_with(".sbt")
                && file_name(folder_of(path)) != "project"
                && !is_of_plugins(name))
    }

    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        let folder = folder_of(path);
        file_name(folder) == "project" && tree.is_file(&folder_of(folder).join("build.sbt"))
    }

    fn may_be_empty(&self) -> bool {
        true
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let inventory = self.resolve(tree, std::slice::from_ref(&source.path));
        inventory.errors.into_iter().next().map_or(Ok(inventory.graphs.raw), Err)
    }

    fn resolver(&self) -> Option<&dyn Resolver> {
        Some(self)
    }
}

fn is_of_plugins(name: &str) -> bool {
    matches!(name, "plugins.sbt" | "metals.sbt" | ".sbt")
}

impl Resolver for Sbt {
    fn resolve(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory {
        read_all(tree, manifests, self.0.as_deref())
    }

    fn read_declared(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory {
        read_all(tree, manifests, None)
    }

    /// Scripted tests and giter8 templates.
    fn is_resource(&self, path: &Path) -> bool {
        path.iter().any(|folder| folder == "sbt-test" || folder == "g8")
    }
}

/// Builds are read from the top down, so a project's own file is known as part of its build.
pub(crate) fn read_all(
    tree: &FileTree,
    manifests: &[PathBuf],
    repository: Option<&Repository>,
) -> Inventory {
    let (mut inventory, mut read) = (Inventory::default(), HashSet::new());
    let order = |path: &&PathBuf| (path.components().count(), file_name(path) != "build.sbt");
    Engine::with(Tool::Sbt, tree, repository, |engine| {
        for path in manifests.iter().sorted_by_key(order) {
            if read.contains(path) {
                continue;
            }
            match build::read(tree, path) {
                Ok(build) => {
                    inventory.graphs.push(graph(path, &build, engine));
                    read.extend(build.files);
                }
                Err(error) => inventory.errors.push(error),
            }
        }
    });
    inventory
}

fn graph(
    file: &Path,
    SbtBuild { build, gaps, assumptions, .. }: &SbtBuild,
    engine: &Engine,
) -> Graph {
    let mut graph = GraphBuilder::new(file, SBT, Ecosystem::Maven);
    let ids = build.projects.keys().collect_vec();
    let mut coverage = Coverage::Complete;
    for (project, tree) in build.projects.iter().zip(engine.resolve_all(build, &ids)) {
        let root = graph.project(Some(&project.path), Some(file.to_owned()));
        let own = tree.write(build, &mut graph, root);
        coverage = if coverage == Coverage::Complete { own } else { coverage };
    }
    for Gap { location, scope, reason } in gaps {
        graph.graph.unchecked.push(location.unchecked(*scope, reason));
        let remedy = "write that part as plain values, or accept the gap in kevgraph.toml";
        coverage = Coverage::Direct(UncheckedReason::UnresolvedTree { remedy });
    }
    let assumed =
        assumptions.iter().map(|(location, assumption)| location.unchecked(Scope::Dev, assumption));
    graph.graph.unchecked.extend(assumed);
    graph.graph.platform = platform_of(&build.projects);
    let mut graph = graph.finish(coverage);
    // Projects share settings, and so what is missing of them.
    let mut listed = HashSet::new();
    graph.unchecked.retain(|entry| {
        listed.insert((
            entry.file.clone(),
            entry.line,
            entry.package.clone(),
            entry.scope,
            entry.reason.to_string(),
        ))
    });
    graph
}
