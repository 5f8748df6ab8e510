//! Checks a certificate's findings against a scan.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use serde_json::json;
use typed_index_collections::TiVec;

use super::issue;
use super::statement::{Certificate, Finding};
use crate::advisory::{Affected, Kev, Severity, Vulnerability};
use crate::gate::{GateResult, Policy, Status};
use crate::inventory::Inventory;
use crate::model::{FindingId, Package, Version};
use crate::scan::{self, Scan, UncheckedDependency};

impl Certificate {
    /// Matches packages against the certificate's vulnerabilities in place of the index.
    pub(super) fn rescan(&self, inventory: &Inventory, policy: &Policy) -> anyhow::Result<Scan> {
        let mut vulnerabilities = HashMap::<_, BTreeMap<_, _>>::new();
        for finding in &self.predicate.findings {
            let vulnerability = vulnerability(finding)
                .with_context(|| format!("the ranges of {finding} cannot be read"))?;
            let of_package =
                vulnerabilities.entry((finding.ecosystem, &finding.package)).or_default();
            of_package.insert(&finding.ids, Arc::new(vulnerability));
        }
        let omitted = policy.omitted_scopes();
        let mut findings = TiVec::new();
        for (graph_id, graph) in inventory.graphs.iter_enumerated() {
            for (id, package) in graph.packages.iter_enumerated() {
                let known = vulnerabilities.get(&(package.ecosystem, &package.name));
                for vulnerability in known.into_iter().flat_map(BTreeMap::values) {
                    if !package.is_omitted(&omitted) && vulnerability.affects(&package.version) {
                        findings.push(scan::Finding {
                            graph: graph_id,
                            package: id,
                            vulnerability: Arc::clone(vulnerability),
                            fixed_in: self.fix_of(vulnerability, package),
                        });
                    }
                }
            }
        }
        let entries = inventory.all_unchecked().filter(|entry| !omitted.contains(&entry.scope));
        let unchecked =
            entries.cloned().map(|entry| UncheckedDependency { entry, possible_kev: Vec::new() });
        let mut inventory = inventory.clone();
        let without_data = scan::without_data(&mut inventory, &omitted, |ecosystem| {
            self.names_advisories(ecosystem)
        });
        let unchecked = unchecked.chain(without_data).collect();
        Ok(Scan { inventory, findings, unchecked, omitted_kev: Vec::new() })
    }

    /// The fix may be named only by a record that the certificate does not hold. A finding that is
    /// claimed to fail is then taken to have one, as `only-fixable` needs.
    fn fix_of(&self, vulnerability: &Vulnerability, package: &Package) -> Option<Version> {
        let is_failing = |claimed: &Finding| {
            claimed.status == Status::Failing
                && (&claimed.package, &claimed.ids) == (&package.name, &vulnerability.ids)
                && claimed.version == package.version.as_str()
        };
        let assumed =
            || self.predicate.findings.iter().any(is_failing).then(|| package.version.clone());
        scan::first_fix(vulnerability, &package.version).or_else(assumed)
    }

    /// Returns each claimed finding's id in the scan. Scores move daily, so they must agree only if
    /// `same_data`.
    pub(super) fn check_findings(
        &self,
        scan: &Scan,
        result: &GateResult,
        same_data: bool,
    ) -> anyhow::Result<TiVec<FindingId, FindingId>> {
        let claims = &self.predicate;
        let actual = issue::findings(scan, result);
        let identity = |Finding { file, ecosystem, package, version, ids, .. }: &Finding| {
            (file.clone(), *ecosystem, package.clone(), version.clone(), ids.clone())
        };
        let mut unclaimed: BTreeMap<_, _> =
            actual.iter().map(identity).zip(actual.keys()).collect();

        let mut scan_ids = TiVec::new();
        for claimed in &claims.findings {
            let Some(id) = unclaimed.remove(&identity(claimed)) else {
                bail!(
                    "{claimed} is not a finding: it is not installed, not affected or listed twice"
                );
            };
            let actual = &actual[id];
            let close = |a: Option<f64>, b: Option<f64>| {
                a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() < 1e-9)
            };
            let same_scores = claimed.severity == actual.severity
                && close(claimed.cvss, actual.cvss)
                && close(claimed.epss, actual.epss);
            ensure!(claimed.affected == actual.affected, "the ranges of {claimed} are altered");
            ensure!(claimed.kev == actual.kev, "the KEV entry of {claimed} is altered");
            ensure!(claimed.malware == actual.malware, "the malware mark of {claimed} is altered");
            ensure!(same_scores || !same_data, "the scores of {claimed} are altered");
            let follows = (claimed.status, claimed.waiver) == (actual.status, actual.waiver);
            ensure!(follows, "the status of {claimed} does not follow from the policy");
            scan_ids.push(id);
        }
        let is_owed = |&id: &FindingId| self.speaks_for(&actual[id].file, &actual[id].package);
        if let Some(id) = unclaimed.into_values().filter(is_owed).min() {
            bail!("{} is left out", actual[id]);
        }
        Ok(scan_ids)
    }

    /// Whether it claims to have checked a package. Today's kevgraph checks files and dependencies
    /// that a certificate of version 1 lacks, or lists as unchecked.
    pub(super) fn speaks_for(&self, file: &str, package: &str) -> bool {
        let mut of_file = self.predicate.unchecked.iter().filter(|entry| entry.file == file);
        !self.is_version_1()
            || (self.subject.iter().any(|subject| subject.name == file)
                && !of_file.any(|entry| entry.package.as_ref().is_none_or(|name| name == package)))
    }
}

/// The vulnerability as a claimed finding describes it.
fn vulnerability(finding: &Finding) -> anyhow::Result<Vulnerability> {
    ensure!(!finding.ids.is_empty(), "it has no id");
    let affected =
        finding.affected.iter().map(|record| Affected::from_osv(finding.ecosystem, record));
    let severities = [Severity::Low, Severity::Medium, Severity::High, Severity::Critical];
    let is_claimed = |severity: &Severity| json!(severity).as_str() == finding.severity.as_deref();
    Ok(Vulnerability {
        ids: finding.ids.clone(),
        summary: String::new(),
        cvss: finding.cvss,
        severity: severities.into_iter().find(is_claimed),
        epss: finding.epss,
        kev: finding.kev.as_ref().map(|kev| Kev {
            cve: kev.cve.clone(),
            date_added: kev.date_added,
            due_date: kev.due_date,
            ransomware: None,
            forensic_triage: None,
            evidence: None,
        }),
        possibly_kev: Vec::new(),
        malware: finding.malware,
        affected: affected.collect::<anyhow::Result<_>>()?,
    })
}
