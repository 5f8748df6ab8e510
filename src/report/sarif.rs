//! SARIF 2.1.0, within the further rules of GitHub code scanning and GitLab's import.

use std::io::Write;

use foldhash::{HashMap, HashSet};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::contents::{Alert, Entry, uri_path};
use super::{Report, coverage, escape, wording};
use crate::advisory::Vulnerability;
use crate::gate::least_score;

/// GitHub refuses a run with more.
const MAX_RESULTS: usize = 25_000;
/// GitHub's limit for a rule's descriptions.
const MAX_DESCRIPTION_LENGTH: usize = 1024;
/// GitLab drops a result with a longer message.
const MAX_MESSAGE_LENGTH: usize = 2048;
/// GitHub's results check fails on a new alert that scores more, whatever its level.
const MAX_PASSING_SEVERITY: f64 = 6.9;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    write(report, &mut bytes)?;
    Ok(String::from_utf8(bytes)?)
}

/// A monorepo's log runs to tens of megabytes, so each result is made as it is written.
pub(crate) fn write(report: &Report, out: &mut dyn Write) -> anyhow::Result<()> {
    let alerts = Vec::from_iter(report.alerts().take(MAX_RESULTS));
    let failing = report.gate.failing().into_iter();
    let failing: HashSet<_> =
        failing.map(|finding| report.scan.findings[finding].vulnerability.id()).collect();
    let (mut rules, mut rule_indices) = (Vec::new(), HashMap::default());
    for Alert { entry, .. } in &alerts {
        let id = entry.vulnerability.id();
        rule_indices.entry(id).or_insert_with(|| {
            rules.push(rule(entry, failing.contains(id)));
            rules.len() - 1
        });
    }
    let version = env!("CARGO_PKG_VERSION");
    let driver = Driver { name: "kevgraph", semantic_version: version, rules };
    let invocations = [invocation(report, report.gate.unwaived().len() - alerts.len())];
    let results = Results { alerts: &alerts, rule_indices, report };
    let log = Log {
        schema: "https://json.schemastore.org/sarif-2.1.0.json",
        version: "2.1.0",
        runs: [Run { tool: Tool { driver }, invocations, results }],
    };
    Ok(escape::write_json(out, &log)?)
}

/// Serializes as a list with one result for each alert.
struct Results<'a> {
    alerts: &'a [Alert<'a>],
    /// By vulnerability id.
    rule_indices: HashMap<&'a str, usize>,
    report: &'a Report<'a>,
}

impl Serialize for Results<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.alerts.iter().map(|alert| {
            SarifResult::new(alert, self.rule_indices[alert.entry.vulnerability.id()], self.report)
        }))
    }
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
    invocations: [Value; 1],
    results: Results<'a>,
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
struct Rule<'a> {
    id: &'a str,
    short_description: Message,
    full_description: Message,
    help: Help,
    help_uri: String,
    properties: RuleProperties,
}

#[derive(Serialize)]
struct Help {
    text: String,
    markdown: String,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct RuleProperties {
    tags: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    security_severity: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cvss: Option<f64>,
}

/// Whether the gate could judge, and all that the results do not show.
fn invocation(report: &Report, left_out: usize) -> Value {
    let message = |text: &str| Message::new(text, MAX_MESSAGE_LENGTH);
    let notify = |level, text: &str| json!({ "level": level, "message": message(text) });
    let errors = report.gate.errors();
    let mut notifications: Vec<_> = errors.iter().map(|error| notify("error", error)).collect();
    for gap in coverage::tolerated_gaps(report) {
        notifications.push(notify("warning", &format!("Gap: {gap}")));
    }
    for unchecked in coverage::unchecked(report) {
        notifications.push(notify("warning", &format!("Unchecked: {unchecked}")));
    }
    if left_out > 0 {
        let text = format!("The {left_out} least urgent findings are left out.");
        notifications.push(notify("warning", &text));
    }
    json!({ "executionSuccessful": errors.is_empty(), "toolExecutionNotifications": notifications })
}

#[derive(Serialize)]
struct Message {
    text: String,
}

impl Message {
    fn new(text: &str, max_length: usize) -> Self {
        let mut text = escape::line(text);
        // Even a plain SARIF message can hold a link, as `[text](target)`.
        if text.contains("](") {
            text = text.replace("](", "] (").into();
        }
        Self { text: escape::clip(&text, max_length).into_owned() }
    }
}

/// The SARIF rule that describes an entry's vulnerability.
fn rule<'a>(entry: &Entry<'a>, fails_gate: bool) -> Rule<'a> {
    let (vulnerability, url) = (entry.vulnerability, entry.url());
    let title = format!("{}: {}", vulnerability.id(), vulnerability.summary);
    let listing = vulnerability.kev.as_ref().map(|kev| {
        format!(" Known to be exploited: due {}, {}.", kev.due_date, wording::listing(kev))
    });
    let (listing, scores) = (listing.unwrap_or_default(), wording::scores(vulnerability));
    let ids = vulnerability.ids.join(", ");
    let description = format!("{} ({scores}).{listing} Ids: {ids}.", title.trim_end_matches('.'));
    let description = Message::new(&description, MAX_DESCRIPTION_LENGTH);
    let markdown = format!("{}\n\n[Advisory]({url})", escape::markdown(&description.text));
    let mut tags = vec!["security", "dependency"];
    tags.extend(vulnerability.kev.is_some().then_some("kev"));
    tags.extend(vulnerability.malware.then_some("malware"));
    let security_severity = security_severity(vulnerability)
        .map(|score| if fails_gate { score } else { score.min(MAX_PASSING_SEVERITY) })
        .map(|score| format!("{score:.1}"));
    Rule {
        id: vulnerability.id(),
        short_description: Message::new(&title, MAX_DESCRIPTION_LENGTH),
        help: Help { text: description.text.clone(), markdown },
        full_description: description,
        help_uri: url,
        properties: RuleProperties { tags, security_severity, cvss: vulnerability.cvss },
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

/// Structs and not a `Value`, which would be built for each of thousands of findings.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SarifResult<'a> {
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

impl<'a> SarifResult<'a> {
    fn new(alert: &'a Alert, rule_index: usize, report: &Report) -> Self {
        let Alert { entry, path, fingerprint } = alert;
        let span = entry.package.span;
        let (line, start_column) = (entry.line(), span.column.max(1));
        let end_column = span.end_column.max(start_column + 1);
        let physical_location = PhysicalLocation {
            artifact_location: Artifact { uri: uri_path(path) },
            region: Region { start_line: line, start_column, end_line: line, end_column },
        };
        Self {
            rule_id: entry.vulnerability.id(),
            rule_index,
            level: if entry.is_failing() { "error" } else { "warning" },
            message: Message::new(&wording::advice(entry, report.today), MAX_MESSAGE_LENGTH),
            locations: [Location { physical_location }],
            partial_fingerprints: Fingerprint { primary_location_line_hash: fingerprint },
        }
    }
}
