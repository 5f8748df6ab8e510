//! Set cover under a lexicographic objective. It knows nothing of packages.
//!
//! A cover is better when it has, in this order: fewer breaking sets, fewer sets, fewer sets that
//! the urgent elements need, and less cost.

mod bound;
mod greedy;
mod program;
mod reduce;
#[cfg(test)]
mod tests;

use std::time::Instant;

use self::reduce::Part;

/// Elements are numbered from zero. One that no set holds is ignored.
#[derive(Clone, Debug, Default)]
pub(crate) struct Problem {
    /// For each element, whether it should be covered as early as possible.
    pub(crate) urgent: Vec<bool>,
    /// Among equal sets the earlier is chosen.
    pub(crate) sets: Vec<Set>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Set {
    /// Without repeats.
    pub(crate) elements: Vec<usize>,
    pub(crate) breaking: bool,
    pub(crate) cost: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cover {
    /// Chosen sets that between them cover every urgent element, ascending.
    pub(crate) first: Vec<usize>,
    /// The other chosen sets, ascending.
    pub(crate) rest: Vec<usize>,
    pub(crate) optimal: bool,
    /// The best cover has at least this many sets.
    pub(crate) lower_bound: usize,
}

/// The best cover, or if `deadline` comes first, the best one found. Always a valid cover.
pub(crate) fn solve(problem: &Problem, deadline: Instant) -> Cover {
    let reduced = reduce::reduce(problem, deadline);
    let mut cover = Cover { optimal: true, ..Cover::default() };
    for &(set, place) in &reduced.forced {
        cover.add(set, place);
        cover.lower_bound += 1;
    }
    // Every part has an answer and a bound before any is given to the solver.
    let starts: Vec<_> = (reduced.parts.iter())
        .map(|part| (greedy::cover(part), bound::fewest_sets(part)))
        .collect();
    for (part, (start, bound)) in reduced.parts.iter().zip(starts) {
        let (choice, optimal) = program::improve(part, start, deadline);
        for (set, place) in part.sets.iter().zip(&choice) {
            cover.add(set.id, *place);
        }
        cover.optimal &= optimal;
        cover.lower_bound += if optimal { part.score(&choice).sets } else { bound };
    }
    cover.sorted()
}

/// The greedy cover alone, to compare the exact one with.
pub(crate) fn greedy(problem: &Problem) -> Cover {
    let part = Part::whole(problem);
    let mut cover = Cover { lower_bound: bound::fewest_sets(&part), ..Cover::default() };
    for (set, place) in greedy::cover(&part).into_iter().enumerate() {
        cover.add(set, place);
    }
    cover
}

impl Cover {
    fn add(&mut self, set: usize, place: Place) {
        match place {
            Place::Out => {}
            Place::Rest => self.rest.push(set),
            Place::First => self.first.push(set),
        }
    }

    /// A set that was forced into the cover may since have been moved to the front.
    fn sorted(mut self) -> Self {
        self.first.sort_unstable();
        self.rest.sort_unstable();
        self.rest.dedup();
        self.rest.retain(|set| self.first.binary_search(set).is_err());
        self
    }
}

/// Where a set stands in a cover. Only `First` sets count for urgent elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Out,
    Rest,
    First,
}

/// The objective, in order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    breaking: usize,
    sets: usize,
    first: usize,
    cost: u64,
}

impl Part {
    /// The place that a set needs in order to cover an element.
    fn needs(&self, element: usize) -> Place {
        if self.urgent[element] { Place::First } else { Place::Rest }
    }

    fn score(&self, choice: &[Place]) -> Score {
        let mut score = Score::default();
        for (set, &place) in self.sets.iter().zip(choice).filter(|it| *it.1 != Place::Out) {
            score.breaking += usize::from(set.price.breaking);
            score.sets += usize::from(set.price.counted);
            score.first += usize::from(place == Place::First);
            score.cost += u64::from(set.price.cost);
        }
        score
    }

    fn is_covered_by(&self, choice: &[Place]) -> bool {
        self.holders.iter().enumerate().all(|(element, holders)| {
            holders.is_empty() || holders.iter().any(|&set| choice[set] >= self.needs(element))
        })
    }
}
