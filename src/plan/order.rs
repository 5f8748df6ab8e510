//! The order of a plan's steps: KEV first, as early as can be, then by urgency.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::mem::replace;

use itertools::Itertools;

use super::cover::{Cover, Problem};

/// Up to this many overlapping KEV steps, every order is considered.
const EXHAUSTIVE: usize = 12;

/// The chosen sets in order, each with the findings that are gone once it is done.
///
/// `findings` gives each element's finding; a lower finding is a more urgent one.
pub(super) fn arrange<F: Copy + Ord>(
    problem: &Problem,
    cover: &Cover,
    findings: &[F],
) -> Vec<(usize, Vec<F>)> {
    let elements = |set: usize| problem.sets[set].elements.iter().copied();
    let by_urgency = |sets: &[usize], covered: &[bool]| {
        let open = |set| elements(set).filter(|&element| !covered[element]);
        let most_urgent = |set| open(set).map(|element| findings[element]).min();
        sets.iter().copied().sorted_by_cached_key(|&set| (most_urgent(set), set)).collect_vec()
    };
    let mut covered = vec![false; findings.len()];
    let mut order = earliest_kev(problem, &by_urgency(&cover.first, &covered), findings);
    order.iter().flat_map(|&set| elements(set)).for_each(|element| covered[element] = true);
    order.extend(by_urgency(&cover.rest, &covered));

    // A finding is gone with the last step that is the first to cover one of its elements.
    let (mut seen, mut cleared_by) = (vec![false; findings.len()], BTreeMap::new());
    for (rank, &set) in order.iter().enumerate() {
        for element in elements(set).filter(|&element| !replace(&mut seen[element], true)) {
            cleared_by.insert(findings[element], rank);
        }
    }
    let mut steps = order.into_iter().map(|set| (set, Vec::new())).collect_vec();
    for (finding, rank) in cleared_by {
        let (_, clears) = &mut steps[rank];
        clears.push(finding);
    }
    steps
}

/// For each element of a finding, the sets that cover it. The finding is cleared when one set of
/// each list is done.
type Alternatives = Vec<Vec<usize>>;

/// A set that covers one element of a KEV finding.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Holder<F> {
    finding: F,
    element: usize,
    /// Its place among the sets that are being ordered.
    set: usize,
}

/// Orders `sets` for the highest area under the KEV coverage curve. Ties keep the given order.
fn earliest_kev<F: Copy + Ord>(problem: &Problem, sets: &[usize], findings: &[F]) -> Vec<usize> {
    let holders = sets.iter().enumerate().flat_map(|(index, &set)| {
        let urgent = problem.sets[set].elements.iter().filter(|&&element| problem.urgent[element]);
        urgent.map(move |&element| Holder { finding: findings[element], element, set: index })
    });
    let holders = holders.sorted_unstable().collect_vec();
    let alternatives = |holders: &[Holder<F>]| {
        let by_element = holders.chunk_by(|a, b| a.element == b.element);
        by_element.map(|holders| holders.iter().map(|holder| holder.set).collect()).collect()
    };
    let kev = || holders.chunk_by(|a, b| a.finding == b.finding);
    let overlap = kev().any(|holders| !holders.iter().map(|holder| holder.set).all_equal());
    let order = if overlap && sets.len() <= EXHAUSTIVE {
        best_order(sets.len(), &kev().map(alternatives).collect_vec())
    } else {
        let counts = kev().counts_by(|holders| holders[0].set);
        (0..sets.len()).sorted_by_key(|index| Reverse(counts.get(index))).collect()
    };
    order.into_iter().map(|index| sets[index]).collect()
}

/// The area depends only on which sets are done after each step, so subsets can stand for orders.
/// A subset is a bit mask.
fn best_order(count: usize, findings: &[Alternatives]) -> Vec<usize> {
    let mask = |sets: &Vec<usize>| sets.iter().map(|set| 1 << set).sum::<usize>();
    let weights =
        findings.iter().counts_by(|lists| lists.iter().map(mask).sorted().dedup().collect_vec());
    let all = (1_usize << count) - 1;
    let mut area = vec![0; all + 1];
    let mut next = vec![0; all + 1];
    for done in (0..=all).rev() {
        let open = (0..count).rev().filter(|set| done >> set & 1 == 0);
        let best = open.max_by_key(|set| area[done | 1 << set]);
        let cleared = weights.iter().filter(|(masks, _)| masks.iter().all(|mask| mask & done != 0));
        let cleared: usize = cleared.map(|(_, weight)| weight).sum();
        area[done] = cleared + best.map_or(0, |set| area[done | 1 << set]);
        next[done] = best.unwrap_or(0);
    }
    let mut done = 0;
    let step = |_| {
        let set = next[done];
        done |= 1 << set;
        set
    };
    (0..count).map(step).collect()
}

#[cfg(test)]
mod tests {
    use super::super::cover::Set;
    use super::*;

    fn arranged(sets: &[&[usize]], findings: &[usize], kev: usize) -> Vec<(usize, Vec<usize>)> {
        let problem = Problem {
            urgent: findings.iter().map(|&finding| finding < kev).collect(),
            sets: sets.iter().map(|set| Set { elements: set.to_vec(), ..Set::default() }).collect(),
        };
        let (first, rest) = (0..sets.len())
            .partition(|&set| sets[set].iter().any(|&element| findings[element] < kev));
        arrange(&problem, &Cover { first, rest, ..Cover::default() }, findings)
    }

    #[test]
    fn more_kev_findings_come_before_a_nearer_due_date_and_both_before_the_rest() {
        let steps = arranged(&[&[5], &[3], &[0], &[1, 2], &[4]], &[0, 1, 2, 3, 4, 5], 4);
        assert_eq!(steps.iter().map(|(set, _)| *set).collect_vec(), [3, 2, 1, 4, 0]);
    }

    #[test]
    fn a_finding_on_two_paths_is_cleared_by_the_later_step_and_waits_for_a_quicker_one() {
        let steps = arranged(&[&[0], &[1], &[2]], &[0, 0, 1], 2);
        assert_eq!(steps, [(2, vec![1]), (0, vec![]), (1, vec![0])]);
    }
}
