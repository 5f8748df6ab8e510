//! Reads a planning instance in the paper's format: `vulns.json` and `fixes.json`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, ensure};
use jiff::civil::Date;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use typed_index_collections::TiVec;

use super::instance::{Element, Fix, Instance, KevDates, Model, StudiedVulnerability};
use crate::advisory::Severity;
use crate::syntax::text;

/// An entry of `vulns.json`.
#[derive(Deserialize)]
struct Record {
    package: Option<String>,
    ecosystem: Option<String>,
    summary: Option<String>,
    severity_score: Option<f64>,
    epss_score: Option<f64>,
    in_kev: bool,
    kev_date_added: Option<String>,
    kev_due_date: Option<String>,
}

/// An entry of `fixes.json`.
#[derive(Deserialize)]
struct Candidate {
    fix_id: String,
    package: String,
    from_version: Option<String>,
    to_version: Option<String>,
    covers: Vec<String>,
}

pub(crate) fn read(folder: &Path) -> anyhow::Result<Instance> {
    let (vulns_file, fixes_file) = (folder.join("vulns.json"), folder.join("fixes.json"));
    let records: BTreeMap<String, Record> = parse(&vulns_file)?;
    let candidates: Vec<Candidate> = parse(&fixes_file)?;

    let (mut vulnerabilities, mut elements) = (TiVec::new(), TiVec::new());
    for (id, mut record) in records {
        let ecosystem = record.ecosystem.take().unwrap_or_else(|| "unknown".to_owned());
        let read = vulnerability(id.clone(), record);
        let read = read.with_context(|| format!("{}: {id}", vulns_file.display()))?;
        let vulnerability = vulnerabilities.push_and_get_key(read);
        elements.push(Element { vulnerability, ecosystem, findings: 1 });
    }

    let fix = |candidate: Candidate| {
        let Candidate { fix_id: id, package, from_version: from, to_version, covers } = candidate;
        let find = |name: &String| {
            let compare = |element: &Element| vulnerabilities[element.vulnerability].id.cmp(name);
            elements.binary_search_by(compare).ok().with_context(|| {
                format!("{}: {id} covers {name}, which vulns.json lacks", fixes_file.display())
            })
        };
        let mut covers = covers.iter().map(find).collect::<anyhow::Result<Vec<_>>>()?;
        covers.sort_unstable();
        covers.dedup();
        Ok(Fix { id, package, from, to: to_version.unwrap_or_default(), covers, cost: 0 })
    };
    let fixes = candidates.into_iter().map(fix).collect::<anyhow::Result<_>>()?;
    Ok(Instance { model: Model::Paper, vulnerabilities, elements, fixes })
}

fn parse<T: DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    serde_json::from_str(&text::read(path)?)
        .with_context(|| format!("{} is not in the paper's format", path.display()))
}

fn vulnerability(id: String, record: Record) -> anyhow::Result<StudiedVulnerability> {
    let cvss = score("severity_score", record.severity_score, 10.0)?;
    let kev_dates = || -> anyhow::Result<_> {
        Ok(KevDates { added: date(&record.kev_date_added)?, due: date(&record.kev_due_date)? })
    };
    Ok(StudiedVulnerability {
        id,
        cvss,
        severity: cvss.map(Severity::of_score),
        epss: score("epss_score", record.epss_score, 1.0)?,
        malware: false,
        kev: record.in_kev.then(kev_dates).transpose()?,
        packages: record.package.into_iter().collect(),
        summary: record.summary.unwrap_or_default(),
    })
}

/// The paper writes zero for a score that it does not have.
fn score(field: &str, value: Option<f64>, highest: f64) -> anyhow::Result<Option<f64>> {
    let value = value.unwrap_or_default();
    ensure!((0.0..=highest).contains(&value), "{field} is {value}, outside 0 to {highest}");
    Ok((value > 0.0).then_some(value))
}

fn date(text: &Option<String>) -> anyhow::Result<Option<Date>> {
    let Some(text) = text.as_deref().filter(|text| !text.is_empty()) else { return Ok(None) };
    text.parse().map(Some).with_context(|| format!("{text:?} is not a YYYY-MM-DD date"))
}
