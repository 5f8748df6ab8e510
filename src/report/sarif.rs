//! SARIF 2.1.0, within the further rules of GitHub code scanning and GitLab's import.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{Alert, Entry, Report, escape, uri_path, wording};
use crate::advisory::Flaw;
use crate::gate::least_score;

/// GitHub refuses a run with more.
const MOST_RESULTS: usize = 25_000;
/// GitHub's limit for a rule's descriptions.
const LONGEST_DESCRIPTION: usize = 1024;
/// GitLab drops a result with a longer message.
const LONGEST_MESSAGE: usize = 2048;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let alerts = report.alerts();
    let (mut rules, mut results) = (Vec::new(), Vec::new());
    let mut rule_indices = HashMap::new();
    for alert in alerts.iter().take(MOST_RESULTS) {
        let index = *rule_indices.entry(alert.entry.flaw.id()).or_insert_with(|| {
            rules.push(rule(&alert.entry));
            rules.len() - 1
        });
        results.push(result(alert, index, report));
    }

    let obstacles = &report.judgement.obstacles;
    let errors = obstacles.iter().map(|obstacle| ("error", obstacle.to_string()));
    let unchecked = report.scan.doubts.iter().map(|doubt| wording::unchecked(&doubt.unchecked));
    let left_out = (alerts.len() > MOST_RESULTS).then(|| {
        format!("The {} least urgent findings are left out.", alerts.len() - MOST_RESULTS)
    });
    let warnings = unchecked.map(|it| format!("Unchecked: {it}")).chain(left_out);
    let notifications = errors.chain(warnings.map(|it| ("warning", it)));
    let notifications =
        notifications.map(|(level, text)| json!({ "level": level, "message": message(&text) }));

    let mut log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "kevgraph", "semanticVersion": env!("CARGO_PKG_VERSION") } },
            "invocations": [{
                "executionSuccessful": obstacles.is_empty(),
                "toolExecutionNotifications": notifications.collect::<Vec<_>>(),
            }],
        }],
    });
    // `json!` would copy them.
    log["runs"][0]["tool"]["driver"]["rules"] = rules.into();
    log["runs"][0]["results"] = results.into();
    Ok(escape::json(&log)?)
}

fn rule(entry: &Entry) -> Value {
    let flaw = entry.flaw;
    let summary = if flaw.summary.trim().is_empty() { "No summary" } else { &flaw.summary };
    let title = format!("{}: {summary}", flaw.id());
    let listing = flaw.kev.as_ref().map(|kev| {
        format!(" Known to be exploited: due {}, {}.", kev.due_date, wording::listing(kev))
    });
    let description = format!(
        "{} ({}).{} Ids: {}.",
        title.trim_end_matches('.'),
        wording::scores(flaw),
        listing.unwrap_or_default(),
        flaw.ids.join(", ")
    );
    let fitted = |text| escape::clip(&escape::line(text), LONGEST_DESCRIPTION).into_owned();

    let mut tags = vec!["security".to_owned(), "dependency".to_owned()];
    tags.extend(flaw.kev.as_ref().map(|_| "kev".to_owned()));
    tags.extend(flaw.malware.then(|| "malware".to_owned()));
    let mut rule = json!({
        "id": flaw.id(),
        "shortDescription": { "text": fitted(&title) },
        "fullDescription": { "text": fitted(&description) },
        "helpUri": entry.url(),
        "help": {
            "text": fitted(&description),
            "markdown": format!("{}\n\n[Advisory]({})", escape::markdown(&fitted(&description)), entry.url()),
        },
        "properties": { "tags": tags },
    });
    if let Some(score) = security_severity(flaw) {
        rule["properties"]["security-severity"] = format!("{score:.1}").into();
    }
    rule
}

/// Unrated malware and exploited flaws must not sort below everything that has a score.
fn security_severity(flaw: &Flaw) -> Option<f64> {
    // GitHub leaves it open which band exactly 9.0 is in.
    const CRITICAL: f64 = 9.5;
    let labelled = least_score(flaw).map(|least| if least >= 9.0 { CRITICAL } else { least });
    flaw.cvss.or(labelled).or((flaw.malware || flaw.kev.is_some()).then_some(CRITICAL))
}

fn result(alert: &Alert, rule_index: usize, report: &Report) -> Value {
    let entry = &alert.entry;
    let span = entry.package.span;
    let (line, column) = (span.line.max(1), span.column.max(1));
    json!({
        "ruleId": entry.flaw.id(),
        "ruleIndex": rule_index,
        "level": if entry.is_failing() { "error" } else { "warning" },
        "message": message(&wording::advice(entry, report.today)),
        "locations": [{
            "physicalLocation": {
                "artifactLocation": { "uri": uri_path(&alert.path) },
                "region": {
                    "startLine": line,
                    "startColumn": column,
                    "endLine": line,
                    "endColumn": span.end_column.max(column + 1),
                },
            },
        }],
        "partialFingerprints": { "primaryLocationLineHash": alert.fingerprint },
    })
}

/// Even a plain SARIF message can hold a link, as `[text](target)`.
fn message(text: &str) -> Value {
    let text = escape::line(text).replace("](", "] (");
    json!({ "text": escape::clip(&text, LONGEST_MESSAGE) })
}
