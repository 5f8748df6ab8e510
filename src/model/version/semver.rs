//! SemVer order, for npm, crates.io, Go and NuGet, with any count of release numbers.

use super::key::{Key, Maturity, is_made_of, is_number, split_release};

pub(super) fn key(text: &str, key: &mut Key) -> Option<Maturity> {
    let text = text.trim_start_matches(['=', 'v', 'V']);
    let (text, build) = text.split_once('+').unwrap_or((text, ""));
    let (release, rest) = split_release(text);
    if release.is_empty() || !is_made_of(rest, b".-_") || !is_made_of(build, b".-_+") {
        return None;
    }
    key.release(release);
    if rest.is_empty() {
        key.rank(2);
        return Some(Maturity::Release);
    }
    let prerelease = match rest.strip_prefix('-') {
        Some(prerelease) => prerelease,
        // `1.0.0beta` is a version, but `1.x` is a range and `5e3f` a commit.
        None if !release.contains('.') => return None,
        None => Some(rest.trim_start_matches('.'))
            .filter(|rest| !matches!(rest.split('.').next(), Some("" | "x" | "X")))?,
    };
    key.rank(1);
    for identifier in prerelease.split('.') {
        if is_number(identifier) {
            key.rank(1).number(identifier);
        } else {
            key.rank(2).word(identifier);
        }
    }
    Some(Maturity::Prerelease)
}
