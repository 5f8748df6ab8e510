//! Advisories from OSV's API in place of the exports. Each package's answer is cached, and ages by
//! the same rules as an index.

pub(super) mod client;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard};

use anyhow::ensure;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use self::client::{Endpoint, MAX_QUERIES};
use super::Options;
use super::age::{Age, Moment};
use super::content::osv_version;
use super::increment::CONNECTIONS;
use super::source::Feed;
use super::status::{FeedStatus, Status};
use super::store::{Store, read_note, write_note};
use crate::advisory::{Record, cves_of};
use crate::model::Ecosystem;
use crate::system::digest::digest;
use crate::system::http::{Client, redact};
use crate::system::progress::{Progress, Unit};
use crate::system::threads::{lock, try_in_parallel};

pub(crate) const PUBLIC_API: &str = "https://api.osv.dev";
/// An answer that nobody has renewed for this long leaves the cache.
const KEEP_DAYS: i64 = 30;

pub(super) struct Api {
    endpoint: Endpoint,
    store: Store,
    offline: bool,
    today: Date,
    progress: &'static dyn Progress,
    shelves: Mutex<BTreeMap<Ecosystem, Shelf>>,
}

/// One ecosystem's answers, by package name as it was sent.
#[derive(Default)]
struct Shelf {
    answers: BTreeMap<String, Answer>,
    /// The packages that this run has asked about.
    used: BTreeSet<String>,
    /// The age of the oldest answer that was used, and whether one was missing altogether.
    oldest: Age,
    has_hole: bool,
    /// After one failure the API is left alone for the rest of the run.
    failure: Option<anyhow::Error>,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    asked: Moment,
    /// Each record, with its `modified` as the query gave it.
    records: Vec<(Option<String>, Record)>,
}

impl Api {
    pub(super) fn new(
        url: &str,
        options: &Options,
        progress: &'static dyn Progress,
    ) -> anyhow::Result<Self> {
        let is_web = url::Url::parse(url).is_ok_and(|it| matches!(it.scheme(), "http" | "https"));
        ensure!(is_web, "--osv-api takes an HTTP(S) address, or none");
        let url = url.trim_end_matches('/').to_owned();
        Ok(Self {
            store: Store::new(&options.dir, format!("the OSV API at {}", redact(&url))),
            endpoint: Endpoint { url, client: Client::default().repeating_posts() },
            offline: options.offline,
            today: options.today,
            progress,
            shelves: Mutex::default(),
        })
    }

    fn shelves(&self) -> MutexGuard<'_, BTreeMap<Ecosystem, Shelf>> {
        lock(&self.shelves)
    }

    /// Brings the packages' answers up to date. Returns whether any was fetched.
    pub(super) fn ask<'a>(&self, packages: impl IntoIterator<Item = (Ecosystem, &'a str)>) -> bool {
        let mut by_ecosystem = BTreeMap::<_, Vec<_>>::new();
        for (ecosystem, name) in packages.into_iter().filter(|(_, name)| !name.is_empty()) {
            by_ecosystem.entry(ecosystem).or_default().push(query_name(ecosystem, name));
        }
        let mut shelves = self.shelves();
        let mut has_fetched = false;
        for (ecosystem, names) in by_ecosystem {
            let path = self.store.path(Feed::Osv(ecosystem));
            let load =
                || Shelf { answers: read_note(&path).unwrap_or_default(), ..Shelf::default() };
            let shelf = shelves.entry(ecosystem).or_insert_with(load);
            let now = Moment::now(self.today);
            let mut due: Vec<String> =
                names.into_iter().filter(|it| shelf.used.insert(it.clone())).collect();
            due.retain(|name| {
                shelf.answers.get(name).is_none_or(|it| it.asked.age_at(now).is_due())
            });
            if due.is_empty() {
                continue;
            }
            if shelf.failure.is_none() {
                shelf.failure = due
                    .chunks(MAX_QUERIES)
                    .try_for_each(|names| self.fetch(ecosystem, names, shelf, now))
                    .err();
                has_fetched |= shelf.failure.is_none();
            }
            for name in &due {
                match shelf.answers.get(name) {
                    Some(answer) => shelf.oldest = shelf.oldest.max(answer.asked.age_at(now)),
                    None => shelf.has_hole = true,
                }
            }
        }
        has_fetched
    }

    fn fetch(
        &self,
        ecosystem: Ecosystem,
        names: &[String],
        shelf: &mut Shelf,
        now: Moment,
    ) -> anyhow::Result<()> {
        ensure!(!self.offline, "--offline forbids fetching it");
        let hits = self.endpoint.query(ecosystem, names)?;
        let cached = |name: &String, hit: &client::Hit| {
            let mut records = shelf.answers.get(name)?.records.iter();
            records.find(|it| it.1.id == hit.id && it.0.is_some() && it.0 == hit.modified).cloned()
        };
        let pairs = || {
            names.iter().zip(&hits).flat_map(|(name, hits)| hits.iter().map(move |hit| (name, hit)))
        };
        let ids: BTreeSet<&str> =
            pairs().filter(|(name, hit)| cached(name, hit).is_none()).map(|it| &*it.1.id).collect();
        let ids = Vec::from_iter(ids);

        let label = format!("Fetching OSV {ecosystem}");
        let task = self.progress.start(&label, Unit::Items, Some(ids.len() as u64));
        let fetch = |id: &&str| self.endpoint.advisory(ecosystem, id).inspect(|_| task.advance(1));
        let advisories = try_in_parallel(&ids, CONNECTIONS, fetch)?;
        let advisories: BTreeMap<_, _> = ids.into_iter().zip(advisories).collect();

        let fetched = |name: &String, hit: &client::Hit| {
            let package = ecosystem.normalize(name);
            let (_, record) =
                advisories.get(&*hit.id)?.records.iter().find(|it| it.0 == package)?;
            Some((hit.modified.clone(), record.clone()))
        };
        let answers: Vec<_> = names
            .iter()
            .zip(&hits)
            .map(|(name, hits)| {
                let mut records: Vec<_> = hits
                    .iter()
                    .filter_map(|hit| cached(name, hit).or_else(|| fetched(name, hit)))
                    .collect();
                records.sort_by(|a, b| a.1.id.cmp(&b.1.id));
                records.dedup();
                (name.clone(), Answer { asked: now, records })
            })
            .collect();
        shelf.answers.extend(answers);
        let used = &shelf.used;
        shelf
            .answers
            .retain(|name, it| used.contains(name) || it.asked.age_at(now).days() <= KEEP_DAYS);
        if let Err(error) = write_note(&self.store.path(Feed::Osv(ecosystem)), &shelf.answers) {
            self.progress.warn(&format!("{error:#}; OSV will be asked again next time"));
        }
        Ok(())
    }

    pub(super) fn records(&self, ecosystem: Ecosystem, name: &str) -> Vec<Record> {
        self.ask([(ecosystem, name)]);
        let shelves = self.shelves();
        let answer =
            shelves.get(&ecosystem).and_then(|it| it.answers.get(&query_name(ecosystem, name)));
        answer.iter().flat_map(|it| &it.records).map(|(_, record)| record.clone()).collect()
    }

    /// Whether every answer so far can support a pass.
    pub(super) fn is_sound(&self, ecosystem: Ecosystem) -> bool {
        self.shelves().get(&ecosystem).is_none_or(|it| !it.has_hole && !it.oldest.is_stale())
    }

    /// The CVEs that the answers link to.
    pub(super) fn cves(&self) -> BTreeSet<String> {
        let shelves = self.shelves();
        shelves
            .values()
            .flat_map(Shelf::used_records)
            .flat_map(|it| cves_of(&it.1))
            .map(String::from)
            .collect()
    }

    pub(super) fn report(&self, status: &mut Status) {
        let now = Timestamp::now();
        for (&ecosystem, shelf) in self.shelves().iter() {
            let feed = Feed::Osv(ecosystem);
            status.judge(feed, (!shelf.has_hole).then_some(shelf.oldest), shelf.failure.as_ref());
            if !shelf.has_hole {
                let records: Vec<_> = shelf.used_records().collect();
                let times = records.iter().filter_map(|it| it.0.as_ref()?.parse().ok());
                status.feeds.push(FeedStatus {
                    name: feed.to_string(),
                    version: osv_version(times.filter(|time| *time <= now).max()),
                    digest: digest(&postcard::to_stdvec(&records).unwrap_or_default()),
                });
            }
        }
    }
}

impl Shelf {
    fn used_records(&self) -> impl Iterator<Item = &(Option<String>, Record)> {
        self.used.iter().filter_map(|name| self.answers.get(name)).flat_map(|it| &it.records)
    }
}

/// The API minds case. It files PyPI and Packagist names in their normal form, and NuGet's as published.
fn query_name(ecosystem: Ecosystem, name: &str) -> String {
    ecosystem.osv_query_name(name).into()
}
