//! Checks a certificate against the files and, where it is at hand, the advisory data.
//! Every error from here is a reason why the certificate is invalid.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use serde_json::json;
use typed_index_collections::TiVec;

use super::lower_bound::Upgradables;
use super::plans::{self, PlanChecker, PlanSummary};
use super::{Certificate, Feed, Finding, issue};
use crate::advisory::{Affected, Kev, Severity, Vulnerability};
use crate::db::{self, Database, FeedStatus};
use crate::gate::{GateResult, Policy, Status, Verdict};
use crate::inventory::Inventory;
use crate::model::{Ecosystem, FindingId};
use crate::scan::{self, Scan, UncheckedDependency};

/// The current state of the inputs that a certificate is checked against.
pub(crate) struct CurrentInputs<'a> {
    pub(crate) files: &'a [PathBuf],
    pub(crate) policy: &'a Policy,
    pub(crate) inventory: &'a Inventory,
    pub(crate) base: Option<&'a Inventory>,
}

impl Certificate {
    /// Checks all that needs no advisory data, and sums up the gate plan and the whole plan.
    pub(crate) fn check(&self, inputs: &CurrentInputs) -> anyhow::Result<[PlanSummary; 2]> {
        self.check_subjects(inputs.files)?;
        let (claims, policy) = (&self.predicate, inputs.policy);
        ensure!(
            claims.policy == json!(policy),
            "its policy or waivers are not the ones that its options and the policy files give"
        );
        let scan = self.rescan(inputs.inventory, policy)?;
        let base = inputs.base.map(|inventory| self.rescan(inventory, policy)).transpose()?;
        let scan_ids = &self.check_findings(&scan, base.as_ref(), policy, true)?;

        let upgradables = Upgradables::new(&scan);
        let checker = PlanChecker { claimed: &claims.findings, scan: &scan, scan_ids, upgradables };
        let gate = checker.check(&claims.gate_plan, |status| status == Status::Failing);
        let whole = checker.check(&claims.plan, |status| status != Status::Waived);
        Ok([gate.context("in the gate plan")?, whole.context("in the whole plan")?])
    }

    /// Whether this is the data that the certificate was issued from.
    pub(crate) fn names(&self, data: &db::Status) -> bool {
        self.predicate.data == issue::feeds(data)
    }

    /// Whether the data that the certificate was issued from had this ecosystem's advisories.
    pub(crate) fn names_advisories(&self, ecosystem: Ecosystem) -> bool {
        self.predicate.data.iter().any(|feed| feed.name == format!("OSV {ecosystem}"))
    }

    /// Checks that no finding is left out, no range altered and no target exploited or malware.
    /// The scans are those of the current inputs against `db`.
    pub(crate) fn check_data(
        &self,
        db: &Database,
        scan: &Scan,
        base: Option<&Scan>,
        policy: &Policy,
    ) -> anyhow::Result<()> {
        let data = db.status();
        for FeedStatus { name, version, digest } in &data.feeds {
            let named = self.predicate.data.iter().find(|feed| feed.name == *name);
            let differs =
                named.is_some_and(|feed| feed.version == *version && feed.digest != *digest);
            // OSV changes many times under one date; a KEV or EPSS version has one content.
            let is_altered = differs && !name.starts_with("OSV");
            ensure!(
                !is_altered,
                "the digest that it gives for {name} {version} is not that data's"
            );
        }
        self.check_findings(scan, base, policy, self.names(&data))?;
        for step in self.predicate.gate_plan.steps.iter().chain(&self.predicate.plan.steps) {
            plans::check_target(step, db)?;
        }
        Ok(())
    }

    fn check_subjects(&self, files: &[PathBuf]) -> anyhow::Result<()> {
        let actual = issue::subjects(files)?;
        for subject in &self.subject {
            let name = &subject.name;
            let file = actual.iter().find(|file| file.name == *name);
            let file = file.with_context(|| format!("{name} is missing, or no longer an input"))?;
            ensure!(file == subject, "{name} does not have the digest that the certificate gives");
        }
        match actual.iter().find(|file| !self.subject.contains(file)) {
            Some(extra) => bail!("{} is an input that the certificate does not cover", extra.name),
            None => Ok(()),
        }
    }

    /// Matches packages against the certificate's vulnerabilities in place of the index.
    fn rescan(&self, inventory: &Inventory, policy: &Policy) -> anyhow::Result<Scan> {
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
                            fixed_in: scan::first_fix(vulnerability, &package.version),
                        });
                    }
                }
            }
        }
        let entries = inventory.all_unchecked().filter(|entry| !omitted.contains(&entry.scope));
        let unchecked =
            entries.cloned().map(|entry| UncheckedDependency { entry, possible_kev: Vec::new() });
        let without_data =
            scan::without_data(inventory, &omitted, |ecosystem| self.names_advisories(ecosystem));
        let unchecked = unchecked.chain(without_data).collect();
        Ok(Scan { inventory: inventory.clone(), findings, unchecked, omitted_kev: Vec::new() })
    }

    /// Judges the scan afresh and compares. Returns each claimed finding's id in the scan.
    /// Scores move daily, so they must agree only if `same_data`.
    fn check_findings(
        &self,
        scan: &Scan,
        base: Option<&Scan>,
        policy: &Policy,
        same_data: bool,
    ) -> anyhow::Result<TiVec<FindingId, FindingId>> {
        let claims = &self.predicate;
        let result = GateResult::new(scan, base, &self.claimed_data(scan), policy, claims.date);
        let actual = issue::findings(scan, &result);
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
        if let Some(id) = unclaimed.into_values().min() {
            bail!("{} is left out", actual[id]);
        }
        for unchecked in issue::unchecked(scan) {
            let name = unchecked.package.as_ref().unwrap_or(&unchecked.file);
            let is_listed = claims.unchecked.contains(&unchecked);
            ensure!(is_listed, "it does not say that {name} is unchecked");
        }

        let verdict = match result.verdict() {
            Verdict::Pass if !claims.errors.is_empty() => Verdict::Incomplete,
            verdict => verdict,
        };
        ensure!(claims.verdict == verdict, "its verdict does not follow from the findings");
        Ok(scan_ids)
    }

    /// The feeds that the certificate names, with a gap for each missing one that a pass needs.
    fn claimed_data(&self, scan: &Scan) -> db::Status {
        let named = &self.predicate.data;
        let samples = scan.inventory.graphs.iter().flat_map(|graph| graph.packages.first());
        let needed = samples.flat_map(|package| {
            let osv =
                package.ecosystem.has_kev_entries().then(|| format!("OSV {}", package.ecosystem));
            osv.into_iter().chain(["KEV".to_owned()])
        });
        let gaps = needed.filter(|name| !named.iter().any(|feed| feed.name.starts_with(name)));
        let status = |Feed { name, version, digest }| FeedStatus { name, version, digest };
        let feeds = named.iter().cloned().map(status);
        db::Status { feeds: feeds.collect(), gaps: gaps.collect(), ..db::Status::default() }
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
