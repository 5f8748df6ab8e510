//! PEP 440 order, with the versions that predate it below all others, where pip put them.

use pep440_rs::{LocalSegment, PrereleaseKind};

use super::key::{Key, Maturity, is_made_of, is_number, is_zero, runs, split_release};

pub(super) fn key(text: &str, key: &mut Key) -> Option<Maturity> {
    // Most versions are only numbers.
    if let (release, "") = split_release(text) {
        key.rank(1).number("0").release(release).rank(4).rank(0).rank(1);
        return Some(Maturity::Release);
    }
    let Ok(version) = text.parse::<pep440_rs::Version>() else { return legacy_key(text, key) };
    let release: Vec<String> = version.release().iter().map(u64::to_string).collect();
    key.rank(1).number(&version.epoch().to_string()).release(&release.join("."));
    match version.pre() {
        Some(pre) => {
            let rank = match pre.kind {
                PrereleaseKind::Alpha => 1,
                PrereleaseKind::Beta => 2,
                PrereleaseKind::Rc => 3,
            };
            key.rank(rank).number(&pre.number.to_string())
        }
        None if version.is_dev() && !version.is_post() => key.rank(0),
        None => key.rank(4),
    };
    match version.post() {
        None => key.rank(0),
        Some(post) => key.rank(1).number(&post.to_string()),
    };
    match version.dev() {
        Some(dev) => key.rank(0).number(&dev.to_string()),
        None => key.rank(1),
    };
    for segment in version.local() {
        match segment {
            LocalSegment::String(word) => key.rank(0).word(word),
            LocalSegment::Number(number) => key.rank(1).number(&number.to_string()),
        };
    }
    Some(Maturity::prerelease_if(version.any_prerelease()))
}

/// The order of setuptools: words sort before numbers, and a version ends in the word `final`.
fn legacy_key(text: &str, key: &mut Key) -> Option<Maturity> {
    if !is_made_of(text, b".-_+:!") {
        return None;
    }
    let text = text.to_ascii_lowercase();
    let dashed = text.split('-').flat_map(|piece| std::iter::once("final-").chain(runs(piece)));
    let mut parts: Vec<&str> = Vec::new();
    for part in dashed.skip(1).chain(["final"]) {
        let part = match part {
            "pre" | "preview" | "rc" => "c",
            "dev" => "@",
            other => other,
        };
        if !is_number(part) {
            while part < "final" && parts.pop_if(|last| *last == "final-").is_some() {}
            while parts.pop_if(|last| is_zero(last)).is_some() {}
        }
        parts.push(part);
    }
    key.rank(0);
    for part in parts {
        if is_number(part) {
            key.rank(1).number(part);
        } else {
            key.rank(0).word(part);
        }
    }
    // Installers no longer accept these, so none may be chosen as a stable target.
    Some(Maturity::Prerelease)
}
