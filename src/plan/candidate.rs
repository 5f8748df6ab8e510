//! The steps that the solver may choose from.

use tracing::debug;
use typed_index_collections::TiVec;

use super::{Options, Refusal, Step, StepKind, Unfixable, UnfixableReason};
use crate::model::{FindingId, Version, id_type};

id_type! {
    /// A candidate's place in [`Candidates`].
    pub(crate) CandidateId
}

pub(crate) struct Candidate {
    /// Its `clears` is filled in once the plan's order is known.
    pub(crate) step: Step,
    /// Its claims rest on part of a parent's new tree, and are confirmed if it is chosen.
    pub(super) unconfirmed: bool,
    /// What it sets gains a vulnerability, and not only something that comes with that.
    pub(super) has_flawed_target: bool,
    /// It has been ruled out, and stays in the list only so that the ids hold.
    pub(super) is_dropped: bool,
}

#[derive(Default)]
pub(crate) struct Candidates {
    pub(crate) list: TiVec<CandidateId, Candidate>,
    /// Why findings may be left without a step. The first reason for each is the one reported.
    pub(super) unfixable: Vec<Unfixable>,
}

impl Candidates {
    /// Records what to report for these findings if no other candidate clears them.
    pub(crate) fn refuse<'a>(
        &mut self,
        findings: impl IntoIterator<Item = &'a FindingId>,
        reason: &UnfixableReason,
    ) {
        self.unfixable.extend(Unfixable::each(findings, reason));
    }

    /// Drops the candidates that failed before, or that `--no-breaking` forbids. Their targets
    /// passed the same checks, so this catches those where a package that moves along is at fault.
    pub(super) fn drop_ruled_out(&mut self, options: &Options) {
        for Candidate { step, is_dropped, .. } in
            self.list.iter_mut().filter(|candidate| !candidate.is_dropped)
        {
            let Step { file, package, to, .. } = &*step;
            let failed = options.failed_attempts.and_then(|tried| tried.refusal(file, package, to));
            let breaking = (options.no_breaking && step.breaking).then_some(Refusal::Breaking);
            let Some(refusal) = failed.or(breaking) else { continue };
            debug!("dropped the candidate {package} {to}: {refusal}");
            self.unfixable
                .extend(Unfixable::each(step.claimed_findings(), &step.dropped_for(refusal)));
            *is_dropped = true;
        }
    }
}

impl Candidate {
    pub(crate) fn new(step: Step) -> Self {
        Self {
            has_flawed_target: !step.introduces.is_empty(),
            step,
            unconfirmed: false,
            is_dropped: false,
        }
    }

    /// For a step whose whole new tree is known. Ranking by the target first keeps the choice that
    /// a plan without the registry makes.
    pub(crate) fn with_flawed_target(self, has_flawed_target: bool) -> Self {
        Self { has_flawed_target, ..self }
    }

    /// The last tie-break: no new finding, then an upgrade before an override, then the smallest
    /// jump. The weights stay inside the range that the solver handles well.
    pub(super) fn cost(&self) -> u32 {
        let Step { kind, from, to, introduces, .. } = &self.step;
        let kind = match kind {
            StepKind::Refresh => 0,
            StepKind::Upgrade => 1,
            StepKind::Override => 40_000,
        };
        let jump = from.iter().map(|from| jump(from, to)).max().unwrap_or(0);
        (u32::from(self.has_flawed_target) + u32::from(!introduces.is_empty())) * 100_000
            + kind
            + jump
    }
}

/// The distance between versions. Any major step outweighs any minor one, and that any patch.
fn jump(from: &Version, to: &Version) -> u32 {
    let places = from.release().into_iter().zip(to.release()).zip([1_000, 30, 1]);
    let mut differences = places.filter(|((from, to), _)| from != to);
    differences.next().map_or(0, |((from, to), weight)| to.abs_diff(from).min(29) as u32 * weight)
}
