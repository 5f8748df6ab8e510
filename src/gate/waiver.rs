//! Exceptions to the policy, and what there is to say about them.

use std::path::Path;

use globset::GlobMatcher;
use jiff::civil::Date;
use serde::Serialize;

use super::vex;
use crate::advisory::Vulnerability;
use crate::model::{Ecosystem, Graph, Requirement, Version};

/// A waiver that ends within this many days is reported.
const SOON: i64 = 14;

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
    pub(super) vex: Option<vex::Claim>,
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
        serializer.serialize_str(self.0.glob().glob())
    }
}

/// What a waiver is held against: a finding, or a vulnerability that an unchecked dependency may have.
pub(super) struct Subject<'a> {
    pub(super) vulnerability: &'a Vulnerability,
    pub(super) file: &'a Path,
    pub(super) ecosystem: Ecosystem,
    pub(super) name: &'a str,
    pub(super) version: Option<&'a Version>,
    pub(super) graph: Option<&'a Graph>,
}

impl Subject<'_> {
    pub(super) fn is_named(&self, name: &str) -> bool {
        self.ecosystem.normalize(name) == self.ecosystem.normalize(self.name)
    }

    pub(super) fn is_at(&self, wanted: &str) -> bool {
        self.version.is_some_and(|version| match Version::parse(self.ecosystem, wanted) {
            Ok(exact) if !wanted.contains(['<', '>', '[', '(', '*']) => exact == *version,
            _ => Requirement::parse(self.ecosystem, wanted).is_some_and(|it| it.allows(version)),
        })
    }
}

impl Waiver {
    fn concerns(&self, subject: &Subject) -> bool {
        let aliases = self.vex.iter().flat_map(|claim| &claim.aliases);
        std::iter::once(&self.id).chain(aliases).any(|id| subject.vulnerability.is_named(id))
            && self.package.as_ref().is_none_or(|name| subject.is_named(name))
            && self.version.as_ref().is_none_or(|version| subject.is_at(version))
            && self
                .path
                .as_ref()
                .is_none_or(|it| subject.file.ancestors().any(|at| it.0.is_match(at)))
            && self.vex.as_ref().is_none_or(|claim| claim.concerns(subject))
    }

    /// `CVE-2020-11023 in jquery 3.2.1, until 2027-01-31: reason`
    pub(super) fn describe(&self) -> String {
        let mut text = self.id.clone();
        let path = self.path.as_ref().map(|it| it.0.glob().glob());
        let limits = [self.package.as_deref(), self.version.as_deref(), path];
        let limits: Vec<_> = limits.into_iter().flatten().collect();
        if !limits.is_empty() {
            text += &format!(" in {}", limits.join(" "));
        }
        text.extend(self.expires.map(|date| format!(", until {date}")));
        format!("{text}: {}", self.reason)
    }
}

/// Holds waivers against one subject after another, and remembers what became of each.
pub(super) struct Ledger<'a> {
    waivers: &'a [Waiver],
    today: Date,
    matched: Vec<bool>,
    refused: Vec<bool>,
}

impl<'a> Ledger<'a> {
    pub(super) fn new(waivers: &'a [Waiver], today: Date) -> Self {
        let unmarked = vec![false; waivers.len()];
        Self { waivers, today, matched: unmarked.clone(), refused: unmarked }
    }

    /// The index of the waiver that excuses the subject, if one does.
    pub(super) fn excuse(&mut self, subject: &Subject) -> Option<usize> {
        let (mut accepted, mut unaffected) = (None, None);
        for (index, waiver) in self.waivers.iter().enumerate() {
            if !waiver.concerns(subject) {
                continue;
            }
            self.matched[index] = true;
            match (&waiver.vex, waiver.expires) {
                // Statements are in order of time, and the last one stands.
                (Some(claim), _) => unaffected = claim.excuses().then_some(index),
                (None, None) if subject.vulnerability.kev.is_some() => self.refused[index] = true,
                (None, Some(last_day)) if last_day < self.today => {}
                (None, _) => accepted = accepted.or(Some(index)),
            }
        }
        accepted.or(unaffected)
    }

    /// Waivers that are expired, about to expire, refused or unused.
    pub(super) fn notices(&self) -> Vec<String> {
        let notice = |(index, waiver): (usize, &Waiver)| {
            let excuses = waiver.vex.as_ref().is_none_or(vex::Claim::excuses);
            let state = match waiver.expires {
                Some(date) if date < self.today => format!("expired on {date}"),
                _ if excuses && !self.matched[index] => {
                    "is unused: it matches no finding".to_owned()
                }
                _ if self.refused[index] => {
                    "does not apply: a KEV finding needs one that expires".to_owned()
                }
                Some(date) if super::days_left(date, self.today) <= SOON => {
                    format!("expires soon, on {date}")
                }
                _ => return None,
            };
            let line = waiver.line.map(|line| format!(":{line}")).unwrap_or_default();
            Some(format!("{}{line}: the waiver for {} {state}", waiver.source, waiver.id))
        };
        self.waivers.iter().enumerate().filter_map(notice).collect()
    }
}
