//! What `verify` says of a valid certificate: its verdict, and everything that the verdict rests on.

use std::collections::HashSet;

use itertools::{Itertools, chain};
use serde_json::{Value, json};

use crate::certificate::Certificate;
use crate::certificate::plans::PlanSummary;
use crate::certificate::verify::{Confirmed, CurrentInputs};
use crate::gate::{Base, GapStatus, Policy, Status};
use crate::model::{OptionalKind, ProjectCoverage};
use crate::report::wording::{self, count};
use crate::scan::Finding;
use crate::system::paths::slashed;

/// The policy's fields that have a line of their own, or no bearing on the verdict.
const NOT_LISTED_AS_SETTINGS: [&str; 4] = ["fail_on", "waivers", "gaps", "exposure"];

pub(super) struct Page<'a> {
    pub(super) certificate: &'a Certificate,
    pub(super) inputs: &'a CurrentInputs<'a>,
    pub(super) confirmed: &'a Confirmed,
    /// What the advisory data at hand shows.
    pub(super) data: &'a str,
}

impl Page<'_> {
    /// They hold outside text as it is.
    pub(super) fn lines(&self) -> Vec<String> {
        let (claims, policy) = (&self.certificate.predicate, self.inputs.policy);
        let Confirmed { uncovered, gate_plan, whole_plan, .. } = self.confirmed;
        let verdict = wording::verdict(claims.verdict);
        let limit =
            if claims.base.is_some() { ", only for what was added since a base" } else { "" };
        let heading = format!(
            "VALID  it records {verdict} on {} (fail-on: {}){limit}",
            claims.date, policy.fail_on
        );
        let paths = claims.paths.iter().map(|path| slashed(path)).join(", ");
        let details = chain!(
            [format!("Files: {} unchanged", self.inputs.files.len() - uncovered.len())],
            uncovered
                .iter()
                .map(|file| format!("Not covered: {file}, which its release did not read")),
            self.certificate.is_version_1().then(|| {
                format!("Not read by its release: {}", OptionalKind::ALL.iter().join(", "))
            }),
            (!paths.is_empty()).then(|| format!("Paths: only {paths}")),
            claims.base.iter().flat_map(|base| self.base(base)),
            claims.options.config.iter().map(|file| format!("Policy file: {}", slashed(file))),
            settings(policy),
            self.waived(),
            self.gaps(),
            self.unchecked(),
            self.resolved(),
            claims.run_errors.iter().map(|error| format!("Error, taken on trust: {error}")),
            [
                format!("Gate plan: {}", describe_plan(*gate_plan)),
                format!("Whole plan: {}", describe_plan(*whole_plan)),
                format!("Advisory data: {}", self.data),
            ],
        );
        chain!([heading], details.map(|line| format!("  {line}"))).collect()
    }

    fn base(&self, Base { commit, policy_commit }: &Base) -> Vec<String> {
        let Confirmed { scan, result, .. } = self.confirmed;
        let findings = scan.findings.iter().zip(&result.decisions);
        let preexisting =
            findings.filter(|(_, decision)| decision.status == Status::Preexisting).collect_vec();
        let would_fail =
            preexisting.iter().filter(|(_, decision)| !decision.broken_rules.is_empty());
        chain!(
            [format!("Base: {commit}, with {}", count(preexisting.len(), "pre-existing finding"))],
            policy_commit.iter().map(|commit| format!("Policy: that of the commit {commit}")),
            would_fail.map(|(finding, _)| format!("Pre-existing: {}", self.describe(finding))),
        )
        .collect()
    }

    /// A line for each waiver that excused a finding, and for each that may have excused an
    /// unchecked dependency.
    fn waived(&self) -> Vec<String> {
        let Confirmed { scan, result, .. } = self.confirmed;
        let waivers = &self.inputs.policy.waivers;
        let findings = scan.findings.iter().zip(&result.decisions);
        let waived = findings
            .filter_map(|(finding, decision)| Some((decision.waiver?, finding)))
            .collect_vec();
        let of_findings = waived.iter().map(|&(id, finding)| {
            let waiver = &waivers[id];
            let until = waiver.expires.map(|date| format!(" until {date}")).unwrap_or_default();
            let finding = self.describe(finding);
            format!("Waived: {finding}, by {}{until}: {}", waiver.source, waiver.reason)
        });
        let used: HashSet<_> = waived.iter().map(|&(id, _)| id).collect();
        let others = waivers.iter_enumerated().filter(|(id, _)| !used.contains(id));
        let others = others.map(|(_, waiver)| &waiver.id).unique().join(", ");
        of_findings
            .chain((!others.is_empty()).then(|| format!("Other waivers: {others}")))
            .collect()
    }

    fn gaps(&self) -> Vec<String> {
        let (policy, date) = (self.inputs.policy, self.certificate.predicate.date);
        let Confirmed { scan, result, .. } = self.confirmed;
        let line = |(project, status): (&ProjectCoverage, &GapStatus)| {
            let label = match status {
                GapStatus::None => "Omitted",
                GapStatus::Listed => "Listed",
                GapStatus::Accepted => "Accepted",
                GapStatus::Preexisting => "Pre-existing",
                GapStatus::Blocking => "Blocking",
            };
            Some(format!("{label} gap: {}: {}", slashed(&project.file), project.coverage.reason()?))
        };
        let in_force = policy.gaps.iter().filter(|gap| date <= gap.expires);
        let accepted = in_force.map(|gap| {
            let path = json!(gap)["path"].take();
            format!("Gaps accepted: in {}, until {}: {}", plain(&path), gap.expires, gap.reason)
        });
        scan.inventory.projects.iter().zip(&result.gaps).filter_map(line).chain(accepted).collect()
    }

    /// A line for each file, since one without a lockfile has an entry for each dependency.
    fn unchecked(&self) -> Vec<String> {
        let entries = self.confirmed.scan.unchecked.iter().map(|unchecked| &unchecked.entry);
        let by_file = entries.into_group_map_by(|entry| slashed(&entry.file));
        let lines = by_file.into_iter().map(|(file, entries)| {
            let names = entries.iter().map(|entry| entry.package.as_deref().unwrap_or("the file"));
            format!("Unchecked: {file}: {}", names.unique().join(", "))
        });
        lines.sorted().collect()
    }

    fn resolved(&self) -> Vec<String> {
        let trees = self.certificate.predicate.resolved.iter();
        let lines = trees.map(|tree| {
            let packages = count(tree.packages.len(), "package");
            format!("Resolved: {}, {packages}; today's resolution is the same", tree.file)
        });
        lines.collect()
    }

    /// `CVE-2020-11023 in jquery 3.2.1 (package-lock.json)`
    fn describe(&self, finding: &Finding) -> String {
        let scan = &self.confirmed.scan;
        let (package, file) = (scan.package(finding), slashed(&scan.graph(finding).file));
        format!("{} in {} {} ({file})", finding.vulnerability.id(), package.name, package.version)
    }
}

/// A line for each setting that is on, as `kevgraph.toml` and the flags name it. They are taken from
/// the stored form, so that a setting that is added later cannot go unmentioned.
fn settings(policy: &Policy) -> Vec<String> {
    let Value::Object(fields) = json!(policy) else { return Vec::new() };
    let line = |(field, value): (String, Value)| {
        let name = field.replace('_', "-");
        match value {
            _ if NOT_LISTED_AS_SETTINGS.contains(&field.as_str()) => None,
            Value::Null | Value::Bool(false) => None,
            Value::Array(items) if items.is_empty() => None,
            Value::Bool(true) => Some(format!("Setting: {name}")),
            value => Some(format!("Setting: {name} {}", plain(&value))),
        }
    };
    fields.into_iter().filter_map(line).collect()
}

/// A value without JSON's quotes and brackets.
fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).join(", "),
        other => other.to_string(),
    }
}

fn describe_plan(tally: PlanSummary) -> String {
    let PlanSummary { steps, edges, unfixable, lower_bound, indirect, held_back } = tally;
    let (steps, cleared) = (count(steps, "step"), count(edges, "finding"));
    let mut text = format!("{steps}, {cleared} cleared, {unfixable} unfixable");
    if lower_bound > 0 {
        text += &format!("; no plan has fewer than {}", count(lower_bound, "step"));
    }
    if indirect > 0 {
        text += &format!("; taken on trust: that {indirect} move with another package");
    }
    if held_back > 0 {
        text += &format!("; taken on trust: that {held_back} with a fixed version are held back");
    }
    text
}
