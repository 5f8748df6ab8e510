//! The order of a campaign's KEV steps. A vulnerability may need several, and counts only when all are done.

use std::collections::{BTreeMap, BTreeSet};

use super::instance::Instance;

/// Orders `fixes` so that whole KEV vulnerabilities go early. Ties go to the nearest due date, and then keep
/// the given order. Fixes for vulnerabilities that cannot be wholly cleared come last.
pub(super) fn earliest_kev(instance: &Instance, fixes: &[usize]) -> Vec<usize> {
    let kev = instance.kev();
    let mut seen = vec![false; instance.elements.len()];
    let mut needs = BTreeMap::<_, BTreeSet<usize>>::new();
    for (place, &fix) in fixes.iter().enumerate() {
        for &element in &instance.fixes[fix].covers {
            let vulnerability = instance.elements[element].vulnerability;
            if !std::mem::replace(&mut seen[element], true)
                && kev.binary_search(&vulnerability).is_ok()
            {
                let due = instance.vulnerabilities[vulnerability].kev.and_then(|it| it.due);
                needs.entry((due, vulnerability)).or_default().insert(place);
            }
        }
    }
    let mut places = by_yield(needs.into_values().collect());
    let rest: Vec<usize> = (0..fixes.len()).filter(|it| !places.contains(it)).collect();
    places.extend(rest);
    places.into_iter().map(|place| fixes[place]).collect()
}

/// Takes, again and again, the steps of the vulnerability that clear the most vulnerabilities for each step. The best
/// order is NP-hard to find; this is it whenever no two vulnerabilities share only some of their steps.
fn by_yield(mut needs: Vec<BTreeSet<usize>>) -> Vec<usize> {
    let mut order = Vec::new();
    loop {
        let cleared =
            |steps: &BTreeSet<usize>| needs.iter().filter(|it| it.is_subset(steps)).count();
        let offers = needs.iter().rev().map(|steps| (steps, cleared(steps)));
        let best = offers.max_by(|a, b| (a.1 * b.0.len()).cmp(&(b.1 * a.0.len())));
        let Some(block) = best.map(|it| it.0.clone()) else { return order };

        let inside = needs.iter().filter(|it| it.len() < block.len() && it.is_subset(&block));
        let first = by_yield(inside.cloned().collect());
        order.extend(&first);
        order.extend(block.iter().filter(|it| !first.contains(it)));
        needs.iter_mut().for_each(|steps| steps.retain(|it| !block.contains(it)));
        needs.retain(|steps| !steps.is_empty());
    }
}

#[cfg(test)]
mod tests {
    use super::super::instance::Model;
    use super::*;

    fn ordered(needs: &[&[usize]]) -> Vec<usize> {
        by_yield(needs.iter().map(|it| it.iter().copied().collect()).collect())
    }

    #[test]
    fn the_most_flaws_for_each_step_come_first() {
        assert_eq!(ordered(&[&[0, 1, 2], &[3], &[4, 5], &[4, 5], &[4, 5]]), [4, 5, 3, 0, 1, 2]);
    }

    #[test]
    fn a_flaw_that_needs_part_of_a_block_does_not_wait_for_the_rest() {
        assert_eq!(ordered(&[&[0, 1], &[0, 1], &[0, 1], &[1]]), [1, 0]);
    }

    #[test]
    fn a_flaw_that_stays_somewhere_comes_after_those_that_go() {
        let instance = Instance::sample(Model::Campaign, &[0, 0, 1], 2, &[&[0], &[2]]);
        assert_eq!(earliest_kev(&instance, &[0, 1]), [1, 0]);
    }
}
