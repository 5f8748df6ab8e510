//! Plans, applies and scans in turn, until no step is left.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use itertools::Itertools;
use tracing::debug;

use super::audit::{self, BatchFailure, FailureReason};
use super::batch::Batcher;
use super::outcome::{Outcome, ScanState, TestResult, UnlockableFiles};
use super::package_manager::{ApplyContext, can_apply};
use super::scratch::Snapshot;
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::plan::{self, FailedAttempts, FailedBy, Plan, Planner, Step};
use crate::scan::Scan;
use crate::system::progress::{Progress, Unit};

/// A bound on the runs of package managers, far above what any real project has needed.
const MAX_ATTEMPTS: usize = 500;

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

/// The scratch copy after some steps. A run can go on from any checkpoint that it has passed.
#[derive(Clone)]
pub(super) struct Checkpoint {
    pub(super) files: Snapshot,
    pub(super) state: Rc<ScanState>,
    pub(super) applied: Vec<Step>,
}

/// One run of `fix`, with what its failures have taught. That holds at every checkpoint.
pub(super) struct Run<'a> {
    pub(super) fixer: &'a Fixer<'a>,
    start: Rc<ScanState>,
    pub(super) tried: FailedAttempts,
    undone: Vec<(Step, FailureReason)>,
    unlockable: UnlockableFiles,
    /// Files for which it is known whether their package manager can lock them.
    probed: BTreeSet<PathBuf>,
    attempts: usize,
}

impl<'a> Run<'a> {
    /// Returns the checkpoint of the untouched files too.
    pub(super) fn start(
        fixer: &'a Fixer<'a>,
        start: ScanState,
    ) -> anyhow::Result<(Self, Checkpoint)> {
        let (files, state) = (fixer.tools.scratch.snapshot()?, Rc::new(start));
        let run = Self {
            fixer,
            start: Rc::clone(&state),
            tried: FailedAttempts::default(),
            undone: Vec::new(),
            unlockable: UnlockableFiles::new(),
            probed: BTreeSet::new(),
            attempts: 0,
        };
        Ok((run, Checkpoint { files, state, applied: Vec::new() }))
    }

    /// Plans, applies as many of the `is_allowed` steps at once as it safely can, scans, and plans
    /// again, until none is left. A batch that fails is narrowed down to the step at fault.
    /// Returns where the scratch copy then is, and the plan for the rest.
    pub(super) fn advance(
        &mut self,
        from: &Checkpoint,
        is_allowed: &dyn Fn(&Step) -> bool,
    ) -> anyhow::Result<(Checkpoint, Plan)> {
        let (fixer, mut now, mut batcher) = (self.fixer, from.clone(), Batcher::default());
        fixer.tools.scratch.restore(&now.files)?;
        loop {
            let state = Rc::clone(&now.state);
            let (left, pending) = self.plan(&state, is_allowed)?;
            let batch = batcher.next_batch(&pending, &state.scan);
            let Some(&first) = batch.first().filter(|_| self.attempts < MAX_ATTEMPTS) else {
                return Ok((now, left));
            };
            self.attempts += 1;
            let graph = &state.scan.inventory.graphs[first.moves[0].graph];
            let is_first_attempt = self.probed.insert(first.file.clone());
            let failure = match fixer.attempt(graph, &batch, &state)? {
                Ok(next) => {
                    let unlockable = &mut self.unlockable;
                    now.state = Rc::new(fixer.relock_siblings(
                        next,
                        &first.file,
                        &now.files,
                        unlockable,
                    )?);
                    now.files = fixer.tools.scratch.snapshot()?;
                    now.applied.extend(batch.into_iter().cloned());
                    batcher.max_size = batcher.max_size.map(|size| size.saturating_mul(2));
                    continue;
                }
                Err(failure) => failure,
            };
            if is_first_attempt && let Some(reason) = fixer.cannot_lock(graph, &state, &failure)? {
                debug!("{} cannot be locked: {reason}", first.file.display());
                self.unlockable.insert(first.file.clone(), reason);
            } else if batch.len() == 1 {
                self.tried.record(first, FailedBy::PackageManagerOrScan);
                self.undone.push((first.clone(), failure.reason));
                batcher.max_size = None;
            } else if (1..batch.len()).contains(&failure.suspects.len()) {
                failure.suspects.iter().for_each(|step| batcher.suspect(step));
            } else {
                batcher.max_size = Some(batch.len() / 2);
            }
        }
    }

    /// The plan for what is left, and those of its steps that can be applied. When it has none,
    /// the steps are those that undo any downgrades since the start.
    pub(super) fn plan(
        &self,
        state: &ScanState,
        is_allowed: &dyn Fn(&Step) -> bool,
    ) -> anyhow::Result<(Plan, Vec<Step>)> {
        let Fixer { tools, db, rules, options, .. } = self.fixer;
        let options = plan::Options { failed_attempts: Some(&self.tried), ..*options };
        let tree = tools.scratch.tree();
        let mut planner = Planner::new(&state.scan, db, &tree, rules, options);
        let left = planner.plan(&state.wanted)?;
        let is_pending = |step: &&Step| {
            is_allowed(step)
                && can_apply(tools.managers, step)
                && !self.unlockable.contains_key(&step.file)
        };
        let mut pending = left.steps.iter().filter(is_pending).cloned().collect_vec();
        if pending.is_empty() {
            pending = planner.undo_downgrades(&self.start.scan);
        }
        Ok((left, pending))
    }

    /// The scratch copy must be at `end`.
    pub(super) fn finish(self, end: Checkpoint, left: Plan, tests: Option<TestResult>) -> Outcome {
        let Self { undone, unlockable, .. } = self;
        let (applied, state) = (end.applied, Rc::unwrap_or_clone(end.state));
        Outcome { applied, undone, unlockable, state, left, tests }
    }
}

impl Fixer<'_> {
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
