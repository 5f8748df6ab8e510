//! What decides the number of sets in a cover, laid out for many quick passes.

use super::problem::Part;

/// A part without its urgency and costs, and without the elements that a forced set holds.
pub(super) struct Matrix {
    /// For each set of the part, its elements.
    pub(super) elements: Lists,
    /// For each element, the sets that hold it. None is empty.
    pub(super) holders: Lists,
    pub(super) breaking: Vec<bool>,
}

/// Lists of numbers, end to end in one allocation.
pub(super) struct Lists {
    numbers: Vec<u32>,
    /// Where each list starts, and where the last one ends.
    starts: Vec<u32>,
}

impl Matrix {
    pub(super) fn of(part: &Part) -> Self {
        Self::of_elements(part, |holders| holders.iter().all(|&set| part.sets[set].price.counted))
    }

    /// Only the elements that no set but a breaking one holds.
    pub(super) fn of_unavoidable(part: &Part) -> Self {
        Self::of_elements(part, |holders| part.are_all_breaking(holders))
    }

    fn of_elements(part: &Part, is_wanted: impl Fn(&[usize]) -> bool) -> Self {
        let holders =
            part.holders.iter().filter(|holders| !holders.is_empty() && is_wanted(holders));
        let mut elements = vec![Vec::new(); part.sets.len()];
        for (element, holders) in holders.clone().enumerate() {
            holders.iter().for_each(|&set| elements[set].push(element));
        }
        Self {
            elements: Lists::new(elements.iter()),
            holders: Lists::new(holders),
            breaking: part.sets.iter().map(|set| set.price.breaking).collect(),
        }
    }
}

impl Lists {
    fn new<'a>(lists: impl Iterator<Item = &'a Vec<usize>>) -> Self {
        let (mut numbers, mut starts) = (Vec::new(), vec![0]);
        for list in lists {
            numbers.extend(list.iter().map(|&number| number as u32));
            starts.push(numbers.len() as u32);
        }
        Self { numbers, starts }
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn of(&self, index: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        let list = &self.numbers[self.starts[index] as usize..self.starts[index + 1] as usize];
        list.iter().map(|&number| number as usize)
    }
}
