//! What an ecosystem tells `fix`: how to apply steps, and what its tools need around them.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::batch::Batch;
use super::scratch::ScratchCopy;
use crate::model::{Format, Graph};
use crate::plan::{Change, Recipe, Step};
use crate::resolve::Registries;

/// Applies steps to one kind of file, in the scratch copy. Its [`Recipe`] is what `check` prints
/// for the same steps.
pub(crate) trait PackageManager: Recipe {
    /// Whether it can make this step, or has to leave it to a person.
    fn can_apply(&self, _step: &Step) -> bool {
        true
    }

    /// With no steps, this only locks.
    fn apply(&self, job: &Job) -> anyhow::Result<()>;

    /// Whether a program writes the file from manifests, so that it can fall behind them.
    fn locks(&self) -> bool {
        true
    }

    /// Whether a step can be applied along with one that moves a package above it. If that makes
    /// it needless, it must leave no trace.
    fn can_join(&self, _step: &Step) -> bool {
        false
    }

    /// Whether a step's edit holds as planned, whatever happens to the packages above its own.
    fn keeps_steps_independent(&self) -> bool {
        false
    }

    /// Whether it heeds [`Job::may_take_shortcuts`], so that a failure is worth a second try.
    fn has_shortcuts(&self, _graph: &Graph) -> bool {
        false
    }
}

/// The steps to apply to one graph's files.
pub(crate) struct Job<'a> {
    pub(crate) scratch: &'a ScratchCopy,
    pub(crate) graph: &'a Graph,
    pub(crate) steps: &'a [&'a Step],
    /// The changes of all the steps.
    pub(crate) changes: &'a [&'a Change],
    pub(crate) registries: Option<&'a Registries>,
    /// Whether a package's build may be run to learn its dependencies.
    pub(crate) allow_builds: bool,
    /// Whether it may do what is quicker but can fail, such as trusting a cache that may be stale.
    pub(crate) may_take_shortcuts: bool,
}

pub(crate) type PackageManagers = HashMap<Format, Arc<dyn PackageManager>>;

/// The package managers, and what they work with.
pub(crate) struct ApplyContext<'a> {
    pub(crate) managers: &'a PackageManagers,
    pub(crate) scratch: &'a ScratchCopy,
    pub(crate) registries: Option<&'a Registries>,
    pub(crate) allow_builds: bool,
}

/// Whether a package manager is known for the step's kind of file, and can make the step.
pub(crate) fn can_apply(managers: &PackageManagers, step: &Step) -> bool {
    let manager = step.changes.first().and_then(|change| managers.get(&change.format));
    manager.is_some_and(|manager| manager.can_apply(step))
}

impl ApplyContext<'_> {
    pub(super) fn can_lock(&self, format: Format) -> bool {
        self.managers.get(&format).is_some_and(|manager| manager.locks())
    }

    pub(super) fn manager_of(&self, step: &Step) -> Option<&dyn PackageManager> {
        Some(self.managers.get(&step.changes.first()?.format)?.as_ref())
    }

    pub(super) fn has_shortcuts(&self, graph: &Graph) -> bool {
        self.managers.get(&graph.format).is_some_and(|manager| manager.has_shortcuts(graph))
    }

    /// With no steps, this only locks.
    pub(super) fn apply(&self, graph: &Graph, batch: &Batch) -> anyhow::Result<()> {
        let (steps, may_take_shortcuts) = (&batch.steps, batch.may_take_shortcuts);
        let changes: &[_] = &Vec::from_iter(steps.iter().flat_map(|step| &step.changes));
        let are_names_safe = changes.iter().all(|change| change.has_plain_names());
        ensure!(are_names_safe, "a name is not safe to pass to a command");
        let Self { managers, scratch, registries, allow_builds } = *self;
        let manager =
            managers.get(&graph.format).context("there is no fix for this kind of file")?;
        manager.apply(&Job {
            scratch,
            graph,
            steps,
            changes,
            registries,
            allow_builds,
            may_take_shortcuts,
        })
    }
}
