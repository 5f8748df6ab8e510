//! Look-ups of vulnerabilities, from the index, OSV's API or the built-in KEV table.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, ensure};
use foldhash::HashMap;
use itertools::Itertools;

use super::api::Api;
use super::builtin::{self, BuiltIn};
use super::refresh::{FeedState, RefreshMode, Refresher};
use super::source::Feed;
use super::table::{Table, TableError};
use super::{Options, Status, content, ssvc};
use crate::advisory::{self, ExploitData, Kev, Ssvc, Vulnerability};
use crate::model::{Ecosystem, Version};
use crate::system::progress::Progress;
use crate::system::threads::{in_parallel, lock};

/// Advisory data, open for look-ups from any thread.
pub(crate) struct Database {
    refresher: Refresher,
    feeds: BTreeMap<Feed, LazyFeed>,
    api: Option<Api>,
    ssvc: OnceLock<ssvc::ByCve>,
    /// Earlier results of `vulnerabilities`, by normalized name. Empty ones are not kept.
    results: Mutex<HashMap<(Ecosystem, String), Vulnerabilities>>,
}

type Vulnerabilities = Vec<Arc<Vulnerability>>;

/// A feed that is opened on first use, and rebuilt once if a look-up finds its index damaged.
#[derive(Default)]
struct LazyFeed {
    opened: OnceLock<FeedState>,
    repaired: OnceLock<FeedState>,
    /// Set if even the repaired index was damaged.
    abandoned: OnceLock<FeedState>,
}

impl LazyFeed {
    fn latest(&self) -> Option<&FeedState> {
        self.abandoned.get().or(self.repaired.get()).or(self.opened.get())
    }
}

impl Database {
    /// Opens the index of each ecosystem, fetching what is missing or due. Missing or old data
    /// is not an error: it shows in [`Status::gaps`], and the built-in table stands in.
    /// An ecosystem that is not named here is opened by its first look-up.
    pub(crate) fn open(
        options: &Options,
        ecosystems: &[Ecosystem],
        progress: &'static dyn Progress,
    ) -> anyhow::Result<Self> {
        let all_feeds = options.feeds_for(&Ecosystem::ALL).into_iter();
        let api = options.osv_api.as_deref().map(|url| Api::new(url, options, progress));
        let db = Self {
            refresher: Refresher::new(options, progress)?,
            feeds: all_feeds.map(|feed| (feed, LazyFeed::default())).collect(),
            api: api.transpose()?,
            ssvc: OnceLock::new(),
            results: Mutex::default(),
        };
        let mut due = if ecosystems.is_empty() { vec![] } else { options.feeds_for(ecosystems) };
        due.retain(|feed| {
            let current = db.refresher.load_if_current(*feed);
            current.is_none_or(|state| db.feeds[feed].opened.set(state).is_err())
        });
        in_parallel(&due, due.len(), |&feed| db.state(feed));
        if due.iter().any(|&feed| feed != Feed::Epss && db.state(feed).failure.is_none()) {
            db.refresh_ssvc();
        }
        Ok(db)
    }

    /// Announces the look-ups that follow, so that a remote source can batch them.
    pub(crate) fn prefetch(
        &self,
        packages: &[(Ecosystem, &str, Option<&Version>)],
    ) -> anyhow::Result<()> {
        let names = packages.iter().map(|&(ecosystem, name, _)| (ecosystem, name));
        if self.api.as_ref().is_some_and(|api| api.refresh(names)) {
            self.refresh_ssvc();
        }
        Ok(())
    }

    /// The vulnerabilities of every version of a package, in a stable order. `name` need not be
    /// normalized.
    pub(crate) fn vulnerabilities(
        &self,
        ecosystem: Ecosystem,
        name: &str,
    ) -> anyhow::Result<Vulnerabilities> {
        let key = (ecosystem, ecosystem.normalize(name).into_owned());
        if let Some(vulnerabilities) = lock(&self.results).get(&key) {
            return Ok(vulnerabilities.clone());
        }
        let (_, package) = &key;
        let from_index = |table: &Table| content::records(table, package);
        let mut records = match &self.api {
            Some(api) => api.records(ecosystem, name),
            None => self.read(Feed::Osv(ecosystem), from_index).unwrap_or_default(),
        };
        let exploits = self.exploits(ecosystem);
        if !exploits.advisories_support_pass {
            let mut built_in = BuiltIn::get()?.records(ecosystem, package);
            built_in.retain(|record| records.iter().all(|known| known.id != record.id));
            records.extend(built_in);
        }
        if records.is_empty() {
            return Ok(Vec::new());
        }
        let found = advisory::vulnerabilities(ecosystem, package, records, &exploits);
        let found = found.into_iter().map(Arc::new).collect();
        Ok(lock(&self.results).entry(key).or_insert(found).clone())
    }

    /// Whether the ecosystem's advisories are there, and recent enough to support a pass. Ask
    /// after the look-ups.
    pub(crate) fn has_advisories(&self, ecosystem: Ecosystem) -> bool {
        match &self.api {
            Some(api) => api.supports_pass(ecosystem),
            None => self.state(Feed::Osv(ecosystem)).supports_pass(),
        }
    }

    /// CISA's SSVC values for a KEV CVE. Empty where they cannot be had.
    pub(crate) fn ssvc(&self, cve: &str) -> Ssvc {
        let values = self.ssvc.get_or_init(|| ssvc::load(&self.refresher));
        ssvc::local_record(&self.refresher, cve).or(values.get(cve).copied().unwrap_or_default())
    }

    /// Call this after the look-ups: one of them may have found damage.
    pub(crate) fn status(&self) -> Status {
        let mut status = self.api.as_ref().map(Api::status).unwrap_or_default();
        // A KEV CVE in a record whose packages are unknown is a gap. These look-ups come first,
        // as they too may find damage.
        let mut record_gaps = Vec::new();
        for (feed, state) in self.opened_feeds() {
            let cves = state.index.iter().flat_map(|index| &index.header.metadata.unparsed_cves);
            for Kev { cve, .. } in cves.filter_map(|cve| self.indexed_kev(cve)) {
                let gap = format!("{feed} has an unreadable record about {cve}, which is in KEV");
                record_gaps.push(gap);
            }
        }
        for (feed, state) in self.opened_feeds() {
            status.add_feed(feed, state, self.refresher.today);
        }
        let has_fallen_back = !status.gaps.is_empty();
        status.gaps.iter().for_each(|gap| tracing::debug!("using the built-in KEV table: {gap}"));
        status.gaps.extend(record_gaps);
        if has_fallen_back {
            BuiltIn::report_use(&mut status);
        }
        status
    }

    /// The text of a built-in KEV table made from this data.
    pub(crate) fn kev_table(&self, ecosystems: &[Ecosystem]) -> anyhow::Result<String> {
        ensure!(self.api.is_none(), "the table is made from the exports; leave out --osv-api");
        let mut writer = builtin::Writer::default();
        for &ecosystem in ecosystems {
            let exploits = self.exploits(ecosystem);
            let records = self.read(Feed::Osv(ecosystem), content::all_records);
            writer.add(ecosystem, records.unwrap_or_default(), &exploits);
        }
        let status = self.status();
        let gaps = status.blocking_gaps();
        ensure!(gaps.is_empty(), "{}", gaps.join("; "));
        let catalogue = status.feeds.into_iter().find(|feed| feed.name == Feed::Kev.to_string());
        let version = catalogue.context("there is no KEV catalogue")?.version;
        let ecosystem = *ecosystems.first().context("no ecosystem was named")?;
        writer.finish(version, &self.exploits(ecosystem))
    }

    fn refresh_ssvc(&self) {
        let states = self.opened_feeds().collect_vec();
        let cves = self.api.as_ref().map(Api::cves).unwrap_or_default();
        if let Some(values) = ssvc::refresh(&self.refresher, &states, cves) {
            // The values hold for this run even if they could not be stored.
            let _ = self.ssvc.set(values);
        }
    }

    fn exploits(&self, ecosystem: Ecosystem) -> ExploitLookup<'_> {
        ExploitLookup { db: self, advisories_support_pass: self.has_advisories(ecosystem) }
    }

    fn indexed_kev(&self, cve: &str) -> Option<Kev> {
        self.read(Feed::Kev, |table| content::kev(table, cve))?
    }

    fn opened_feeds(&self) -> impl Iterator<Item = (Feed, &FeedState)> {
        self.feeds.iter().filter_map(|(&feed, lazy)| Some((feed, lazy.latest()?)))
    }

    /// Opens the feed if this is its first use.
    fn state(&self, feed: Feed) -> &FeedState {
        let lazy = &self.feeds[&feed];
        let open = || self.refresher.refresh(feed, RefreshMode::Lookup);
        lazy.latest().unwrap_or_else(|| lazy.opened.get_or_init(open))
    }

    /// Runs a query on a feed's table, rebuilding the table if it proves damaged.
    /// `None` means that there is no table, which the status then shows.
    fn read<T>(&self, feed: Feed, query: impl Fn(&Table) -> Result<T, TableError>) -> Option<T> {
        let attempt = |state: &FeedState| state.index.as_ref().map(|index| query(&index.table));
        if let Ok(answer) = attempt(self.state(feed))? {
            return Some(answer);
        }
        let lazy = &self.feeds[&feed];
        let repair = || self.refresher.refresh(feed, RefreshMode::Repair);
        let abandon = |error| lazy.abandoned.get_or_init(|| self.refresher.unreadable(feed, error));
        attempt(lazy.repaired.get_or_init(repair))?.map_err(abandon).ok()
    }
}

/// KEV and EPSS, for the advisories of one ecosystem.
struct ExploitLookup<'a> {
    db: &'a Database,
    advisories_support_pass: bool,
}

impl ExploitData for ExploitLookup<'_> {
    fn kev(&self, cve: &str) -> Option<Kev> {
        let listed = self.db.indexed_kev(cve);
        let is_complete = self.advisories_support_pass && self.db.state(Feed::Kev).supports_pass();
        listed.or_else(|| if is_complete { None } else { BuiltIn::get().ok()?.kev(cve) })
    }

    fn epss(&self, cve: &str) -> Option<f64> {
        self.db.read(Feed::Epss, |table| content::epss(table, cve))?
    }
}
