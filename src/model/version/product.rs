//! The order of versions that no registry defines: image tags, Action refs and copied products.

use super::key::{Key, Maturity, is_made_of, is_number, runs, split_release};

const COMMIT_DIGITS: usize = 40;
/// The systems whose name some images put before the version, as in `alpine-5.4.8`.
const SYSTEMS: [&str; 4] = ["alpine-", "ubuntu-", "centos-", "ol-"];
/// In ascending order. A short form counts only with a number after it.
const PRERELEASE_WORDS: [&[&str]; 5] = [
    &["dev", "snapshot"],
    &["alpha", "a"],
    &["beta", "b"],
    &["milestone", "m"],
    &["rc", "cr", "pre", "preview"],
];
/// Stands for a line's newest release.
const HIGHEST_NUMBER: &str = "99999999999999999999";

/// What a version of fewer than three numbers means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ShortForm {
    /// `9.0` is `9.0.0`.
    Exact,
    /// `9.0` is the newest `9.0.x`.
    Floating,
}

pub(super) fn is_commit(text: &str) -> bool {
    text.len() == COMMIT_DIGITS && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A copied product's version. A last letter is a later release, as in OpenSSL's `1.0.1g`.
pub(super) fn copied_key(text: &str, key: &mut Key) -> Option<Maturity> {
    numbered_key(&text.to_ascii_lowercase(), ShortForm::Exact, key)
}

/// An Action's tag, or its commit, which sorts below every tag.
pub(super) fn action_key(text: &str, key: &mut Key) -> Option<Maturity> {
    let text = text.to_ascii_lowercase();
    if is_commit(&text) {
        key.rank(0).word(&text);
        return Some(Maturity::Release);
    }
    numbered_key(&text, ShortForm::Floating, key)
}

/// The product's version in an image tag. The variant, such as `-jdk8`, does not count.
pub(super) fn tag_key(tag: &str, key: &mut Key) -> Option<Maturity> {
    let tag = tag.to_ascii_lowercase();
    if let Some(time) = tag.strip_prefix("release.") {
        // MinIO's `RELEASE.2023-03-20T20-16-18Z`.
        let numbers: Vec<_> = runs(time).filter(|run| is_number(run)).take(6).collect();
        return numbered_key(&numbers.join("."), ShortForm::Exact, key);
    }
    if let Some((major, update)) = tag.split_once('u').filter(|(major, _)| is_number(major)) {
        // Java's `8u72`.
        return numbered_key(&format!("{major}.0.{update}"), ShortForm::Exact, key);
    }
    let version = match SYSTEMS.iter().find_map(|system| tag.strip_prefix(system)) {
        // In `ubuntu-22.04`, the number is the system's own.
        Some(rest) if split_release(rest).0.split('.').count() < 3 => {
            rest.strip_suffix("-latest")?
        }
        Some(rest) => rest,
        None => tag.strip_prefix("main-").unwrap_or(&tag),
    };
    numbered_key(version, ShortForm::Floating, key)
}

fn numbered_key(text: &str, short_form: ShortForm, key: &mut Key) -> Option<Maturity> {
    let (release, rest) = split_release(text.strip_prefix('v').unwrap_or(text));
    let numbers = release.split('.').count();
    let is_attached = rest.starts_with(|next: char| next.is_ascii_alphabetic());
    // `5e3f` is a commit, and `1.x` a branch.
    let is_other_ref = (is_attached && numbers == 1) || rest.starts_with(".x");
    if release.is_empty() || is_other_ref || !is_made_of(rest, b".-_+") {
        return None;
    }
    key.rank(1);
    if let Some((stage, number)) = prerelease(rest) {
        key.release(release).rank(stage).number(number);
        return Some(Maturity::Prerelease);
    }
    if short_form == ShortForm::Floating && numbers < 3 {
        key.release(&format!("{release}.{HIGHEST_NUMBER}"));
    } else {
        key.release(release);
    }
    let letters = runs(rest).next().filter(|_| is_attached);
    key.rank(PRERELEASE_WORDS.len() as u8).word(letters.unwrap_or_default());
    Some(Maturity::Release)
}

/// The stage and the number of the pre-release that a suffix such as `-rc.2` or `.m1` names.
fn prerelease(suffix: &str) -> Option<(u8, &str)> {
    let mut parts = runs(suffix);
    let word = parts.next()?;
    let number = parts.next().filter(|part| is_number(part));
    let stage = PRERELEASE_WORDS.iter().position(|words| words.contains(&word))?;
    (word.len() > 1 || number.is_some()).then_some((stage as u8, number.unwrap_or("0")))
}
