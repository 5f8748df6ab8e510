//! The greedy cover: the solver's warm start, and the answer when time runs out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::problem::{Part, Place};

pub(super) fn cover(part: &Part) -> Vec<Place> {
    // Breaking sets are taken only for what no other set holds.
    let holders = part.holders.iter();
    let mut unavoidable: Vec<bool> =
        holders.map(|holders| part.are_all_breaking(holders)).collect();
    let breaking = (0..part.sets.len()).filter(|&set| part.sets[set].price.breaking);
    complete(part, pick(part, breaking, &mut unavoidable))
}

/// Adds to `chosen` the forced sets, and sets that are not breaking for whatever is left.
pub(super) fn complete(part: &Part, mut chosen: Vec<usize>) -> Vec<Place> {
    let mut choice = vec![Place::Out; part.sets.len()];
    let mut open: Vec<bool> = part.holders.iter().map(|holders| !holders.is_empty()).collect();
    let sets = || 0..part.sets.len();
    let safe = |set: &usize| !part.sets[*set].price.breaking;
    chosen.extend(sets().filter(|&set| !part.sets[set].price.counted));
    for &element in chosen.iter().flat_map(|&set| &part.sets[set].elements) {
        open[element] = false;
    }
    chosen.extend(pick(part, sets().filter(safe), &mut open));
    for set in without_spare(part, chosen, |_| true) {
        choice[set] = Place::Rest;
    }
    put_urgent_first(part, &mut choice);
    choice
}

/// Moves to the front a few of the chosen sets that cover the urgent elements.
pub(super) fn put_urgent_first(part: &Part, choice: &mut [Place]) {
    let chosen = (0..choice.len()).filter(|&set| choice[set] != Place::Out);
    let first = pick(part, chosen, &mut part.urgent.clone());
    for set in without_spare(part, first, |element| part.urgent[element]) {
        choice[set] = Place::First;
    }
}

/// Takes the set with the most open elements until none has any. A set's gain only falls, so
/// one whose gain is still what the heap says is the best.
fn pick(part: &Part, from: impl Iterator<Item = usize>, open: &mut [bool]) -> Vec<usize> {
    let rank = |set: usize, open: &[bool]| {
        let gained = part.sets[set].elements.iter().filter(|&&element| open[element]);
        let urgent = gained.clone().filter(|&&element| part.urgent[element]).count();
        (gained.count(), urgent, Reverse(part.sets[set].price), Reverse(set))
    };
    let mut heap: BinaryHeap<_> = from.map(|set| rank(set, open)).collect();
    let mut picked = Vec::new();
    while let Some(known @ (1.., _, _, Reverse(set))) = heap.pop() {
        let current = rank(set, open);
        if current == known {
            picked.push(set);
            part.sets[set].elements.iter().for_each(|&element| open[element] = false);
        } else {
            heap.push(current);
        }
    }
    picked
}

/// Drops, dearest first, each set whose elements the others cover.
fn without_spare(part: &Part, mut sets: Vec<usize>, counts: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut times = vec![0_usize; part.urgent.len()];
    for &element in sets.iter().flat_map(|&set| &part.sets[set].elements) {
        times[element] += 1;
    }
    sets.sort_by_key(|&set| Reverse((part.sets[set].price, set)));
    sets.retain(|&set| {
        let elements = &part.sets[set].elements;
        let needed = elements.iter().any(|&element| counts(element) && times[element] == 1);
        if !needed {
            elements.iter().for_each(|&element| times[element] -= 1);
        }
        needed
    });
    sets
}
