//! Shrinks a problem without changing its optimum: takes forced sets, drops needless and dominated
//! sets and implied elements, and splits what is left into independent parts.

use std::time::Instant;

use itertools::Itertools;

use super::Problem;
use super::problem::{Part, Place, PricedSet};

/// Work that is done without looking at the clock, so that an ordinary problem gets the same
/// answer on the slowest machine.
const UNTIMED_WORK: usize = 200_000;

pub(super) struct Reduced {
    /// The sets that every cover has, because each is the only one to hold some element.
    pub(super) forced: Vec<(usize, Place)>,
    /// The smallest first, so that one hard part does not starve the rest.
    pub(super) parts: Vec<Part>,
}

pub(super) fn reduce(problem: &Problem, deadline: Instant) -> Reduced {
    let mut part = Part::whole(problem);
    let mut forced = Vec::new();
    // Half of the time at most: the solver needs the rest.
    let now = Instant::now();
    let mut budget =
        WorkBudget { done: 0, deadline: now + deadline.saturating_duration_since(now) / 2 };
    loop {
        let mut changed = part.take_forced(&mut forced);
        changed |= part.drop_needless_breaking_sets();
        changed |= part.drop_dominated_sets(&mut budget);
        changed |= part.drop_implied_elements(&mut budget);
        if !changed || !budget.spend(part.sets.len()) {
            break;
        }
    }
    let mut parts = part.split();
    parts.sort_by_key(|part| part.sets.len());
    Reduced { forced, parts }
}

struct WorkBudget {
    done: usize,
    deadline: Instant,
}

impl WorkBudget {
    /// Whether there is time to go on.
    fn spend(&mut self, work: usize) -> bool {
        self.done += work;
        self.done < UNTIMED_WORK || Instant::now() < self.deadline
    }
}

impl Part {
    fn take_forced(&mut self, forced: &mut Vec<(usize, Place)>) -> bool {
        let mut places = vec![Place::Out; self.sets.len()];
        for (element, holders) in self.holders.iter().enumerate() {
            if let [only] = holders[..] {
                places[only] = places[only].max(self.place_needed(element));
            }
        }
        let mut covered = vec![false; self.urgent.len()];
        for (index, place) in places.into_iter().enumerate().filter(|&(_, it)| it != Place::Out) {
            for &element in &self.sets[index].elements {
                covered[element] |= place >= self.place_needed(element);
            }
            let set = &mut self.sets[index];
            if std::mem::take(&mut set.price).counted {
                forced.push((set.id, place));
            } else if let Some((_, earlier)) = forced.iter_mut().find(|(id, _)| *id == set.id) {
                *earlier = place;
            }
        }
        self.remove_elements(&covered)
    }

    /// A breaking set is needless if sets that are not breaking hold all its elements: any number
    /// of those is better.
    fn drop_needless_breaking_sets(&mut self) -> bool {
        let is_unavoidable = |&element: &usize| self.are_all_breaking(&self.holders[element]);
        let is_needless = |set: &PricedSet| {
            set.price.breaking
                && !set.elements.is_empty()
                && !set.elements.iter().any(is_unavoidable)
        };
        self.remove_sets(&self.sets.iter().map(is_needless).collect_vec())
    }

    /// A set is dominated by one that holds all its elements and costs no more.
    fn drop_dominated_sets(&mut self, budget: &mut WorkBudget) -> bool {
        let mut dominated = vec![false; self.sets.len()];
        for (index, set) in self.sets.iter().enumerate() {
            let holders = set.elements.iter().map(|&element| &self.holders[element]);
            let Some(rivals) = holders.min_by_key(|sets| sets.len()) else { continue };
            if !budget.spend(rivals.len() + set.elements.len()) {
                break;
            }
            dominated[index] = rivals.iter().any(|&other| {
                let rival = &self.sets[other];
                let better = (rival.price, set.elements.len(), other)
                    < (set.price, rival.elements.len(), index);
                better && is_subset(&set.elements, &rival.elements)
            });
        }
        self.remove_sets(&dominated)
    }

    /// An element is implied by one at least as urgent whose every set holds it too.
    fn drop_implied_elements(&mut self, budget: &mut WorkBudget) -> bool {
        let mut implied = vec![false; self.urgent.len()];
        for (element, holders) in self.holders.iter().enumerate() {
            let sets = holders.iter().map(|&set| &self.sets[set].elements);
            let smallest = sets.min_by_key(|elements| elements.len());
            let Some(others) = smallest.filter(|_| !implied[element]) else { continue };
            if !budget.spend(others.len() + holders.len()) {
                break;
            }
            for &other in others {
                implied[other] |= other != element
                    && self.urgent[element] >= self.urgent[other]
                    && is_subset(holders, &self.holders[other]);
            }
        }
        self.remove_elements(&implied)
    }

    fn remove_sets(&mut self, gone: &[bool]) -> bool {
        for (set, _) in self.sets.iter_mut().zip(gone).filter(|(_, gone)| **gone) {
            set.elements.clear();
        }
        remove_marked(&mut self.holders, gone)
    }

    fn remove_elements(&mut self, gone: &[bool]) -> bool {
        for (holders, _) in self.holders.iter_mut().zip(gone).filter(|(_, gone)| **gone) {
            holders.clear();
        }
        remove_marked(self.sets.iter_mut().map(|set| &mut set.elements), gone)
    }

    /// The groups of sets that share no element with each other.
    fn split(self) -> Vec<Self> {
        let mut parts = Vec::new();
        let mut seen = vec![false; self.sets.len()];
        let mut local = vec![None; self.urgent.len()];
        for start in 0..self.sets.len() {
            if seen[start] || self.sets[start].elements.is_empty() {
                continue;
            }
            seen[start] = true;
            let (mut members, mut urgent, mut next) = (vec![start], Vec::new(), 0);
            while let Some(&set) = members.get(next) {
                next += 1;
                for &element in &self.sets[set].elements {
                    if local[element].is_none() {
                        local[element] = Some(urgent.len());
                        urgent.push(self.urgent[element]);
                        let unseen = |&&set: &&usize| !std::mem::replace(&mut seen[set], true);
                        members.extend(self.holders[element].iter().filter(unseen));
                    }
                }
            }
            let sets = members.into_iter().sorted().map(|member| {
                let set = &self.sets[member];
                let elements = set.elements.iter().filter_map(|&element| local[element]);
                PricedSet { elements: elements.sorted().collect(), ..*set }
            });
            parts.push(Self::new(urgent, sets.collect()));
        }
        parts
    }
}

/// Takes the marked numbers out of every list. Returns whether any was marked.
fn remove_marked<'a>(lists: impl IntoIterator<Item = &'a mut Vec<usize>>, marked: &[bool]) -> bool {
    let any = marked.contains(&true);
    if any {
        for list in lists {
            list.retain(|&number| !marked[number]);
        }
    }
    any
}

/// Both lists ascend.
fn is_subset(small: &[usize], large: &[usize]) -> bool {
    small.len() <= large.len() && small.iter().all(|number| large.binary_search(number).is_ok())
}
