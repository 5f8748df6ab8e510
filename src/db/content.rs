//! What each feed becomes in its table, and how it is read back.

use std::collections::BTreeSet;
use std::fs::File;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::source::{Feed, read_all};
use super::table::{Entries, Fault, Table};
use crate::advisory::osv::Advisory;
use crate::advisory::{Kev, Record, epss, kev};
use crate::system::progress::Progress;

/// Stands for the package's name in a stored summary. Most of npm's export is malware records whose
/// summary is little else, and a summary has no control characters of its own.
const PACKAGE_MARK: &str = "\0";
/// EPSS scores are stored as whole billionths, which keeps every published digit.
const SCORE_SCALE: f64 = 1e9;

/// What a feed says about itself.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Facts {
    /// A date or catalogue version to show.
    pub(super) version: String,
    pub(super) entries: usize,
    /// How many records or rows were left out, wholly or in part.
    pub(super) odd: usize,
    /// When the KEV catalogue was released.
    pub(super) released: Option<Date>,
    /// The model behind the EPSS scores.
    pub(super) model: Option<String>,
    /// The newest change to an OSV record, from which increments go on.
    pub(super) newest: Option<Timestamp>,
    /// The CVEs in OSV records that are not even JSON, so that nobody knows their packages.
    pub(super) lost_cves: BTreeSet<String>,
}

#[derive(Default)]
pub(super) struct Content {
    pub(super) entries: Entries,
    pub(super) facts: Facts,
}

impl Content {
    pub(super) fn read(
        feed: Feed,
        mut file: File,
        progress: &dyn Progress,
    ) -> anyhow::Result<Self> {
        match feed {
            Feed::Osv(ecosystem) => super::export::read(
                ecosystem,
                rawzip::FileReader::from(file.try_clone()?),
                file.metadata()?.len(),
                progress,
            ),
            Feed::Kev => Self::of_kev(read_all(&mut file)?),
            Feed::Epss => Self::of_epss(read_all(&mut file)?),
        }
    }

    pub(super) fn of_kev(json: Vec<u8>) -> anyhow::Result<Self> {
        let kev::Catalogue { version, released, entries, odd } = kev::parse(json)?;
        let facts = Facts {
            version,
            released: Some(released),
            entries: entries.len(),
            odd,
            ..Facts::default()
        };
        let mut content = Self { facts, ..Self::default() };
        entries.iter().try_for_each(|entry| content.entries.push(&entry.cve, entry))?;
        Ok(content)
    }

    /// Ten neighbouring CVEs share a key, since an id is longer than its score.
    pub(super) fn of_epss(file: Vec<u8>) -> anyhow::Result<Self> {
        let mut runs: Vec<(String, Vec<(u8, u32)>)> = Vec::new();
        // The file may be sorted as text, which interleaves ids of different lengths.
        let mut latest_by_length = [usize::MAX; 32];
        let edition = epss::parse(file, |cve, score| {
            let (decade, digit) = split_last(cve);
            let latest = &mut latest_by_length[cve.len() % 32];
            if runs.get(*latest).is_none_or(|run| run.0 != decade) {
                *latest = runs.len();
                runs.push((decade.into(), Vec::with_capacity(10)));
            }
            runs[*latest].1.push((digit, (score * SCORE_SCALE).round() as u32));
        })?;
        let facts = Facts {
            version: edition.date.map_or_else(|| "undated".into(), |date| date.to_string()),
            entries: edition.rows,
            odd: edition.odd,
            model: edition.model,
            ..Facts::default()
        };
        let mut content = Self { facts, ..Self::default() };
        runs.iter().try_for_each(|(decade, rows)| content.entries.push(decade, rows))?;
        Ok(content)
    }

    pub(super) fn add(&mut self, advisory: Advisory, now: Timestamp) -> anyhow::Result<()> {
        // Some records are dated years ahead; going on from there would skip every change.
        self.facts.newest = self.facts.newest.max(advisory.modified.filter(|time| *time <= now));
        self.facts.odd += usize::from(advisory.odd);
        for (package, mut record) in advisory.records {
            if let Some(at) = memchr::memmem::find(record.summary.as_bytes(), package.as_bytes()) {
                record.summary.replace_range(at..at + package.len(), PACKAGE_MARK);
            }
            self.entries.push(&package, &record)?;
        }
        Ok(())
    }

    pub(super) fn append(&mut self, other: Self) -> anyhow::Result<()> {
        self.facts.newest = self.facts.newest.max(other.facts.newest);
        self.facts.odd += other.facts.odd;
        self.facts.lost_cves.extend(other.facts.lost_cves);
        self.entries.append(other.entries)
    }

    /// Completes the facts once the last advisory is in.
    pub(super) fn close_advisories(mut self) -> Self {
        self.facts.version = osv_version(self.facts.newest);
        self.facts.entries = self.entries.len();
        self
    }
}

/// OSV has no editions, so its data goes by the day of the newest change.
pub(super) fn osv_version(newest: Option<Timestamp>) -> String {
    newest.map_or_else(|| "undated".into(), |time| Offset::UTC.to_datetime(time).date().to_string())
}

pub(super) fn records(table: &Table, package: &str) -> Result<Vec<Record>, Fault> {
    let mut records: Vec<Record> = table.get(package)?;
    for record in records.iter_mut().filter(|it| it.summary.contains(PACKAGE_MARK)) {
        record.summary = record.summary.replacen(PACKAGE_MARK, package, 1);
    }
    Ok(records)
}

pub(super) fn kev(table: &Table, cve: &str) -> Result<Option<Kev>, Fault> {
    Ok(table.get::<Kev>(cve)?.into_iter().min_by_key(|kev| kev.due_date))
}

pub(super) fn epss(table: &Table, cve: &str) -> Result<Option<f64>, Fault> {
    let (decade, digit) = split_last(cve);
    let mut rows = table.get::<Vec<(u8, u32)>>(decade)?.into_iter().flatten();
    Ok(rows.find(|row| row.0 == digit).map(|row| f64::from(row.1) / SCORE_SCALE))
}

fn split_last(cve: &str) -> (&str, u8) {
    let mut characters = cve.chars();
    let last = characters.next_back().unwrap_or_default();
    (characters.as_str(), last as u8)
}
