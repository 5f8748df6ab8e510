//! The best choice of candidates that are confirmed and can all be taken.
//!
//! The set cover knows nothing of conflicts. When its answer has one, every valid plan lacks one of
//! the steps involved, so the search tries doing without each in turn. Leaving a candidate out
//! never improves a cover, so a branch ends as soon as it is no better than a valid plan.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use itertools::{Itertools, chain};
use tracing::debug;

use super::candidate::CandidateId;
use super::conflict::Conflict;
use super::cover::{self, Cover};
use super::parents::ParentUpgrades;
use super::selection::{Selection, Standing};
use super::{Candidates, EcosystemRules, Plan, PlanContext, Refusal, Solver, Step};
use crate::model::FindingId;

/// How many branches are solved after the first valid plan is found.
const MAX_ALTERNATIVES: usize = 200;

pub(super) struct Search<'s, 'a> {
    pub(super) context: &'a PlanContext<'a>,
    pub(super) rules: &'a EcosystemRules,
    pub(super) wanted: &'s [FindingId],
    pub(super) candidates: Candidates,
    pub(super) parents: ParentUpgrades<'a>,
    pub(super) time_left: &'s mut Duration,
}

/// The plans that do without some candidates.
#[derive(Clone, Default)]
struct Branch {
    without: BTreeMap<CandidateId, Refusal>,
    /// None of them is better than this.
    limit: Standing,
}

impl<'a> Search<'_, 'a> {
    pub(super) fn run(mut self) -> anyhow::Result<Plan> {
        let (mut open, mut seen) = (vec![Branch::default()], BTreeSet::new());
        let mut best: Option<(Standing, Selection, Cover)> = None;
        let (mut is_proved, mut first_bound, mut alternatives) = (true, None, 0);
        while let Some(branch) = open.pop() {
            let is_beaten = |standing| best.as_ref().is_some_and(|(best, ..)| *best <= standing);
            if is_beaten(branch.limit) || !seen.insert(branch.without.keys().copied().collect_vec())
            {
                continue;
            }
            alternatives += usize::from(best.is_some());
            if best.is_some() && (!is_proved || alternatives > MAX_ALTERNATIVES) {
                is_proved = false;
                break;
            }
            let (selection, cover, chosen) = self.solve(&branch)?;
            is_proved &= cover.optimal;
            first_bound.get_or_insert(cover.lower_bound);
            let standing = selection.standing(&cover);
            if is_beaten(standing) {
                continue;
            }
            match Conflict::among(self.context, self.rules, &chosen, &self.candidates) {
                Some(conflict) => open.extend(self.branches(&branch, standing, conflict)),
                None => best = Some((standing, selection, cover)),
            }
        }
        let Some((_, selection, cover)) = best else { return Ok(Plan::default()) };
        let mut plan = selection.into_plan(&cover, self.candidates);
        if !is_proved {
            plan.optimal = false;
            plan.lower_bound = first_bound.unwrap_or(0).min(plan.steps.len());
        }
        Ok(plan)
    }

    /// The branch's best cover whose parents' new trees hold up, and its candidates.
    fn solve(
        &mut self,
        branch: &Branch,
    ) -> anyhow::Result<(Selection<'a>, Cover, Vec<CandidateId>)> {
        loop {
            self.candidates.drop_ruled_out(&self.context.options);
            let selection =
                Selection::new(self.context, self.wanted, &self.candidates, &branch.without);
            let start = Instant::now();
            let cover = match self.context.options.solver {
                Solver::Exact => cover::solve(&selection.problem, start + *self.time_left),
                Solver::Greedy => cover::solve_greedily(&selection.problem),
            };
            *self.time_left = self.time_left.saturating_sub(start.elapsed());
            let chosen = chain(&cover.first, &cover.rest).copied().map_into().collect_vec();
            if self.parents.confirm(&chosen, &mut self.candidates)? {
                return Ok((selection, cover, chosen));
            }
        }
    }

    /// One for each way out of a conflict, the likeliest last.
    fn branches(&self, branch: &Branch, limit: Standing, conflict: Conflict) -> Vec<Branch> {
        let without = |(id, refusal): (CandidateId, Refusal)| {
            let Step { package, to, .. } = &self.candidates.list[id].step;
            debug!("trying without the chosen {package} {to}: {refusal}");
            let mut without = branch.without.clone();
            without.insert(id, refusal);
            Branch { without, limit }
        };
        conflict.ways_out.into_iter().rev().map(without).collect()
    }
}
