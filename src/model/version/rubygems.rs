//! The order of `Gem::Version`: any letter makes a pre-release.

use super::key::{Key, Maturity, is_made_of, is_number, is_zero, runs, split_release};

pub(super) fn key(text: &str, key: &mut Key) -> Option<Maturity> {
    let text = text.trim_start_matches('v').replace('-', ".pre.");
    let (release, rest) = split_release(&text);
    if release.is_empty() || !is_made_of(rest, b".") {
        return None;
    }
    key.release(release);
    let mut segments: Vec<&str> = runs(rest).collect();
    while segments.pop_if(|last| is_zero(last)).is_some() {}
    // A missing segment counts as zero, so the end sorts above a word, even one behind zeros.
    for (index, segment) in segments.iter().enumerate() {
        let word_follows = segments[index..]
            .iter()
            .find(|later| !is_zero(later))
            .is_some_and(|later| !is_number(later));
        match (is_number(segment), word_follows) {
            (false, _) => key.rank(0).word(segment),
            (true, true) => key.rank(1),
            (true, false) => key.rank(3).number(segment),
        };
    }
    key.rank(2);
    Some(Maturity::prerelease_if(!segments.is_empty()))
}
