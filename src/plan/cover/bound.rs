//! A lower bound on the size of a cover, for when the solver does not finish.

use super::problem::Part;

/// Gives each element a share such that no set's shares add up to more than one. Any cover then
/// has at least as many sets as all shares add up to.
pub(super) fn fewest_sets(part: &Part) -> usize {
    let mut elements: Vec<usize> = (0..part.holders.len())
        .filter(|&element| {
            let holders = &part.holders[element];
            !holders.is_empty() && holders.iter().all(|&set| part.sets[set].price.counted)
        })
        .collect();
    elements.sort_by_key(|&element| part.holders[element].len());

    let even = |element: usize| {
        let sizes = part.holders[element].iter().map(|&set| part.sets[set].elements.len());
        1.0 / sizes.max().unwrap_or(1) as f64
    };
    // Starting from nothing suits sparse problems, and starting from even shares dense ones.
    let total = shares(part, &elements, |_| 0.0).max(shares(part, &elements, even));
    (total - 1e-6).ceil().max(0.0) as usize
}

/// Starts each element at `start`, then raises it as far as its sets allow.
fn shares(part: &Part, elements: &[usize], start: impl Fn(usize) -> f64) -> f64 {
    let mut room = vec![1.0_f64; part.sets.len()];
    let mut total = 0.0;
    let mut give = |element: usize, most: f64| {
        let holders = &part.holders[element];
        let share = holders.iter().map(|&set| room[set]).fold(most, f64::min).max(0.0);
        holders.iter().for_each(|&set| room[set] -= share);
        total += share;
    };
    elements.iter().for_each(|&element| give(element, start(element)));
    elements.iter().for_each(|&element| give(element, 1.0));
    total
}
