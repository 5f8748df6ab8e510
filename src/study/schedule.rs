//! Orders a campaign's KEV steps. A vulnerability may need several before it counts as cleared.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::instance::{FixId, Instance};

/// The fixes that one vulnerability needs, as positions in the list that is being ordered.
type Needs = BTreeSet<usize>;

/// Orders `fixes` so that whole KEV vulnerabilities go early. Ties go to the nearest due date, and
/// then keep the given order. Fixes for vulnerabilities that cannot be wholly cleared come last.
pub(super) fn earliest_kev(instance: &Instance, fixes: &[FixId]) -> Vec<FixId> {
    let kev = instance.clearable_kev();
    let mut seen = instance.per_element(false);
    let mut needs = BTreeMap::<_, Needs>::new();
    for (position, &fix) in fixes.iter().enumerate() {
        for &element in &instance.fixes[fix].covers {
            let id = instance.elements[element].vulnerability;
            if !std::mem::replace(&mut seen[element], true) && kev.binary_search(&id).is_ok() {
                let due = instance.vulnerabilities[id].kev.and_then(|dates| dates.due);
                needs.entry((due, id)).or_default().insert(position);
            }
        }
    }
    let first = by_yield(needs.into_values().collect());
    first.into_iter().chain(0..fixes.len()).unique().map(|position| fixes[position]).collect()
}

/// Repeatedly takes the block of steps, out of those that one vulnerability needs, that clears the
/// most vulnerabilities per step. The best order is NP-hard to find; this finds it whenever no two
/// vulnerabilities share only some of their steps.
fn by_yield(mut needs: Vec<Needs>) -> Vec<usize> {
    let mut order = Vec::new();
    loop {
        let cleared = |block| needs.iter().filter(|steps| steps.is_subset(block)).count();
        let blocks = needs.iter().rev().map(|block| (block, cleared(block)));
        let best = blocks.max_by(|(a, by_a), (b, by_b)| (by_a * b.len()).cmp(&(by_b * a.len())));
        let Some(block) = best.map(|(block, _)| block.clone()) else { return order };

        let inside = needs.iter().filter(|steps| **steps != block && steps.is_subset(&block));
        let first = by_yield(inside.cloned().collect());
        order.extend(first.iter().chain(&block).unique());
        needs.iter_mut().for_each(|steps| steps.retain(|step| !block.contains(step)));
        needs.retain(|steps| !steps.is_empty());
    }
}

#[cfg(test)]
mod tests {
    use super::super::instance::{Model, ids};
    use super::*;

    fn ordered(needs: &[&[usize]]) -> Vec<usize> {
        by_yield(needs.iter().map(|steps| steps.iter().copied().collect()).collect())
    }

    #[test]
    fn the_most_vulnerabilities_for_each_step_come_first() {
        assert_eq!(ordered(&[&[0, 1, 2], &[3], &[4, 5], &[4, 5], &[4, 5]]), [4, 5, 3, 0, 1, 2]);
    }

    #[test]
    fn a_vulnerability_that_needs_part_of_a_block_does_not_wait_for_the_rest() {
        assert_eq!(ordered(&[&[0, 1], &[0, 1], &[0, 1], &[1]]), [1, 0]);
    }

    #[test]
    fn a_vulnerability_that_stays_somewhere_comes_after_those_that_go() {
        let instance = Instance::sample(Model::Campaign, &[0, 0, 1], 2, &[&[0], &[2]]);
        assert_eq!(earliest_kev(&instance, &ids(&[0, 1])), ids(&[1, 0]));
    }
}
