//! Joins one package's records into vulnerabilities, and those with KEV and EPSS.

use std::collections::{BTreeSet, HashMap};

use super::kev::Kev;
use super::osv::Record;
use super::range::Affected;
use super::{Severity, Vulnerability, is_cve, unlinked};
use crate::model::Ecosystem;

/// What is known about a CVE beyond its advisories.
pub(crate) trait ExploitData {
    fn kev(&self, cve: &str) -> Option<Kev>;
    fn epss(&self, cve: &str) -> Option<f64>;
}

/// One vulnerability for each alias group among a package's records, ordered by their lowest record id.
pub(crate) fn vulnerabilities(
    ecosystem: Ecosystem,
    package: &str,
    mut records: Vec<Record>,
    intelligence: &impl ExploitData,
) -> Vec<Vulnerability> {
    records.sort_by(|a, b| a.id.cmp(&b.id));
    let leaders = group_leaders(&records);
    let mut groups = vec![Vec::new(); records.len()];
    for (record, leader) in records.into_iter().zip(leaders) {
        groups[leader].push(record);
    }
    let groups = groups.into_iter().filter(|group| !group.is_empty());
    groups.map(|group| vulnerability(ecosystem, package, group, intelligence)).collect()
}

/// The ids that a record has in OSV.
fn own_ids(record: &Record) -> impl Iterator<Item = &str> {
    std::iter::once(&record.id).chain(&record.aliases).map(String::as_str)
}

/// Those, and the CVE that OSV should have linked it to.
fn ids(record: &Record) -> impl Iterator<Item = &str> {
    own_ids(record).chain(own_ids(record).filter_map(|id| Some(unlinked::find(id)?.cve)))
}

/// The CVEs through which a record can be in KEV or have an EPSS score.
pub(crate) fn cves_of(record: &Record) -> impl Iterator<Item = &str> {
    ids(record).chain(record.upstream.iter().map(String::as_str)).filter(|id| is_cve(id))
}

/// For each record, the first one that it shares an id with, directly or through others.
fn group_leaders(records: &[Record]) -> Vec<usize> {
    fn leader(links: &[usize], mut at: usize) -> usize {
        while links[at] != at {
            at = links[at];
        }
        at
    }
    let mut links: Vec<usize> = (0..records.len()).collect();
    let mut first_with = HashMap::new();
    for (at, record) in records.iter().enumerate() {
        for id in ids(record) {
            let (a, b) = (leader(&links, at), leader(&links, *first_with.entry(id).or_insert(at)));
            links[a.max(b)] = a.min(b);
        }
    }
    (0..records.len()).map(|at| leader(&links, at)).collect()
}

fn vulnerability(
    ecosystem: Ecosystem,
    package: &str,
    group: Vec<Record>,
    intelligence: &impl ExploitData,
) -> Vulnerability {
    let ids: BTreeSet<&str> = group.iter().flat_map(ids).collect();
    let cves: BTreeSet<&str> = group.iter().flat_map(cves_of).collect();

    let entries = cves.iter().filter_map(|cve| intelligence.kev(cve));
    let kev = entries
        .min_by_key(|kev| kev.due_date)
        .map(|kev| Kev { evidence: evidence(&group, &kev.cve), ..kev });
    let mentions: BTreeSet<&String> = group.iter().flat_map(|it| &it.mentions).collect();
    let possibly_kev =
        mentions.into_iter().filter(|cve| kev.is_none() && intelligence.kev(cve).is_some());
    let cvss = group.iter().filter_map(|it| it.cvss).max().map(|tenths| f64::from(tenths) / 10.0);
    let summary = group.iter().map(|it| &it.summary).find(|it| !it.is_empty()).cloned();
    Vulnerability {
        ids: ids.into_iter().map(String::from).collect(),
        summary: summary.unwrap_or_else(|| format!("A vulnerability in {package}")),
        cvss,
        severity: cvss.map(Severity::of_score).or(group.iter().filter_map(|it| it.label).max()),
        epss: cves.iter().filter_map(|cve| intelligence.epss(cve)).max_by(f64::total_cmp),
        possibly_kev: possibly_kev.cloned().collect(),
        kev,
        malware: group.iter().any(|it| it.malware),
        affected: group.into_iter().map(|it| Affected::new(ecosystem, it.id, it.listing)).collect(),
    }
}

/// Why a group counts as `cve`, unless an alias says so.
fn evidence(group: &[Record], cve: &str) -> Option<String> {
    let ids = || group.iter().flat_map(own_ids);
    if ids().any(|id| id == cve) {
        return None;
    }
    let link = ids().filter_map(unlinked::find).find(|link| link.cve == cve);
    link.map(|link| format!("{}: {}", link.advisory, link.evidence)).or_else(|| {
        let heir = group.iter().find(|record| record.upstream.iter().any(|id| id == cve))?;
        Some(format!("{}: it lists {cve} as upstream", heir.id))
    })
}
