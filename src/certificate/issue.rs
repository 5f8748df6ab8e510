//! Builds the certificate for one run of the gate.

use std::path::PathBuf;

use anyhow::Context;
use itertools::Itertools;
use jiff::civil::Date;
use serde_json::json;
use typed_index_collections::TiVec;

use super::lower_bound::Upgradables;
use super::statement::{
    Certificate, Digest, Edge, Feed, Finding, Kev, LowerBound, Plan, Predicate, Project,
    STATEMENT_TYPE, Step, Subject, TOOL, Unchecked, Unfixable, VERSION_2,
};
use super::trees;
use crate::gate::{self, GateResult, IncompleteReason, Overrides, Policy};
use crate::model::FindingId;
use crate::scan::{self, Scan};
use crate::system::digest::{digest, digest_of_file};
use crate::system::paths::slashed;
use crate::{db, plan};

/// What went into a run and what came out.
pub(crate) struct Run<'a> {
    pub(crate) today: Date,
    pub(crate) paths: &'a [PathBuf],
    pub(crate) options: &'a Overrides,
    /// Every file that was read.
    pub(crate) files: &'a [PathBuf],
    pub(crate) policy: &'a Policy,
    pub(crate) base: Option<&'a gate::Base>,
    pub(crate) data: &'a db::Status,
    pub(crate) scan: &'a Scan,
    pub(crate) gate: &'a GateResult,
    pub(crate) gate_plan: &'a plan::Plan,
    pub(crate) plan: &'a plan::Plan,
}

pub(crate) fn certificate(run: &Run) -> anyhow::Result<Certificate> {
    let run_errors = run.gate.incomplete_reasons.iter().filter(|reason| !is_repeatable(reason));
    let upgradables = Upgradables::new(run.scan);
    Ok(Certificate {
        statement_type: STATEMENT_TYPE.to_owned(),
        subject: subjects(run.files)?,
        predicate_type: VERSION_2.to_owned(),
        predicate: Predicate {
            tool: TOOL.to_owned(),
            date: run.today,
            paths: run.paths.iter().map(|path| slashed(path).into()).collect(),
            options: run.options.clone(),
            policy: json!(run.policy),
            base: run.base.cloned(),
            data: feeds(run.data),
            verdict: run.gate.verdict(),
            errors: run.gate.errors(),
            run_errors: run_errors.map(ToString::to_string).collect(),
            projects: projects(run.scan, run.gate),
            resolved: trees::resolved(&run.scan.inventory),
            findings: findings(run.scan, run.gate),
            unchecked: unchecked(run.scan),
            gate_plan: plan(run.gate_plan, run.scan, &upgradables),
            plan: plan(run.plan, run.scan, &upgradables),
        },
    })
}

/// Whether judging the same files by the same advisories gives this reason again.
pub(super) fn is_repeatable(reason: &IncompleteReason) -> bool {
    use IncompleteReason::{NoEpssScores, NoPackage, NoProject};
    reason.file().is_some() || matches!(reason, NoProject | NoPackage { .. } | NoEpssScores)
}

pub(super) fn projects(scan: &Scan, result: &GateResult) -> Vec<Project> {
    let projects = scan.inventory.projects.iter().zip(&result.gaps).map(|(project, &gap)| {
        Project { file: slashed(&project.file), coverage: project.coverage.level(), gap }
    });
    projects.collect()
}

/// A Statement needs a subject. Where no file was read, it is the folder, with the digest of nothing.
pub(super) fn subjects(files: &[PathBuf]) -> anyhow::Result<Vec<Subject>> {
    if files.is_empty() {
        return Ok(vec![Subject { name: ".".to_owned(), digest: Digest { sha256: digest(b"") } }]);
    }
    let subject = |file: &PathBuf| {
        let sha256 = digest_of_file(file).with_context(|| slashed(file))?;
        Ok(Subject { name: slashed(file), digest: Digest { sha256 } })
    };
    files.iter().sorted().dedup().map(subject).collect()
}

pub(super) fn feeds(data: &db::Status) -> Vec<Feed> {
    let feeds = data.feeds.iter().cloned();
    feeds.map(|db::FeedStatus { name, version, digest }| Feed { name, version, digest }).collect()
}

pub(super) fn findings(scan: &Scan, result: &GateResult) -> TiVec<FindingId, Finding> {
    let findings = scan.findings.iter().zip(&result.decisions).map(|(finding, decision)| {
        let (package, vulnerability) = (scan.package(finding), &finding.vulnerability);
        Finding {
            file: slashed(&scan.graph(finding).file),
            ecosystem: package.ecosystem,
            package: package.name.clone(),
            version: package.version.to_string(),
            ids: vulnerability.ids.clone(),
            kev: vulnerability.kev.as_ref().map(|kev| Kev {
                cve: kev.cve.clone(),
                date_added: kev.date_added,
                due_date: kev.due_date,
            }),
            malware: vulnerability.malware,
            severity: json!(vulnerability.severity).as_str().map(str::to_owned),
            cvss: vulnerability.cvss,
            epss: vulnerability.epss,
            affected: vulnerability.affected.iter().map(|affected| json!(affected)).collect(),
            status: decision.status,
            waiver: decision.waiver.map(usize::from),
        }
    });
    findings.collect()
}

pub(super) fn unchecked(scan: &Scan) -> Vec<Unchecked> {
    let all = scan.unchecked.iter().map(|unchecked| &unchecked.entry);
    all.map(|entry| Unchecked { file: slashed(&entry.file), package: entry.package.clone() })
        .collect()
}

fn plan(plan: &plan::Plan, scan: &Scan, upgradables: &Upgradables) -> Plan {
    let steps = plan.steps.iter().map(|step| Step {
        kind: json!(step.kind).as_str().unwrap_or_default().to_owned(),
        file: slashed(&step.file),
        ecosystem: step.ecosystem,
        package: step.package.clone(),
        from: step.from.iter().map(ToString::to_string).collect(),
        to: step.to.to_string(),
    });
    let edges = plan.steps.iter().enumerate().flat_map(|(number, step)| {
        step.clears.iter().map(move |&id| {
            let scan::Finding { graph, package, .. } = scan.findings[id];
            let mut moves = plan.steps[..=number].iter().rev().flat_map(|step| &step.moves);
            let last = moves.find(|moved| (moved.graph, moved.package) == (graph, package));
            let to = last.and_then(|moved| moved.to.as_ref()).map(ToString::to_string);
            Edge { step: number, finding: id, to }
        })
    });
    let unfixable = plan.unfixable.iter().map(|unfixable| Unfixable {
        finding: unfixable.finding,
        fixed_in: scan.findings[unfixable.finding].fixed_in.as_ref().map(ToString::to_string),
        reason: unfixable.reason.to_string(),
    });
    let first_cleared = plan.steps.iter().filter_map(|step| step.clears.first().copied());
    let witnesses = upgradables.independent(first_cleared);
    Plan {
        steps: steps.collect(),
        edges: edges.collect(),
        unfixable: unfixable.collect(),
        lower_bound: (!witnesses.is_empty())
            .then_some(LowerBound { steps: witnesses.len(), witnesses }),
    }
}
