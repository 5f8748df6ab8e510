//! What every format is made from: one run's results, and each finding with its context.

use std::collections::{BTreeMap, HashMap};

use itertools::Itertools;
use jiff::civil::Date;
use typed_index_collections::TiVec;

use super::FixContext;
use super::route::Routes;
use crate::advisory::curated;
use crate::advisory::{Ssvc, Vulnerability, is_cve};
use crate::db;
use crate::gate::{
    Base, Decision, GateResult, Policy, Repository, Status, Timeline, Verdict, Waiver,
};
use crate::model::{FindingId, Graph, Package, Scope, UncheckedReason};
use crate::plan::{Plan, Step};
use crate::scan::{Finding, Scan};
use crate::system::digest::digest;
use crate::system::paths::{slashed, url_segment};

/// Everything that one run of the gate found out.
pub(crate) struct Report<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) data: &'a db::Status,
    pub(crate) policy: &'a Policy,
    pub(crate) gate: &'a GateResult,
    /// For the failing findings.
    pub(crate) gate_plan: &'a Plan,
    /// For all findings that are not waived.
    pub(crate) plan: &'a Plan,
    pub(crate) base: Option<&'a Base>,
    /// CISA's values for each KEV CVE.
    pub(crate) ssvc: &'a HashMap<String, Ssvc>,
    /// The short name of each KEV CVE.
    pub(crate) kev_names: &'a HashMap<String, String>,
    pub(crate) fix: FixContext<'a>,
    pub(crate) repository: &'a Repository,
    pub(crate) today: Date,
}

pub(super) type Entries<'a> = TiVec<FindingId, Entry<'a>>;

/// A finding, with everything that a report says about it.
pub(super) struct Entry<'a> {
    pub(super) finding: &'a Finding,
    pub(super) vulnerability: &'a Vulnerability,
    pub(super) graph: &'a Graph,
    pub(super) package: &'a Package,
    pub(super) decision: &'a Decision,
    /// The packages that bring it in, the declared one first.
    pub(super) route: Vec<&'a Package>,
    /// The step that clears it: the gate plan's if it fails, else the whole plan's.
    pub(super) step: Option<&'a Step>,
    pub(super) waiver: Option<&'a Waiver>,
    /// The KEV catalogue's name for it, in short.
    pub(super) kev_name: Option<&'a str>,
    /// Under BOD 26-04, for a KEV finding.
    pub(super) timeline: Option<Timeline>,
}

impl<'a> Report<'a> {
    /// The findings, the most urgent first.
    pub(super) fn entries(&self) -> Entries<'a> {
        self.each_entry().collect()
    }

    fn each_entry(&self) -> impl Iterator<Item = Entry<'a>> {
        let decisions = &self.gate.decisions;
        let mut steps = TiVec::<FindingId, _>::from(vec![None; decisions.len()]);
        for step in &self.plan.steps {
            step.clears.iter().for_each(|&id| steps[id] = Some(step));
        }
        for step in &self.gate_plan.steps {
            let failing = step.clears.iter().filter(|&&id| decisions[id].status == Status::Failing);
            failing.for_each(|&id| steps[id] = Some(step));
        }
        let mut routes_by_graph = BTreeMap::new();
        let entry = move |(id, finding): (FindingId, &'a Finding)| {
            let graph = self.scan.graph(finding);
            let routes = routes_by_graph.entry(finding.graph).or_insert_with(|| Routes::new(graph));
            Entry {
                finding,
                vulnerability: &finding.vulnerability,
                graph,
                package: self.scan.package(finding),
                decision: &decisions[id],
                route: routes.to(finding.package),
                step: steps[id],
                waiver: decisions[id].waiver.map(|waiver| &self.policy.waivers[waiver]),
                kev_name: (finding.vulnerability.kev.as_ref())
                    .and_then(|kev| Some(self.kev_names.get(&kev.cve)?.as_str())),
                timeline: finding.vulnerability.kev.as_ref().map(|kev| {
                    let ssvc = self.ssvc.get(&kev.cve).copied().unwrap_or_default();
                    Timeline::new(kev, ssvc, self.policy.exposure)
                }),
            }
        };
        self.scan.findings.iter_enumerated().map(entry)
    }

    /// The warnings about files that the text report does not already give as a gap.
    pub(super) fn file_warnings(&self) -> Vec<&'a String> {
        let warnings = |graph: &'a Graph| {
            let is_stale =
                matches!(graph.coverage.reason(), Some(UncheckedReason::BehindManifest { .. }));
            graph.warnings.iter().filter(move |text| !(is_stale && text.contains("is out of date")))
        };
        self.scan.inventory.graphs.iter().flat_map(warnings).unique().collect()
    }

    /// Whether it is worth a new comment. Pre-existing and less urgent findings are not.
    pub(crate) fn deserves_comment(&self) -> bool {
        let mut findings = self.scan.findings.iter().zip(&self.gate.decisions);
        self.gate.verdict() != Verdict::Pass
            || !self.gate.cleared.is_empty()
            || !self.gate.policy_changes.is_empty()
            || findings.any(|(finding, decision)| {
                decision.status == Status::Open && finding.vulnerability.is_kev_or_malware()
            })
    }

    /// The findings for a service that tracks them from run to run. Waived ones are left out,
    /// since GitHub would open an alert even for a result marked as suppressed.
    pub(super) fn alerts(&self) -> impl Iterator<Item = Alert<'a>> {
        let mut paths = HashMap::new();
        let mut seen = HashMap::new();
        let alert = move |entry: Entry<'a>| {
            let path: &String = paths
                .entry(entry.finding.graph)
                .or_insert_with(|| slashed(&self.repository.path_of(&entry.graph.file)));
            let Entry { package, vulnerability, .. } = entry;
            let identity = [path, package.ecosystem.osv_name(), &package.name, vulnerability.id()];
            let hash = digest(identity.join("\n").as_bytes())[..32].to_owned();
            let occurrence = seen.entry(hash.clone()).and_modify(|count| *count += 1).or_insert(1);
            Alert { path: path.clone(), fingerprint: format!("{hash}:{occurrence}"), entry }
        };
        let unwaived = |entry: &Entry| entry.decision.status != Status::Waived;
        self.each_entry().filter(unwaived).map(alert)
    }
}

impl Entry<'_> {
    /// The package's line in its file; 1 if the format gives none.
    pub(super) fn line(&self) -> u32 {
        self.package.span.line.max(1)
    }

    pub(super) fn is_failing(&self) -> bool {
        self.decision.status == Status::Failing
    }

    pub(super) fn is_dev(&self) -> bool {
        self.package.scope == Scope::Dev
    }

    /// Whether it is shown without being asked for, even when it does not fail the gate.
    pub(super) fn is_notable(&self) -> bool {
        self.vulnerability.is_kev_or_malware()
            || !self.vulnerability.possibly_kev.is_empty()
            || !self.decision.broken_rules.is_empty()
            || self.waiver.is_some()
    }

    /// The vulnerability's ids other than its main one.
    pub(super) fn aliases(&self) -> impl Iterator<Item = &str> {
        let ids = self.vulnerability.ids.iter().map(String::as_str);
        ids.filter(|&id| id != self.vulnerability.id())
    }

    pub(super) fn url(&self) -> String {
        advisory_url(self.vulnerability, self.package)
    }
}

/// The page of a package's own advisory: an alias may be that of another product. OSV has no page
/// for a curated range, so that gets the CVE's.
pub(super) fn advisory_url(vulnerability: &Vulnerability, package: &Package) -> String {
    let records = vulnerability.affected.iter();
    let own = records.min_by_key(|record| (!record.contains(&package.version), is_cve(&record.id)));
    let id = own.map_or(vulnerability.id(), |record| &record.id);
    match id.strip_prefix(curated::WEAK_ID_PREFIX).or(id.strip_prefix("CVE")) {
        Some(numbers) => format!("https://www.cve.org/CVERecord?id=CVE{}", uri_path(numbers)),
        None => format!("https://osv.dev/vulnerability/{}", uri_path(id)),
    }
}

/// A finding as a code-scanning service tracks it.
pub(super) struct Alert<'a> {
    pub(super) entry: Entry<'a>,
    /// From the top of the repository.
    pub(super) path: String,
    /// Stays the same when lines shift, or the package moves to another affected version.
    pub(super) fingerprint: String,
}

pub(super) fn uri_path(path: &str) -> String {
    path.split('/').map(url_segment).join("/")
}
