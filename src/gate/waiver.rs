//! Waivers: exceptions to the policy, matched against findings.

use std::collections::HashSet;
use std::path::Path;

use globset::GlobMatcher;
use itertools::Itertools;
use jiff::civil::Date;
use serde::Serialize;
use typed_index_collections::TiVec;

use super::days_left;
use super::vex::VexStatement;
use super::waiver_target::WaiverTarget;
use crate::model::id_type;

/// A waiver that ends within this many days is reported.
pub(super) const EXPIRY_WARNING_DAYS: i64 = 14;

id_type!(
    /// A waiver's place in the policy.
    pub(crate) WaiverId
);

/// An exception from `kevgraph.toml`, an `osv-scanner.toml` or a VEX document.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Waiver {
    /// The file that it is written in.
    pub(crate) source: String,
    #[serde(skip)]
    pub(super) line: Option<u32>,
    /// Any id of the vulnerability.
    pub(crate) id: String,
    pub(super) package: Option<String>,
    /// One version, or a range in the ecosystem's syntax.
    pub(super) version: Option<String>,
    pub(super) path: Option<PathPattern>,
    pub(crate) reason: String,
    /// The last day on which it holds.
    pub(crate) expires: Option<Date>,
    pub(super) vex: Option<VexStatement>,
}

/// A lockfile, a folder or a glob, from the current folder.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(try_from = "String")]
pub(super) struct PathPattern(GlobMatcher);

impl TryFrom<String> for PathPattern {
    type Error = globset::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let text = text.trim_start_matches("./").trim_matches('/');
        let mut glob = globset::GlobBuilder::new(if text == "." { "**" } else { text });
        Ok(Self(glob.literal_separator(true).build()?.compile_matcher()))
    }
}

impl Serialize for PathPattern {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl PathPattern {
    /// Whether it matches the file or a folder above it.
    pub(super) fn covers(&self, file: &Path) -> bool {
        file.ancestors().any(|ancestor| self.0.is_match(ancestor))
    }

    pub(super) fn as_str(&self) -> &str {
        self.0.glob().glob()
    }
}

impl Waiver {
    pub(super) fn from_vex(source: &str, statement: VexStatement) -> Self {
        let (id, reason) = (statement.id.clone(), statement.reason.clone());
        Self { source: source.to_owned(), id, reason, vex: Some(statement), ..Self::default() }
    }

    fn matches(&self, target: &WaiverTarget) -> bool {
        let aliases = self.vex.iter().flat_map(|statement| &statement.aliases);
        std::iter::once(&self.id).chain(aliases).any(|id| target.vulnerability.is_named(id))
            && self.package.as_ref().is_none_or(|name| target.has_name(name))
            && self.version.as_ref().is_none_or(|version| target.has_version(version))
            && self.path.as_ref().is_none_or(|pattern| pattern.covers(target.file))
            && self.vex.as_ref().is_none_or(|statement| statement.matches(target))
    }

    /// `CVE-2020-11023 in jquery 3.2.1, until 2027-01-31: reason`
    pub(super) fn describe(&self) -> String {
        let mut text = self.id.clone();
        let path = self.path.as_ref().map(PathPattern::as_str);
        let limits = [self.package.as_deref(), self.version.as_deref(), path];
        if limits.iter().any(Option::is_some) {
            text += &format!(" in {}", limits.iter().flatten().join(" "));
        }
        text.extend(self.expires.map(|date| format!(", until {date}")));
        format!("{text}: {}", self.reason)
    }
}

/// Why a waiver needs its author's attention.
#[derive(Debug, thiserror::Error)]
enum WaiverProblem {
    #[error("expired on {0}")]
    Expired(Date),
    #[error("is unused: it matches no finding")]
    Unused,
    #[error("does not apply: a KEV finding needs one that expires")]
    NeedsExpiry,
    #[error("expires soon, on {0}")]
    ExpiresSoon(Date),
}

/// Finds the waiver for each target, and records which waivers matched and which were refused.
pub(super) struct WaiverMatcher<'a> {
    waivers: &'a TiVec<WaiverId, Waiver>,
    today: Date,
    matched: HashSet<WaiverId>,
    refused: HashSet<WaiverId>,
}

impl<'a> WaiverMatcher<'a> {
    pub(super) fn new(waivers: &'a TiVec<WaiverId, Waiver>, today: Date) -> Self {
        Self { waivers, today, matched: HashSet::new(), refused: HashSet::new() }
    }

    /// The waiver that excuses the target, if one does.
    pub(super) fn find(&mut self, target: &WaiverTarget) -> Option<WaiverId> {
        let (mut accepted, mut unaffected) = (None, None);
        let matching = self.waivers.iter_enumerated().filter(|(_, waiver)| waiver.matches(target));
        for (id, waiver) in matching {
            self.matched.insert(id);
            match (&waiver.vex, waiver.expires) {
                // Statements are in order of time, and the last one stands.
                (Some(statement), _) => unaffected = statement.excuses().then_some(id),
                (None, None) if target.vulnerability.kev.is_some() => _ = self.refused.insert(id),
                (None, Some(last_day)) if last_day < self.today => {}
                (None, _) => accepted = accepted.or(Some(id)),
            }
        }
        accepted.or(unaffected)
    }

    /// A warning for each waiver that has a [`WaiverProblem`].
    pub(super) fn notices(&self) -> Vec<String> {
        let notice = |(id, waiver): (WaiverId, &Waiver)| {
            let excuses = waiver.vex.as_ref().is_none_or(VexStatement::excuses);
            let ends_soon = |date| days_left(date, self.today) <= EXPIRY_WARNING_DAYS;
            let problem = match waiver.expires {
                Some(date) if date < self.today => WaiverProblem::Expired(date),
                _ if excuses && !self.matched.contains(&id) => WaiverProblem::Unused,
                _ if self.refused.contains(&id) => WaiverProblem::NeedsExpiry,
                Some(date) if ends_soon(date) => WaiverProblem::ExpiresSoon(date),
                _ => return None,
            };
            let line = waiver.line.map(|line| format!(":{line}")).unwrap_or_default();
            Some(format!("{}{line}: the waiver for {} {problem}", waiver.source, waiver.id))
        };
        self.waivers.iter_enumerated().filter_map(notice).collect()
    }
}
