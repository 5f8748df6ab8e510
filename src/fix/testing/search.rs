//! Finds the steps that break the tests, and other steps in their place.
//!
//! Each round applies all that can be applied and tests once. If that fails, the round's steps are
//! halved until the single ones at fault are known. Those are recorded as failed, so that the next
//! round plans other targets, or other steps for the same findings.

use std::collections::HashSet;
use std::path::PathBuf;

use itertools::Itertools;
use tracing::debug;

use super::runner::{TestCommand, TestRunner};
use crate::fix::audit::{FindingKey, finding_key};
use crate::fix::outcome::{BrokenStep, Outcome, ScanState, TestFailure, TestResult};
use crate::fix::run::{Checkpoint, Run};
use crate::plan::{FailedBy, Step};
use crate::system::http::redact_text;

/// No round starts after this many runs of the tests.
const MAX_RUNS: usize = 60;
/// A bound on the rounds, which cost no run when their files have been tested before.
const MAX_ROUNDS: usize = 100;
/// Steps that fail alone may pass together. Up to this many are tried without each one in turn.
const MAX_TO_COMBINE: usize = 6;

/// What a step moves. It stays the same when the step is planned again on other files.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Subject {
    file: PathBuf,
    package: String,
}

impl Subject {
    fn of(step: &Step) -> Self {
        Self { file: step.file.clone(), package: step.package.clone() }
    }
}

/// Steps after which the tests failed.
struct FailedTrial {
    steps: Vec<Step>,
    /// What the steps were applied to, and what they left.
    before: Checkpoint,
    after: Checkpoint,
    failure: TestFailure,
}

struct Search<'a> {
    run: Run<'a>,
    runner: TestRunner<'a>,
    /// The most that has been fixed with passing tests.
    passing: Checkpoint,
    /// Each has the steps for one subject.
    culprits: Vec<FailedTrial>,
}

pub(in crate::fix) fn fix_and_test<'a>(
    run: Run<'a>,
    untouched: Checkpoint,
    command: &'a TestCommand,
) -> anyhow::Result<Outcome> {
    let (scratch, progress) = (run.fixer.tools.scratch, run.fixer.progress);
    let runner = TestRunner::after_baseline(command, scratch, &untouched.state, progress)?;
    let mut search = Search { run, runner, passing: untouched, culprits: Vec::new() };
    let is_cut_short = !search.run_rounds()?;

    let Search { run, runner, passing, culprits } = search;
    scratch.restore(&passing.files)?;
    let left = run.plan(&passing.state)?;
    let broken = culprits.iter().flat_map(|trial| trial.broken_steps(&passing.state)).collect();
    let (command, runs) = (redact_text(&command.line), runner.runs());
    Ok(run.finish(passing, left, Some(TestResult { command, runs, broken, is_cut_short })))
}

impl Search<'_> {
    /// Returns whether it came to an end within the limits.
    fn run_rounds(&mut self) -> anyhow::Result<bool> {
        for round in 0..MAX_ROUNDS {
            if self.runner.runs() >= MAX_RUNS {
                break;
            }
            let Some(all) = self.try_steps(&|_| true)? else { return Ok(true) };
            let subjects = all.steps.iter().map(Subject::of).unique().collect_vec();
            let mut suspects = self.bisect(&subjects)?;
            if round == 0 {
                self.keep_all_but_one(&mut suspects)?;
            }
            // A suspect may only have lacked a step that has been kept since.
            for suspect in suspects {
                let Some(trial) = self.try_subjects(&[suspect])? else { continue };
                for step in &trial.steps {
                    debug!("{} {} breaks the tests", step.package, step.to);
                    self.run.tried.record(step, FailedBy::Tests);
                }
                self.culprits.push(trial);
            }
        }
        Ok(false)
    }

    /// Keeps each half of `failing` that passes, and halves the others. Returns the single
    /// subjects that are left.
    fn bisect(&mut self, failing: &[Subject]) -> anyhow::Result<Vec<Subject>> {
        if failing.len() <= 1 {
            return Ok(failing.to_vec());
        }
        let mut suspects = Vec::new();
        for half in failing.chunks(failing.len().div_ceil(2)) {
            if self.try_subjects(half)?.is_some() {
                suspects.extend(self.bisect(half)?);
            }
        }
        Ok(suspects)
    }

    /// Finds the one suspect, if there is one, without which the others pass together.
    fn keep_all_but_one(&mut self, suspects: &mut Vec<Subject>) -> anyhow::Result<()> {
        if !(3..=MAX_TO_COMBINE).contains(&suspects.len()) {
            return Ok(());
        }
        for left_out in suspects.clone() {
            let others = suspects.iter().filter(|&other| *other != left_out).cloned().collect_vec();
            if self.try_subjects(&others)?.is_none() {
                *suspects = vec![left_out];
                break;
            }
        }
        Ok(())
    }

    fn try_subjects(&mut self, subjects: &[Subject]) -> anyhow::Result<Option<FailedTrial>> {
        self.try_steps(&|step| subjects.contains(&Subject::of(step)))
    }

    /// Applies the allowed steps to the passing files, and keeps them unless the tests fail.
    fn try_steps(
        &mut self,
        is_allowed: &dyn Fn(&Step) -> bool,
    ) -> anyhow::Result<Option<FailedTrial>> {
        let (after, _) = self.run.advance(&self.passing, is_allowed)?;
        let added = &after.applied[self.passing.applied.len()..];
        if added.is_empty() {
            return Ok(None);
        }
        let Err(failure) = self.runner.test()? else {
            self.passing = after;
            return Ok(None);
        };
        // The steps that only undo a downgrade follow from the others.
        let steps = added.iter().filter(|step| !step.claims.is_empty()).cloned().collect();
        Ok(Some(FailedTrial { steps, before: self.passing.clone(), after, failure }))
    }
}

impl FailedTrial {
    /// `end` is what the whole run has left.
    fn broken_steps(&self, end: &ScanState) -> impl Iterator<Item = BrokenStep> {
        let [before, after] = [&self.before, &self.after].map(|files| wanted_in(&files.state));
        let is_replaced = (&before - &after).is_disjoint(&wanted_in(end));
        let broken = move |step: &Step| {
            let (step, failure) = (step.clone(), self.failure.clone());
            BrokenStep { step, failure, is_replaced }
        };
        self.steps.iter().map(broken)
    }
}

fn wanted_in(ScanState { scan, wanted }: &ScanState) -> HashSet<FindingKey<'_>> {
    wanted.iter().map(|&finding| finding_key(scan, &scan.findings[finding])).collect()
}
