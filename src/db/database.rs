//! Look-ups of vulnerabilities: OSV's records, the built-in KEV table and the curated ranges.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, ensure};
use foldhash::HashMap;
use itertools::Itertools;

use super::api::Api;
use super::builtin::{self, BuiltIn};
use super::catalogue::Catalogue;
use super::curation::Curation;
use super::feeds::Feeds;
use super::refresh::Refresher;
use super::source::Feed;
use super::{Options, Status, content, floor, ssvc};
use crate::advisory::kev::Entry;
use crate::advisory::{self, Kev, Record, Ssvc, Vulnerability, curated};
use crate::model::{Ecosystem, Version};
use crate::system::progress::Progress;
use crate::system::threads::lock;

/// Advisory data, open for look-ups from any thread.
pub(crate) struct Database {
    pub(super) feeds: Feeds,
    pub(super) built_in: &'static BuiltIn,
    curation: Curation,
    api: Option<Api>,
    ssvc: OnceLock<ssvc::ByCve>,
    /// Earlier results of `vulnerabilities`, by normalized name. Empty ones are not kept.
    results: Mutex<HashMap<(Ecosystem, String), Vulnerabilities>>,
    /// The ids that a finding rests on and that a feed has lost.
    losses: Mutex<BTreeSet<(Feed, String)>>,
}

type Vulnerabilities = Vec<Arc<Vulnerability>>;

impl Database {
    /// Opens the index of each ecosystem, fetching what is missing or due. Missing or old data
    /// is not an error: it shows in [`Status::gaps`], and the built-in table stands in.
    /// An ecosystem that is not named here is opened by its first look-up.
    pub(crate) fn open(
        options: &Options,
        ecosystems: &[Ecosystem],
        progress: &'static dyn Progress,
    ) -> anyhow::Result<Self> {
        let api = options.osv_api.as_deref().map(|url| Api::new(url, options, progress));
        let api = api.transpose()?;
        let wanted = if ecosystems.is_empty() { vec![] } else { options.feeds_for(ecosystems) };
        let feeds = Feeds::new(Refresher::new(options, &wanted, progress)?, options.feeds_for(&[]));
        let renewed = feeds.open(wanted);
        let db = Self {
            curation: Curation::load(&feeds.refresher, renewed.contains(&Feed::Kev)),
            built_in: BuiltIn::get()?,
            feeds,
            api,
            ssvc: OnceLock::new(),
            results: Mutex::default(),
            losses: Mutex::default(),
        };
        if renewed.iter().any(|&feed| feed != Feed::Epss) {
            db.refresh_ssvc();
        }
        Ok(db)
    }

    /// Announces the look-ups that follow, so that a remote source can batch them.
    pub(crate) fn prefetch<'a>(&self, packages: impl Iterator<Item = (Ecosystem, &'a str)>) {
        if self.api.as_ref().is_some_and(|api| api.refresh(packages)) {
            self.refresh_ssvc();
        }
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
        let (package, catalogue) = (&key.1, self.catalogue());
        let from_osv = self.osv_records(ecosystem, name, package);
        let mut records =
            floor::restore(ecosystem, from_osv, self.built_in.records(ecosystem, package));
        let curated = self.curation.table_for(ecosystem);
        curated.merge(ecosystem, package, &mut records, |cve| catalogue.lists(cve));
        if records.is_empty() {
            return Ok(Vec::new());
        }
        let found = advisory::vulnerabilities(ecosystem, package, records, &catalogue);
        let found = found.into_iter().map(Arc::new).collect();
        Ok(lock(&self.results).entry(key).or_insert(found).clone())
    }

    fn osv_records(&self, ecosystem: Ecosystem, name: &str, package: &str) -> Vec<Record> {
        if let Some(api) = &self.api {
            return api.records(ecosystem, name);
        }
        let Some(listed_as) = ecosystem.name_in_export(package) else { return Vec::new() };
        let indexed =
            self.feeds.read(Feed::Osv(ecosystem), |table| content::records(table, listed_as));
        let mut records = indexed.unwrap_or_default();
        if ecosystem.has_loose_export() {
            // It only fills in for the entries that are too new to have been sorted.
            let is_new = |kev: Kev| kev.date_added > self.curated().sorted_until;
            let is_new = |cve| self.catalogue().indexed(cve).is_some_and(is_new);
            records = records
                .iter()
                .filter(|record| advisory::cves_of(record).any(is_new))
                .cloned()
                .collect();
        }
        records
    }

    /// Notes what the feeds have lost of a finding's evidence, for [`Self::status`] to warn of.
    pub(crate) fn note_finding(
        &self,
        ecosystem: Ecosystem,
        found: &Vulnerability,
        version: &Version,
    ) {
        let Some(Kev { cve, .. }) = &found.kev else { return };
        let mut losses = Vec::new();
        if self.feeds.state(Feed::Kev).supports_pass() && self.catalogue().indexed(cve).is_none() {
            losses.push((Feed::Kev, cve.clone()));
        }
        let records = found.affected.iter().filter(|record| record.contains(version));
        if ecosystem.has_registry()
            && self.has_advisories(ecosystem)
            && records.clone().all(|record| record.is_built_in)
        {
            losses.extend(records.map(|record| (Feed::Osv(ecosystem), record.id.clone())));
        }
        lock(&self.losses).extend(losses);
    }

    /// Whether the ecosystem's advisories are there, and recent enough to support a pass. Ask
    /// after the look-ups.
    pub(crate) fn has_advisories(&self, ecosystem: Ecosystem) -> bool {
        match &self.api {
            _ if !ecosystem.has_registry() => true,
            Some(api) => api.supports_pass(ecosystem),
            None => self.feeds.state(Feed::Osv(ecosystem)).supports_pass(),
        }
    }

    pub(crate) fn curated(&self) -> &curated::Table {
        self.curation.table()
    }

    /// Every KEV entry, by CVE.
    pub(super) fn kev_entries(&self) -> Vec<Entry> {
        self.catalogue().entries()
    }

    /// The component that a package ships, and the KEV entries about it that are too new to have
    /// ranges, if there are any. An entry whose product is not known might be one.
    pub(crate) fn unsorted_in_component(
        &self,
        ecosystem: Ecosystem,
        name: &str,
    ) -> Option<(String, Vec<String>)> {
        let curated = self.curation.table_for(ecosystem);
        let rows = curated.rows_of(ecosystem, name);
        let component = rows.iter().find_map(|row| row.component.as_ref())?;
        let catalogue = self.feeds.state(Feed::Kev).index.as_ref()?;
        catalogue.header.metadata.released.filter(|&released| released > curated.sorted_until)?;
        let unsorted = self.catalogue().indexed_entries().into_iter().filter(
            |Entry { kev, product, .. }| {
                kev.date_added > curated.sorted_until
                    && product.as_ref().is_none_or(|product| curated::is_about(product, component))
                    && rows.iter().all(|row| row.cve != kev.cve)
            },
        );
        let cves = unsorted.map(|entry| entry.kev.cve).collect_vec();
        (!cves.is_empty()).then(|| (component.clone(), cves))
    }

    /// The short names of those KEV CVEs that have one.
    pub(crate) fn kev_names(
        &self,
        cves: &BTreeSet<&String>,
    ) -> std::collections::HashMap<String, String> {
        self.catalogue().names(cves)
    }

    /// CISA's SSVC values for a KEV CVE. Empty where they cannot be had.
    pub(crate) fn ssvc(&self, cve: &str) -> Ssvc {
        let refresher = &self.feeds.refresher;
        let values = self.ssvc.get_or_init(|| ssvc::load(refresher));
        ssvc::local_record(refresher, cve).or(values.get(cve).copied().unwrap_or_default())
    }

    /// Call this after the look-ups: one of them may have found damage.
    pub(crate) fn status(&self) -> Status {
        let mut status = self.api.as_ref().map(Api::status).unwrap_or_default();
        // A KEV CVE in a record whose packages are unknown is a gap. These look-ups come first,
        // as they too may find damage.
        let mut record_gaps = Vec::new();
        for (feed, state) in self.feeds.opened().filter(|(feed, _)| !feed.is_supplement()) {
            let cves = state.index.iter().flat_map(|index| &index.header.metadata.unparsed_cves);
            for Kev { cve, .. } in cves.filter_map(|cve| self.catalogue().indexed(cve)) {
                let gap = format!("{feed} has an unreadable record about {cve}, which is in KEV");
                record_gaps.push(gap);
            }
        }
        for (feed, state) in self.feeds.opened() {
            status.add_feed(feed, state, self.feeds.refresher.today);
        }
        if self.feeds.refresher.pack.is_some() {
            status.warn_of_old_pack(self.feeds.opened().map(|(_, state)| state));
        }
        status.feeds.extend(self.curation.feed());
        status.warnings.extend(self.curation.warning.clone());
        status.add_built_in(self.built_in, &lock(&self.losses));
        status.gaps.extend(record_gaps);
        status
    }

    /// The text of a built-in KEV table made from this data.
    pub(crate) fn kev_table(&self, ecosystems: &[Ecosystem]) -> anyhow::Result<String> {
        ensure!(self.api.is_none(), "the table is made from the exports; leave out --osv-api");
        let mut writer = builtin::Writer::default();
        for &ecosystem in ecosystems.iter().filter(|ecosystem| !ecosystem.has_loose_export()) {
            let all = self.feeds.read(Feed::Osv(ecosystem), content::all_records);
            for (package, records) in all.unwrap_or_default() {
                writer.add(ecosystem, &package, records, &self.catalogue().without_floor());
            }
        }
        let status = self.status();
        let gaps = status.blocking_gaps();
        ensure!(gaps.is_empty(), "{}", gaps.join("; "));
        let catalogue = status.feeds.into_iter().find(|feed| feed.name == Feed::Kev.to_string());
        let version = catalogue.context("there is no KEV catalogue")?.version;
        writer.finish(version, self.catalogue().indexed_entries())
    }

    fn catalogue(&self) -> Catalogue<'_> {
        Catalogue { feeds: &self.feeds, built_in: self.built_in }
    }

    fn refresh_ssvc(&self) {
        let states = self.feeds.opened().collect_vec();
        let cves = self.api.as_ref().map(Api::cves).unwrap_or_default();
        if let Some(values) = ssvc::refresh(&self.feeds.refresher, &states, cves) {
            // The values hold for this run even if they could not be stored.
            let _ = self.ssvc.set(values);
        }
    }
}
