//! A project file's graph: from its lockfile, from an earlier restore, or resolved as NuGet would.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use tracing::debug;

use super::build::Build;
use super::feed::{Access, Feeds, config_files};
use super::graph::ProjectGraph;
use super::msbuild::{Evaluator, GapCause};
use super::restored::{Lockfile, lockfile_of, restored_for};
use super::{solution, walk};
use crate::inventory::{Extractor, FileTree, Inventory, Resolver, read_file};
use crate::model::Graph;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::folder_of;

/// Reads MSBuild projects. Without access to feeds it finds only what the repository's files hold.
pub(super) struct MsBuild(pub(super) Option<Access>);

impl Extractor for MsBuild {
    fn claims(&self, path: &Path) -> bool {
        solution::is_project(path)
    }

    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        let has_references = |text: String| text.to_ascii_lowercase().contains("<packagereference");
        !solution::is_in_a_dotnet_language(path)
            && !tree.read(path).ok().flatten().is_some_and(has_references)
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let inventory = self.resolve(tree, std::slice::from_ref(&source.path));
        inventory.errors.into_iter().next().map_or(Ok(inventory.graphs.raw), Err)
    }

    fn resolver(&self) -> Option<&dyn Resolver> {
        Some(self)
    }
}

impl Resolver for MsBuild {
    fn resolve(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory {
        Restore::new(tree, self.0.as_ref()).read_all(manifests)
    }

    fn read_declared(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory {
        Restore::new(tree, None).read_all(manifests)
    }

    fn is_lockfile(&self, path: &Path) -> bool {
        Lockfile.claims(path)
    }

    fn builds_that_list(&self, tree: &FileTree, manifest: &Path) -> Vec<PathBuf> {
        solution::solutions_with(tree, manifest)
    }
}

struct Restore<'a> {
    tree: &'a FileTree,
    access: Option<&'a Access>,
    evaluator: Evaluator<'a>,
    /// By the `nuget.config` files that apply.
    feeds: HashMap<Vec<PathBuf>, Feeds>,
}

impl<'a> Restore<'a> {
    fn new(tree: &'a FileTree, access: Option<&'a Access>) -> Self {
        Self { tree, access, evaluator: Evaluator::new(tree), feeds: HashMap::new() }
    }

    fn read_all(mut self, manifests: &[PathBuf]) -> Inventory {
        let mut inventory = Inventory::default();
        for path in manifests {
            match self.read(path) {
                Ok(graphs) => inventory.graphs.extend(graphs),
                Err(error) => inventory.errors.push(error),
            }
        }
        // The projects of one folder share its lockfile.
        inventory.graphs.sort_by(|a, b| a.file.cmp(&b.file));
        inventory.graphs.dedup_by(|a, b| a.file == b.file);
        inventory
    }

    fn read(&mut self, path: &Path) -> Result<Vec<Graph>, InputError> {
        let tree = self.tree;
        if let Some(lockfile) = lockfile_of(tree, path) {
            return read_file(tree, &lockfile, &Lockfile);
        }
        let builds = Build::all(&self.evaluator, path)?;
        let Some(first) = builds.first() else { return Ok(Vec::new()) };
        let has_no_references = builds.iter().all(|build| build.root().packages.is_empty());
        if has_no_references && tree.is_file(&path.with_file_name("packages.config")) {
            return Ok(Vec::new());
        }
        let restored = restored_for(tree, path, &first.root().name);
        let feeds = self.feeds.entry(config_files(tree, folder_of(path)));
        let feeds = feeds.or_insert_with_key(|files| Feeds::new(tree, files, self.access));
        let mut graph = ProjectGraph::new(first.root());
        for build in &builds {
            if let Some(trees) = restored.iter().find_map(|snapshot| snapshot.trees_of(build)) {
                debug!("{}: an earlier restore is current, and gives the tree", path.display());
                trees.iter().for_each(|restored| graph.add_tree(build, restored));
                continue;
            }
            let (resolved, error) = walk::resolve(build, feeds);
            graph.add_tree(build, &resolved);
            build.gaps.iter().for_each(|gap| graph.add_gap(Some(&gap.place), &gap.cause));
            if !build.framework.is_known()
                && resolved.len() > build.members.len()
                && build.gaps.is_empty()
            {
                graph.add_gap(None, &GapCause::Framework);
            }
            error.iter().for_each(|error| graph.add_gap(None, error));
        }
        Ok(vec![graph.finish()])
    }
}
