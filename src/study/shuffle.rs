//! The shuffle of Python's `random.Random(seed)`, so that a seed means what it does in the paper.
//!
//! The mean of 30 draws is noisy, and with another generator it could not match the paper's.

pub(super) fn shuffle<T>(items: &mut [T], seed: u32) {
    let mut generator = rand_mt::Mt::new_with_key([seed]);
    for last in (1..items.len()).rev() {
        let bound = u32::try_from(last + 1).unwrap_or(u32::MAX);
        let drawn = loop {
            let drawn = generator.next_u32() >> bound.leading_zeros();
            if drawn < bound {
                break drawn;
            }
        };
        items.swap(last, drawn as usize);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_shuffles_as_python_does() {
        let shuffled = |count: usize, seed| {
            let mut items: Vec<usize> = (0..count).collect();
            shuffle(&mut items, seed);
            items
        };
        assert_eq!(shuffled(10, 0), [7, 8, 1, 5, 3, 4, 2, 0, 9, 6]);
        assert_eq!(shuffled(3000, 29)[..4], [2924, 2347, 2285, 1738]);
    }
}
