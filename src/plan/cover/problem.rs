//! A set cover problem, as callers state it and as the solvers work on it.

/// Elements are indices into `urgent`. An element that no set holds need not be covered.
#[derive(Clone, Debug, Default)]
pub(crate) struct Problem {
    /// For each element, whether it is urgent. A cover reaches the urgent elements with as few
    /// of its sets as it can: those in `Place::First`.
    pub(crate) urgent: Vec<bool>,
    /// Among equal sets the earlier is chosen.
    pub(crate) sets: Vec<Set>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Set {
    /// The elements that it covers, without repeats.
    pub(crate) elements: Vec<usize>,
    /// A set to avoid: any number of other sets is better than one more of these.
    pub(crate) breaking: bool,
    /// The last tie-break between covers. Lower is better.
    pub(crate) cost: u32,
}

/// A problem, or an independent part of one, with its own numbering of sets and elements.
#[derive(Clone, Debug, Default)]
pub(super) struct Part {
    pub(super) urgent: Vec<bool>,
    /// For each element, the sets that hold it, ascending.
    pub(super) holders: Vec<Vec<usize>>,
    pub(super) sets: Vec<PricedSet>,
}

#[derive(Clone, Debug)]
pub(super) struct PricedSet {
    /// Its index in the original problem.
    pub(super) id: usize,
    /// In the numbering of its part, ascending.
    pub(super) elements: Vec<usize>,
    pub(super) price: Price,
}

/// What choosing a set adds to the objective. The default, which adds nothing, is for a set that
/// is known to be in the cover, where only the choice between `Rest` and `First` is left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Price {
    pub(super) breaking: bool,
    /// Whether it adds to the number of sets.
    pub(super) counted: bool,
    pub(super) cost: u32,
}

/// Where a set stands in a cover. A later variant covers all that an earlier one does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    /// Not chosen.
    Out,
    /// Chosen, and covers only its elements that are not urgent.
    Rest,
    /// Chosen, and covers its urgent elements too.
    First,
}

/// A cover's value under the objective. Lower is better, field by field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    /// How many of the chosen sets are breaking.
    pub(super) breaking: usize,
    pub(super) sets: usize,
    /// How many sets are in `Place::First`.
    pub(super) first: usize,
    pub(super) cost: u64,
}

impl Part {
    pub(super) fn whole(problem: &Problem) -> Self {
        let sets = problem.sets.iter().enumerate().map(|(id, set)| {
            let mut elements = set.elements.clone();
            elements.sort_unstable();
            let price = Price { breaking: set.breaking, counted: true, cost: set.cost };
            PricedSet { id, elements, price }
        });
        Self::new(problem.urgent.clone(), sets.collect())
    }

    pub(super) fn new(urgent: Vec<bool>, sets: Vec<PricedSet>) -> Self {
        let mut holders = vec![Vec::new(); urgent.len()];
        for (index, set) in sets.iter().enumerate() {
            for &element in &set.elements {
                holders[element].push(index);
            }
        }
        Self { urgent, holders, sets }
    }

    pub(super) fn are_all_breaking(&self, sets: &[usize]) -> bool {
        sets.iter().all(|&set| self.sets[set].price.breaking)
    }

    /// The place that a set needs in order to cover an element.
    pub(super) fn place_needed(&self, element: usize) -> Place {
        if self.urgent[element] { Place::First } else { Place::Rest }
    }

    /// `choice` holds the place of each of `self.sets`.
    pub(super) fn score(&self, choice: &[Place]) -> Score {
        let mut score = Score::default();
        for (set, &place) in self.sets.iter().zip(choice).filter(|(_, place)| **place != Place::Out)
        {
            score.breaking += usize::from(set.price.breaking);
            score.sets += usize::from(set.price.counted);
            score.first += usize::from(place == Place::First);
            score.cost += u64::from(set.price.cost);
        }
        score
    }

    pub(super) fn is_covered_by(&self, choice: &[Place]) -> bool {
        self.holders.iter().enumerate().all(|(element, holders)| {
            holders.is_empty()
                || holders.iter().any(|&set| choice[set] >= self.place_needed(element))
        })
    }
}
