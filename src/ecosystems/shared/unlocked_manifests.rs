//! Steps for the exact pins of a manifest that was read with no lockfile and no resolved tree.

use std::path::Path;

use anyhow::Context;

use crate::fix::{Job, PackageManager};
use crate::plan::{Recipe, Step};

/// How an ecosystem raises the pins in its manifests.
#[derive(Clone, Copy)]
pub(crate) struct ManifestEditor {
    pub(crate) claims: fn(&Path) -> bool,
    pub(crate) edit: fn(&Job) -> anyhow::Result<()>,
}

/// All such manifests share one format, so this hands each to its own editor.
pub(crate) struct UnlockedManifests(pub(crate) Vec<ManifestEditor>);

impl UnlockedManifests {
    fn editor(&self, manifest: &Path) -> Option<&ManifestEditor> {
        self.0.iter().find(|editor| (editor.claims)(manifest))
    }
}

impl Recipe for UnlockedManifests {}

impl PackageManager for UnlockedManifests {
    fn can_apply(&self, step: &Step) -> bool {
        self.editor(&step.file).is_some()
    }

    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let editor = self.editor(&job.graph.file).context("there is no fix for this manifest")?;
        (editor.edit)(job)
    }

    fn locks(&self) -> bool {
        false
    }
}
