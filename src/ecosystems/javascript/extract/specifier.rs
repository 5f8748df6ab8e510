//! The ways in which JavaScript package managers say where a package comes from.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::inventory::DependencySource;
use crate::model::UncheckedReason;

/// The prefixes that say where a package comes from, and so cannot name a registry.
const PROTOCOLS: &[&str] = &[
    "bitbucket",
    "catalog",
    "custom",
    "exec",
    "file",
    "gist",
    "git",
    "github",
    "gitlab",
    "http",
    "https",
    "jsr",
    "link",
    "npm",
    "patch",
    "portal",
    "runtime",
    "ssh",
    "workspace",
];

/// Splits `name@rest`, where the name may be `@scope/name`.
pub(crate) fn split_name(text: &str) -> (&str, &str) {
    match text.bytes().skip(1).position(|byte| byte == b'@') {
        Some(last) => (&text[..=last], &text[last + 2..]),
        None => (text, ""),
    }
}

/// The real name and the range behind a dependency's `name` and `specifier`.
pub(crate) fn unalias<'a>(name: &'a str, specifier: &'a str) -> (&'a str, &'a str) {
    let Some(target) = specifier.strip_prefix("npm:") else { return (name, specifier) };
    match split_name(target) {
        // Yarn writes a plain range as `npm:^1.2.3`, and a tag as `npm:latest`.
        (range, "") if !is_name(range) => (name, range),
        (real, "") => (real, "*"),
        alias => alias,
    }
}

/// Splits pnpm's `work:^1.0.0` into the name of a registry and what is asked of it.
pub(crate) fn named_registry(specifier: &str) -> Option<(&str, &str)> {
    let (prefix, rest) = specifier.split_once(':')?;
    let is_name = prefix.starts_with(|first: char| first.is_ascii_alphabetic())
        && prefix.chars().all(|letter| letter.is_ascii_alphanumeric() || "._-".contains(letter));
    (is_name && !PROTOCOLS.contains(&prefix) && !rest.starts_with('/')).then_some((prefix, rest))
}

/// Splits pnpm's selector `a@1>b` into parent and child.
pub(crate) fn split_at_arrow(selector: &str) -> Option<(&str, &str)> {
    // A `>` after a space, `|` or `@` belongs to a range.
    let mut arrows = selector.rmatch_indices('>').map(|(arrow, _)| arrow);
    let arrow = arrows.find(|&arrow| !selector[..arrow].ends_with([' ', '|', '@']))?;
    Some((&selector[..arrow], &selector[arrow + 1..]))
}

fn is_name(text: &str) -> bool {
    let version = text.trim_start_matches('v').starts_with(|c: char| c.is_ascii_digit());
    text.starts_with(|c: char| c == '@' || c.is_ascii_alphabetic())
        && !version
        && !["latest", "next", "x"].contains(&text)
}

/// A specifier that has no alias left, if it is a range or a tag.
pub(crate) fn range(specifier: &str) -> Option<&str> {
    let is_address = specifier.bytes().any(|byte| matches!(byte, b':' | b'/'));
    let is_range = !is_address && !specifier.starts_with('.');
    is_range.then_some(if specifier.is_empty() { "*" } else { specifier })
}

/// The folder that a specifier points to, if it points to one.
pub(crate) fn folder(specifier: &str) -> Option<&str> {
    let protocols = ["file:", "link:", "portal:", "workspace:"];
    let path = protocols.iter().find_map(|protocol| specifier.strip_prefix(protocol));
    let is_path = specifier.starts_with(['.', '/']) || specifier.starts_with("~/");
    let path = path.or(is_path.then_some(specifier))?.split('#').next()?.split("::").next()?;
    (![".tgz", ".tar.gz", ".tar"].iter().any(|ending| path.ends_with(ending))).then_some(path)
}

pub(super) fn source(specifier: &str) -> DependencySource {
    match (range(specifier), folder(specifier)) {
        (Some(range), _) => DependencySource::Release(Some(range.to_owned())),
        (_, Some(_)) => DependencySource::Local(specifier.to_owned()),
        _ => DependencySource::Elsewhere(specifier.to_owned()),
    }
}

/// The name and version in a registry's tarball address, `…/@scope/name/-/name-1.2.3.tgz`.
pub(crate) fn registry_tarball(url: &str) -> Option<(Cow<'_, str>, &str)> {
    let path = url.strip_prefix("https://").or(url.strip_prefix("http://"))?;
    let path = path.split(['#', '?']).next()?;
    let (package, file) = path.rsplit_once("/-/").or_else(|| path.rsplit_once("/download/"))?;
    let (before, last) = package.rsplit_once('/')?;
    let scope = before.rsplit('/').next().filter(|s| s.starts_with('@') || s.starts_with("%40"));
    let start = package.len() - last.len() - scope.map_or(0, |scope| scope.len() + 1);
    let name = percent_decode_str(&package[start..]).decode_utf8().ok()?;
    let file = file.rsplit('/').next()?.strip_suffix(".tgz")?;
    let version = file.strip_prefix(name.rsplit('/').next()?)?.strip_prefix('-')?;
    version.starts_with(|c: char| c.is_ascii_digit()).then_some((name, version))
}

/// Why what was fetched from `address` is not a registry's release, if it is not. Company
/// registries lay out their addresses in many ways, so an unfamiliar one counts as a registry's
/// unless the dependant `asked_by_address`.
pub(crate) fn unchecked_reason(address: &str, asked_by_address: bool) -> Option<UncheckedReason> {
    let web = address.starts_with("https://") || address.starts_with("http://");
    // Nearly every address is a registry's, which its last folder shows without taking it apart.
    let is_usual = || address.rsplit_once(['/']).is_some_and(|(folder, _)| folder.ends_with("/-"));
    let is_tarball = || (!asked_by_address && is_usual()) || registry_tarball(address).is_some();
    if address.is_empty() || (web && is_tarball()) {
        return None;
    }
    let path = address.split(['#', '?']).next().unwrap_or_default();
    let git = ["git+", "git:", "git@", "github:", "gitlab:", "bitbucket:", "ssh:"];
    let snapshot = ["://codeload.", "/tarball/", "/archive/", "/repository/archive"];
    if address.starts_with("file:") || address.starts_with(['.', '/']) {
        Some(UncheckedReason::Archive)
    } else if git.iter().any(|prefix| address.starts_with(prefix))
        || path.ends_with(".git")
        || snapshot.iter().any(|part| path.contains(part))
    {
        Some(UncheckedReason::Git)
    } else {
        asked_by_address.then_some(UncheckedReason::Url)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aliases_give_the_real_name() {
        assert_eq!(unalias("a", "npm:@s/b@^1"), ("@s/b", "^1"));
        assert_eq!(unalias("a", "npm:b"), ("b", "*"));
        assert_eq!(unalias("a", "npm:7zip@1"), ("7zip", "1"));
        assert_eq!(unalias("a", "npm:^1 || 2"), ("a", "^1 || 2"));
        assert_eq!(unalias("a", "npm:latest"), ("a", "latest"));
    }

    #[test]
    fn tarball_addresses_give_name_and_version() {
        for (path, name, version) in [
            ("base-64/-/base-64-1.0.0-rc.1.tgz#abc", "base-64", "1.0.0-rc.1"),
            ("api/npm/@s/b/-/@s/b-2.0.0.tgz", "@s/b", "2.0.0"),
            ("@s%2fb/-/b-2.0.0.tgz?cache=1", "@s/b", "2.0.0"),
        ] {
            let url = format!("https://npm.registry.invalid/{path}");
            assert_eq!(registry_tarball(&url), Some((name.into(), version)));
        }
        assert_eq!(registry_tarball("https://git.invalid/a/b/-/archive/v1/b-v1.tgz"), None);
    }
}
