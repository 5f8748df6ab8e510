//! What each feed becomes in its table, and how it is read back.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::table::{Entries, Table, TableError};
use crate::advisory::osv::Advisory;
use crate::advisory::{Kev, Record, epss, kev};

/// Stands for the package's name in a stored summary. Most of npm's export is malware records whose
/// summary is little else, and a summary has no control characters of its own.
const PACKAGE_MARK: &str = "\0";
/// EPSS scores are stored as whole billionths, which keeps every published digit.
const SCORE_SCALE: f64 = 1e9;

/// What a feed says about itself.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct FeedMetadata {
    /// A date or catalogue version to show.
    pub(super) version: String,
    pub(super) entries: usize,
    /// How many records or rows were left out, wholly or in part.
    pub(super) unreadable: usize,
    /// When the KEV catalogue was released.
    pub(super) released: Option<Date>,
    /// The model behind the EPSS scores.
    pub(super) model: Option<String>,
    /// The newest change to an OSV record, where the next incremental update starts.
    pub(super) newest: Option<Timestamp>,
    /// The CVEs in OSV records that are not even JSON, so that nobody knows their packages.
    pub(super) unparsed_cves: BTreeSet<String>,
}

impl FeedMetadata {
    fn new(version: String, entries: usize, unreadable: usize) -> Self {
        Self { version, entries, unreadable, ..Self::default() }
    }
}

/// How long before the newest change another may be dated, and yet be published after it.
pub(super) const LATE_CHANGE_WINDOW: SignedDuration = SignedDuration::from_hours(7 * 24);

/// What few runs need, and so is stored beside a table.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Notes {
    /// The product of each KEV entry.
    pub(super) products: BTreeMap<String, String>,
    /// The changes to OSV records that the table has, from [`LATE_CHANGE_WINDOW`] before its newest.
    pub(super) recent_changes: Vec<Change>,
    /// The short name of each KEV entry. Older notes end before it.
    #[serde(deserialize_with = "or_empty")]
    pub(super) names: BTreeMap<String, String>,
}

fn or_empty<'de, D: serde::Deserializer<'de>>(
    input: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    Ok(BTreeMap::deserialize(input).unwrap_or_default())
}

/// One version of one OSV record.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Change {
    millisecond: i64,
    id_checksum: u32,
}

impl Change {
    pub(super) fn new(id: &str, modified: Timestamp) -> Self {
        Self { millisecond: modified.as_millisecond(), id_checksum: crc32fast::hash(id.as_bytes()) }
    }
}

/// A parsed feed, ready to be stored as a table.
#[derive(Default)]
pub(super) struct Content {
    pub(super) entries: Entries,
    pub(super) metadata: FeedMetadata,
    pub(super) notes: Notes,
}

impl Content {
    pub(super) fn of_kev(json: Vec<u8>) -> anyhow::Result<Self> {
        let kev::Catalogue { version, released, entries: listed, products, names, unreadable } =
            kev::parse(json)?;
        let mut entries = Entries::default();
        listed.iter().try_for_each(|kev| entries.push(&kev.cve, kev))?;
        let metadata = FeedMetadata::new(version, listed.len(), unreadable);
        let notes = Notes { products, names, ..Notes::default() };
        Ok(Self { entries, metadata: FeedMetadata { released: Some(released), ..metadata }, notes })
    }

    /// CVEs that differ only in the last digit share a key, since an id is longer than its score.
    pub(super) fn of_epss(file: Vec<u8>) -> anyhow::Result<Self> {
        let mut groups: Vec<(String, Vec<(u8, u32)>)> = Vec::new();
        // The file may be sorted as text, which interleaves ids of different lengths.
        let mut latest_by_length = [usize::MAX; 32];
        let epss::Summary { date, model, rows, unreadable } = epss::parse(file, |cve, score| {
            let (prefix, digit) = split_last(cve);
            let latest = &mut latest_by_length[cve.len() % 32];
            if groups.get(*latest).is_none_or(|(latest_prefix, _)| latest_prefix != prefix) {
                *latest = groups.len();
                groups.push((prefix.into(), Vec::with_capacity(10)));
            }
            let (_, scores) = &mut groups[*latest];
            scores.push((digit, (score * SCORE_SCALE).round() as u32));
        })?;
        let mut entries = Entries::default();
        groups.iter().try_for_each(|(prefix, scores)| entries.push(prefix, scores))?;
        let metadata = FeedMetadata::new(date_version(date), rows, unreadable);
        Ok(Self { entries, metadata: FeedMetadata { model, ..metadata }, notes: Notes::default() })
    }

    pub(super) fn add(&mut self, advisory: Advisory, now: Timestamp) -> anyhow::Result<()> {
        // Some records are dated years ahead; going on from there would skip every change.
        let modified = advisory.modified.filter(|time| *time <= now);
        self.metadata.newest = self.metadata.newest.max(modified);
        self.notes
            .recent_changes
            .extend(advisory.modified.map(|time| Change::new(&advisory.id, time)));
        self.metadata.unreadable += usize::from(advisory.has_unreadable_parts);
        for (package, mut record) in advisory.records {
            if let Some(start) = memmem::find(record.summary.as_bytes(), package.as_bytes()) {
                record.summary.replace_range(start..start + package.len(), PACKAGE_MARK);
            }
            self.entries.push(&package, &record)?;
        }
        Ok(())
    }

    pub(super) fn append(&mut self, other: Self) -> anyhow::Result<()> {
        self.metadata.newest = self.metadata.newest.max(other.metadata.newest);
        self.metadata.unreadable += other.metadata.unreadable;
        self.metadata.unparsed_cves.extend(other.metadata.unparsed_cves);
        self.notes.recent_changes.extend(other.notes.recent_changes);
        self.entries.append(other.entries)
    }

    /// Completes the metadata once the last advisory is in.
    pub(super) fn finish_advisories(mut self) -> Self {
        self.metadata.version = osv_version(self.metadata.newest);
        self.metadata.entries = self.entries.len();
        let newest = self.metadata.newest.map_or(0, Timestamp::as_millisecond);
        let oldest = newest - LATE_CHANGE_WINDOW.as_secs() * 1000;
        self.notes.recent_changes.retain(|change| change.millisecond >= oldest);
        self
    }
}

/// OSV has no releases, so its data goes by the day of the newest change.
pub(super) fn osv_version(newest: Option<Timestamp>) -> String {
    date_version(newest.map(|time| Offset::UTC.to_datetime(time).date()))
}

fn date_version(date: Option<Date>) -> String {
    date.map_or_else(|| "undated".into(), |date| date.to_string())
}

pub(super) fn records(table: &Table, package: &str) -> Result<Vec<Record>, TableError> {
    let mut records: Vec<Record> = table.get(package)?;
    for record in records.iter_mut().filter(|record| record.summary.contains(PACKAGE_MARK)) {
        record.summary = record.summary.replacen(PACKAGE_MARK, package, 1);
    }
    Ok(records)
}

pub(super) type RecordsByPackage = BTreeMap<String, Vec<Record>>;

/// Every record of an OSV table, with [`PACKAGE_MARK`] left in the summaries.
pub(super) fn all_records(table: &Table) -> Result<RecordsByPackage, TableError> {
    let mut all = RecordsByPackage::new();
    for_each_record(table, |package, record| all.entry(package.into()).or_default().push(record))?;
    Ok(all)
}

pub(super) fn for_each_record(
    table: &Table,
    mut visit: impl FnMut(&str, Record),
) -> Result<(), TableError> {
    table.for_each(|package, record| {
        visit(package, postcard::from_bytes(record)?);
        Ok(())
    })
}

pub(super) fn kev(table: &Table, cve: &str) -> Result<Option<Kev>, TableError> {
    Ok(table.get::<Kev>(cve)?.into_iter().min_by_key(|kev| kev.due_date))
}

/// Every entry of the KEV table, by CVE.
pub(super) fn all_kev(table: &Table) -> Result<Vec<Kev>, TableError> {
    let mut all: Vec<Kev> = Vec::new();
    table.for_each(|_, kev| {
        all.push(postcard::from_bytes(kev)?);
        Ok(())
    })?;
    all.sort_by(|a, b| (&a.cve, a.due_date).cmp(&(&b.cve, b.due_date)));
    all.dedup_by(|a, b| a.cve == b.cve);
    Ok(all)
}

pub(super) fn epss(table: &Table, cve: &str) -> Result<Option<f64>, TableError> {
    let (prefix, digit) = split_last(cve);
    let mut rows = table.get::<Vec<(u8, u32)>>(prefix)?.into_iter().flatten();
    Ok(rows.find(|(last, _)| *last == digit).map(|(_, score)| f64::from(score) / SCORE_SCALE))
}

fn split_last(cve: &str) -> (&str, u8) {
    let mut characters = cve.chars();
    let last = characters.next_back().unwrap_or_default();
    (characters.as_str(), last as u8)
}
