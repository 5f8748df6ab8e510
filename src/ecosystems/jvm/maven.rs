//! Maven, as the inventory and `fix` see it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::pom;
use super::resolve::{self, Repository};
use crate::fix::{Job, PackageManager};
use crate::inventory::{Extractor, FileTree, Inventory, Resolver};
use crate::model::Graph;
use crate::plan::Recipe;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

/// Reads `pom.xml`. Without a repository it finds only the declared dependencies.
pub(super) struct PomExtractor(pub(super) Option<Arc<Repository<'static>>>);

impl Extractor for PomExtractor {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "pom.xml"
    }

    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        tree.open(path).ok().flatten().is_some_and(|source| pom::is_template(&source))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let inventory = self.resolve(tree, std::slice::from_ref(&source.path));
        inventory.errors.into_iter().next().map_or(Ok(inventory.graphs.raw), Err)
    }

    fn resolver(&self) -> Option<&dyn Resolver> {
        Some(self)
    }
}

impl Resolver for PomExtractor {
    fn resolve(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory {
        match &self.0 {
            Some(repository) => resolve::read(tree, manifests, repository),
            None => self.read_declared(tree, manifests),
        }
    }

    fn read_declared(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory {
        pom::read_all(tree, manifests)
    }

    fn is_resource(&self, path: &Path) -> bool {
        pom::is_resource(path)
    }
}

/// For builds with no lockfile, where a step is only its edits to their files.
pub(super) struct TextEdits;

impl Recipe for TextEdits {}

impl PackageManager for TextEdits {
    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let mut edits = job.steps.iter().flat_map(|step| &step.file_edits);
        edits.try_for_each(|edit| job.scratch.edit(edit.file(), |text| edit.apply(text)))
    }

    fn locks(&self) -> bool {
        false
    }

    fn keeps_steps_independent(&self) -> bool {
        true
    }
}
