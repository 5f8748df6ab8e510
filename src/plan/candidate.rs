//! An edit that the solver may choose.

use super::step::{Step, StepKind};
use crate::version::Version;

pub(super) struct Candidate {
    /// Its `clears` is filled in once the plan's order is known.
    pub(super) step: Step,
    pub(super) claims: Vec<Claim>,
}

/// A finding that an edit clears, everywhere or on the paths from one declared dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim {
    pub(super) finding: usize,
    pub(super) below: Option<usize>,
}

impl Claim {
    pub(super) fn whole(finding: usize) -> Self {
        Self { finding, below: None }
    }
}

/// What all sources of candidates have come up with.
#[derive(Default)]
pub(super) struct Candidates {
    pub(super) edits: Vec<Candidate>,
    /// Why a finding has no edit. The first reason for a finding is the one reported.
    pub(super) obstacles: Vec<(usize, String)>,
}

impl Candidate {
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
        u32::from(!introduces.is_empty()) * 100_000 + kind + jump
    }
}

/// Any major step is more than any minor one, and any minor step more than any patch.
fn jump(from: &Version, to: &Version) -> u32 {
    let places = from.release().into_iter().zip(to.release()).zip([1_000, 30, 1]);
    let mut differences = places.filter(|((from, to), _)| from != to);
    differences.next().map_or(0, |((from, to), weight)| to.abs_diff(from).min(29) as u32 * weight)
}
