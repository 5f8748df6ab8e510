//! An edit that the solver may choose.

use super::options::Options;
use super::step::{Claim, Step, StepKind};
use super::target::BREAKING;
use crate::model::Version;

#[derive(Clone)]
pub(crate) struct Candidate {
    /// Its `clears` is filled in once the plan's order is known.
    pub(crate) step: Step,
    pub(crate) claims: Vec<Claim>,
    /// Its claims rest on a quick look at a parent's new tree, to be confirmed if it is chosen.
    pub(crate) provisional: bool,
}

/// What all sources of candidates have come up with.
#[derive(Default)]
pub(crate) struct Candidates {
    pub(crate) edits: Vec<Candidate>,
    /// Why a finding has no edit. The first reason for a finding is the one reported.
    pub(crate) refusals: Vec<(usize, String)>,
}

impl Candidates {
    /// Most such edits are never made, since their targets are ruled out. This catches the rest:
    /// those that break or failed through what moves along.
    pub(crate) fn drop_ruled_out(&mut self, options: &Options) {
        self.edits.retain(|Candidate { step, claims, .. }| {
            let tried =
                options.tried.and_then(|it| it.why_not(&step.file, &step.package, &step.to));
            let why = tried
                .or_else(|| (options.no_breaking && step.breaking).then(|| BREAKING.to_owned()));
            if let Some(why) = &why {
                let reason = format!("{} {} would clear it, but {why}", step.package, step.to);
                self.refusals.extend(claims.iter().map(|it| (it.finding, reason.clone())));
            }
            why.is_none()
        });
    }
}

impl Candidate {
    pub(crate) fn new(step: Step, claims: Vec<Claim>) -> Self {
        Self { step, claims, provisional: false }
    }

    /// The last tie-break: no new finding, then an upgrade before an override, then the smallest
    /// jump. The weights stay inside the range that the solver handles well.
    pub(crate) fn cost(&self) -> u32 {
        let Step { kind, from, to, introduces, .. } = &self.step;
        let kind = match kind {
            StepKind::Refresh => 0,
            StepKind::Upgrade => 1,
            StepKind::Override => 40_000,
        };
        let jump = from.iter().map(|from| jump(from, to)).max().unwrap_or(0);
        u32::from(!introduces.is_empty()) * 100_000 + kind + jump
    }
}

/// Any major step is more than any minor one, and any minor step more than any patch.
fn jump(from: &Version, to: &Version) -> u32 {
    let places = from.release().into_iter().zip(to.release()).zip([1_000, 30, 1]);
    let mut differences = places.filter(|((from, to), _)| from != to);
    differences.next().map_or(0, |((from, to), weight)| to.abs_diff(from).min(29) as u32 * weight)
}
