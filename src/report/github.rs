//! What a GitHub Actions step tells its runner: annotations and outputs.

use super::{Report, escape, wording};
use crate::system::paths::slashed;

/// GitHub keeps no more of each level from one step.
const MAX_ANNOTATIONS: usize = 10;
const MAX_MESSAGE_LENGTH: usize = 4000;

/// Workflow commands that mark what fails, on its line.
pub(crate) fn annotations(report: &Report) -> String {
    let entries = report.entries();
    let failing = entries.iter().filter(|entry| entry.is_failing()).map(|entry| {
        let file = slashed(&report.repository.path_of(&entry.graph.file));
        let (file, line) = (property(&file), entry.line());
        let title = property(&wording::title(entry));
        let message = data(&wording::advice(entry, report.today));
        format!("::error file={file},line={line},title={title}::{message}\n")
    });
    let general = |level: &str, text: &str| format!("::{level} title=kevgraph::{}\n", data(text));
    let incomplete = report.gate.errors().into_iter().map(|text| general("error", &text));
    let errors = failing.chain(incomplete).take(MAX_ANNOTATIONS);
    let (title, changes) = wording::policy_changes(report);
    let changes = changes.iter().map(|change| format!("{title}: {change}"));
    let warnings = changes.chain(report.gate.notices.iter().cloned()).take(MAX_ANNOTATIONS);
    errors.chain(warnings.map(|text| general("warning", &text))).collect()
}

/// Lines for `$GITHUB_OUTPUT`. None holds outside text.
pub(crate) fn outputs(report: &Report) -> String {
    let findings = &report.scan.findings;
    let verdict = wording::verdict(report.gate.verdict()).to_lowercase();
    let kev = findings.iter().filter(|finding| finding.vulnerability.kev.is_some()).count();
    let (failing, steps) = (report.gate.failing().len(), report.gate_plan.steps.len());
    let all = findings.len();
    format!("verdict={verdict}\nfindings={all}\nfailing={failing}\nkev={kev}\nsteps={steps}\n")
}

/// Escapes the message of a workflow command.
fn data(text: &str) -> String {
    escape::clip(&escape::line(text), MAX_MESSAGE_LENGTH).replace('%', "%25")
}

/// Escapes the value of a workflow command's property.
fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
