//! Which data answered, and how far it can be trusted.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::Serialize;

use super::age::{Age, MAX_DAYS};
use super::builtin::BuiltIn;
use super::pack::format::PackError;
use super::refresh::FeedState;
use super::source::Feed;
use crate::model::Ecosystem;

/// CISA adds entries on most working days, so a month's silence suggests a forgotten mirror.
const MAX_CATALOGUE_DAYS: i64 = 30;

/// The feeds that a run used, and what was wrong with them.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Status {
    pub(crate) feeds: Vec<FeedStatus>,
    /// Reasons why this data cannot support a pass.
    pub(crate) gaps: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// Those of the warnings that would be gaps if their ecosystem had KEV entries.
    #[serde(skip)]
    pub(crate) tolerated_gaps: BTreeMap<Ecosystem, String>,
    /// The version of the KEV catalogue, if it was released too long ago to be the latest.
    #[serde(skip)]
    pub(crate) old_catalogue: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct FeedStatus {
    /// `OSV npm`, `KEV`, `EPSS` or `built-in KEV table`.
    pub(crate) name: String,
    /// A date or catalogue version to show. Never an age by the clock: output is repeatable.
    pub(crate) version: String,
    /// Identifies the content, for certificates: SHA-256 in hexadecimal.
    pub(crate) digest: String,
}

impl Status {
    /// Adds the gap or warning that data of this age calls for. `None` means that there is no data.
    pub(super) fn check_age(
        &mut self,
        feed: Feed,
        age: Option<Age>,
        failure: Option<&anyhow::Error>,
    ) {
        let cause = failure.map(|error| format!(": {error:#}")).unwrap_or_default();
        let problem = match age {
            None if feed.is_supplement() => {
                tracing::debug!("{feed} data is missing{cause}");
                format!("{feed} data is missing, so only the built-in KEV ranges were used for it")
            }
            None => format!("{feed} data is missing{cause}"),
            Some(age) if age.is_stale() => {
                format!("{feed} data is {age} old, over the limit of {MAX_DAYS} days{cause}")
            }
            Some(age) if failure.is_some() => {
                let warning = format!("using the last good copy of {feed}, {age} old{cause}");
                return self.warnings.push(warning);
            }
            Some(_) => return,
        };
        match feed {
            Feed::Epss => self.warnings.push(problem),
            _ if feed.is_supplement() => self.warnings.push(problem),
            Feed::Osv(ecosystem) if !ecosystem.has_kev_entries() => {
                self.warnings.push(problem.clone());
                self.tolerated_gaps.insert(ecosystem, problem);
            }
            Feed::Osv(_) | Feed::Kev => self.gaps.push(problem),
        }
    }

    /// The gaps, with the tolerated ones if the run had no other ecosystem's advisories.
    pub(crate) fn blocking_gaps(&self) -> Vec<String> {
        let is_current = |ecosystem: Ecosystem| {
            let name = Feed::Osv(ecosystem).to_string();
            !self.tolerated_gaps.contains_key(&ecosystem)
                && self.feeds.iter().any(|feed| feed.name == name)
        };
        let has_advisories =
            Ecosystem::ALL.into_iter().filter(|ecosystem| ecosystem.has_registry()).any(is_current);
        let tolerated = self.tolerated_gaps.values().filter(|_| !has_advisories);
        self.gaps.iter().chain(tolerated).cloned().collect()
    }

    /// Says so if the built-in table stood in for a gap, or for ids that a feed has lost.
    pub(super) fn add_built_in(&mut self, table: &BuiltIn, losses: &BTreeSet<(Feed, String)>) {
        if self.gaps.is_empty() && losses.is_empty() {
            return;
        }
        let (version, digest) = (table.catalogue.clone(), BuiltIn::digest());
        self.feeds.push(FeedStatus { name: "built-in KEV table".into(), version, digest });
        for (feed, lost) in &losses.iter().chunk_by(|(feed, _)| feed) {
            let ids = lost.map(|(_, id)| id).join(", ");
            self.warnings
                .push(format!("{feed} data lacks {ids}; the built-in KEV table stands in"));
        }
        if !self.gaps.is_empty() {
            self.gaps.iter().for_each(|gap| tracing::debug!("using the built-in KEV table: {gap}"));
            let warning = "falling back on the built-in KEV table, which can fail the gate but is \
                           too incomplete to pass it";
            self.warnings.push(warning.into());
        }
    }

    /// A pack's data grows old with no request failing, so it needs a warning of its own.
    pub(super) fn warn_of_old_pack<'a>(&mut self, states: impl Iterator<Item = &'a FeedState>) {
        let ages = states.filter(|state| state.failure.is_none()).map(|state| state.age);
        if let Some(age) = ages.max().filter(|age| age.is_due() && !age.is_stale()) {
            self.warnings
                .push(format!("the pack's data is {age} old; the limit is {MAX_DAYS} days"));
        }
    }

    fn add_gap_once(&mut self, gap: String) {
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
    }

    pub(super) fn add_feed(&mut self, feed: Feed, state: &FeedState, today: jiff::civil::Date) {
        match &state.failure {
            // Neither an earlier copy nor the other sections make up for it.
            Some(error) if error.is::<PackError>() => self.add_gap_once(format!("{error:#}")),
            failure => {
                self.check_age(feed, state.index.as_ref().map(|_| state.age), failure.as_ref())
            }
        }
        let Some(index) = &state.index else { return };
        let metadata = &index.header.metadata;
        let days = metadata.released.map_or(0, |date| today.duration_since(date).as_hours() / 24);
        if days > MAX_CATALOGUE_DAYS {
            let version = &metadata.version;
            self.old_catalogue = Some(version.clone());
            self.warnings.push(format!(
                "KEV catalogue {version} was released {days} days ago; later entries are not checked"
            ));
        }
        let (version, digest) = (metadata.version.clone(), index.header.digest.clone());
        self.feeds.push(FeedStatus { name: feed.to_string(), version, digest });
    }
}
