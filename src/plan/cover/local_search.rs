//! Row-weighting local search: a smaller cover, for parts that are too large to solve exactly.
//!
//! It keeps one set fewer than the best cover so far, and swaps sets until all is covered again.
//! An element gains weight for as long as it is uncovered, which leads the search out of local
//! optima. The same input gives the same swaps.

use std::cmp::Reverse;
use std::time::Instant;

use super::matrix::Matrix;

/// How many swaps are made for each set that holds something.
const SWAPS_PER_SET: usize = 100;
const SWAPS_BETWEEN_LOOKS_AT_THE_CLOCK: usize = 128;

/// The smallest cover found, which has no more breaking sets than `start`. It stops at a cover of
/// `bound` sets.
pub(super) fn shrink(
    matrix: &Matrix,
    start: Vec<usize>,
    bound: usize,
    deadline: Instant,
) -> Vec<usize> {
    let mut search = Search::new(matrix);
    start.iter().for_each(|&set| search.add(set));
    let most_breaking = search.breaking;
    let (mut best, mut last_added) = (start, None);
    let mut random = fastrand::Rng::with_seed(0);
    let sets = (0..matrix.elements.len()).filter(|&set| matrix.elements.of(set).len() > 0);
    for swap in 0..SWAPS_PER_SET * sets.count() {
        search.now += 1;
        while search.uncovered.is_empty() && best.len() > bound {
            best.clone_from(&search.chosen.members);
            search.remove_cheapest(|_| true);
        }
        let is_late = || swap % SWAPS_BETWEEN_LOOKS_AT_THE_CLOCK == 0 && Instant::now() >= deadline;
        if best.len() <= bound.max(1) || is_late() {
            break;
        }
        if search.chosen.members.len() + 1 >= best.len() {
            search.remove_cheapest(|set| Some(set) != last_added);
        }
        let uncovered = &search.uncovered.members;
        let element = uncovered[random.u32(..uncovered.len() as u32) as usize];
        last_added = search.best_holder(element);
        if let Some(set) = last_added {
            if matrix.breaking[set] && search.breaking == most_breaking {
                search.remove_cheapest(|other| matrix.breaking[other]);
            }
            search.add(set);
        }
        search.weigh_uncovered();
    }
    best
}

/// A choice of sets that may leave elements uncovered.
struct Search<'a> {
    matrix: &'a Matrix,
    chosen: Subset,
    uncovered: Subset,
    /// How many of the chosen sets are breaking.
    breaking: usize,
    elements: Vec<ElementState>,
    sets: Vec<SetState>,
    /// The number of the current swap.
    now: u32,
}

#[derive(Clone, Copy)]
struct ElementState {
    weight: u32,
    /// How many chosen sets hold it.
    times: u32,
    /// The exclusive or of those sets, which names the set while there is only one.
    holder: u32,
}

#[derive(Clone, Copy)]
struct SetState {
    /// The weight that only it covers, if it is chosen; otherwise the weight that it would cover.
    worth: u32,
    /// The swap in which it last came or went.
    changed: u32,
}

impl<'a> Search<'a> {
    fn new(matrix: &'a Matrix) -> Self {
        let (sets, elements) = (matrix.elements.len(), matrix.holders.len());
        let mut uncovered = Subset::empty(elements);
        (0..elements).for_each(|element| uncovered.insert(element));
        let state = |set| SetState { worth: matrix.elements.of(set).len() as u32, changed: 0 };
        Self {
            matrix,
            chosen: Subset::empty(sets),
            uncovered,
            breaking: 0,
            elements: vec![ElementState { weight: 1, times: 0, holder: 0 }; elements],
            sets: (0..sets).map(state).collect(),
            now: 0,
        }
    }

    fn add(&mut self, set: usize) {
        let worth = self.sets[set].worth;
        for element in self.matrix.elements.of(set) {
            let ElementState { weight, times, holder } = &mut self.elements[element];
            if *times == 0 {
                self.uncovered.remove(element);
                self.matrix.holders.of(element).for_each(|other| self.sets[other].worth -= *weight);
            } else if *times == 1 {
                self.sets[*holder as usize].worth -= *weight;
            }
            *times += 1;
            *holder ^= set as u32;
        }
        self.sets[set] = SetState { worth, changed: self.now };
        self.chosen.insert(set);
        self.breaking += usize::from(self.matrix.breaking[set]);
    }

    fn remove(&mut self, set: usize) {
        let worth = self.sets[set].worth;
        for element in self.matrix.elements.of(set) {
            let ElementState { weight, times, holder } = &mut self.elements[element];
            *times -= 1;
            *holder ^= set as u32;
            if *times == 0 {
                self.uncovered.insert(element);
                self.matrix.holders.of(element).for_each(|other| self.sets[other].worth += *weight);
            } else if *times == 1 {
                self.sets[*holder as usize].worth += *weight;
            }
        }
        self.sets[set] = SetState { worth, changed: self.now };
        self.chosen.remove(set);
        self.breaking -= usize::from(self.matrix.breaking[set]);
    }

    /// Removes the allowed set whose loss uncovers the least weight; of equals, the oldest.
    fn remove_cheapest(&mut self, is_allowed: impl Fn(usize) -> bool) {
        let allowed = self.chosen.members.iter().copied().filter(|&set| is_allowed(set));
        let rank = |&set: &usize| {
            u64::from(self.sets[set].worth) << 32 | u64::from(self.sets[set].changed)
        };
        if let Some(set) = allowed.min_by_key(rank) {
            self.remove(set);
        }
    }

    /// The set that holds an uncovered element and would cover the most weight. One that has just
    /// gone comes after the others, or the search would undo its own swap. A breaking one is last.
    fn best_holder(&self, element: usize) -> Option<usize> {
        self.matrix.holders.of(element).max_by_key(|&set| {
            let SetState { worth, changed } = self.sets[set];
            (!self.matrix.breaking[set], changed != self.now, worth, Reverse(changed))
        })
    }

    fn weigh_uncovered(&mut self) {
        for &element in &self.uncovered.members {
            self.elements[element].weight += 1;
            self.matrix.holders.of(element).for_each(|set| self.sets[set].worth += 1);
        }
    }
}

/// Some of the numbers below a limit, each put in or taken out in constant time.
struct Subset {
    members: Vec<usize>,
    /// Each member's place in `members`.
    places: Vec<usize>,
}

impl Subset {
    fn empty(limit: usize) -> Self {
        Self { members: Vec::new(), places: vec![0; limit] }
    }

    fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    fn insert(&mut self, number: usize) {
        self.places[number] = self.members.len();
        self.members.push(number);
    }

    fn remove(&mut self, number: usize) {
        let place = self.places[number];
        self.members.swap_remove(place);
        if let Some(&moved) = self.members.get(place) {
            self.places[moved] = place;
        }
    }
}
