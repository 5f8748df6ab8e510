//! Which CVEs are exploited: the source's KEV catalogue, with the built-in one as its floor.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::builtin::BuiltIn;
use super::content::{self, Notes};
use super::feeds::Feeds;
use super::source::Feed;
use crate::advisory::kev::Entry;
use crate::advisory::{ExploitData, Kev};

/// CISA's catalogue has never been this short.
const MAX_CUSTOM_ENTRIES: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Catalogue<'a> {
    pub(super) feeds: &'a Feeds,
    pub(super) built_in: &'static BuiltIn,
}

impl Catalogue<'_> {
    /// The entry as the source has it.
    pub(super) fn indexed(self, cve: &str) -> Option<Kev> {
        self.feeds.read(Feed::Kev, |table| content::kev(table, cve))?
    }

    /// For making a new table, which must be able to drop an entry that CISA has removed.
    pub(super) fn without_floor(self) -> Self {
        Self { built_in: BuiltIn::empty(), ..self }
    }

    /// Whether the CVE is in the source's catalogue, or has been lost from it.
    pub(super) fn lists(self, cve: &str) -> bool {
        self.indexed(cve).is_some() || (self.floor(cve).is_some() && !self.is_custom())
    }

    /// The built-in entry, unless it was added after `--today` and the source can speak for that day.
    fn floor(self, cve: &str) -> Option<Entry> {
        let entry = self.built_in.entry(cve)?;
        let is_added = entry.kev.date_added <= self.feeds.refresher.today;
        (is_added || !self.feeds.state(Feed::Kev).supports_pass()).then_some(entry)
    }

    /// Whether the source has a short list of its own, as a test's mirror does, rather than a part
    /// of CISA's.
    fn is_custom(self) -> bool {
        let index = self.feeds.state(Feed::Kev).index.as_ref();
        index.is_some_and(|index| index.header.metadata.entries < MAX_CUSTOM_ENTRIES)
            && self
                .indexed_entries()
                .iter()
                .any(|entry| self.built_in.entry(&entry.kev.cve).is_none())
    }

    /// The source's entries, by CVE.
    pub(super) fn indexed_entries(self) -> Vec<Entry> {
        let listed = self.feeds.read(Feed::Kev, content::all_kev).unwrap_or_default();
        let Notes { mut products, mut names, .. } = self.notes();
        let entry = |kev: Kev| {
            let built_in = || self.built_in.entry(&kev.cve);
            let product = products.remove(&kev.cve).or_else(|| built_in()?.product);
            Entry { product, name: names.remove(&kev.cve).or_else(|| built_in()?.name), kev }
        };
        listed.into_iter().map(entry).collect()
    }

    fn notes(self) -> Notes {
        let index = self.feeds.state(Feed::Kev).index.as_ref();
        index
            .and_then(|index| self.feeds.refresher.store.notes(Feed::Kev, index))
            .unwrap_or_default()
    }

    /// The short names of these entries. Most are built in, which saves reading the notes.
    pub(super) fn names(self, cves: &BTreeSet<&String>) -> HashMap<String, String> {
        let (notes, is_custom) =
            (LazyCell::new(|| self.notes()), LazyCell::new(|| self.is_custom()));
        let name = |cve: &String| {
            let built_in = self.built_in.entry(cve).and_then(|entry| entry.name);
            built_in.filter(|_| !*is_custom).or_else(|| notes.names.get(cve).cloned())
        };
        cves.iter().filter_map(|&cve| Some((cve.clone(), name(cve)?))).collect()
    }

    /// Every entry that counts, by CVE.
    pub(super) fn entries(self) -> Vec<Entry> {
        let by_cve = |entry: Entry| (entry.kev.cve.clone(), entry);
        let mut entries = BTreeMap::from_iter(self.indexed_entries().into_iter().map(by_cve));
        let is_custom = self.is_custom();
        let lost = self.built_in.cves().filter(|&cve| !entries.contains_key(cve));
        let lost = lost.filter(|cve| !is_custom || self.built_in.links(cve));
        entries.extend(Vec::from_iter(lost.filter_map(|cve| self.floor(cve)).map(by_cve)));
        entries.into_values().collect()
    }
}

impl ExploitData for Catalogue<'_> {
    fn kev(&self, cve: &str) -> Option<Kev> {
        self.indexed(cve).or_else(|| {
            let entry = self.floor(cve).filter(|_| !self.is_custom() || self.built_in.links(cve));
            Some(entry?.kev)
        })
    }

    fn epss(&self, cve: &str) -> Option<f64> {
        self.feeds.read(Feed::Epss, |table| content::epss(table, cve))?
    }
}
