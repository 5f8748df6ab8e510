//! KEV entries that no OSV alias leads to, and the versions that they affect.
//!
//! `kev-ranges.csv` is the data; docs/reach.md describes its columns.

mod merge;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

use anyhow::{Context, ensure};
use jiff::civil::Date;
use serde::Deserialize;

pub(crate) use self::merge::WEAK_ID_PREFIX;
use super::is_cve;
use super::range::Listing;
use crate::model::Ecosystem;

const TEXT: &str = include_str!("kev-ranges.csv");
const FORMAT: &str = "1";

/// The table that the binary carries. A test reads it whole.
pub(crate) fn built_in() -> &'static Table {
    static TABLE: LazyLock<Table> = LazyLock::new(|| Table::read(TEXT).unwrap_or_default());
    &TABLE
}

/// One ecosystem's part of [`built_in`], which is all that most runs need to parse.
pub(crate) fn built_in_for(ecosystem: Ecosystem) -> &'static Table {
    static TABLES: [OnceLock<Table>; Ecosystem::ALL.len()] =
        [const { OnceLock::new() }; Ecosystem::ALL.len()];
    TABLES[ecosystem as usize].get_or_init(|| {
        let mut lines = TEXT.split_inclusive('\n');
        let mut text = String::from_iter(lines.by_ref().take(2));
        text.extend(lines.filter(|line| line.starts_with(ecosystem.osv_name())));
        Table::read(&text).unwrap_or_default()
    })
}

/// Whether a KEV entry's product is the component. CISA files Chromium under Chrome too.
pub(crate) fn is_about(product: &str, component: &str) -> bool {
    product.replace("Google Chrome", "Chromium").contains(component)
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// Every KEV entry that was added up to this day has been sorted: it has rows, an OSV alias,
    /// or no way to show in a repository.
    pub(crate) sorted_until: Date,
    /// By normalized package name.
    rows: BTreeMap<Ecosystem, BTreeMap<String, Vec<Row>>>,
}

/// The versions of one package that have one KEV vulnerability.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Row {
    pub(crate) ecosystem: Ecosystem,
    pub(crate) package: String,
    pub(crate) cve: String,
    pub(crate) certainty: Certainty,
    pub(crate) affected: String,
    /// Clean releases that `affected` does not name.
    fixed: String,
    /// A glob that the version's text must match, such as `*-fpm*`.
    tags: Option<String>,
    /// What the package ships, if one waiver may cover all the rows about it.
    pub(crate) component: Option<String>,
    /// The package's OSV records that describe the vulnerability.
    advisories: String,
    /// What has the vulnerability.
    product: String,
    /// What else it takes to be exposed, or why the row is weak.
    pub(crate) condition: Option<String>,
    evidence: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Certainty {
    /// It counts as KEV.
    Firm,
    /// It is shown as "possibly KEV", and passes.
    Weak,
}

impl Table {
    /// Reads a table from outside, and checks every row of it.
    pub(crate) fn parse(text: &str) -> anyhow::Result<Self> {
        let table = Self::read(text)?;
        let (found, stated) = (table.rows().count().to_string(), header_field(text, "rows=")?);
        ensure!(found == stated, "it has {found} rows, but its first line says {stated:?}");
        for row in table.rows() {
            row.check().with_context(|| format!("{} in {}", row.cve, row.package))?;
        }
        Ok(table)
    }

    fn read(text: &str) -> anyhow::Result<Self> {
        let (_, rows) = text.split_once('\n').unwrap_or_default();
        let field = |name| header_field(text, name);
        let format = field("format=")?;
        ensure!(format == FORMAT, "it has format {format:?}, not {FORMAT}");
        let sorted_until = field("sorted-until=")?.parse().context("its date cannot be read")?;
        let mut table = Self { sorted_until, rows: BTreeMap::new() };
        for row in csv::Reader::from_reader(rows.as_bytes()).deserialize() {
            table.add(row?);
        }
        Ok(table)
    }

    fn add(&mut self, row: Row) {
        let package = row.ecosystem.normalize(&row.package).into_owned();
        self.rows.entry(row.ecosystem).or_default().entry(package).or_default().push(row);
    }

    /// This table, with an older one's rows wherever it is silent about a package's CVE.
    pub(crate) fn laid_over(mut self, older: &Self) -> Self {
        let is_replaced = |old: &Row| {
            self.rows_of(old.ecosystem, &old.package).iter().any(|new| new.cve == old.cve)
        };
        let kept = Vec::from_iter(older.rows().filter(|old| !is_replaced(old)).cloned());
        kept.into_iter().for_each(|row| self.add(row));
        self
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.values().flat_map(BTreeMap::values).flatten()
    }

    pub(crate) fn has_firm_row(&self, ecosystem: Ecosystem, name: &str) -> bool {
        self.rows_of(ecosystem, name).iter().any(|row| row.certainty == Certainty::Firm)
    }

    pub(crate) fn rows_of(&self, ecosystem: Ecosystem, name: &str) -> &[Row] {
        let rows = self.rows.get(&ecosystem).and_then(|all| all.get(&*ecosystem.normalize(name)));
        rows.map_or(&[], Vec::as_slice)
    }
}

/// The value after `name` in a table's first line.
fn header_field<'a>(text: &'a str, name: &str) -> anyhow::Result<&'a str> {
    let mut words = text.lines().take(1).flat_map(str::split_whitespace);
    let value = words.find_map(|word| word.strip_prefix(name));
    value.with_context(|| format!("its first line has no {name}"))
}

impl Row {
    fn listing(&self) -> anyhow::Result<Listing> {
        Listing::parse(self.ecosystem, &self.affected, &self.fixed)
    }

    fn check(&self) -> anyhow::Result<()> {
        ensure!(is_cve(&self.cve), "that is no CVE id");
        ensure!(!self.evidence.is_empty(), "the row has no evidence");
        self.tags.as_deref().map(globset::Glob::new).transpose()?;
        self.listing().map(drop)
    }
}
