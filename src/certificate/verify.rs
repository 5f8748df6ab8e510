//! Checks a certificate against the files and, where it is at hand, the advisory data.
//! Every error from here is a reason why the certificate is invalid.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::plans::{self, Tally};
use super::{Certificate, Finding, issue};
use crate::advisory::{Affected, Kev, Severity, Vulnerability};
use crate::db::{self, Database};
use crate::gate::{GateResult, Policy, Status, Verdict};
use crate::inventory::Inventory;
use crate::scan::{self, Scan, UncheckedDependency};

/// The files as they are now.
pub(crate) struct Evidence<'a> {
    pub(crate) files: &'a [PathBuf],
    pub(crate) policy: &'a Policy,
    pub(crate) inventory: &'a Inventory,
    pub(crate) base: Option<&'a Inventory>,
}

impl Certificate {
    /// Everything that can be checked with the certificate's own ranges.
    pub(crate) fn check(&self, evidence: &Evidence) -> anyhow::Result<[Tally; 2]> {
        self.check_subjects(evidence.files)?;
        let (claims, policy) = (&self.predicate, evidence.policy);
        ensure!(
            claims.policy == serde_json::json!(policy),
            "its policy or waivers are not the ones that its options and the policy files give"
        );
        let scan = self.rescan(evidence.inventory, policy)?;
        let base = evidence.base.map(|inventory| self.rescan(inventory, policy)).transpose()?;
        let order = self.check_findings(&scan, base.as_ref(), policy, true)?;

        let checker = plans::Checker::new(&claims.findings, &scan, &order);
        let gate = checker.check(&claims.gate_plan, |status| status == Status::Failing);
        let whole = checker.check(&claims.plan, |status| status != Status::Waived);
        Ok([gate.context("in the gate plan")?, whole.context("in the whole plan")?])
    }

    /// Whether this is the data that the certificate was issued from.
    pub(crate) fn names(&self, data: &db::Status) -> bool {
        self.predicate.data == issue::feeds(data)
    }

    /// That no finding is left out, no range altered and no target a known danger. The scans are
    /// the evidence's, against `db`.
    pub(crate) fn check_data(
        &self,
        db: &Database,
        scan: &Scan,
        base: Option<&Scan>,
        policy: &Policy,
    ) -> anyhow::Result<()> {
        let data = db.status();
        for feed in &data.feeds {
            let Some(named) = self.predicate.data.iter().find(|it| it.name == feed.name) else {
                continue;
            };
            // OSV changes many times under one date; a KEV or EPSS version has one content.
            let (same_digest, same_version) =
                (named.digest == feed.digest, named.version == feed.version);
            ensure!(
                same_digest || !same_version || feed.name.starts_with("OSV"),
                "the digest that it gives for {} {} is not that data's",
                feed.name,
                feed.version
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
            let now = actual.iter().find(|it| it.name == subject.name);
            let now =
                now.with_context(|| format!("{} is missing, or no longer an input", subject.name))?;
            ensure!(
                now == subject,
                "{} does not have the digest that the certificate gives",
                subject.name
            );
        }
        match actual.iter().find(|it| !self.subject.contains(it)) {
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
        let mut findings = Vec::new();
        for (graph, packages) in inventory.graphs.iter().map(|it| &it.packages).enumerate() {
            for (index, package) in
                packages.iter().enumerate().filter(|it| !omitted.contains(&it.1.scope))
            {
                let known = vulnerabilities
                    .get(&(package.ecosystem, &package.name))
                    .into_iter()
                    .flat_map(BTreeMap::values);
                findings.extend(
                    known.filter(|vulnerability| vulnerability.affects(&package.version)).map(
                        |vulnerability| {
                            let fixed_in = scan::first_fix(vulnerability, &package.version);
                            scan::Finding {
                                graph,
                                package: index,
                                vulnerability: vulnerability.clone(),
                                fixed_in,
                            }
                        },
                    ),
                );
            }
        }
        let unchecked = inventory.all_unchecked().filter(|it| !omitted.contains(&it.scope));
        let unchecked =
            unchecked.map(|it| UncheckedDependency { entry: it.clone(), possible_kev: Vec::new() });
        Ok(Scan {
            inventory: inventory.clone(),
            findings: findings.into(),
            unchecked: unchecked.collect(),
        })
    }

    /// Judges the scan afresh and compares. Returns each claimed finding's place in the scan.
    /// Scores move daily, so they must agree only if `same_data`.
    fn check_findings(
        &self,
        scan: &Scan,
        base: Option<&Scan>,
        policy: &Policy,
        same_data: bool,
    ) -> anyhow::Result<Vec<usize>> {
        let claims = &self.predicate;
        let judgement = GateResult::new(scan, base, &self.data(scan), policy, claims.date);
        let actual = issue::findings(scan, &judgement);
        let identity = |it: &Finding| {
            (it.file.clone(), it.ecosystem, it.package.clone(), it.version.clone(), it.ids.clone())
        };
        let mut unclaimed: BTreeMap<_, _> = actual.iter().map(identity).zip(0..).collect();

        let mut order = Vec::new();
        for claimed in &claims.findings {
            let index: usize = unclaimed.remove(&identity(claimed)).with_context(|| {
                format!(
                    "{claimed} is not a finding: it is not installed, not affected or listed twice"
                )
            })?;
            let actual = &actual[index];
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
            ensure!(
                (claimed.status, claimed.waiver) == (actual.status, actual.waiver),
                "the status of {claimed} does not follow from the policy"
            );
            order.push(index);
        }
        if let Some(index) = unclaimed.into_values().min() {
            bail!("{} is left out", actual[index]);
        }
        if let Some(hidden) =
            issue::unchecked(scan).iter().find(|it| !claims.unchecked.contains(it))
        {
            bail!(
                "it does not say that {} is unchecked",
                hidden.package.as_ref().unwrap_or(&hidden.file)
            );
        }

        let verdict = match judgement.verdict() {
            Verdict::Pass if !claims.errors.is_empty() => Verdict::Incomplete,
            verdict => verdict,
        };
        ensure!(claims.verdict == verdict, "its verdict does not follow from the findings");
        Ok(order)
    }

    /// The data as the certificate describes it, with a gap for each feed that a pass needs and lacks.
    fn data(&self, scan: &Scan) -> db::Status {
        let named = &self.predicate.data;
        let samples = scan.inventory.graphs.iter().flat_map(|graph| graph.packages.first());
        let needed =
            samples.flat_map(|package| [format!("OSV {}", package.ecosystem), "KEV".to_owned()]);
        let gaps = needed.filter(|name| !named.iter().any(|feed| feed.name.starts_with(name)));
        let feeds = named.iter().map(|it| db::FeedStatus {
            name: it.name.clone(),
            version: it.version.clone(),
            digest: it.digest.clone(),
        });
        db::Status { feeds: feeds.collect(), gaps: gaps.collect(), ..db::Status::default() }
    }
}

fn vulnerability(finding: &Finding) -> anyhow::Result<Vulnerability> {
    ensure!(!finding.ids.is_empty(), "it has no id");
    let affected =
        finding.affected.iter().map(|record| Affected::from_osv(finding.ecosystem, record));
    let mut severities =
        [Severity::Low, Severity::Medium, Severity::High, Severity::Critical].into_iter();
    Ok(Vulnerability {
        ids: finding.ids.clone(),
        summary: String::new(),
        cvss: finding.cvss,
        severity: severities
            .find(|it| serde_json::json!(it).as_str() == finding.severity.as_deref()),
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
