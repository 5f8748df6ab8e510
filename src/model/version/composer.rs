//! Composer's order: PHP's `version_compare`, after Composer has normalized the version.

use super::key::{Key, Maturity, is_made_of, is_number, runs, split_release};

const STABLE: u8 = 5;

pub(super) fn key(text: &str, key: &mut Key) -> Option<Maturity> {
    let text = text.to_ascii_lowercase();
    let text = text.split('+').next()?.trim_start_matches('v');
    let (release, rest) = split_release(text);
    // `dev-main` and `2.x-dev` are branches.
    if release.is_empty() || rest.starts_with(".x") || !is_made_of(rest, b".-_") {
        return None;
    }
    key.release(release);
    let mut prerelease = false;
    for part in runs(rest).filter(|&part| part != "stable") {
        if is_number(part) {
            key.rank(STABLE + 1).number(part);
            continue;
        }
        let rank = match part.as_bytes() {
            [b'd', b'e', b'v', ..] => 1,
            [b'a', ..] => 2,
            [b'b', ..] => 3,
            [b'r', b'c', ..] => 4,
            [b'p', ..] => STABLE + 2,
            _ => 0,
        };
        prerelease |= rank < STABLE;
        key.rank(rank);
    }
    key.rank(STABLE);
    Some(Maturity::prerelease_if(prerelease))
}
