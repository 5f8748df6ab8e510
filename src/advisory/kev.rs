//! CISA's catalogue of known exploited vulnerabilities.

use anyhow::{Context, ensure};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::text::{MAX_LABEL_CHARS, is_cve, parse_flag};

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

#[derive(Debug)]
pub(crate) struct Catalogue {
    pub(crate) version: String,
    pub(crate) released: Date,
    pub(crate) entries: Vec<Kev>,
    /// How many entries lacked a CVE, and were dropped, or a date, and were kept with a stand-in.
    pub(crate) unreadable: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RawCatalogue {
    catalog_version: String,
    date_released: Value,
    vulnerabilities: Vec<RawEntry>,
}

/// Its fields take any JSON, so that one bad entry does not spoil the catalogue.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct RawEntry {
    #[serde(rename = "cveID")]
    cve: Value,
    date_added: Value,
    due_date: Value,
    known_ransomware_campaign_use: Value,
    forensic_triage: Value,
}

pub(crate) fn parse(json: Vec<u8>) -> anyhow::Result<Catalogue> {
    let text = crate::syntax::text::decode_any_code_page(json)?;
    let raw: RawCatalogue = serde_json::from_str(&text).context("not a KEV catalogue")?;
    let released = date(&raw.date_released).context("the catalogue has no release date")?;
    let mut entries = Vec::new();
    let mut unreadable = 0;
    for entry in &raw.vulnerabilities {
        let cve = entry.cve.as_str().unwrap_or_default().trim().to_ascii_uppercase();
        let (added, due) = (date(&entry.date_added), date(&entry.due_date));
        unreadable += usize::from(!is_cve(&cve) || added.is_none() || due.is_none());
        if is_cve(&cve) {
            // Dropping an entry for a bad date would let the CVE pass, so another date stands in.
            // Without a due date, it is due on the day that it was added.
            let date_added = added.or(due).unwrap_or(released);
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
    Ok(Catalogue { version, released, entries, unreadable })
}

/// The `YYYY-MM-DD` that a date or a timestamp starts with.
fn date(value: &Value) -> Option<Date> {
    value.as_str()?.get(..10)?.parse().ok()
}

fn flag(value: &Value, yes: &str, no: &str) -> Option<bool> {
    parse_flag(value.as_str()?, yes, no)
}
