//! Chosen steps that cannot both be taken.

use std::collections::BTreeMap;

use super::candidate::Candidate;

/// Of two chosen edits that conflict, the one to do without.
pub(super) fn to_drop(chosen: &[usize], edits: &[Candidate]) -> Option<usize> {
    in_file_edits(chosen, edits).or_else(|| in_targets(chosen, edits))
}

/// Of two chosen steps that cannot both be taken, the one to do without: they write different
/// versions in one place, or one would hold a package below where the other takes it.
fn in_file_edits(chosen: &[usize], edits: &[Candidate]) -> Option<usize> {
    let ours = || chosen.iter().copied().filter(|&it| !edits[it].step.file_edits.is_empty());
    let mut highest = BTreeMap::new();
    for moved in ours().flat_map(|it| &edits[it].step.moves) {
        let known = highest.entry((moved.graph, moved.package)).or_insert(&moved.to);
        *known = (&moved.to).max(known);
    }
    let holds_back = |&index: &usize| {
        let step = &edits[index].step;
        let mut set = step.moves.iter().filter(|it| it.to.as_ref() == Some(&step.to));
        set.any(|it| *highest[&(it.graph, it.package)] > it.to)
    };
    ours().find(holds_back).or_else(|| {
        let written = |index: usize| &edits[index].step.file_edits;
        let contradict = |&(a, b): &(usize, usize)| {
            written(a)
                .iter()
                .any(|it| written(b).iter().any(|other| it.contradicts(other.as_ref())))
        };
        let (a, b) = ours().flat_map(|a| ours().map(move |b| (a, b))).find(contradict)?;
        [a, b].into_iter().min_by_key(|&it| edits[it].claims.len())
    })
}

/// A plan moves each copy once. Of two chosen edits that send one to different versions, this is
/// the one to do without.
fn in_targets(chosen: &[usize], edits: &[Candidate]) -> Option<usize> {
    let mut moved = BTreeMap::new();
    for &index in chosen {
        for change in &edits[index].step.changes {
            for from in &change.from {
                let copy = (&change.lockfile, &change.package, from);
                let (other, to) = *moved.entry(copy).or_insert((index, &change.to));
                if other != index && *to != change.to {
                    // An edit of one package alone may be the only way to clear its findings.
                    return [other, index].into_iter().min_by_key(|&it| {
                        let Candidate { step, claims, .. } = &edits[it];
                        (step.moves.len() == step.from.len(), claims.len())
                    });
                }
            }
        }
    }
    None
}
