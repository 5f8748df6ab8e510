//! Shrinks a problem without changing its optimum: takes forced sets, drops dominated sets and
//! implied elements, and splits what is left into independent parts.

use std::time::Instant;

use super::{Place, Problem};

/// Work that is done without looking at the clock, so that an ordinary problem gets the same
/// answer on the slowest machine.
const UNTIMED_WORK: usize = 200_000;

/// A problem with its own numbering, and each element's sets beside each set's elements.
#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    pub(crate) urgent: Vec<bool>,
    pub(crate) holders: Vec<Vec<usize>>,
    pub(crate) sets: Vec<PricedSet>,
}

#[derive(Clone, Debug)]
pub(crate) struct PricedSet {
    /// Its index in the original problem.
    pub(crate) id: usize,
    /// Ascending.
    pub(crate) elements: Vec<usize>,
    pub(crate) price: Price,
}

/// What choosing a set adds to the objective. The default is for a set that is already in the
/// cover, and of which the only question left is whether it comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Price {
    pub(crate) breaking: bool,
    pub(crate) counted: bool,
    pub(crate) cost: u32,
}

pub(crate) struct Reduced {
    pub(crate) forced: Vec<(usize, Place)>,
    /// The smallest first, so that one hard part does not starve the rest.
    pub(crate) parts: Vec<Part>,
}

pub(crate) fn reduce(problem: &Problem, deadline: Instant) -> Reduced {
    let mut part = Part::whole(problem);
    let mut forced = Vec::new();
    // Half of the time at most: the solver needs the rest.
    let now = Instant::now();
    let mut effort =
        Effort { done: 0, deadline: now + deadline.saturating_duration_since(now) / 2 };
    loop {
        let mut changed = part.take_forced(&mut forced);
        changed |= part.drop_dominated_sets(&mut effort);
        changed |= part.drop_implied_elements(&mut effort);
        if !changed || !effort.spend(part.sets.len()) {
            break;
        }
    }
    let mut parts = part.split();
    parts.sort_by_key(|part| part.sets.len());
    Reduced { forced, parts }
}

struct Effort {
    done: usize,
    deadline: Instant,
}

impl Effort {
    /// Whether there is time to go on.
    fn spend(&mut self, work: usize) -> bool {
        self.done += work;
        self.done < UNTIMED_WORK || Instant::now() < self.deadline
    }
}

impl Part {
    pub(crate) fn whole(problem: &Problem) -> Self {
        let sets = problem.sets.iter().enumerate().map(|(id, set)| {
            let mut elements = set.elements.clone();
            elements.sort_unstable();
            let price = Price { breaking: set.breaking, counted: true, cost: set.cost };
            PricedSet { id, elements, price }
        });
        Self::new(problem.urgent.clone(), sets.collect())
    }

    fn new(urgent: Vec<bool>, sets: Vec<PricedSet>) -> Self {
        let mut holders = vec![Vec::new(); urgent.len()];
        for (index, set) in sets.iter().enumerate() {
            for &element in &set.elements {
                holders[element].push(index);
            }
        }
        Self { urgent, holders, sets }
    }

    fn take_forced(&mut self, forced: &mut Vec<(usize, Place)>) -> bool {
        let mut places = vec![Place::Out; self.sets.len()];
        for (element, holders) in self.holders.iter().enumerate() {
            if let [only] = holders[..] {
                places[only] = places[only].max(self.needs(element));
            }
        }
        let mut covered = vec![false; self.urgent.len()];
        for (index, place) in places.into_iter().enumerate().filter(|it| it.1 != Place::Out) {
            for &element in &self.sets[index].elements {
                covered[element] |= place >= self.needs(element);
            }
            let set = &mut self.sets[index];
            if std::mem::take(&mut set.price).counted {
                forced.push((set.id, place));
            } else if let Some(earlier) = forced.iter_mut().find(|it| it.0 == set.id) {
                earlier.1 = place;
            }
        }
        self.remove_elements(&covered)
    }

    /// A set is dominated by one that holds all its elements and costs no more.
    fn drop_dominated_sets(&mut self, effort: &mut Effort) -> bool {
        let mut dominated = vec![false; self.sets.len()];
        for (index, set) in self.sets.iter().enumerate() {
            let rivals = set.elements.iter().map(|&it| &self.holders[it]).min_by_key(|it| it.len());
            let Some(rivals) = rivals else { continue };
            if !effort.spend(rivals.len() + set.elements.len()) {
                break;
            }
            dominated[index] = rivals.iter().any(|&other| {
                let rival = &self.sets[other];
                let better = (rival.price, set.elements.len(), other)
                    < (set.price, rival.elements.len(), index);
                better && is_subset(&set.elements, &rival.elements)
            });
        }
        for (index, set) in self.sets.iter_mut().enumerate() {
            if dominated[index] {
                set.elements.clear();
            }
        }
        remove_marked(&mut self.holders, &dominated)
    }

    /// An element is implied by one at least as urgent whose every set holds it too.
    fn drop_implied_elements(&mut self, effort: &mut Effort) -> bool {
        let mut implied = vec![false; self.urgent.len()];
        for (element, holders) in self.holders.iter().enumerate() {
            let others =
                holders.iter().map(|&it| &self.sets[it].elements).min_by_key(|it| it.len());
            let Some(others) = others.filter(|_| !implied[element]) else { continue };
            if !effort.spend(others.len() + holders.len()) {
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

    fn remove_elements(&mut self, gone: &[bool]) -> bool {
        for (holders, _) in self.holders.iter_mut().zip(gone).filter(|it| *it.1) {
            holders.clear();
        }
        remove_marked(self.sets.iter_mut().map(|set| &mut set.elements), gone)
    }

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
                        let holders = self.holders[element].iter();
                        members
                            .extend(holders.filter(|&&it| !std::mem::replace(&mut seen[it], true)));
                    }
                }
            }
            members.sort_unstable();
            let sets = members.into_iter().map(|member| {
                let set = &self.sets[member];
                let mut elements: Vec<_> =
                    set.elements.iter().filter_map(|&it| local[it]).collect();
                elements.sort_unstable();
                PricedSet { elements, ..*set }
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
            list.retain(|&it| !marked[it]);
        }
    }
    any
}

/// Both lists ascend.
fn is_subset(small: &[usize], large: &[usize]) -> bool {
    small.len() <= large.len() && small.iter().all(|it| large.binary_search(it).is_ok())
}
