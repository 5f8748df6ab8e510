//! SARIF 2.1.0, within the further rules of GitHub code scanning and GitLab's import.

use std::collections::HashMap;

use serde::Serialize;

use super::{Alert, Entry, Report, escape, uri_path, wording};
use crate::advisory::Vulnerability;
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
        let index = *rule_indices.entry(alert.entry.vulnerability.id()).or_insert_with(|| {
            rules.push(Rule::new(&alert.entry));
            rules.len() - 1
        });
        results.push(Outcome::new(alert, index, report));
    }
    let driver = Driver { name: "kevgraph", semantic_version: env!("CARGO_PKG_VERSION"), rules };
    let invocations = [Invocation::new(report, alerts.len().saturating_sub(MOST_RESULTS))];
    Ok(escape::json(&Log {
        schema: "https://json.schemastore.org/sarif-2.1.0.json",
        version: "2.1.0",
        runs: [Run { tool: Tool { driver }, invocations, results }],
    })?)
}

#[derive(Serialize)]
struct Log<'a> {
    #[serde(rename = "$schema")]
    schema: &'a str,
    version: &'a str,
    runs: [Run<'a>; 1],
}

#[derive(Serialize)]
struct Run<'a> {
    tool: Tool<'a>,
    invocations: [Invocation; 1],
    results: Vec<Outcome<'a>>,
}

#[derive(Serialize)]
struct Tool<'a> {
    driver: Driver<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Driver<'a> {
    name: &'a str,
    semantic_version: &'a str,
    rules: Vec<Rule<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Invocation {
    execution_successful: bool,
    tool_execution_notifications: Vec<Notification>,
}

#[derive(Serialize)]
struct Notification {
    level: &'static str,
    message: Message,
}

impl Invocation {
    fn new(report: &Report, left_out: usize) -> Self {
        let incomplete_reasons = &report.judgement.incomplete_reasons;
        let errors = incomplete_reasons.iter().map(|obstacle| ("error", obstacle.to_string()));
        let unchecked = report
            .scan
            .unchecked
            .iter()
            .map(|it| format!("Unchecked: {}", wording::unchecked(&it.entry)));
        let cut =
            (left_out > 0).then(|| format!("The {left_out} least urgent findings are left out."));
        let all = errors.chain(unchecked.chain(cut).map(|text| ("warning", text)));
        let all = all.map(|(level, text)| Notification {
            level,
            message: Message::new(&text, LONGEST_MESSAGE),
        });
        Self {
            execution_successful: incomplete_reasons.is_empty(),
            tool_execution_notifications: all.collect(),
        }
    }
}

#[derive(Clone, Serialize)]
struct Message {
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    markdown: Option<String>,
}

impl Message {
    fn new(text: &str, longest: usize) -> Self {
        let mut text = escape::line(text);
        // Even a plain SARIF message can hold a link, as `[text](target)`.
        if text.contains("](") {
            text = text.replace("](", "] (").into();
        }
        Self { text: escape::clip(&text, longest).into_owned(), markdown: None }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Rule<'a> {
    id: &'a str,
    short_description: Message,
    full_description: Message,
    help: Message,
    help_uri: String,
    properties: Properties,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Properties {
    tags: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    security_severity: Option<String>,
}

impl<'a> Rule<'a> {
    fn new(entry: &Entry<'a>) -> Self {
        let (vulnerability, url) = (entry.vulnerability, entry.url());
        let title = format!("{}: {}", vulnerability.id(), vulnerability.summary);
        let listing = vulnerability.kev.as_ref().map(|kev| {
            format!(" Known to be exploited: due {}, {}.", kev.due_date, wording::listing(kev))
        });
        let description = format!(
            "{} ({}).{} Ids: {}.",
            title.trim_end_matches('.'),
            wording::scores(vulnerability),
            listing.unwrap_or_default(),
            vulnerability.ids.join(", ")
        );
        let description = Message::new(&description, LONGEST_DESCRIPTION);
        let markdown = format!("{}\n\n[Advisory]({url})", escape::markdown(&description.text));
        let mut tags = vec!["security", "dependency"];
        tags.extend(
            vulnerability
                .kev
                .as_ref()
                .map(|_| "kev")
                .into_iter()
                .chain(vulnerability.malware.then_some("malware")),
        );
        let security_severity = security_severity(vulnerability).map(|score| format!("{score:.1}"));
        Self {
            id: vulnerability.id(),
            short_description: Message::new(&title, LONGEST_DESCRIPTION),
            help: Message { markdown: Some(markdown), ..description.clone() },
            full_description: description,
            help_uri: url,
            properties: Properties { tags, security_severity },
        }
    }
}

/// Unrated malware and exploited vulnerabilities must not sort below everything that has a score.
fn security_severity(vulnerability: &Vulnerability) -> Option<f64> {
    // GitHub leaves it open which band exactly 9.0 is in.
    const CRITICAL: f64 = 9.5;
    let labelled =
        least_score(vulnerability).map(|least| if least >= 9.0 { CRITICAL } else { least });
    vulnerability.cvss.or(labelled).or(vulnerability.is_kev_or_malware().then_some(CRITICAL))
}

/// SARIF's `result`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Outcome<'a> {
    rule_id: &'a str,
    rule_index: usize,
    level: &'a str,
    message: Message,
    locations: [Location; 1],
    partial_fingerprints: Fingerprint<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Location {
    physical_location: PhysicalLocation,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PhysicalLocation {
    artifact_location: Artifact,
    region: Region,
}

#[derive(Serialize)]
struct Artifact {
    uri: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    start_line: u32,
    start_column: u32,
    end_line: u32,
    end_column: u32,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Fingerprint<'a> {
    primary_location_line_hash: &'a str,
}

impl<'a> Outcome<'a> {
    fn new(
        Alert { entry, path, fingerprint }: &'a Alert,
        rule_index: usize,
        report: &Report,
    ) -> Self {
        let span = entry.package.span;
        let (line, start_column) = (span.line.max(1), span.column.max(1));
        let end_column = span.end_column.max(start_column + 1);
        let physical_location = PhysicalLocation {
            artifact_location: Artifact { uri: uri_path(path) },
            region: Region { start_line: line, start_column, end_line: line, end_column },
        };
        Self {
            rule_id: entry.vulnerability.id(),
            rule_index,
            level: if entry.is_failing() { "error" } else { "warning" },
            message: Message::new(&wording::advice(entry, report.today), LONGEST_MESSAGE),
            locations: [Location { physical_location }],
            partial_fingerprints: Fingerprint { primary_location_line_hash: fingerprint },
        }
    }
}
