//! SemVer order, with any count of release numbers, and Pub's variant of it.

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
    identifiers(prerelease, key);
    Some(Maturity::Prerelease)
}

/// Pub's order, in which a build suffix counts: `1.0.0 < 1.0.0+2 < 1.0.0+10`.
pub(super) fn key_with_build(text: &str, key: &mut Key) -> Option<Maturity> {
    let maturity = self::key(text, key)?;
    if let Some((_, build)) = text.split_once('+') {
        // The lowest rank keeps `1.0.0-a+1` below `1.0.0-a.1`.
        identifiers(build, key.rank(0));
    }
    Some(maturity)
}

fn identifiers(dotted: &str, key: &mut Key) {
    for identifier in dotted.split('.') {
        if is_number(identifier) {
            key.rank(1).number(identifier);
        } else {
            key.rank(2).word(identifier);
        }
    }
}
