//! Joins one package's records into vulnerabilities, and those with KEV and EPSS.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashMapExt};

use super::osv::Origin;
use super::{Kev, Record, Severity, Vulnerability, is_cve};
use crate::model::Ecosystem;

/// What is known about a CVE beyond its advisories.
pub(crate) trait ExploitData {
    fn kev(&self, cve: &str) -> Option<Kev>;
    fn epss(&self, cve: &str) -> Option<f64>;
}

/// One vulnerability for each alias group among a package's records, in order of record id.
pub(crate) fn vulnerabilities(
    ecosystem: Ecosystem,
    package: &str,
    mut records: Vec<Record>,
    exploits: &impl ExploitData,
) -> Vec<Vulnerability> {
    records.sort_by(|a, b| a.id.cmp(&b.id));
    let leaders = group_leaders(&records);
    let mut groups = vec![Vec::new(); records.len()];
    for (record, leader) in records.into_iter().zip(leaders) {
        groups[leader].push(record);
    }
    let groups = groups.into_iter().filter(|group| !group.is_empty());
    groups.map(|group| vulnerability(ecosystem, package, group, exploits)).collect()
}

fn ids(record: &Record) -> impl Iterator<Item = &str> {
    std::iter::once(&record.id).chain(&record.aliases).map(String::as_str)
}

/// The CVEs through which a record can be in KEV or have an EPSS score.
pub(crate) fn cves_of(record: &Record) -> impl Iterator<Item = &str> {
    ids(record).chain(record.upstream.iter().map(String::as_str)).filter(|id| is_cve(id))
}

/// Union-find: for each record, the first that it shares an id with, directly or through others.
fn group_leaders(records: &[Record]) -> Vec<usize> {
    fn leader(parents: &[usize], mut index: usize) -> usize {
        while parents[index] != index {
            index = parents[index];
        }
        index
    }
    let mut parents: Vec<usize> = (0..records.len()).collect();
    let mut first_with = HashMap::new();
    for (index, record) in records.iter().enumerate() {
        for id in ids(record) {
            let first = *first_with.entry(id).or_insert(index);
            let (a, b) = (leader(&parents, index), leader(&parents, first));
            parents[a.max(b)] = a.min(b);
        }
    }
    (0..records.len()).map(|index| leader(&parents, index)).collect()
}

fn vulnerability(
    ecosystem: Ecosystem,
    package: &str,
    group: Vec<Record>,
    exploits: &impl ExploitData,
) -> Vulnerability {
    let ids: BTreeSet<&str> = group.iter().flat_map(ids).collect();
    let cves: BTreeSet<&str> = group.iter().flat_map(cves_of).collect();

    let kev = cves.iter().filter_map(|cve| exploits.kev(cve)).min_by_key(|kev| kev.due_date);
    let kev = kev.map(|kev| Kev { evidence: evidence(&group, &kev.cve), ..kev });
    let mut mentions: BTreeSet<_> = group.iter().flat_map(|record| &record.mentions).collect();
    mentions.retain(|cve| kev.is_none() && exploits.kev(cve).is_some());
    let cvss_tenths = group.iter().filter_map(|record| record.cvss).max();
    let cvss = cvss_tenths.map(|tenths| f64::from(tenths) / 10.0);
    let label = group.iter().filter_map(|record| record.label).max();
    let summaries = group.iter().filter(|record| !record.summary.is_empty());
    let summary = summaries.min_by_key(|record| record.origin != Origin::Osv);
    let summary = summary.map(|record| record.summary.clone());
    let affected = |record: Record| record.into_affected(ecosystem);
    Vulnerability {
        ids: ids.into_iter().map(String::from).collect(),
        summary: summary.unwrap_or_else(|| format!("A vulnerability in {package}")),
        cvss,
        severity: cvss.map(Severity::of_score).or(label),
        epss: cves.iter().filter_map(|cve| exploits.epss(cve)).max_by(f64::total_cmp),
        possibly_kev: mentions.into_iter().cloned().collect(),
        kev,
        malware: group.iter().any(|record| record.malware),
        affected: group.into_iter().map(affected).collect(),
    }
}

/// Why a group counts as `cve`, unless an alias at OSV says so.
fn evidence(group: &[Record], cve: &str) -> Option<String> {
    let linked = group.iter().filter(|record| ids(record).any(|id| id == cve));
    let curated = linked.map(|record| match &record.origin {
        Origin::Curated { evidence } => Some(evidence),
        Origin::Osv | Origin::BuiltIn => None,
    });
    curated.collect::<Option<Vec<_>>>()?.pop().cloned().or_else(|| {
        let downstream = group.iter().find(|record| record.upstream.iter().any(|id| id == cve))?;
        Some(format!("{}: it lists {cve} as upstream", downstream.id))
    })
}
