//! One file a format, each a pure function of one [`Report`].

pub(crate) mod escape;
pub(crate) mod github;
pub(crate) mod gitlab;
pub(crate) mod graph;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod markdown;
mod route;
pub(crate) mod sarif;
pub(crate) mod text;
pub(crate) mod wording;

use std::collections::HashMap;
use std::sync::OnceLock;

use jiff::civil::Date;

use self::route::Routes;
use crate::advisory::{Ssvc, Vulnerability};
use crate::db;
use crate::gate::{
    Base, Decision, GateResult, Policy, Repository, Status, Timeline, Verdict, Waiver,
};
use crate::model::{Graph, Package};
use crate::plan::{Plan, Step};
use crate::scan::{Finding, Scan};
use crate::system::digest::digest;
use crate::system::paths::{slashed, url_segment};

/// Everything that one run of the gate found out.
pub(crate) struct Report<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) data: &'a db::Status,
    pub(crate) policy: &'a Policy,
    pub(crate) judgement: &'a GateResult,
    /// For the failing findings.
    pub(crate) gate_plan: &'a Plan,
    /// For all findings that are not waived.
    pub(crate) plan: &'a Plan,
    pub(crate) base: Option<&'a Base>,
    /// CISA's values for each KEV CVE.
    pub(crate) ssvc: &'a HashMap<String, Ssvc>,
    pub(crate) repository: &'a Repository,
    pub(crate) today: Date,
}

/// A finding, with all that a report says about it at hand.
pub(crate) struct Entry<'a> {
    pub(crate) finding: &'a Finding,
    pub(crate) vulnerability: &'a Vulnerability,
    pub(crate) graph: &'a Graph,
    pub(crate) package: &'a Package,
    pub(crate) decision: &'a Decision,
    /// The packages that bring it in, the declared one first.
    pub(crate) route: Vec<&'a Package>,
    /// The step that clears it: the gate plan's if it fails, else the whole plan's.
    pub(crate) step: Option<&'a Step>,
    pub(crate) waiver: Option<&'a Waiver>,
    /// Under BOD 26-04, for a KEV finding.
    pub(crate) timeline: Option<Timeline>,
}

impl<'a> Report<'a> {
    /// The findings, the most urgent first.
    pub(crate) fn entries(&self) -> Vec<Entry<'a>> {
        let mut steps = vec![None; self.scan.findings.len()];
        let failing = |&index: &usize| self.judgement.decisions[index].status == Status::Failing;
        for step in &self.plan.steps {
            step.clears.iter().for_each(|&index| steps[index] = Some(step));
        }
        for step in &self.gate_plan.steps {
            step.clears.iter().copied().filter(failing).for_each(|index| steps[index] = Some(step));
        }
        let routes: Vec<_> = self.scan.inventory.graphs.iter().map(|_| OnceLock::new()).collect();
        let entry = |(index, finding): (usize, &'a Finding)| {
            let graph = self.scan.graph(finding);
            let route =
                routes[finding.graph].get_or_init(|| Routes::new(graph)).to(finding.package);
            Entry {
                finding,
                vulnerability: &finding.vulnerability,
                graph,
                package: self.scan.package(finding),
                decision: &self.judgement.decisions[index],
                route: route.into_iter().map(|package| &graph.packages[package]).collect(),
                step: steps[index],
                waiver: self.judgement.decisions[index].waiver.map(|at| &self.policy.waivers[at]),
                timeline: finding.vulnerability.kev.as_ref().map(|kev| {
                    let ssvc = self.ssvc.get(&kev.cve).copied().unwrap_or_default();
                    Timeline::new(kev, ssvc, self.policy.exposure)
                }),
            }
        };
        self.scan.findings.iter().enumerate().map(entry).collect()
    }

    /// Whether it is worth a new comment. Old findings and the long tail are not.
    pub(crate) fn is_news(&self) -> bool {
        let mut findings = self.scan.findings.iter().zip(&self.judgement.decisions);
        self.judgement.verdict() != Verdict::Pass
            || !self.judgement.cleared.is_empty()
            || !self.judgement.policy_changes.is_empty()
            || findings.any(|(it, decision)| {
                decision.status == Status::Open && it.vulnerability.is_kev_or_malware()
            })
    }

    /// The findings for a service that tracks them from run to run. Waived ones are left out,
    /// since GitHub would open an alert even for a result marked as suppressed.
    fn alerts(&self) -> Vec<Alert<'a>> {
        let mut paths = HashMap::new();
        let mut seen = HashMap::new();
        let alert = |entry: Entry<'a>| {
            let path: &String = paths
                .entry(entry.finding.graph)
                .or_insert_with(|| slashed(&self.repository.path_of(&entry.graph.file)));
            let identity = [
                path,
                entry.package.ecosystem.osv_name(),
                &entry.package.name,
                entry.vulnerability.id(),
            ];
            let hash = digest(identity.join("\n").as_bytes())[..32].to_owned();
            let occurrence = seen.entry(hash.clone()).and_modify(|count| *count += 1).or_insert(1);
            Alert { path: path.clone(), fingerprint: format!("{hash}:{occurrence}"), entry }
        };
        let unwaived = |entry: &Entry| entry.decision.status != Status::Waived;
        self.entries().into_iter().filter(unwaived).map(alert).collect()
    }
}

impl Entry<'_> {
    pub(crate) fn is_failing(&self) -> bool {
        self.decision.status == Status::Failing
    }

    /// Whether it is shown without being asked for, even when it does not fail the gate.
    pub(crate) fn is_notable(&self) -> bool {
        self.vulnerability.is_kev_or_malware()
            || !self.vulnerability.possibly_kev.is_empty()
            || !self.decision.broken.is_empty()
            || self.waiver.is_some()
    }

    /// The advisory's page. A CVE id has one only if OSV holds a record under that id.
    pub(crate) fn url(&self) -> String {
        let id = self.vulnerability.ids.iter().find(|id| !id.starts_with("CVE-"));
        let id = id.map_or(self.vulnerability.id(), String::as_str);
        format!("https://osv.dev/vulnerability/{}", uri_path(id))
    }
}

struct Alert<'a> {
    entry: Entry<'a>,
    /// From the top of the repository.
    path: String,
    /// Stays the same when lines shift, or the package moves to another affected version.
    fingerprint: String,
}

fn uri_path(path: &str) -> String {
    path.split('/').map(url_segment).collect::<Vec<_>>().join("/")
}
