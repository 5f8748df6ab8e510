//! A good cover of one part and a bound on the best, before the exact solver is asked.

use std::time::Instant;

use super::matrix::Matrix;
use super::problem::{Part, Place};
use super::{bound, greedy, lagrangian, local_search};

/// The exact solver settles a part with fewer sets at once.
const LARGE: usize = 64;

pub(super) struct Estimate {
    pub(super) choice: Vec<Place>,
    /// The best cover has at least this many sets.
    pub(super) bound: usize,
}

impl Estimate {
    /// Takes no time worth measuring.
    pub(super) fn quick(part: &Part) -> Self {
        Self { choice: greedy::cover(part), bound: bound::fewest_sets(part) }
    }

    /// Works on a large part from both sides: fewer breaking sets, a higher bound, then fewer sets.
    pub(super) fn refine(&mut self, part: &Part, deadline: Instant) {
        if part.sets.len() < LARGE || Instant::now() >= deadline {
            return;
        }
        let mut breaking = self.counted(part);
        breaking.retain(|&set| part.sets[set].price.breaking);
        let unavoidable = Matrix::of_unavoidable(part);
        let until = after_share(0.2, deadline);
        let fewest = lagrangian::fewest_sets(&unavoidable, breaking.len(), breaking.len(), until);
        let breaking = local_search::shrink(&unavoidable, breaking, fewest, until);
        self.offer(part, breaking);

        let (matrix, score) = (Matrix::of(part), part.score(&self.choice));
        let until = after_share(0.4, deadline);
        self.bound =
            self.bound.max(lagrangian::fewest_sets(&matrix, score.sets, score.breaking, until));
        self.offer(part, local_search::shrink(&matrix, self.counted(part), self.bound, deadline));
    }

    /// The chosen sets that add to the cover's size.
    fn counted(&self, part: &Part) -> Vec<usize> {
        let is_counted =
            |&set: &usize| self.choice[set] != Place::Out && part.sets[set].price.counted;
        (0..part.sets.len()).filter(is_counted).collect()
    }

    /// Takes the cover that starts with these sets, if it is better.
    fn offer(&mut self, part: &Part, sets: Vec<usize>) {
        let choice = greedy::complete(part, sets);
        if part.is_covered_by(&choice) && part.score(&choice) < part.score(&self.choice) {
            self.choice = choice;
        }
    }
}

/// The moment when this share of the time up to `deadline` has passed.
pub(super) fn after_share(share: f64, deadline: Instant) -> Instant {
    let now = Instant::now();
    now + deadline.saturating_duration_since(now).mul_f64(share)
}
