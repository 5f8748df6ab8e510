//! JUnit XML. Its cases fail or err exactly when the gate does not pass.

use std::collections::{HashMap, HashSet};

use super::{Report, coverage, escape, wording};
use crate::system::paths::slashed;

struct Case {
    file: String,
    name: String,
    /// `None` if it passes.
    outcome: Option<Outcome>,
}

struct Outcome {
    /// `failure`, `error` or `skipped`.
    element: &'static str,
    detail: String,
}

pub(crate) fn render(report: &Report) -> String {
    let cases = cases(report);
    let outcomes = || cases.iter().filter_map(|case| case.outcome.as_ref());
    let count = |element| outcomes().filter(|outcome| outcome.element == element).count();
    let (tests, failures, errors) = (cases.len(), count("failure"), count("error"));
    let totals =
        format!(r#"name="kevgraph" tests="{tests}" failures="{failures}" errors="{errors}""#);
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    let skipped = count("skipped");
    xml += &format!("<testsuites {totals}>\n  <testsuite {totals} skipped=\"{skipped}\">\n");
    let mut seen = HashMap::new();
    for case in &cases {
        // GitLab drops a case whose name it has seen.
        let occurrence = seen.entry((&case.file, &case.name)).or_insert(0);
        *occurrence += 1;
        let suffix = if *occurrence > 1 { format!(" ({occurrence})") } else { String::new() };
        let (file, name) = (text(&case.file), text(&case.name));
        xml += &format!(
            r#"    <testcase classname="{file}" file="{file}" name="{name}{suffix}" time="0""#
        );
        xml += &match &case.outcome {
            Some(Outcome { element, detail }) => {
                format!("><{element} message=\"{name}\">{}</{element}></testcase>\n", text(detail))
            }
            None => "/>\n".to_owned(),
        };
    }
    xml + "  </testsuite>\n</testsuites>\n"
}

fn cases(report: &Report) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add = |file, name, element, detail| {
        cases.push(Case { file, name, outcome: Some(Outcome { element, detail }) });
    };
    let mut failed = HashSet::new();
    for entry in &report.entries() {
        let (file, name) = (slashed(&entry.graph.file), wording::title(entry));
        let advice = wording::advice(entry, report.today);
        if entry.is_failing() {
            failed.insert(entry.finding.graph);
            add(file, name, "failure", advice);
        } else {
            let status = wording::status(entry.decision.status);
            add(file, name, "skipped", format!("{status}: {advice}"));
        }
    }
    for error in report.gate.errors() {
        add("kevgraph".to_owned(), "could not judge".to_owned(), "error", error);
    }
    for (project, status) in report.projects() {
        if let Some(gap) = coverage::tolerated_gap(report, project, status) {
            add(slashed(&project.file), "not wholly checked".to_owned(), "skipped", gap);
        }
    }
    for entry in coverage::unchecked_entries(report) {
        let name = format!("unchecked: {}", entry.package.as_deref().unwrap_or("the file"));
        add(slashed(&entry.file), name, "skipped", entry.reason.to_string());
    }
    let graphs = report.scan.inventory.graphs.iter_enumerated();
    for (_, graph) in graphs.filter(|(id, _)| !failed.contains(id)) {
        let name = "no failing finding".to_owned();
        cases.push(Case { file: slashed(&graph.file), name, outcome: None });
    }
    cases
}

fn text(text: &str) -> String {
    // XML has no way to write these two.
    let text = escape::line(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    quick_xml::escape::escape(text).into_owned()
}
