//! JUnit XML. Its cases fail or err exactly when the gate does not pass.

use std::collections::HashMap;

use super::{Report, escape, wording};
use crate::system::paths::slashed;

struct Case {
    file: String,
    name: String,
    /// `failure`, `error` or `skipped`, with the text inside.
    outcome: Option<(&'static str, String)>,
}

pub(crate) fn render(report: &Report) -> String {
    let cases = cases(report);
    let count =
        |tag| cases.iter().filter(|it| it.outcome.as_ref().is_some_and(|it| it.0 == tag)).count();
    let totals = format!(
        r#"name="kevgraph" tests="{}" failures="{}" errors="{}""#,
        cases.len(),
        count("failure"),
        count("error"),
    );
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals} skipped=\"{}\">\n",
        count("skipped"),
    );
    let mut seen = HashMap::new();
    for case in &cases {
        // GitLab drops a case whose name it has seen.
        let occurrence =
            *seen.entry((&case.file, &case.name)).and_modify(|it| *it += 1).or_insert(1);
        let suffix = if occurrence > 1 { format!(" ({occurrence})") } else { String::new() };
        let (file, name) = (text(&case.file), text(&case.name));
        xml += &format!(
            r#"    <testcase classname="{file}" file="{file}" name="{name}{suffix}" time="0""#
        );
        xml += &match &case.outcome {
            Some((tag, detail)) => {
                format!("><{tag} message=\"{name}\">{}</{tag}></testcase>\n", text(detail))
            }
            None => "/>\n".to_owned(),
        };
    }
    xml + "  </testsuite>\n</testsuites>\n"
}

fn cases(report: &Report) -> Vec<Case> {
    let entries = report.entries();
    let mut failed = vec![false; report.scan.inventory.graphs.len()];
    let mut cases = Vec::new();
    for entry in &entries {
        failed[entry.finding.graph] |= entry.is_failing();
        let (status, advice) =
            (wording::status(entry.decision.status), wording::advice(entry, report.today));
        cases.push(Case {
            file: slashed(&entry.graph.file),
            name: format!("{} in {}", entry.vulnerability.id(), wording::package(entry)),
            outcome: Some(if entry.is_failing() {
                ("failure", advice)
            } else {
                ("skipped", format!("{status}: {advice}"))
            }),
        });
    }
    cases.extend(report.judgement.incomplete_reasons.iter().map(|obstacle| Case {
        file: "kevgraph".to_owned(),
        name: "could not judge".to_owned(),
        outcome: Some(("error", obstacle.to_string())),
    }));
    cases.extend(report.scan.unchecked.iter().map(|doubt| Case {
        file: slashed(&doubt.entry.file),
        name: format!("unchecked: {}", doubt.entry.package.as_deref().unwrap_or("the file")),
        outcome: Some(("skipped", doubt.entry.reason.to_string())),
    }));
    let clean = report.scan.inventory.graphs.iter().zip(failed).filter(|(_, failed)| !failed);
    cases.extend(clean.map(|(graph, _)| Case {
        file: slashed(&graph.file),
        name: "no failing finding".to_owned(),
        outcome: None,
    }));
    cases
}

fn text(text: &str) -> String {
    // XML has no way to write these two.
    let text = escape::line(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    quick_xml::escape::escape(text).into_owned()
}
