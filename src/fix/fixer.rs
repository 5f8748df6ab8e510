//! One attempt at a time: applying a batch of steps, scanning, and undoing it if it fails.

use std::path::Path;
use std::rc::Rc;

use itertools::Itertools;
use tracing::debug;

use super::audit::{self, BatchFailure, FailureReason};
use super::batch::Batch;
use super::outcome::{ScanState, UnlockableFiles};
use super::package_manager::ApplyContext;
use super::scratch::Snapshot;
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::plan;
use crate::scan::Scan;
use crate::system::progress::{Progress, Unit};

/// Everything that one run of `fix` needs.
pub(crate) struct Fixer<'a> {
    pub(crate) tools: ApplyContext<'a>,
    pub(crate) db: &'a Database,
    pub(crate) rules: &'a plan::EcosystemRules,
    pub(crate) options: plan::Options<'a>,
    /// Scans and judges the files as they are now.
    pub(crate) rescan: &'a dyn Fn(&FileTree) -> anyhow::Result<ScanState>,
    pub(crate) progress: &'a dyn Progress,
}

impl Fixer<'_> {
    /// Applies steps, and returns the new state or why they were undone. With none, it only locks.
    pub(super) fn attempt<'s>(
        &self,
        graph: &Graph,
        batch: &Batch<'s>,
        state: &ScanState,
    ) -> anyhow::Result<Result<ScanState, BatchFailure<'s>>> {
        let (scratch, file, steps) = (self.tools.scratch, &graph.file, &batch.steps[..]);
        let label = match steps {
            [] => format!("{}: locking", file.display()),
            [only] => format!("{}: {} {}", only.file.display(), only.package, only.to),
            _ => format!("{}: {} steps", steps[0].file.display(), steps.len()),
        };
        steps.iter().for_each(|step| debug!("trying {} {}", step.package, step.to));
        let task = self.progress.start(&label, Unit::Items, None);
        let saved = scratch.snapshot()?;
        let applied = self.tools.apply(graph, batch);
        drop(task);
        let failure = match applied {
            Ok(()) => {
                let next = (self.rescan)(&scratch.tree())?;
                let is_lockfile_unchanged = scratch.snapshot()?.get(file) == saved.get(file);
                let Some(failure) = audit::audit(batch, &state.scan, &next.scan) else {
                    debug!("{label}: kept, because a new scan confirms it");
                    return Ok(Ok(next));
                };
                BatchFailure { is_lockfile_unchanged, ..failure }
            }
            Err(error) => BatchFailure::of_package_manager(&error, steps),
        };
        debug!("{label}: undone: {}", failure.reason);
        scratch.restore(&saved)?;
        Ok(Err(failure))
    }

    /// Locks again each lockfile that shares an edited manifest with the one that was just
    /// `locked`. Its frozen install would fail otherwise.
    pub(super) fn relock_siblings(
        &self,
        mut state: Rc<ScanState>,
        locked: &Path,
        before: &Snapshot,
        unlockable: &mut UnlockableFiles,
    ) -> anyhow::Result<Rc<ScanState>> {
        let now = self.tools.scratch.snapshot()?;
        let is_stale = |graph: &&Graph| {
            let mut manifests = graph.projects.iter().flat_map(|project| &project.manifest);
            graph.file != locked
                && self.tools.can_lock(graph.format)
                && !unlockable.contains_key(&graph.file)
                && manifests.any(|manifest| now.get(manifest) != before.get(manifest))
        };
        for graph in state.scan.inventory.graphs.iter().filter(is_stale).cloned().collect_vec() {
            match self.attempt(&graph, &Batch::default(), &state)? {
                Ok(next) => state = Rc::new(next),
                Err(failure) => drop(unlockable.insert(graph.file, failure.reason)),
            }
        }
        Ok(state)
    }

    /// Why no step at all can work on a lockfile, if that is so.
    pub(super) fn cannot_lock(
        &self,
        graph: &Graph,
        state: &ScanState,
        failure: &BatchFailure,
    ) -> anyhow::Result<Option<FailureReason>> {
        let is_ignored = failure.is_lockfile_unchanged && self.tools.can_lock(graph.format);
        if is_ignored && let Some(workspace) = enclosing_workspace(graph, &state.scan) {
            return Ok(Some(FailureReason::InsideWorkspace(workspace.file.clone())));
        }
        if !failure.is_lockfile_unchanged && failure.reason.is_about_versions() {
            return Ok(None);
        }
        let scratch = self.tools.scratch;
        let saved = scratch.snapshot()?;
        let reason = match self.tools.apply(graph, &Batch::default()) {
            Ok(()) => audit::damaged_file(&state.scan, &(self.rescan)(&scratch.tree())?.scan),
            Err(error) => Some(FailureReason::PackageManager(format!("{error:#}"))),
        };
        scratch.restore(&saved)?;
        Ok(reason)
    }
}

/// A lockfile of the same kind that counts this one's root among its members.
fn enclosing_workspace<'a>(graph: &Graph, scan: &'a Scan) -> Option<&'a Graph> {
    let root = graph.projects.first()?.manifest.as_ref()?;
    scan.inventory.graphs.iter().filter(|other| other.format == graph.format).find(|other| {
        other.projects.iter().skip(1).any(|member| member.manifest.as_ref() == Some(root))
    })
}
