//! Which data answered, and how far it can be trusted.

use serde::Serialize;

use super::age::{Age, MAX_DAYS};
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
    /// Adds what there is to say about data of this age, or about having none.
    pub(super) fn judge(&mut self, feed: Feed, age: Option<Age>, failure: Option<&anyhow::Error>) {
        let cause = failure.map(|it| format!(": {it:#}")).unwrap_or_default();
        let problems = if feed == Feed::Epss { &mut self.warnings } else { &mut self.gaps };
        match age {
            None => problems.push(format!("{feed} data is missing{cause}")),
            Some(age) if age.is_stale() => problems.push(format!(
                "{feed} data is {age} old, over the limit of {MAX_DAYS} days{cause}"
            )),
            Some(age) if failure.is_some() => {
                self.warnings.push(format!("using the last good copy of {feed}, {age} old{cause}"));
            }
            Some(_) => {}
        }
    }

    pub(super) fn add(&mut self, feed: Feed, state: &State, today: jiff::civil::Date) {
        self.judge(feed, state.index.as_ref().map(|_| state.age), state.failure.as_ref());
        let Some(index) = &state.index else { return };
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
        let mut status = Status::default();
        if let Some(api) = &self.api {
            api.report(&mut status);
        }
        // These look-ups come first, as they too may find damage.
        let lost: Vec<String> = self.states().flat_map(|it| self.lost_kev(it)).collect();
        for (feed, state) in self.states() {
            status.add(feed, state, self.refresher.now().today);
        }
        let has_fallen_back = !status.gaps.is_empty();
        status.gaps.extend(lost);
        if has_fallen_back {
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
