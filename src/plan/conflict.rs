//! Chosen steps that cannot both be taken.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Candidates;
use super::candidate::CandidateId;

/// Of two chosen candidates that conflict, the one to do without.
pub(super) fn to_drop(chosen: &[CandidateId], candidates: &Candidates) -> Option<CandidateId> {
    in_file_edits(chosen, candidates).or_else(|| in_targets(chosen, candidates))
}

/// One step would hold a package below where another takes it, or two write different versions in
/// one place.
fn in_file_edits(chosen: &[CandidateId], candidates: &Candidates) -> Option<CandidateId> {
    let step = |id: CandidateId| &candidates.list[id].step;
    let editing = || chosen.iter().copied().filter(|&id| !step(id).file_edits.is_empty());
    let moves = editing().flat_map(|id| &step(id).moves);
    let highest = moves.map(|moved| (moved.package_ref(), &moved.to)).into_grouping_map().max();
    let holds_back = |&id: &CandidateId| {
        let mut set = step(id).moves.iter().filter(|moved| moved.to.as_ref() == Some(&step(id).to));
        set.any(|moved| *highest[&moved.package_ref()] > moved.to)
    };
    editing().find(holds_back).or_else(|| {
        let (a, b) = editing().cartesian_product(editing()).find(|&(a, b)| {
            let mut pairs = step(a).file_edits.iter().cartesian_product(&step(b).file_edits);
            pairs.any(|(edit, other)| edit.contradicts(other.as_ref()))
        })?;
        [a, b].into_iter().min_by_key(|&id| step(id).claims.len())
    })
}

/// Two steps send one installed version to different targets.
fn in_targets(chosen: &[CandidateId], candidates: &Candidates) -> Option<CandidateId> {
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
                    return [other, id]
                        .into_iter()
                        .min_by_key(|&id| (is_alone(id), step(id).claims.len()));
                }
            }
        }
    }
    None
}
