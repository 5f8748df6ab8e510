//! The table that the ecosystems fill in and `cli` hands to the stages.

use std::collections::HashMap;
use std::sync::Arc;

use super::shared::unlocked_manifests::ManifestEditor;
use crate::db;
use crate::fix::{PackageManager, PackageManagers, ToolNeeds};
use crate::inventory::{Extractor, FileKinds, NamedExtractor};
use crate::model::Format;
use crate::plan::{self, Recipe};
use crate::resolve::{Connector, Fetcher};
use crate::system::progress::Progress;

/// Each stage takes one field, and sees only its own traits in it.
#[derive(Default)]
pub(crate) struct Table {
    pub(crate) files: FileKinds,
    pub(crate) registries: HashMap<Format, Connector>,
    pub(crate) planning: plan::EcosystemRules,
    pub(crate) package_managers: PackageManagers,
    pub(crate) tool_needs: ToolNeeds,
    /// Together they become the package manager of [`Format::MANIFEST`].
    pub(super) manifest_editors: Vec<ManifestEditor>,
    /// `None` keeps resolvers to the repository's own files.
    pub(super) sources: Option<Sources>,
}

/// Where resolvers get published metadata.
pub(crate) struct Sources {
    pub(crate) data: db::Options,
    /// Cached requests, within `--fetch-seconds`.
    pub(crate) fetcher: Arc<Fetcher>,
    /// `--maven-repo`.
    pub(crate) maven_repository: Option<String>,
    pub(crate) progress: &'static dyn Progress,
}

impl Table {
    /// `name` is what `FORMAT:PATH` takes.
    pub(super) fn extractor(&mut self, name: &'static str, extractor: impl Extractor + 'static) {
        self.files.extractors.push(NamedExtractor { name, extractor: Box::new(extractor) });
    }

    /// A package manager whose commands `check` prints and `fix` runs.
    pub(super) fn package_manager(
        &mut self,
        format: Format,
        manager: impl PackageManager + 'static,
    ) {
        let manager = Arc::new(manager);
        self.planning.recipes.insert(format, manager.clone());
        self.package_managers.insert(format, manager);
    }

    /// For a format that `fix` does not edit.
    pub(super) fn recipe(&mut self, format: Format, recipe: impl Recipe + 'static) {
        self.planning.recipes.insert(format, Arc::new(recipe));
    }
}
