//! The order of a plan's steps: KEV first, as early as can be, then by urgency.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::cover::{Cover, Problem};

/// Up to this many overlapping KEV steps, every order is considered.
const EXHAUSTIVE: usize = 12;

/// The chosen sets in order, each with the findings that are gone once it is done.
///
/// `owner` gives each element's finding; a lower finding is a more urgent one.
pub(crate) fn arrange(
    problem: &Problem,
    cover: &Cover,
    owner: &[usize],
) -> Vec<(usize, Vec<usize>)> {
    let elements = |set: usize| &problem.sets[set].elements;
    let most_urgent = |&set: &usize| (elements(set).iter().map(|&it| owner[it]).min(), set);
    let mut first = cover.first.clone();
    first.sort_by_cached_key(most_urgent);
    let mut order = earliest_kev(problem, &first, owner);

    let mut covered = vec![false; owner.len()];
    order.iter().flat_map(|&set| elements(set)).for_each(|&it| covered[it] = true);
    let mut rest = cover.rest.clone();
    rest.sort_by_cached_key(|&set| {
        (elements(set).iter().filter(|&&it| !covered[it]).map(|&it| owner[it]).min(), set)
    });
    order.extend(rest);

    let mut done_at = vec![None; owner.len()];
    for (rank, &set) in order.iter().enumerate() {
        elements(set).iter().for_each(|&it| done_at[it] = done_at[it].or(Some(rank)));
    }
    let mut ranks = BTreeMap::new();
    for (&finding, &rank) in owner.iter().zip(&done_at) {
        ranks
            .entry(finding)
            .and_modify(|last: &mut Option<usize>| *last = rank.max(*last))
            .or_insert(rank);
    }
    let mut steps: Vec<_> = order.into_iter().map(|set| (set, Vec::new())).collect();
    for (finding, rank) in ranks {
        rank.into_iter().for_each(|rank| steps[rank].1.push(finding));
    }
    steps
}

/// Orders `sets` for the highest area under the KEV coverage curve. Ties keep the given order.
fn earliest_kev(problem: &Problem, sets: &[usize], owner: &[usize]) -> Vec<usize> {
    let mut holders = BTreeMap::<usize, Vec<usize>>::new();
    for (index, &set) in sets.iter().enumerate() {
        for &element in problem.sets[set].elements.iter().filter(|&&it| problem.urgent[it]) {
            holders.entry(element).or_default().push(index);
        }
    }
    // A finding is cleared when one set of each of its lists is done.
    let mut findings = BTreeMap::<usize, Vec<Vec<usize>>>::new();
    for (element, holders) in holders {
        findings.entry(owner[element]).or_default().push(holders);
    }
    let findings: Vec<Vec<Vec<usize>>> = findings.into_values().collect();
    let overlap = findings.iter().any(|needs| needs.iter().flatten().any(|&it| it != needs[0][0]));
    let order = if overlap && sets.len() <= EXHAUSTIVE {
        best_order(sets.len(), &findings)
    } else {
        let mut counts = vec![0_usize; sets.len()];
        findings.iter().for_each(|needs| counts[needs[0][0]] += 1);
        let mut order: Vec<usize> = (0..sets.len()).collect();
        order.sort_by_key(|&index| Reverse(counts[index]));
        order
    };
    order.into_iter().map(|index| sets[index]).collect()
}

/// The area depends only on which sets are done after each step, so subsets can stand for orders.
fn best_order(count: usize, findings: &[Vec<Vec<usize>>]) -> Vec<usize> {
    let mut weights = BTreeMap::<Vec<usize>, usize>::new();
    for needs in findings {
        let mut masks: Vec<usize> =
            needs.iter().map(|it| it.iter().map(|set| 1 << set).sum()).collect();
        masks.sort_unstable();
        masks.dedup();
        *weights.entry(masks).or_default() += 1;
    }
    let all = (1_usize << count) - 1;
    let mut area = vec![0; all + 1];
    let mut next = vec![0; all + 1];
    for done in (0..=all).rev() {
        let open = (0..count).rev().filter(|set| done >> set & 1 == 0);
        let best = open.max_by_key(|set| area[done | 1 << set]);
        let cleared = weights.iter().filter(|it| it.0.iter().all(|mask| mask & done != 0));
        area[done] =
            cleared.map(|it| it.1).sum::<usize>() + best.map_or(0, |set| area[done | 1 << set]);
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

    fn arranged(sets: &[&[usize]], owner: &[usize], kev: usize) -> Vec<(usize, Vec<usize>)> {
        let problem = Problem {
            urgent: owner.iter().map(|&finding| finding < kev).collect(),
            sets: sets.iter().map(|it| Set { elements: it.to_vec(), ..Set::default() }).collect(),
        };
        let (first, rest) =
            (0..sets.len()).partition(|&it| sets[it].iter().any(|&it| owner[it] < kev));
        arrange(&problem, &Cover { first, rest, ..Cover::default() }, owner)
    }

    #[test]
    fn more_kev_findings_come_before_a_nearer_due_date_and_both_before_the_rest() {
        let steps = arranged(&[&[5], &[3], &[0], &[1, 2], &[4]], &[0, 1, 2, 3, 4, 5], 4);
        assert_eq!(steps.iter().map(|it| it.0).collect::<Vec<_>>(), [3, 2, 1, 4, 0]);
    }

    #[test]
    fn a_finding_on_two_paths_is_cleared_by_the_later_step_and_waits_for_a_quicker_one() {
        let steps = arranged(&[&[0], &[1], &[2]], &[0, 0, 1], 2);
        assert_eq!(steps, [(2, vec![1]), (0, vec![]), (1, vec![0])]);
    }
}
