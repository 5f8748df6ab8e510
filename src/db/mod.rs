//! Feeds in, index out.

mod age;
mod api;
mod builtin;
mod content;
mod export;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod increment;
mod news;
mod refresh;
mod source;
mod ssvc;
mod status;
mod store;
mod table;
mod upkeep;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use foldhash::HashMap;
use jiff::civil::Date;

use self::api::Api;
pub(crate) use self::api::PUBLIC_API;
use self::builtin::BuiltIn;
use self::refresh::{Purpose, Refresher, State};
use self::source::Feed;
pub(crate) use self::status::{FeedStatus, Status};
use self::table::{Fault, Table};
pub(crate) use self::upkeep::{Condition, Inspection, inspect, update};
use crate::advisory::{self, ExploitData, Kev, Record, Vulnerability};
use crate::model::{Ecosystem, Version};
use crate::system::progress::Progress;
use crate::system::threads::{in_parallel, lock};

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// The cache folder: `--db`, or the user's default. Registry metadata lives below it too.
    pub(crate) dir: PathBuf,
    pub(crate) feeds: Option<String>,
    /// The address of an OSV API to ask in place of reading the exports.
    pub(crate) osv_api: Option<String>,
    pub(crate) offline: bool,
    pub(crate) today: Date,
}

/// Advisory data, open for look-ups from any thread.
pub(crate) struct Database {
    refresher: Refresher,
    slots: BTreeMap<Feed, Slot>,
    api: Option<Api>,
    ssvc: ssvc::Values,
    /// The vulnerabilities of each package that has any, by normalized name.
    known: Mutex<HashMap<(Ecosystem, String), Vulnerabilities>>,
}

type Vulnerabilities = Vec<Arc<Vulnerability>>;

/// A feed as it was opened, and as it was repaired if a look-up then found damage.
#[derive(Default)]
struct Slot {
    opened: OnceLock<State>,
    repaired: OnceLock<State>,
    /// Set if even the repaired index was damaged.
    lost: OnceLock<State>,
}

impl Slot {
    fn latest(&self) -> Option<&State> {
        self.lost.get().or(self.repaired.get()).or(self.opened.get())
    }
}

/// The feeds that a scan of these ecosystems reads.
fn feeds(ecosystems: &[Ecosystem], options: &Options) -> Vec<Feed> {
    let used = Ecosystem::ALL
        .into_iter()
        .filter(|it| options.osv_api.is_none() && ecosystems.contains(it));
    used.map(Feed::Osv).chain([Feed::Kev, Feed::Epss]).collect()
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
        let db = Self {
            refresher: Refresher::new(options, progress)?,
            slots: feeds(&Ecosystem::ALL, options)
                .into_iter()
                .map(|it| (it, Slot::default()))
                .collect(),
            api: options
                .osv_api
                .as_deref()
                .map(|url| Api::new(url, options, progress))
                .transpose()?,
            ssvc: ssvc::Values::default(),
            known: Mutex::default(),
        };
        let mut pending =
            if ecosystems.is_empty() { Vec::new() } else { feeds(ecosystems, options) };
        pending.retain(|feed| {
            db.refresher.at_hand(*feed).is_none_or(|it| db.slots[feed].opened.set(it).is_err())
        });
        in_parallel(&pending, pending.len(), |&feed| db.state(feed));
        if pending.iter().any(|&feed| feed != Feed::Epss && db.state(feed).failure.is_none()) {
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
        if self.api.as_ref().is_some_and(|api| api.ask(names)) {
            self.refresh_ssvc();
        }
        Ok(())
    }

    /// Every vulnerability of any version of a package, in a stable order. `name` need not be normalized.
    pub(crate) fn vulnerabilities(
        &self,
        ecosystem: Ecosystem,
        name: &str,
    ) -> anyhow::Result<Vec<Arc<Vulnerability>>> {
        let key = (ecosystem, ecosystem.normalize(name).into_owned());
        let known = || lock(&self.known);
        if let Some(vulnerabilities) = known().get(&key) {
            return Ok(vulnerabilities.clone());
        }
        let records = self.records(ecosystem, name, &key.1)?;
        if records.is_empty() {
            return Ok(Vec::new());
        }
        let vulnerabilities =
            advisory::vulnerabilities(ecosystem, &key.1, records, &self.lookup(ecosystem));
        let vulnerabilities = vulnerabilities.into_iter().map(Arc::new).collect();
        Ok(known().entry(key).or_insert(vulnerabilities).clone())
    }

    fn records(
        &self,
        ecosystem: Ecosystem,
        as_written: &str,
        package: &str,
    ) -> anyhow::Result<Vec<Record>> {
        let mut records = match &self.api {
            Some(api) => api.records(ecosystem, as_written),
            None => self
                .read(Feed::Osv(ecosystem), |it| content::records(it, package))
                .unwrap_or_default(),
        };
        if !self.has_advisories(ecosystem) {
            let mut more = BuiltIn::get()?.records(ecosystem, package);
            more.retain(|record| records.iter().all(|known| known.id != record.id));
            records.extend(more);
        }
        Ok(records)
    }

    fn lookup(&self, ecosystem: Ecosystem) -> Lookup<'_> {
        Lookup { db: self, has_advisories: self.has_advisories(ecosystem) }
    }

    /// Whether the ecosystem's advisories can support a pass.
    fn has_advisories(&self, ecosystem: Ecosystem) -> bool {
        match &self.api {
            Some(api) => api.is_sound(ecosystem),
            None => self.state(Feed::Osv(ecosystem)).is_sound(),
        }
    }

    /// The feeds that have been opened.
    fn states(&self) -> impl Iterator<Item = (Feed, &State)> {
        self.slots.iter().filter_map(|(&feed, slot)| Some((feed, slot.latest()?)))
    }

    fn state(&self, feed: Feed) -> &State {
        let slot = &self.slots[&feed];
        let open = || slot.opened.get_or_init(|| self.refresher.refresh(feed, Purpose::Use));
        slot.latest().unwrap_or_else(open)
    }

    /// Runs a query on a feed's table, rebuilding the table if it proves damaged.
    /// `None` means that there is no table, which the status then shows.
    fn read<T>(&self, feed: Feed, query: impl Fn(&Table) -> Result<T, Fault>) -> Option<T> {
        let attempt = |state: &State| state.index.as_ref().map(|index| query(&index.table));
        let slot = &self.slots[&feed];
        let repaired =
            || slot.repaired.get_or_init(|| self.refresher.refresh(feed, Purpose::Repair));
        let outcome =
            attempt(self.state(feed))?.map(Some).or_else(|_| attempt(repaired()).transpose());
        outcome.unwrap_or_else(|fault| {
            slot.lost.get_or_init(|| self.refresher.give_up(feed, fault));
            None
        })
    }
}

/// KEV and EPSS, for the advisories of one ecosystem.
struct Lookup<'a> {
    db: &'a Database,
    has_advisories: bool,
}

impl ExploitData for Lookup<'_> {
    fn kev(&self, cve: &str) -> Option<Kev> {
        let listed = self.db.read(Feed::Kev, |table| content::kev(table, cve)).flatten();
        let is_complete = self.has_advisories && self.db.state(Feed::Kev).is_sound();
        listed.or_else(|| if is_complete { None } else { BuiltIn::get().ok()?.kev(cve) })
    }

    fn epss(&self, cve: &str) -> Option<f64> {
        self.db.read(Feed::Epss, |table| content::epss(table, cve)).flatten()
    }
}
