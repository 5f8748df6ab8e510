//! CISA's catalogue of known exploited vulnerabilities.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use itertools::Itertools;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::short_name::short_name;
use super::text::{MAX_LABEL_CHARS, is_cve, parse_flag};

const MAX_PRODUCT_CHARS: usize = 80;

/// A vulnerability's entry in CISA's catalogue.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Kev {
    pub(crate) cve: String,
    pub(crate) date_added: Date,
    pub(crate) due_date: Date,
    /// Whether ransomware is known to use it. CISA's "Unknown" is `Some(false)`, and `None` means
    /// that the entry has neither word.
    pub(crate) ransomware: Option<bool>,
    /// Whether CISA asks for forensic triage of affected systems, if the entry says.
    pub(crate) forensic_triage: Option<bool>,
    /// Why an advisory was tied to this entry although `cve` is not among its aliases. It is
    /// never read from the catalogue.
    #[serde(skip)]
    pub(crate) evidence: Option<String>,
}

/// An entry with the name of what it is about, which the index keeps apart.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    #[serde(flatten)]
    pub(crate) kev: Kev,
    /// Such as `Google Chromium V8`.
    pub(crate) product: Option<String>,
    /// The vulnerability's name in short, such as `Log4j2 RCE`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Catalogue {
    pub(crate) version: String,
    pub(crate) released: Date,
    pub(crate) entries: Vec<Kev>,
    /// The product of each CVE.
    pub(crate) products: BTreeMap<String, String>,
    /// The short name of each CVE.
    pub(crate) names: BTreeMap<String, String>,
    /// How many entries lacked a CVE, and were dropped, or a date, and were kept with a stand-in.
    pub(crate) unreadable: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RawCatalogue {
    catalog_version: String,
    date_released: Value,
    #[serde(default)]
    count: Value,
    vulnerabilities: Vec<RawEntry>,
}

/// Its fields take any JSON, so that one bad entry does not spoil the catalogue.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct RawEntry {
    #[serde(rename = "cveID")]
    cve: Value,
    vendor_project: Value,
    product: Value,
    vulnerability_name: Value,
    date_added: Value,
    due_date: Value,
    known_ransomware_campaign_use: Value,
    forensic_triage: Value,
}

pub(crate) fn parse(json: Vec<u8>) -> anyhow::Result<Catalogue> {
    let text = crate::syntax::text::decode_any_code_page(json)?;
    let raw: RawCatalogue = serde_json::from_str(&text).context("not a KEV catalogue")?;
    let released = date(&raw.date_released).context("the catalogue has no release date")?;
    let held = raw.vulnerabilities.len() as u64;
    let count = raw.count.as_u64().or_else(|| raw.count.as_str()?.trim().parse().ok());
    let count = count.unwrap_or(held);
    ensure!(held >= count, "the catalogue holds only {held} of the {count} entries that it counts");
    let (mut entries, mut products, mut names) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
    let mut unreadable = 0;
    for entry in &raw.vulnerabilities {
        let cve = entry.cve.as_str().unwrap_or_default().trim().to_ascii_uppercase();
        let (added, due) = (date(&entry.date_added), date(&entry.due_date));
        unreadable += usize::from(!is_cve(&cve) || added.is_none() || due.is_none());
        if is_cve(&cve) {
            // Dropping an entry for a bad date would let the CVE pass, so another date stands in.
            // Without a due date, it is due on the day that it was added.
            let date_added = added.or(due).unwrap_or(released);
            products.extend(product(entry).map(|product| (cve.clone(), product)));
            names.extend(name(entry).map(|name| (cve.clone(), name)));
            entries.push(Kev {
                cve,
                date_added,
                due_date: due.unwrap_or(date_added),
                ransomware: flag(&entry.known_ransomware_campaign_use, "known", "unknown"),
                forensic_triage: flag(&entry.forensic_triage, "yes", "no"),
                evidence: None,
            });
        }
    }
    ensure!(!entries.is_empty(), "the catalogue is empty");
    let version =
        raw.catalog_version.chars().filter(char::is_ascii_graphic).take(MAX_LABEL_CHARS).collect();
    Ok(Catalogue { version, released, entries, products, names, unreadable })
}

fn name(entry: &RawEntry) -> Option<String> {
    let [name, vendor, product] =
        [&entry.vulnerability_name, &entry.vendor_project, &entry.product]
            .map(|value| value.as_str().unwrap_or_default());
    short_name(name, vendor, product)
}

/// The vendor and the product, on one line.
fn product(entry: &RawEntry) -> Option<String> {
    let words = |value: &Value| value.as_str().unwrap_or_default().split_whitespace().join(" ");
    let (vendor, product) = (words(&entry.vendor_project), words(&entry.product));
    let name = if product.starts_with(&vendor) { product } else { format!("{vendor} {product}") };
    let printable = name.trim().chars().filter(|character| !character.is_control());
    Some(printable.take(MAX_PRODUCT_CHARS).collect()).filter(|name: &String| !name.is_empty())
}

/// The `YYYY-MM-DD` that a date or a timestamp starts with.
fn date(value: &Value) -> Option<Date> {
    value.as_str()?.get(..10)?.parse().ok()
}

fn flag(value: &Value, yes: &str, no: &str) -> Option<bool> {
    parse_flag(value.as_str()?, yes, no)
}
