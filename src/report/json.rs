//! The report for scripts. Fields may be added; none changes its meaning while `schema` is 1.

use jiff::civil::Date;
use serde::Serialize;

use super::{Entry, Report, escape};
use crate::advisory::{self, Severity};
use crate::db::FeedStatus;
use crate::gate::{self, Policy, Rule, Status, Timeline, Verdict, days_left};
use crate::model::{Ecosystem, Scope, Version};
use crate::plan::{self, StepKind};
use crate::scan::UncheckedDependency;
use crate::system::paths::slashed;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let entries = report.entries();
    let graphs = &report.scan.inventory.graphs;
    let graph_warnings = graphs.iter().flat_map(|graph| &graph.warnings);
    Ok(escape::json(&Document {
        schema: 1,
        verdict: report.judgement.verdict(),
        date: report.today,
        errors: report.judgement.incomplete_reasons.iter().map(ToString::to_string).collect(),
        warnings: report
            .data
            .warnings
            .iter()
            .chain(graph_warnings)
            .chain(&report.judgement.notices)
            .collect(),
        files: graphs
            .iter()
            .map(|it| File { file: slashed(&it.file), packages: it.packages.len() })
            .collect(),
        findings: entries.iter().map(|entry| Finding::new(entry, report)).collect(),
        unchecked: report.scan.unchecked.iter().map(Unchecked::new).collect(),
        gate_plan: Plan::new(report.gate_plan),
        plan: Plan::new(report.plan),
        policy: report.policy,
        policy_changes: &report.judgement.policy_changes,
        base: report.base.map(|base| Base {
            base,
            cleared: report.judgement.cleared.iter().map(Cleared::new).collect(),
        }),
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
    files: Vec<File>,
    findings: Vec<Finding<'a>>,
    unchecked: Vec<Unchecked<'a>>,
    gate_plan: Plan<'a>,
    plan: Plan<'a>,
    policy: &'a Policy,
    policy_changes: &'a [String],
    base: Option<Base<'a>>,
    data: &'a [FeedStatus],
}

#[derive(Serialize)]
struct Base<'a> {
    #[serde(flatten)]
    base: &'a gate::Base,
    cleared: Vec<Cleared<'a>>,
}

#[derive(Serialize)]
struct Cleared<'a> {
    file: String,
    ecosystem: Ecosystem,
    package: &'a str,
    version: &'a Version,
    ids: &'a [String],
    kev: bool,
}

impl<'a> Cleared<'a> {
    fn new(gate::Cleared { file, package, vulnerability }: &'a gate::Cleared) -> Self {
        Self {
            file: slashed(file),
            ecosystem: package.ecosystem,
            package: &package.name,
            version: &package.version,
            ids: &vulnerability.ids,
            kev: vulnerability.kev.is_some(),
        }
    }
}

#[derive(Serialize)]
struct File {
    file: String,
    packages: usize,
}

#[derive(Serialize)]
struct Finding<'a> {
    file: String,
    line: u32,
    ecosystem: Ecosystem,
    package: &'a str,
    version: &'a Version,
    scope: Scope,
    direct: bool,
    via: Vec<&'a str>,
    id: &'a str,
    ids: &'a [String],
    summary: &'a str,
    severity: Option<Severity>,
    cvss: Option<f64>,
    epss: Option<f64>,
    malware: bool,
    kev: Option<Kev<'a>>,
    possibly_kev: &'a [String],
    fixed_in: Option<&'a Version>,
    status: Status,
    rules: &'a [Rule],
    waiver: Option<usize>,
}

impl<'a> Finding<'a> {
    fn new(entry: &Entry<'a>, report: &Report) -> Self {
        let Entry { vulnerability, package, .. } = entry;
        Self {
            file: slashed(&entry.graph.file),
            line: package.span.line.max(1),
            ecosystem: package.ecosystem,
            package: &package.name,
            version: &package.version,
            scope: package.scope,
            direct: package.direct,
            via: entry.route.iter().map(|package| package.name.as_str()).collect(),
            id: vulnerability.id(),
            ids: &vulnerability.ids,
            summary: &vulnerability.summary,
            severity: vulnerability.severity,
            cvss: vulnerability.cvss,
            epss: vulnerability.epss,
            malware: vulnerability.malware,
            kev: vulnerability.kev.as_ref().map(|kev| Kev::new(kev, entry.timeline, report)),
            possibly_kev: &vulnerability.possibly_kev,
            fixed_in: entry.finding.fixed_in.as_ref(),
            status: entry.decision.status,
            rules: &entry.decision.broken,
            waiver: entry.decision.waiver,
        }
    }
}

#[derive(Serialize)]
struct Kev<'a> {
    cve: &'a str,
    date_added: Date,
    due_date: Date,
    days_left: i64,
    overdue: bool,
    ransomware: Option<bool>,
    forensic_triage: Option<bool>,
    evidence: Option<&'a str>,
    bod_26_04: Option<Timeline>,
}

impl<'a> Kev<'a> {
    fn new(kev: &'a advisory::Kev, bod_26_04: Option<Timeline>, report: &Report) -> Self {
        Self {
            cve: &kev.cve,
            date_added: kev.date_added,
            due_date: kev.due_date,
            days_left: days_left(kev.due_date, report.today),
            overdue: report.today > kev.due_date,
            ransomware: kev.ransomware,
            forensic_triage: kev.forensic_triage,
            evidence: kev.evidence.as_deref(),
            bod_26_04,
        }
    }
}

#[derive(Serialize)]
struct Unchecked<'a> {
    file: String,
    line: Option<u32>,
    package: Option<&'a str>,
    reason: String,
    possible_kev: Vec<&'a str>,
}

impl<'a> Unchecked<'a> {
    fn new(doubt: &'a UncheckedDependency) -> Self {
        Self {
            file: slashed(&doubt.entry.file),
            line: doubt.entry.line,
            package: doubt.entry.package.as_deref(),
            reason: doubt.entry.reason.to_string(),
            possible_kev: doubt
                .possible_kev
                .iter()
                .map(|vulnerability| vulnerability.id())
                .collect(),
        }
    }
}

#[derive(Serialize)]
struct Plan<'a> {
    optimal: bool,
    lower_bound: usize,
    unfixable: Vec<usize>,
    unfixable_reasons: Vec<String>,
    steps: Vec<Step<'a>>,
}

impl<'a> Plan<'a> {
    fn new(plan: &'a plan::Plan) -> Self {
        Self {
            optimal: plan.optimal,
            lower_bound: plan.lower_bound,
            unfixable: plan.unfixable.iter().map(|it| it.finding).collect(),
            unfixable_reasons: plan.unfixable.iter().map(|it| it.reason.to_string()).collect(),
            steps: plan.steps.iter().map(Step::new).collect(),
        }
    }
}

#[derive(Serialize)]
struct Step<'a> {
    kind: StepKind,
    file: String,
    ecosystem: Ecosystem,
    package: &'a str,
    from: &'a [Version],
    to: &'a Version,
    breaking: bool,
    command: Option<&'a str>,
    edit: Option<&'a str>,
    clears: &'a [usize],
    introduces: &'a [String],
    notes: &'a [String],
}

impl<'a> Step<'a> {
    fn new(step: &'a plan::Step) -> Self {
        Self {
            kind: step.kind,
            file: slashed(&step.file),
            ecosystem: step.ecosystem,
            package: &step.package,
            from: &step.from,
            to: &step.to,
            breaking: step.breaking,
            command: step.command.as_deref(),
            edit: step.edit.as_deref(),
            clears: &step.clears,
            introduces: &step.introduces,
            notes: &step.notes,
        }
    }
}
