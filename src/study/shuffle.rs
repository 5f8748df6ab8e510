//! The shuffle of Python's `random.Random(seed)`, so that a seed means what it does in the paper.
//!
//! The mean of 30 draws is noisy, and with another generator it could not be compared with theirs.

const WORDS: usize = 624;

pub(super) fn shuffle<T>(items: &mut [T], seed: u32) {
    let mut twister = Twister::new(seed);
    for last in (1..items.len()).rev() {
        let bound = u32::try_from(last + 1).unwrap_or(u32::MAX);
        let drawn = loop {
            let drawn = twister.next() >> bound.leading_zeros();
            if drawn < bound {
                break drawn;
            }
        };
        items.swap(last, drawn as usize);
    }
}

/// MT19937, seeded from a key of one word.
struct Twister {
    state: [u32; WORDS],
    at: usize,
}

impl Twister {
    fn new(key: u32) -> Self {
        let spread = |word: u32, factor: u32| (word ^ (word >> 30)).wrapping_mul(factor);
        let mut state = [19_650_218; WORDS];
        for at in 1..WORDS {
            state[at] = spread(state[at - 1], 1_812_433_253).wrapping_add(at as u32);
        }
        for (round, at) in (1..WORDS).cycle().take(2 * WORDS - 1).enumerate() {
            state[at] = match round < WORDS {
                true => (state[at] ^ spread(state[at - 1], 1_664_525)).wrapping_add(key),
                false => (state[at] ^ spread(state[at - 1], 1_566_083_941)).wrapping_sub(at as u32),
            };
            if at == WORDS - 1 {
                state[0] = state[at];
            }
        }
        state[0] = 1 << 31;
        Self { state, at: 0 }
    }

    fn next(&mut self) -> u32 {
        let ahead = |by: usize| self.state[(self.at + by) % WORDS];
        let joined = (ahead(0) & 0x8000_0000) | (ahead(1) & 0x7fff_ffff);
        let mut word = ahead(397) ^ (joined >> 1) ^ ((joined & 1) * 0x9908_b0df);
        self.state[self.at] = word;
        self.at = (self.at + 1) % WORDS;
        word ^= word >> 11;
        word ^= (word << 7) & 0x9d2c_5680;
        word ^= (word << 15) & 0xefc6_0000;
        word ^ (word >> 18)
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
