//! Plans, applies and scans in turn, until no step is left.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

use tracing::debug;

use super::audit::{self, FailureReason};
use super::batch::{Batch, Batcher};
use super::fixer::Fixer;
use super::outcome::{Outcome, ScanState, TestResult, UnlockableFiles};
use super::package_manager::can_apply;
use super::scratch::Snapshot;
use crate::plan::{self, FailedAttempts, FailedBy, Plan, Planner, Step};

/// A bound on the runs of package managers, far above what any real project has needed.
const MAX_ATTEMPTS: usize = 500;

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
        // The file that is being worked on, and all files as they were before that.
        let mut unfinished: Option<(PathBuf, Snapshot)> = None;
        let mut is_plan_done = false;
        loop {
            let state = Rc::clone(&now.state);
            // Planning a large build takes seconds, so it waits until the last downgrade is undone.
            let mut pending = if is_plan_done { self.undo_downgrades(&state) } else { Vec::new() };
            let mut left = None;
            if pending.is_empty() {
                let plan = left.insert(self.plan(&state)?);
                pending = self.applicable(plan, is_allowed);
                is_plan_done = pending.is_empty();
                if is_plan_done {
                    pending = self.undo_downgrades(&state);
                }
            }
            pending.retain(|_| self.attempts < MAX_ATTEMPTS);
            let has_steps = |file: &PathBuf| pending.iter().any(|step| step.file == *file);
            if let Some((file, before)) = unfinished.take_if(|(file, _)| !has_steps(file)) {
                now.state =
                    fixer.relock_siblings(now.state, &file, &before, &mut self.unlockable)?;
                now.files = fixer.tools.scratch.snapshot()?;
                if !Rc::ptr_eq(&now.state, &state) {
                    continue;
                }
            }
            pending.retain(|step| {
                !self.unlockable.contains_key(&step.file)
                    && unfinished.as_ref().is_none_or(|(file, _)| step.file == *file)
            });
            let manager = pending.first().and_then(|first| fixer.tools.manager_of(first));
            let are_independent = manager.is_some_and(|manager| manager.keeps_steps_independent());
            let can_join = |step: &Step| manager.is_some_and(|manager| manager.can_join(step));
            let batch = batcher.next_batch(&pending, &state.scan, are_independent, can_join);
            let Some(first) = batch.steps.first() else {
                return Ok((now, left.map_or_else(|| self.plan(&state), Ok)?));
            };
            let before = now.files.clone();
            if self.try_batch(&batch, &mut now, &mut batcher)? {
                unfinished.get_or_insert((first.file.clone(), before));
            }
        }
    }

    /// Moves `now` on by a batch and returns `true`, or else learns from its failure.
    fn try_batch(
        &mut self,
        batch: &Batch,
        now: &mut Checkpoint,
        batcher: &mut Batcher,
    ) -> anyhow::Result<bool> {
        self.attempts += 1;
        let (fixer, state, first) = (self.fixer, Rc::clone(&now.state), batch.steps[0]);
        let graph = &state.scan.inventory.graphs[first.moves[0].graph];
        let failure = match fixer.attempt(graph, batch, &state)? {
            Ok(next) => {
                let done = batch.steps.iter().filter_map(|&step| match batch.is_joined(step) {
                    true => audit::as_it_turned_out(step, &state.scan, &next.scan),
                    false => Some(step.clone()),
                });
                now.applied.extend(done);
                (now.files, now.state) = (fixer.tools.scratch.snapshot()?, Rc::new(next));
                self.probed.insert(first.file.clone());
                batcher.max_size = batcher.max_size.map(|size| size.saturating_mul(2));
                return Ok(true);
            }
            Err(failure) => failure,
        };
        let size = batch.steps.len();
        if self.probed.insert(first.file.clone())
            && let Some(reason) = fixer.cannot_lock(graph, &state, &failure)?
        {
            debug!("{} cannot be locked: {reason}", first.file.display());
            self.unlockable.insert(first.file.clone(), reason);
        } else if size == 1 {
            batcher.max_size = None;
            if batch.may_take_shortcuts && fixer.tools.has_shortcuts(graph) {
                batcher.suspect(first);
            } else {
                self.tried.record(first, FailedBy::PackageManagerOrScan);
                self.undone.push((first.clone(), failure.reason));
            }
        } else if (1..size).contains(&failure.suspects.len()) {
            failure.suspects.iter().for_each(|step| batcher.suspect(step));
        } else {
            batcher.max_size = Some(size / 2);
        }
        Ok(false)
    }

    /// The plan for what is left.
    pub(super) fn plan(&self, state: &ScanState) -> anyhow::Result<Plan> {
        self.with_planner(state, |planner| planner.plan(&state.wanted))
    }

    /// The steps of a plan that can be applied.
    fn applicable(&self, plan: &Plan, is_allowed: &dyn Fn(&Step) -> bool) -> Vec<Step> {
        let is_applicable = |step: &&Step| {
            is_allowed(step)
                && can_apply(self.fixer.tools.managers, step)
                && !self.unlockable.contains_key(&step.file)
        };
        plan.steps.iter().filter(is_applicable).cloned().collect()
    }

    /// The steps that undo any downgrades since the start.
    fn undo_downgrades(&self, state: &ScanState) -> Vec<Step> {
        self.with_planner(state, |planner| planner.undo_downgrades(&self.start.scan))
    }

    fn with_planner<T>(&self, state: &ScanState, work: impl FnOnce(&mut Planner) -> T) -> T {
        let Fixer { tools, db, rules, options, .. } = self.fixer;
        let options = plan::Options { failed_attempts: Some(&self.tried), ..*options };
        work(&mut Planner::new(&state.scan, db, &tools.scratch.tree(), rules, options))
    }

    /// The scratch copy must be at `end`.
    pub(super) fn finish(self, end: Checkpoint, left: Plan, tests: Option<TestResult>) -> Outcome {
        let Self { undone, unlockable, .. } = self;
        let (applied, state) = (end.applied, Rc::unwrap_or_clone(end.state));
        Outcome { applied, undone, unlockable, state, left, tests }
    }
}
