//! The report for scripts. Fields may be added; none changes its meaning while `schema` is 1.

use itertools::{Itertools, chain};
use jiff::civil::Date;
use serde::Serialize;
use serde_json::{Value, json};

use super::contents::Entry;
use super::{Report, escape};
use crate::advisory::{Kev, Severity};
use crate::db::FeedStatus;
use crate::gate::{
    Base, ClearedFinding, GapStatus, Policy, Rule, Status, Timeline, Verdict, WaiverId, days_left,
};
use crate::model::{Ecosystem, Graph, ProjectCoverage, Scope, Version};
use crate::plan::{Plan, Step};
use crate::scan::{self, Scan, UncheckedDependency};
use crate::system::paths::slashed;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let entries = report.entries();
    let graphs = &report.scan.inventory.graphs;
    let graph_warnings = graphs.iter().flat_map(|graph| &graph.warnings);
    let warnings = chain!(&report.data.warnings, graph_warnings, &report.gate.notices);
    let base = report.base.map(|Base { commit, policy_commit }| {
        let cleared = report.gate.cleared.iter().map(cleared).collect_vec();
        json!({ "commit": commit, "policy_commit": policy_commit, "cleared": cleared })
    });
    Ok(escape::json(&Document {
        schema: 1,
        verdict: report.gate.verdict(),
        date: report.today,
        errors: report.gate.errors(),
        warnings: warnings.collect(),
        files: graphs.iter().map(file).collect(),
        projects: report.projects().map(project).collect(),
        findings: entries.iter().map(|entry| Finding::new(entry, report.today)).collect(),
        unchecked: report.scan.unchecked.iter().map(unchecked).collect(),
        omitted_kev: report
            .scan
            .omitted_kev
            .iter()
            .map(|finding| omitted(report.scan, finding))
            .collect(),
        gate_plan: plan(report.gate_plan),
        plan: plan(report.plan),
        policy: report.policy,
        policy_changes: &report.gate.policy_changes,
        base,
        data: &report.data.feeds,
    })?)
}

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    verdict: Verdict,
    date: Date,
    errors: Vec<String>,
    warnings: Vec<&'a String>,
    files: Vec<Value>,
    projects: Vec<Value>,
    findings: Vec<Finding<'a>>,
    unchecked: Vec<Value>,
    omitted_kev: Vec<Value>,
    gate_plan: Value,
    plan: Value,
    policy: &'a Policy,
    policy_changes: &'a [String],
    base: Option<Value>,
    data: &'a [FeedStatus],
}

/// A struct and not a `Value`, which would be built for each of thousands of findings.
#[derive(Serialize)]
struct Finding<'a> {
    file: String,
    line: u32,
    ecosystem: Ecosystem,
    package: &'a str,
    version: &'a Version,
    scope: Scope,
    direct: bool,
    resolved_today: bool,
    via: Vec<&'a str>,
    id: &'a str,
    ids: &'a [String],
    summary: &'a str,
    severity: Option<Severity>,
    cvss: Option<f64>,
    epss: Option<f64>,
    malware: bool,
    kev: Option<Value>,
    possibly_kev: &'a [String],
    fixed_in: Option<&'a Version>,
    status: Status,
    rules: &'a [Rule],
    waiver: Option<WaiverId>,
}

impl<'a> Finding<'a> {
    fn new(entry: &Entry<'a>, today: Date) -> Self {
        let Entry { vulnerability, package, .. } = entry;
        Self {
            file: slashed(&entry.graph.file),
            line: entry.line(),
            ecosystem: package.ecosystem,
            package: &package.name,
            version: &package.version,
            scope: package.scope,
            direct: package.direct,
            resolved_today: package.floats,
            via: entry.route.iter().map(|package| package.name.as_str()).collect(),
            id: vulnerability.id(),
            ids: &vulnerability.ids,
            summary: &vulnerability.summary,
            severity: vulnerability.severity,
            cvss: vulnerability.cvss,
            epss: vulnerability.epss,
            malware: vulnerability.malware,
            kev: vulnerability.kev.as_ref().map(|listing| kev(listing, entry.timeline, today)),
            possibly_kev: &vulnerability.possibly_kev,
            fixed_in: entry.finding.fixed_in.as_ref(),
            status: entry.decision.status,
            rules: &entry.decision.broken_rules,
            waiver: entry.decision.waiver,
        }
    }
}

fn kev(kev: &Kev, timeline: Option<Timeline>, today: Date) -> Value {
    json!({
        "cve": kev.cve,
        "date_added": kev.date_added,
        "due_date": kev.due_date,
        "days_left": days_left(kev.due_date, today),
        "overdue": today > kev.due_date,
        "ransomware": kev.ransomware,
        "forensic_triage": kev.forensic_triage,
        "evidence": kev.evidence,
        "bod_26_04": timeline,
    })
}

fn file(graph: &Graph) -> Value {
    json!({ "file": slashed(&graph.file), "packages": graph.packages.len() })
}

fn project((project, status): (&ProjectCoverage, GapStatus)) -> Value {
    json!({
        "file": slashed(&project.file),
        "coverage": project.coverage.level(),
        "reason": project.coverage.reason().map(ToString::to_string),
        "gap": status,
    })
}

fn omitted(scan: &Scan, finding: &scan::Finding) -> Value {
    let package = scan.package(finding);
    json!({
        "file": slashed(&scan.graph(finding).file),
        "ecosystem": package.ecosystem,
        "package": package.name,
        "version": package.version,
        "ids": finding.vulnerability.ids,
    })
}

fn cleared(ClearedFinding { file, package, vulnerability }: &ClearedFinding) -> Value {
    json!({
        "file": slashed(file),
        "ecosystem": package.ecosystem,
        "package": package.name,
        "version": package.version,
        "ids": vulnerability.ids,
        "kev": vulnerability.kev.is_some(),
    })
}

fn unchecked(UncheckedDependency { entry, possible_kev }: &UncheckedDependency) -> Value {
    json!({
        "file": slashed(&entry.file),
        "line": entry.line,
        "package": entry.package,
        "reason": entry.reason.to_string(),
        "possible_kev": possible_kev.iter().map(|vulnerability| vulnerability.id()).collect_vec(),
    })
}

fn plan(plan: &Plan) -> Value {
    let unfixable = plan.unfixable.iter();
    json!({
        "optimal": plan.optimal,
        "lower_bound": plan.lower_bound,
        "unfixable": unfixable.clone().map(|stuck| stuck.finding).collect_vec(),
        "unfixable_reasons": unfixable.map(|stuck| stuck.reason.to_string()).collect_vec(),
        "steps": plan.steps.iter().map(step).collect_vec(),
    })
}

fn step(step: &Step) -> Value {
    json!({
        "kind": step.kind,
        "file": slashed(&step.file),
        "ecosystem": step.ecosystem,
        "package": step.package,
        "from": step.from,
        "to": step.to,
        "breaking": step.breaking,
        "provisional": step.provisional,
        "command": step.command,
        "edit": step.edit,
        "clears": step.clears,
        "introduces": step.introduces,
        "notes": step.notes,
    })
}
