//! Set cover under a lexicographic objective. It knows nothing of packages.
//!
//! A cover is better when it has, in this order: fewer breaking sets, fewer sets, fewer sets that
//! the urgent elements need, and less cost.

mod bound;
mod estimate;
mod greedy;
mod lagrangian;
mod local_search;
mod matrix;
mod problem;
mod program;
mod reduce;
#[cfg(test)]
mod tests;

use std::time::Instant;

use self::estimate::{Estimate, after_share};
use self::problem::{Part, Place};
pub(crate) use self::problem::{Problem, Set};

/// The most of the time that large parts get before the exact solver starts.
const SHARE_FOR_REFINING: f64 = 0.9;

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
    let mut estimates: Vec<_> = reduced.parts.iter().map(Estimate::quick).collect();
    let end_of_refining = after_share(SHARE_FOR_REFINING, deadline);
    let mut sets_left: usize = reduced.parts.iter().map(|part| part.sets.len()).sum();
    for (part, estimate) in reduced.parts.iter().zip(&mut estimates) {
        let share = part.sets.len() as f64 / sets_left as f64;
        estimate.refine(part, after_share(share, end_of_refining));
        sets_left -= part.sets.len();
    }
    for (part, Estimate { choice: start, bound }) in reduced.parts.iter().zip(estimates) {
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
pub(crate) fn solve_greedily(problem: &Problem) -> Cover {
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
