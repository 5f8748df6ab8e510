//! Chosen steps that cannot all be taken.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::candidate::CandidateId;
use super::{Candidates, EcosystemRules, Misfit, PlanContext, Refusal, Step};

pub(super) struct Conflict {
    /// The candidates of which one must go, each with the reason. The likeliest is first.
    pub(super) ways_out: Vec<(CandidateId, Refusal)>,
}

/// Two candidates that exclude each other, the likelier to go first.
type Pair = [CandidateId; 2];

impl Conflict {
    pub(super) fn among(
        context: &PlanContext,
        rules: &EcosystemRules,
        chosen: &[CandidateId],
        candidates: &Candidates,
    ) -> Option<Self> {
        let step = |id: CandidateId| &candidates.list[id].step;
        let steps = chosen.iter().map(|&id| step(id)).collect_vec();
        let misfit = rules.proposers.values().find_map(|proposer| proposer.misfit(context, &steps));
        if let Some(Misfit { steps, refusal }) = misfit {
            let ways_out = steps.into_iter().map(|index| (chosen[index], refusal.clone()));
            return Some(Self { ways_out: ways_out.collect() });
        }
        let [a, b] = holding_back(chosen, candidates)
            .or_else(|| in_file_edits(chosen, candidates))
            .or_else(|| in_targets(chosen, candidates))?;
        let excluded_by = |other| {
            let Step { package, to, .. } = step(other);
            Refusal::Conflict { package: package.clone(), to: to.clone() }
        };
        Some(Self { ways_out: vec![(a, excluded_by(b)), (b, excluded_by(a))] })
    }
}

/// One step's edit would hold a package below where another takes it.
fn holding_back(chosen: &[CandidateId], candidates: &Candidates) -> Option<Pair> {
    let step = |id: CandidateId| &candidates.list[id].step;
    let editing = || chosen.iter().copied().filter(|&id| !step(id).file_edits.is_empty());
    let moves = editing().flat_map(|id| step(id).moves.iter().map(move |moved| (moved, id)));
    let highest = moves.map(|(moved, id)| (moved.package_ref(), (&moved.to, id)));
    let highest = highest.into_grouping_map().max();
    editing().find_map(|id| {
        let mut set = step(id).moves.iter().filter(|moved| moved.to.as_ref() == Some(&step(id).to));
        set.find_map(|moved| {
            let (to, other) = highest[&moved.package_ref()];
            (*to > moved.to).then_some([id, other])
        })
    })
}

/// Two steps write different versions in one place.
fn in_file_edits(chosen: &[CandidateId], candidates: &Candidates) -> Option<Pair> {
    let step = |id: CandidateId| &candidates.list[id].step;
    let editing = || chosen.iter().copied().filter(|&id| !step(id).file_edits.is_empty());
    let (a, b) = editing().cartesian_product(editing()).find(|&(a, b)| {
        let mut pairs = step(a).file_edits.iter().cartesian_product(&step(b).file_edits);
        pairs.any(|(edit, other)| edit.contradicts(other.as_ref()))
    })?;
    let mut pair = [a, b];
    pair.sort_by_key(|&id| step(id).claims.len());
    Some(pair)
}

/// Two steps send one installed version to different targets.
fn in_targets(chosen: &[CandidateId], candidates: &Candidates) -> Option<Pair> {
    let step = |id: CandidateId| &candidates.list[id].step;
    let mut moved = BTreeMap::new();
    for &id in chosen {
        for change in &step(id).changes {
            for from in &change.from {
                let installed = (&change.lockfile, &change.package, from);
                let (other, to) = *moved.entry(installed).or_insert((id, &change.to));
                if other != id && *to != change.to {
                    // A step for one package alone may be the only way to clear its findings.
                    let is_alone = |id| step(id).moves.len() == step(id).from.len();
                    let mut pair = [other, id];
                    pair.sort_by_key(|&id| (is_alone(id), step(id).claims.len()));
                    return Some(pair);
                }
            }
        }
    }
    None
}
