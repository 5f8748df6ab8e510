//! What a GitHub Actions step tells its runner: annotations and outputs.

use super::{Report, escape, wording};
use crate::system::paths::slashed;

/// GitHub keeps no more of each level from one step.
const MOST_ANNOTATIONS: usize = 10;
const LONGEST_MESSAGE: usize = 4000;

/// Workflow commands that mark what fails, on its line.
pub(crate) fn annotations(report: &Report) -> String {
    let entries = report.entries();
    let failing = entries.iter().filter(|entry| entry.is_failing()).map(|entry| {
        let file = slashed(&report.repository.path_of(&entry.graph.file));
        let title = format!("{} in {}", entry.vulnerability.id(), wording::package(entry));
        let line = entry.package.span.line.max(1);
        let properties = format!("file={},line={line},title={}", property(&file), property(&title));
        format!("::error {properties}::{}\n", data(&wording::advice(entry, report.today)))
    });
    let general = |level: &str, text: &str| format!("::{level} title=kevgraph::{}\n", data(text));
    let incomplete_reasons =
        report.judgement.incomplete_reasons.iter().map(|it| general("error", &it.to_string()));
    let (title, changes) = wording::policy_changes(report);
    let changes = changes.iter().map(|change| format!("{title}: {change}"));
    let warnings =
        changes.chain(report.judgement.notices.iter().cloned()).map(|it| general("warning", &it));
    failing
        .chain(incomplete_reasons)
        .take(MOST_ANNOTATIONS)
        .chain(warnings.take(MOST_ANNOTATIONS))
        .collect()
}

/// Lines for `$GITHUB_OUTPUT`. None holds outside text.
pub(crate) fn outputs(report: &Report) -> String {
    let findings = &report.scan.findings;
    format!(
        "verdict={}\nfindings={}\nfailing={}\nkev={}\nsteps={}\n",
        wording::verdict(report.judgement.verdict()).to_lowercase(),
        findings.len(),
        report.judgement.failing().len(),
        findings.iter().filter(|finding| finding.vulnerability.kev.is_some()).count(),
        report.gate_plan.steps.len(),
    )
}

fn data(text: &str) -> String {
    escape::clip(&escape::line(text), LONGEST_MESSAGE).replace('%', "%25")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
