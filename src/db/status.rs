//! Which data answered, and how far it can be trusted.

use serde::Serialize;

use super::age::MAX_DAYS;
use super::builtin::BuiltIn;
use super::refresh::State;
use super::source::Feed;
use super::{Database, content};

/// CISA adds entries on most working days, so a month's silence suggests a forgotten mirror.
const MAX_CATALOGUE_DAYS: i64 = 30;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Status {
    pub(crate) feeds: Vec<FeedStatus>,
    /// Reasons why this data cannot support a pass.
    pub(crate) gaps: Vec<String>,
    pub(crate) warnings: Vec<String>,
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
    pub(crate) fn has_epss(&self) -> bool {
        self.feeds.iter().any(|feed| feed.name == Feed::Epss.to_string())
    }

    pub(super) fn add(&mut self, feed: Feed, state: &State, today: jiff::civil::Date) {
        let cause = state.failure.as_ref().map(|it| format!(": {it:#}")).unwrap_or_default();
        let problems = if feed == Feed::Epss { &mut self.warnings } else { &mut self.gaps };
        let Some(index) = &state.index else {
            problems.push(format!("{feed} data is missing{cause}"));
            return;
        };
        let age = state.age;
        if age.is_stale() {
            problems.push(format!(
                "{feed} data is {age} old, over the limit of {MAX_DAYS} days{cause}"
            ));
        } else if state.failure.is_some() {
            self.warnings.push(format!("using the last good copy of {feed}, {age} old{cause}"));
        }
        let facts = &index.header.facts;
        let days = facts.released.map_or(0, |date| today.duration_since(date).as_hours() / 24);
        if days > MAX_CATALOGUE_DAYS {
            let version = &facts.version;
            self.warnings.push(format!(
                "KEV catalogue {version} was released {days} days ago; later entries are not checked"
            ));
        }
        let (version, digest) = (facts.version.clone(), index.header.digest.clone());
        self.feeds.push(FeedStatus { name: feed.to_string(), version, digest });
    }
}

impl Database {
    /// Ask after the look-ups: one of them may have found damage.
    pub(crate) fn status(&self) -> Status {
        let states = || self.slots.iter().filter_map(|(&feed, slot)| Some((feed, slot.latest()?)));
        // These look-ups come first, as they too may find damage.
        let mut status = Status {
            gaps: states().flat_map(|it| self.lost_kev(it)).collect(),
            ..Status::default()
        };
        for (feed, state) in states() {
            status.add(feed, state, self.refresher.now().today);
        }
        if states().any(|(feed, state)| feed != Feed::Epss && !state.is_sound()) {
            match BuiltIn::get() {
                Ok(table) => {
                    status.feeds.push(table.status());
                    status.warnings.push(
                        "falling back on the built-in KEV table, which can fail the gate but is \
                         too incomplete to pass it"
                            .into(),
                    );
                }
                Err(error) => status.gaps.push(error.to_string()),
            }
        }
        status
    }

    /// A gap for each KEV CVE in a record so broken that its packages are unknown.
    fn lost_kev(&self, (feed, state): (Feed, &State)) -> Vec<String> {
        let lost = state.index.iter().flat_map(|index| &index.header.facts.lost_cves);
        lost.filter_map(|cve| self.read(Feed::Kev, |table| content::kev(table, cve))?)
            .map(|kev| {
                format!("{feed} has an unreadable record about {}, which is in KEV", kev.cve)
            })
            .collect()
    }
}
