//! One requirement, such as `requests[socks] >=2.8, <3 ; python_version < "3.12"`.
//!
//! `pep508_rs` does not give the range's own text, which spans and edits need, and it refuses
//! `a==${VERSION}`, which pip accepts.

use super::folders;
use crate::inventory::DependencySource;
use crate::model::{Ecosystem, UncheckedReason};

/// The parts of a requirement, as slices of its text.
pub(crate) struct Requirement<'a> {
    pub(super) name: &'a str,
    /// Empty if any version will do.
    pub(super) range: &'a str,
    pub(super) address: Option<&'a str>,
    pub(super) marker: Option<&'a str>,
    /// What stands between the brackets.
    extras: &'a str,
}

impl<'a> Requirement<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let (name, rest) = split_name(text.trim())?;
        let (extras, rest) = match rest.trim_start().strip_prefix('[') {
            Some(bracketed) => bracketed.split_once(']')?,
            None => ("", rest),
        };
        let (rest, marker) =
            rest.split_once(';').map_or((rest, None), |(rest, marker)| (rest, Some(marker.trim())));
        let rest = rest.trim();
        if let Some(address) = rest.strip_prefix('@') {
            return Some(Self { name, range: "", address: Some(address.trim()), marker, extras });
        }
        let in_parentheses = rest.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
        let range = in_parentheses.unwrap_or(rest).trim();
        let is_valid = range.split_terminator(',').map(str::trim).all(is_clause);
        is_valid.then_some(Self { name, range, address: None, marker, extras })
    }

    /// The normalized name.
    pub(super) fn package(&self) -> String {
        Ecosystem::PyPi.normalize(self.name).into_owned()
    }

    pub(super) fn range(&self) -> Option<&'a str> {
        Some(self.range).filter(|range| !range.is_empty())
    }

    pub(super) fn source(&self) -> DependencySource {
        let release = || DependencySource::Release(self.range().map(str::to_owned));
        self.address.map_or_else(release, source_at)
    }

    /// The normalized names of the extras that it asks for.
    pub(super) fn extras(&self) -> impl Iterator<Item = String> {
        let names = self.extras.split(',').map(str::trim).filter(|name| !name.is_empty());
        names.map(|name| Ecosystem::PyPi.normalize(name).into_owned())
    }
}

/// Whether a text is one operator and one version. `^` is Poetry's.
fn is_clause(clause: &str) -> bool {
    let version = clause.trim_start_matches(['=', '<', '>', '!', '~', '^']);
    let operator = &clause[..clause.len() - version.len()];
    let is_known = ["==", "===", "~=", "!=", "<", "<=", ">", ">=", "^"].contains(&operator);
    is_known && !version.is_empty() && !version.trim().contains(char::is_whitespace)
}

/// The name that a text starts with, and the rest.
fn split_name(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
    let (name, rest) = text.split_at(end.unwrap_or(text.len()));
    name.starts_with(|c: char| c.is_ascii_alphanumeric()).then_some((name, rest))
}

/// The package name that a text starts with.
pub(super) fn leading_name(text: &str) -> Option<&str> {
    split_name(text).map(|(name, _)| name)
}

pub(super) fn is_archive(address: &str) -> bool {
    let path = address.split(['#', '?', '[']).next().unwrap_or_default();
    let endings = [".whl", ".zip", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar", ".egg"];
    endings.iter().any(|ending| path.ends_with(ending))
}

/// Tells a folder of the repository from a URL, an archive or a folder of some machine.
pub(super) fn source_at(address: &str) -> DependencySource {
    let is_url = address.contains("://") && !address.starts_with("file:");
    if is_url
        || address.starts_with("git+")
        || is_archive(address)
        || folders::relative_path(address).is_none()
    {
        DependencySource::Elsewhere(address.to_owned())
    } else {
        DependencySource::Local(address.to_owned())
    }
}

/// The one version that a range allows, if it is that narrow.
pub(super) fn pinned_version(range: &str) -> Option<&str> {
    let mut versions = range.split(',').filter_map(|clause| clause.trim().strip_prefix("=="));
    let version = versions.find(|version| !version.contains(['*', '$']))?;
    Some(version.trim_start_matches('=').trim())
}

/// Why a package from this address is unchecked.
pub(super) fn unchecked_reason(address: &str) -> UncheckedReason {
    if address.starts_with("git") {
        UncheckedReason::Git
    } else if is_archive(address) && !address.starts_with("http") {
        UncheckedReason::Archive
    } else if address.starts_with("file:") || !address.contains("://") {
        folders::not_in_repository()
    } else {
        UncheckedReason::Url
    }
}
