//! Candidate edits as a set cover problem, and its answer as a plan.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::candidate::CandidateId;
use super::cover::{Cover, Problem, Set};
use super::step::Claim;
use super::{
    Candidate, Candidates, Objective, Plan, PlanContext, Refusal, Unfixable, UnfixableReason, order,
};
use crate::model::FindingId;

/// A set cover problem with one set for each candidate, in the same order.
pub(super) struct Selection<'a> {
    pub(super) problem: Problem,
    context: &'a PlanContext<'a>,
    /// Each element's finding. Several elements may share one.
    findings: Vec<FindingId>,
    unfixable: Vec<Unfixable>,
}

/// How good a plan is. Lower is better, field by field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Standing {
    /// The KEV and malware findings that no step clears.
    dangerous_left: usize,
    left: usize,
    /// The steps that the objective counts as breaking.
    breaking: usize,
    steps: usize,
}

impl<'a> Selection<'a> {
    /// Each `wanted` finding is normally one element. If some candidate clears it only below one
    /// declared dependency (a root), it is one element for each root that leads to it, so that
    /// several candidates can clear it together. A finding that cannot be cleared below every
    /// root gets no element and is unfixable. The candidates in `without` get empty sets.
    pub(super) fn new(
        context: &'a PlanContext<'a>,
        wanted: &[FindingId],
        candidates: &Candidates,
        without: &BTreeMap<CandidateId, Refusal>,
    ) -> Self {
        let claims_of = |id: CandidateId| {
            let Candidate { step, is_dropped, .. } = &candidates.list[id];
            if *is_dropped || without.contains_key(&id) { &[] } else { &step.claims[..] }
        };
        let claimed = candidates.list.keys().flat_map(claims_of).sorted().dedup().collect_vec();
        // Reversed, so that each finding's first reason is the one that stays.
        let reasons = candidates.unfixable.iter().rev().map(|entry| (entry.finding, &entry.reason));
        let reasons: BTreeMap<_, _> = reasons.collect();
        let reason_for = |finding: FindingId| {
            let left_out =
                without.iter().map(|(&id, refusal)| (&candidates.list[id].step, refusal));
            let claiming = left_out.filter(|(step, _)| step.claimed_findings().contains(&finding));
            match claiming.min_by_key(|&(step, _)| &step.to) {
                Some((step, refusal)) => step.dropped_for(refusal.clone()).into(),
                None => match reasons.get(&finding) {
                    Some(&reason) => Arc::clone(reason),
                    None => UnfixableReason::NoCandidate.into(),
                },
            }
        };

        let mut elements: Vec<Claim> = Vec::new();
        let mut element_ranges = BTreeMap::<FindingId, Range<usize>>::new();
        let mut unfixable = Vec::new();
        for &finding in wanted.iter().sorted().dedup() {
            let claims = &claimed[claimed.partition_point(|claim| claim.finding < finding)..];
            let claims = claims.iter().take_while(|claim| claim.finding == finding);
            let claims = claims.map(|claim| claim.below).collect_vec();
            // `None` sorts first, so the last claim names a root if any does.
            let roots = match claims.last() {
                Some(Some(_)) => context.roots(context.scan.findings[finding].package_ref()),
                _ => Vec::new(),
            };
            // Without roots there is one element, `None`, which stands for everywhere.
            let parts = roots.into_iter().map(Some).pad_using(1, |_| None).collect_vec();
            if claims.contains(&None) || parts.iter().all(|part| claims.contains(part)) {
                element_ranges.insert(finding, elements.len()..elements.len() + parts.len());
                elements.extend(parts.into_iter().map(|below| Claim { finding, below }));
            } else {
                unfixable.push(Unfixable { finding, reason: reason_for(finding) });
            }
        }

        let sets = candidates.list.iter_enumerated().map(|(id, candidate)| {
            let covered = claims_of(id).iter().flat_map(|claim| {
                let range = element_ranges.get(&claim.finding).cloned().unwrap_or_default();
                range.filter(|&index| claim.below.is_none() || elements[index].below == claim.below)
            });
            Set {
                elements: covered.sorted().dedup().collect(),
                breaking: candidate.step.breaking && context.options.objective == Objective::Safest,
                cost: candidate.cost(),
            }
        });
        let findings = elements.iter().map(|element| element.finding).collect_vec();
        let is_kev = |&id: &FindingId| context.scan.findings[id].vulnerability.kev.is_some();
        let urgent = findings.iter().map(is_kev).collect();
        let problem = Problem { urgent, sets: sets.collect() };
        Self { problem, context, findings, unfixable }
    }

    pub(super) fn standing(&self, cover: &Cover) -> Standing {
        let chosen = || cover.first.iter().chain(&cover.rest);
        let findings = &self.context.scan.findings;
        let is_dangerous =
            |left: &&Unfixable| findings[left.finding].vulnerability.is_kev_or_malware();
        Standing {
            dangerous_left: self.unfixable.iter().filter(is_dangerous).count(),
            left: self.unfixable.len(),
            breaking: chosen().filter(|&&set| self.problem.sets[set].breaking).count(),
            steps: chosen().count(),
        }
    }

    /// `candidates` are those that the problem was made from, and any that were added since.
    pub(super) fn into_plan(self, cover: &Cover, candidates: Candidates) -> Plan {
        let mut offered = candidates.list.into_iter().map(Some).collect_vec();
        let arranged = order::arrange(&self.problem, cover, &self.findings);
        let mut steps = Vec::with_capacity(arranged.len());
        for (set, clears) in arranged {
            let Some(Candidate { mut step, .. }) = offered[set].take() else { continue };
            step.clears = clears;
            for change in &mut step.changes {
                self.context.note_other_versions(step.moves[0].graph, change);
            }
            steps.push(step);
        }
        let Cover { optimal, lower_bound, .. } = *cover;
        Plan { optimal, lower_bound, steps, unfixable: self.unfixable }
    }
}
