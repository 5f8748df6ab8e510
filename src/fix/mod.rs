//! Carries out a plan with the project's own package managers, in a scratch copy, and keeps only
//! the steps that a new scan confirms.

mod audit;
mod batch;
mod difference;
mod package_manager;
mod process;
mod scratch;
mod tool_needs;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tracing::debug;

use self::audit::{BatchFailure, FailureReason};
use self::batch::Batcher;
pub(crate) use self::difference::differences;
pub(crate) use self::package_manager::{
    ApplyContext, Job, PackageManager, PackageManagers, can_apply,
};
use self::scratch::Snapshot;
pub(crate) use self::scratch::{Rewrite, ScratchCopy, abandon};
pub(crate) use self::tool_needs::ToolNeeds;
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::{FindingId, Graph};
use crate::plan::{self, FailedAttempts, Plan, Planner, Step};
use crate::scan::Scan;
use crate::system::progress::{Progress, Unit};

/// A bound on the runs of package managers, far above what any real project has needed.
const MAX_ATTEMPTS: usize = 500;

/// A scan of the scratch copy at one moment, and what is still to fix in it.
pub(crate) struct ScanState {
    pub(crate) scan: Scan,
    /// The findings to clear.
    pub(crate) wanted: Vec<FindingId>,
}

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

/// Lockfiles that their package manager cannot lock even with no step, and why.
type UnlockableFiles = BTreeMap<PathBuf, FailureReason>;

/// What a run did, and what it left.
pub(crate) struct Outcome {
    pub(crate) applied: Vec<Step>,
    /// Steps that were run and taken back, and why.
    pub(crate) undone: Vec<(Step, FailureReason)>,
    pub(crate) unlockable: UnlockableFiles,
    pub(crate) state: ScanState,
    /// For what is still wanted in `state`: steps to take by hand, and what has no fix.
    pub(crate) left: Plan,
}

impl Fixer<'_> {
    /// Plans, applies as many steps at once as it safely can, scans, and plans again, until no
    /// step is left. A batch that fails is narrowed down to the step at fault.
    pub(crate) fn run(&self, mut state: ScanState) -> anyhow::Result<Outcome> {
        let start = state.scan.clone();
        let (mut applied, mut undone, mut unlockable) = (Vec::new(), Vec::new(), BTreeMap::new());
        let (mut tried, mut batcher) = (FailedAttempts::default(), Batcher::default());
        // Files for which it is known whether their package manager can lock them.
        let mut probed = BTreeSet::new();
        let mut attempts = 0;
        loop {
            let (left, pending) = self.plan(&state, &start, &tried, &unlockable)?;
            let batch = batcher.next_batch(&pending, &state.scan);
            attempts += 1;
            let Some(&first) = batch.first().filter(|_| attempts <= MAX_ATTEMPTS) else {
                return Ok(Outcome { applied, undone, unlockable, state, left });
            };
            let graph = &state.scan.inventory.graphs[first.moves[0].graph];
            let saved = self.tools.scratch.snapshot()?;
            let is_first_attempt = probed.insert(first.file.clone());
            let failure = match self.attempt(graph, &batch, &state)? {
                Ok(next) => {
                    state = self.relock_siblings(next, &first.file, &saved, &mut unlockable)?;
                    applied.extend(batch.into_iter().cloned());
                    batcher.max_size = batcher.max_size.map(|size| size.saturating_mul(2));
                    continue;
                }
                Err(failure) => failure,
            };
            if is_first_attempt && let Some(reason) = self.cannot_lock(graph, &state, &failure)? {
                debug!("{} cannot be locked: {reason}", first.file.display());
                unlockable.insert(first.file.clone(), reason);
            } else if batch.len() == 1 {
                tried.record(first, &failure.reason.to_string());
                undone.push((first.clone(), failure.reason));
                batcher.max_size = None;
            } else if (1..batch.len()).contains(&failure.suspects.len()) {
                failure.suspects.iter().for_each(|step| batcher.suspect(step));
            } else {
                batcher.max_size = Some(batch.len() / 2);
            }
        }
    }

    /// The plan for what is left, and those of its steps that can be applied. When it has none,
    /// the steps are those that undo any downgrades since the `start`.
    fn plan(
        &self,
        state: &ScanState,
        start: &Scan,
        tried: &FailedAttempts,
        unlockable: &UnlockableFiles,
    ) -> anyhow::Result<(Plan, Vec<Step>)> {
        let options = plan::Options { failed_attempts: Some(tried), ..self.options };
        let tree = self.tools.scratch.tree();
        let mut planner = Planner::new(&state.scan, self.db, &tree, self.rules, options);
        let left = planner.plan(&state.wanted)?;
        let steps = left.steps.iter().filter(|step| can_apply(self.tools.managers, step));
        let pending =
            steps.filter(|step| !unlockable.contains_key(&step.file)).cloned().collect_vec();
        Ok((left, if pending.is_empty() { planner.undo_downgrades(start) } else { pending }))
    }

    /// Applies steps, and returns the new state or why they were undone. With none, it only locks.
    fn attempt<'s>(
        &self,
        graph: &Graph,
        steps: &[&'s Step],
        state: &ScanState,
    ) -> anyhow::Result<Result<ScanState, BatchFailure<'s>>> {
        let (scratch, file) = (self.tools.scratch, &graph.file);
        let label = match steps {
            [] => format!("{}: locking", file.display()),
            [only] => format!("{}: {} {}", only.file.display(), only.package, only.to),
            _ => format!("{}: {} steps", steps[0].file.display(), steps.len()),
        };
        steps.iter().for_each(|step| debug!("trying {} {}", step.package, step.to));
        let task = self.progress.start(&label, Unit::Items, None);
        let saved = scratch.snapshot()?;
        let applied = self.tools.apply(graph, steps);
        drop(task);
        let failure = match applied {
            Ok(()) => {
                let next = (self.rescan)(&scratch.tree())?;
                let is_lockfile_unchanged = scratch.snapshot()?.get(file) == saved.get(file);
                let Some(failure) = audit::audit(steps, &state.scan, &next.scan) else {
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
    fn relock_siblings(
        &self,
        mut state: ScanState,
        locked: &Path,
        before: &Snapshot,
        unlockable: &mut UnlockableFiles,
    ) -> anyhow::Result<ScanState> {
        let now = self.tools.scratch.snapshot()?;
        let is_stale = |graph: &&Graph| {
            let mut manifests = graph.projects.iter().flat_map(|project| &project.manifest);
            graph.file != locked
                && self.tools.can_lock(graph.format)
                && !unlockable.contains_key(&graph.file)
                && manifests.any(|manifest| now.get(manifest) != before.get(manifest))
        };
        for graph in state.scan.inventory.graphs.iter().filter(is_stale).cloned().collect_vec() {
            match self.attempt(&graph, &[], &state)? {
                Ok(next) => state = next,
                Err(failure) => drop(unlockable.insert(graph.file, failure.reason)),
            }
        }
        Ok(state)
    }

    /// Why no step at all can work on a lockfile, if that is so.
    fn cannot_lock(
        &self,
        graph: &Graph,
        state: &ScanState,
        failure: &BatchFailure,
    ) -> anyhow::Result<Option<FailureReason>> {
        let is_ignored = failure.is_lockfile_unchanged && self.tools.can_lock(graph.format);
        if is_ignored && let Some(workspace) = enclosing_workspace(graph, &state.scan) {
            return Ok(Some(FailureReason::InsideWorkspace(workspace.file.clone())));
        }
        let scratch = self.tools.scratch;
        let saved = scratch.snapshot()?;
        let reason = match self.tools.apply(graph, &[]) {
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
