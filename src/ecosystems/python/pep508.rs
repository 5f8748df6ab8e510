//! One requirement, such as `requests[socks] >=2.8, <3 ; python_version < "3.12"`.

use crate::inventory::{DeclaredDependency, DependencySource};
use crate::model::{Ecosystem, EdgeKind, UncheckedReason};

#[derive(Debug, PartialEq)]
pub(crate) struct Requirement<'a> {
    pub(crate) name: &'a str,
    /// Empty if any version will do.
    pub(crate) range: &'a str,
    pub(crate) address: Option<&'a str>,
    pub(crate) has_marker: bool,
}

impl<'a> Requirement<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let (name, rest) = split_name(text.trim())?;
        let rest = match rest.trim_start().strip_prefix('[') {
            Some(extras) => extras.split_once(']')?.1,
            None => rest,
        };
        let (rest, has_marker) = rest.split_once(';').map_or((rest, false), |it| (it.0, true));
        let rest = rest.trim();
        if let Some(address) = rest.strip_prefix('@') {
            return Some(Self { name, range: "", address: Some(address.trim()), has_marker });
        }
        let range =
            rest.strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(rest).trim();
        let is_clause = |clause: &str| {
            let version = clause.trim().trim_start_matches(['=', '<', '>', '!', '~', '^']);
            let operator = &clause.trim()[..clause.trim().len() - version.len()];
            let has_operator =
                ["==", "===", "~=", "!=", "<", "<=", ">", ">=", "^"].contains(&operator);
            has_operator && !version.is_empty() && !version.trim().contains(char::is_whitespace)
        };
        let valid = range.split_terminator(',').all(is_clause);
        valid.then_some(Self { name, range, address: None, has_marker })
    }

    pub(crate) fn range(&self) -> Option<&'a str> {
        Some(self.range).filter(|it| !it.is_empty())
    }

    pub(crate) fn declare(&self, kind: EdgeKind, line: u32) -> DeclaredDependency {
        let wanted = match self.address {
            Some(address) => at_address(address),
            None => DependencySource::Release(self.range().map(str::to_owned)),
        };
        let declared =
            DeclaredDependency::new(&Ecosystem::PyPi.normalize(self.name), wanted, kind, line);
        DeclaredDependency { conditional: declared.conditional || self.has_marker, ..declared }
    }
}

/// The name that a text starts with, and the rest.
pub(crate) fn split_name(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|it: char| !it.is_ascii_alphanumeric() && !"-_.".contains(it));
    let parts = text.split_at(end.unwrap_or(text.len()));
    parts.0.starts_with(|it: char| it.is_ascii_alphanumeric()).then_some(parts)
}

pub(crate) fn is_archive(address: &str) -> bool {
    let path = address.split(['#', '?', '[']).next().unwrap_or_default();
    [".whl", ".zip", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar", ".egg"]
        .iter()
        .any(|it| path.ends_with(it))
}

pub(crate) fn at_address(address: &str) -> DependencySource {
    let remote =
        (address.contains("://") && !address.starts_with("file:")) || address.starts_with("git+");
    if remote || is_archive(address) {
        DependencySource::Elsewhere(address.to_owned())
    } else {
        DependencySource::Local(address.to_owned())
    }
}

/// The one version that a range allows, if it is that narrow.
pub(crate) fn pin(range: &str) -> Option<&str> {
    let mut versions = range.split(',').filter_map(|it| it.trim().strip_prefix("=="));
    versions.find(|it| !it.contains(['*', '$'])).map(|it| it.trim_start_matches('=').trim())
}

/// Why a package from this address is unchecked.
pub(crate) fn reason(address: &str) -> UncheckedReason {
    if address.starts_with("git") {
        UncheckedReason::Git
    } else if is_archive(address) && !address.starts_with("http") {
        UncheckedReason::Archive
    } else {
        UncheckedReason::Url
    }
}
