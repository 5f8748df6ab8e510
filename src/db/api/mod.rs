//! Advisories from OSV's API in place of the exports. Each package's answer is cached, and ages by
//! the same rules as an index.

pub(super) mod client;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use anyhow::ensure;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use self::client::{Endpoint, Hit, MAX_QUERIES};
use super::age::{Age, ClockReading};
use super::builtin::BuiltIn;
use super::content::osv_version;
use super::source::{CONNECTIONS, Feed};
use super::store::{Store, read_value, write_value};
use super::{FeedStatus, Options, Status, floor};
use crate::advisory::{Record, cves_of};
use crate::model::Ecosystem;
use crate::system::digest::digest;
use crate::system::http::{Client, redact};
use crate::system::progress::{Progress, Unit};
use crate::system::threads::{lock, try_in_parallel};

pub(crate) const PUBLIC_API: &str = "https://api.osv.dev";
/// An answer that nobody has renewed for this long leaves the cache.
const KEEP_DAYS: i64 = 30;
/// The server works on a batch for up to 35 s, so it gets this many time-outs to answer.
const PATIENCE: u32 = 3;

pub(super) struct Api {
    endpoint: Endpoint,
    store: Store,
    offline: bool,
    today: jiff::civil::Date,
    progress: &'static dyn Progress,
    caches: Mutex<BTreeMap<Ecosystem, EcosystemCache>>,
}

/// One ecosystem's answers, by package name as it was sent: the API minds case.
#[derive(Default)]
struct EcosystemCache {
    answers: BTreeMap<String, Answer>,
    /// The packages that this run has asked about.
    used: BTreeSet<String>,
    /// The age of the oldest answer that was used.
    oldest: Age,
    lacks_answer: bool,
    /// After one failure the API is left alone for the rest of the run.
    failure: Option<anyhow::Error>,
}

/// The advisories of one package.
#[derive(Serialize, Deserialize)]
struct Answer {
    fetched: ClockReading,
    records: Vec<CachedRecord>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct CachedRecord {
    /// As the query gave it. While it stays the same, the record is not fetched again.
    modified: Option<String>,
    record: Record,
}

impl Api {
    pub(super) fn new(
        url: &str,
        options: &Options,
        progress: &'static dyn Progress,
    ) -> anyhow::Result<Self> {
        let is_web = url::Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
        ensure!(is_web, "--osv-api takes an HTTP(S) address, or none");
        let url = url.trim_end_matches('/').to_owned();
        Ok(Self {
            store: Store::new(&options.dir, format!("the OSV API at {}", redact(&url))),
            endpoint: Endpoint {
                url,
                client: Client::default().repeating_posts().waiting_longer(PATIENCE),
            },
            offline: options.offline,
            today: options.today,
            progress,
            caches: Mutex::default(),
        })
    }

    /// Brings the packages' answers up to date. Returns whether any was fetched.
    pub(super) fn refresh<'a>(&self, packages: impl Iterator<Item = (Ecosystem, &'a str)>) -> bool {
        let mut by_ecosystem = BTreeMap::<_, Vec<String>>::new();
        for (ecosystem, name) in
            packages.filter(|&(ecosystem, name)| is_known_to_api(ecosystem) && !name.is_empty())
        {
            by_ecosystem.entry(ecosystem).or_default().push(ecosystem.osv_query_name(name).into());
        }
        let mut caches = lock(&self.caches);
        let mut has_fetched = false;
        for (ecosystem, mut due) in by_ecosystem {
            let cache = caches.entry(ecosystem).or_insert_with(|| {
                let answers = read_value(&self.store.path(Feed::Osv(ecosystem)));
                EcosystemCache { answers: answers.unwrap_or_default(), ..Default::default() }
            });
            let now = ClockReading::now(self.today);
            due.retain(|name| cache.used.insert(name.clone()));
            due.retain(|name| {
                let is_due = cache.age_of(name, now).is_none_or(Age::is_due);
                if !is_due {
                    tracing::debug!("OSV API: cache hit for {ecosystem} {name}");
                }
                is_due
            });
            if !due.is_empty() && cache.failure.is_none() {
                let fetch = |names| self.fetch(ecosystem, names, cache, now);
                cache.failure = due.chunks(MAX_QUERIES).try_for_each(fetch).err();
                has_fetched |= cache.failure.is_none();
            }
            for name in &due {
                match cache.age_of(name, now) {
                    Some(age) => cache.oldest = cache.oldest.max(age),
                    None => cache.lacks_answer = true,
                }
            }
        }
        has_fetched
    }

    /// Queries the packages, downloads the records that are new or changed, and stores the answers.
    fn fetch(
        &self,
        ecosystem: Ecosystem,
        names: &[String],
        cache: &mut EcosystemCache,
        now: ClockReading,
    ) -> anyhow::Result<()> {
        ensure!(!self.offline, "--offline forbids fetching it");
        let hits_by_name = names.iter().zip(self.endpoint.query(ecosystem, names)?).collect_vec();
        let uncached = hits_by_name.iter().flat_map(|(name, hits)| {
            hits.iter().filter(|hit| cache.unchanged_record(name, hit).is_none())
        });
        let ids = uncached.map(|hit| &*hit.id).sorted().dedup().collect_vec();

        let label = format!("Fetching OSV {ecosystem}");
        let task = self.progress.start(&label, Unit::Items, Some(ids.len() as u64));
        let fetch = |id: &&str| self.endpoint.advisory(ecosystem, id).inspect(|_| task.advance(1));
        let advisories = try_in_parallel(&ids, CONNECTIONS, fetch)?;
        let advisories: BTreeMap<_, _> = ids.into_iter().zip(advisories).collect();

        for &(name, ref hits) in &hits_by_name {
            let downloaded = |hit: &Hit| {
                let record = advisories.get(&*hit.id)?.records.get(&*ecosystem.normalize(name))?;
                Some(CachedRecord { modified: hit.modified.clone(), record: record.clone() })
            };
            let record_of = |hit| cache.unchanged_record(name, hit).or_else(|| downloaded(hit));
            let records =
                hits.iter().filter_map(record_of).chain(self.withdrawals(ecosystem, name, hits));
            let records = records.sorted_by(|a, b| a.record.id.cmp(&b.record.id)).dedup().collect();
            cache.answers.insert(name.clone(), Answer { fetched: now, records });
        }
        let is_recent = |answer: &Answer| answer.fetched.age_at(now).days() <= KEEP_DAYS;
        cache.answers.retain(|name, answer| cache.used.contains(name) || is_recent(answer));
        if let Err(error) = write_value(&self.store.path(Feed::Osv(ecosystem)), &cache.answers) {
            self.progress.warn(&format!("{error:#}; OSV will be asked again next time"));
        }
        Ok(())
    }

    /// A query leaves out withdrawn records, so those that the built-in table expects are asked for.
    fn withdrawals(&self, ecosystem: Ecosystem, name: &str, hits: &[Hit]) -> Vec<CachedRecord> {
        let package = ecosystem.normalize(name);
        let held = BuiltIn::get().map_or(&[][..], |table| table.records(ecosystem, &package));
        let missing = held.iter().filter(|record| hits.iter().all(|hit| hit.id != record.id));
        let fetched = missing.filter_map(|record| {
            self.endpoint.advisory(ecosystem, &record.id).ok()?.records.remove(&*package)
        });
        let withdrawn = fetched.filter(floor::is_withdrawal);
        withdrawn.map(|record| CachedRecord { modified: None, record }).collect()
    }

    pub(super) fn records(&self, ecosystem: Ecosystem, name: &str) -> Vec<Record> {
        self.refresh([(ecosystem, name)].into_iter());
        let (caches, name) = (lock(&self.caches), ecosystem.osv_query_name(name));
        let answer = caches.get(&ecosystem).and_then(|cache| cache.answers.get(&*name));
        let records = answer.iter().flat_map(|answer| &answer.records);
        records.map(|cached| cached.record.clone()).collect()
    }

    /// Whether every answer so far can support a pass.
    pub(super) fn supports_pass(&self, ecosystem: Ecosystem) -> bool {
        let caches = lock(&self.caches);
        caches.get(&ecosystem).is_none_or(|cache| !cache.lacks_answer && !cache.oldest.is_stale())
    }

    /// The CVEs that the answers link to.
    pub(super) fn cves(&self) -> BTreeSet<String> {
        let caches = lock(&self.caches);
        let records = caches.values().flat_map(EcosystemCache::used_records);
        records.flat_map(|cached| cves_of(&cached.record)).map(String::from).collect()
    }

    /// The status of the answers that this run has used, as one feed for each ecosystem.
    pub(super) fn status(&self) -> Status {
        let (mut status, now) = (Status::default(), jiff::Timestamp::now());
        for (&ecosystem, cache) in lock(&self.caches).iter() {
            let (feed, age) = (Feed::Osv(ecosystem), (!cache.lacks_answer).then_some(cache.oldest));
            status.check_age(feed, age, cache.failure.as_ref());
            if !cache.lacks_answer {
                let records = cache.used_records().collect_vec();
                let times =
                    records.iter().filter_map(|cached| cached.modified.as_ref()?.parse().ok());
                let version = osv_version(times.filter(|time| *time <= now).max());
                let digest = digest(&postcard::to_stdvec(&records).unwrap_or_default());
                status.feeds.push(FeedStatus { name: feed.to_string(), version, digest });
            }
        }
        status
    }
}

fn is_known_to_api(ecosystem: Ecosystem) -> bool {
    ecosystem.osv_export() == Some(ecosystem.osv_name())
}

impl EcosystemCache {
    fn age_of(&self, name: &str, now: ClockReading) -> Option<Age> {
        Some(self.answers.get(name)?.fetched.age_at(now))
    }

    /// The cached copy of the record that a query found, if it has not been modified since.
    fn unchanged_record(&self, name: &str, hit: &Hit) -> Option<CachedRecord> {
        let is_same = |old: &&CachedRecord| old.record.id == hit.id && old.modified == hit.modified;
        let cached = self.answers.get(name)?.records.iter().find(is_same)?;
        hit.modified.is_some().then(|| cached.clone())
    }

    fn used_records(&self) -> impl Iterator<Item = &CachedRecord> {
        let answers = self.used.iter().filter_map(|name| self.answers.get(name));
        answers.flat_map(|answer| &answer.records)
    }
}
