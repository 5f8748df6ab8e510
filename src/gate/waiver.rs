//! Waivers: exceptions to the policy, matched against findings.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use jiff::civil::Date;
use serde::Serialize;
use typed_index_collections::TiVec;

use super::days_left;
use super::path_pattern::PathPattern;
use super::vex::VexStatement;
use super::waiver_target::WaiverTarget;
use crate::advisory::Vulnerability;
use crate::model::id_type;

/// A waiver that ends within this many days is reported.
pub(super) const EXPIRY_WARNING_DAYS: i64 = 14;

/// More unused statements than this in one VEX document get one warning between them.
const MAX_LISTED_UNUSED: usize = 10;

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

impl Waiver {
    pub(super) fn from_vex(source: &str, statement: VexStatement) -> Self {
        let (id, reason) = (statement.id.clone(), statement.reason.clone());
        Self { source: source.to_owned(), id, reason, vex: Some(statement), ..Self::default() }
    }

    /// Every id by which it names its vulnerability.
    fn ids(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.id).chain(self.vex.iter().flat_map(|statement| &statement.aliases))
    }

    /// Whether it reaches a target that has its vulnerability.
    fn reaches(&self, target: &WaiverTarget) -> bool {
        self.package.as_ref().is_none_or(|name| target.has_name(name))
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
    /// The waivers that name each vulnerability id, which is in upper case.
    by_id: HashMap<String, Vec<WaiverId>>,
    today: Date,
    matched: HashSet<WaiverId>,
    refused: HashSet<WaiverId>,
}

impl<'a> WaiverMatcher<'a> {
    pub(super) fn new(waivers: &'a TiVec<WaiverId, Waiver>, today: Date) -> Self {
        let named = waivers.iter_enumerated().flat_map(|(place, waiver)| {
            waiver.ids().map(move |id| (id.to_ascii_uppercase(), place))
        });
        let by_id = named.into_group_map();
        Self { waivers, by_id, today, matched: HashSet::new(), refused: HashSet::new() }
    }

    /// The waiver that excuses the target, if one does.
    pub(super) fn find(&mut self, target: &WaiverTarget) -> Option<WaiverId> {
        let (mut accepted, mut unaffected) = (None, None);
        let Vulnerability { kev, .. } = target.vulnerability;
        let ids = target.vulnerability.names();
        let named = ids.filter_map(|id| self.by_id.get(&id.to_ascii_uppercase()));
        let candidates = named.kmerge().dedup().map(|&id| (id, &self.waivers[id]));
        for (id, waiver) in candidates.filter(|(_, waiver)| waiver.reaches(target)) {
            self.matched.insert(id);
            match (&waiver.vex, waiver.expires) {
                // Statements are in order of time, and the last one stands.
                (Some(statement), _) => unaffected = statement.excuses().then_some(id),
                (None, None) if kev.is_some() => _ = self.refused.insert(id),
                (None, Some(last_day)) if last_day < self.today => {}
                (None, _) => accepted = accepted.or(Some(id)),
            }
        }
        accepted.or(unaffected)
    }

    /// A warning for each waiver that has a [`WaiverProblem`]. An organization's VEX document is
    /// mostly about other products, so its unused statements are only counted.
    pub(super) fn notices(&self) -> Vec<String> {
        let problems = self.waivers.iter_enumerated();
        let problems =
            problems.filter_map(|(id, waiver)| Some((waiver, self.problem(id)?))).collect_vec();
        let statements = problems.iter().filter(|(waiver, _)| waiver.vex.is_some());
        let mut unused = statements.counts_by(|(waiver, _)| &waiver.source);
        unused.retain(|_, &mut count| count > MAX_LISTED_UNUSED);

        let listed = problems.iter().filter(|(waiver, _)| !unused.contains_key(&waiver.source));
        let listed = listed.map(|(waiver, problem)| {
            let line = waiver.line.map(|line| format!(":{line}")).unwrap_or_default();
            format!("{}{line}: the waiver for {} {problem}", waiver.source, waiver.id)
        });
        let counted = unused.iter().sorted().map(|(source, count)| {
            format!("{source}: {count} statements are unused: they match no finding")
        });
        listed.chain(counted).collect()
    }

    fn problem(&self, id: WaiverId) -> Option<WaiverProblem> {
        let waiver = &self.waivers[id];
        let excuses = waiver.vex.as_ref().is_none_or(VexStatement::excuses);
        let ends_soon = |date| days_left(date, self.today) <= EXPIRY_WARNING_DAYS;
        match waiver.expires {
            Some(date) if date < self.today => Some(WaiverProblem::Expired(date)),
            _ if excuses && !self.matched.contains(&id) => Some(WaiverProblem::Unused),
            _ if self.refused.contains(&id) => Some(WaiverProblem::NeedsExpiry),
            Some(date) if ends_soon(date) => Some(WaiverProblem::ExpiresSoon(date)),
            _ => None,
        }
    }
}
