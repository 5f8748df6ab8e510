//! Candidate edits as a set cover problem, and its answer as a plan.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::candidate::{Candidate, Candidates};
use super::context::Context;
use super::cover::{Cover, Problem, Set};
use super::options::Objective;
use super::order;
use super::step::{Claim, Plan, Unfixable};

pub(crate) struct Choice<'a> {
    pub(crate) problem: Problem,
    context: &'a Context<'a>,
    /// One for each of the problem's sets.
    edits: &'a [Candidate],
    /// Each element's finding.
    owner: Vec<usize>,
    unfixable: Vec<Unfixable>,
}

impl<'a> Choice<'a> {
    /// An element is a finding or, where some edit clears it only below one declared dependency,
    /// its paths from each of them.
    pub(crate) fn new(
        context: &'a Context<'a>,
        wanted: &[usize],
        candidates: &'a Candidates,
    ) -> Self {
        let Candidates { edits, refusals } = candidates;
        let mut claimed = BTreeMap::<usize, BTreeSet<Option<usize>>>::new();
        for claim in edits.iter().flat_map(|it| &it.claims) {
            claimed.entry(claim.finding).or_default().insert(claim.below);
        }
        let reasons: BTreeMap<usize, &str> =
            refusals.iter().rev().map(|it| (it.0, it.1.as_str())).collect();

        let mut elements: Vec<Claim> = Vec::new();
        let mut spans = BTreeMap::<usize, Range<usize>>::new();
        let mut unfixable = Vec::new();
        for &finding in wanted.iter().collect::<BTreeSet<_>>() {
            let claims = claimed.remove(&finding).unwrap_or_default();
            let paths = match claims.last() {
                Some(Some(_)) => roots(context, finding),
                _ => vec![None],
            };
            if claims.contains(&None) || paths.iter().all(|path| claims.contains(path)) {
                spans.insert(finding, elements.len()..elements.len() + paths.len());
                elements.extend(paths.into_iter().map(|below| Claim { finding, below }));
            } else {
                let reason = reasons.get(&finding).copied().unwrap_or("no edit clears it");
                unfixable.push(Unfixable { finding, reason: reason.to_owned() });
            }
        }

        let sets = edits.iter().map(|edit| {
            let held = edit.claims.iter().flat_map(|claim| {
                let span = spans.get(&claim.finding).cloned().unwrap_or_default();
                span.filter(|&it| claim.below.is_none() || elements[it].below == claim.below)
            });
            Set {
                elements: held.collect::<BTreeSet<_>>().into_iter().collect(),
                breaking: edit.step.breaking && context.options.objective == Objective::Safest,
                cost: edit.cost(),
            }
        });
        let urgent =
            elements.iter().map(|it| context.scan.findings[it.finding].vulnerability.kev.is_some());
        Self {
            problem: Problem { urgent: urgent.collect(), sets: sets.collect() },
            context,
            edits,
            owner: elements.iter().map(|it| it.finding).collect(),
            unfixable,
        }
    }

    pub(crate) fn into_plan(self, cover: &Cover) -> Plan {
        let steps =
            order::arrange(&self.problem, cover, &self.owner).into_iter().map(|(set, clears)| {
                let mut step = self.edits[set].step.clone();
                step.clears = clears;
                step.claims.clone_from(&self.edits[set].claims);
                let graph = step.moves[0].graph;
                step.changes.iter_mut().for_each(|change| self.context.survey(graph, change));
                step
            });
        Plan {
            optimal: cover.optimal,
            lower_bound: cover.lower_bound,
            steps: steps.collect(),
            unfixable: self.unfixable,
        }
    }
}

/// The declared dependencies from which a finding's package is reached.
fn roots(context: &Context, finding: usize) -> Vec<Option<usize>> {
    let finding = &context.scan.findings[finding];
    let links = context.links(finding.graph);
    let mut roots = links.ancestors(finding.package, None);
    roots.retain(|&it| links.is_root(it));
    if roots.is_empty() { vec![None] } else { roots.into_iter().map(Some).collect() }
}
