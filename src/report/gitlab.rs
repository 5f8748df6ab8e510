//! GitLab's dependency-scanning and Code Quality reports.

use itertools::{Itertools, chain};
use serde_json::{Value, json};

use super::contents::Alert;
use super::{Report, escape, wording};
use crate::advisory::Severity;

/// GitLab's limits for a finding's name and solution.
const MAX_NAME_LENGTH: usize = 255;
const MAX_SOLUTION_LENGTH: usize = 7000;

pub(crate) fn dependency_scanning(report: &Report) -> anyhow::Result<String> {
    let tool = json!({
        "id": "kevgraph",
        "name": "kevgraph",
        "version": env!("CARGO_PKG_VERSION"),
        "vendor": { "name": "kevgraph" },
    });
    // The date without the time of day, so that the same inputs give the same bytes.
    let time = format!("{}T00:00:00", report.today);
    let errors = report.gate.errors();
    let messages = errors.iter().map(|error| json!({ "level": "fatal", "value": error }));
    let alerts = report.alerts().collect_vec();
    Ok(escape::json(&json!({
        "version": "15.1.4",
        "scan": {
            "analyzer": tool,
            "scanner": tool,
            "type": "dependency_scanning",
            "status": if errors.is_empty() { "success" } else { "failure" },
            "start_time": time,
            "end_time": time,
            "messages": messages.collect_vec(),
        },
        "vulnerabilities": alerts.iter().map(|alert| vulnerability(alert, report)).collect_vec(),
    }))?)
}

fn vulnerability(Alert { entry, path, fingerprint }: &Alert, report: &Report) -> Value {
    let (vulnerability, package) = (entry.vulnerability, entry.package);
    // GitLab tracks a finding by its first identifier.
    let identifiers = chain([vulnerability.id()], entry.aliases()).map(|id| {
        let prefix = id.split('-').next().filter(|prefix| !prefix.is_empty());
        let kind = prefix.unwrap_or("osv").to_lowercase();
        json!({ "type": kind, "name": id, "value": id })
    });
    let name = format!("{} in {}", vulnerability.id(), package.name);
    // GitLab renders these two as Markdown.
    let alert = wording::alert(entry, report.today);
    let description = escape::markdown(&format!("{alert} {}", vulnerability.summary));
    let solution = escape::markdown(&wording::remedy(entry).unwrap_or_else(|| wording::fix(entry)));
    json!({
        "id": fingerprint,
        "name": escape::clip(&escape::line(&name), MAX_NAME_LENGTH),
        "description": description.trim_end(),
        "solution": escape::clip(&solution, MAX_SOLUTION_LENGTH),
        "severity": match vulnerability.severity {
            _ if vulnerability.is_kev_or_malware() => "Critical",
            Some(Severity::Critical) => "Critical",
            Some(Severity::High) => "High",
            Some(Severity::Medium) => "Medium",
            Some(Severity::Low) => "Low",
            None => "Unknown",
        },
        // GitLab keeps no more than 20 for a finding.
        "identifiers": identifiers.take(20).collect_vec(),
        "links": [{ "url": entry.url() }],
        "location": {
            "file": path,
            "dependency": { "package": { "name": package.name }, "version": package.version },
        },
    })
}

pub(crate) fn code_quality(report: &Report) -> anyhow::Result<String> {
    let issue = |Alert { entry, path, fingerprint }: &Alert| {
        json!({
            "description": escape::line(&wording::advice(entry, report.today)),
            "check_name": entry.vulnerability.id(),
            "fingerprint": fingerprint,
            "severity": match entry.vulnerability.severity {
                _ if entry.is_failing() => "blocker",
                _ if entry.vulnerability.is_kev_or_malware() => "critical",
                Some(Severity::Critical) => "critical",
                Some(Severity::High) => "major",
                Some(Severity::Medium) => "minor",
                Some(Severity::Low) | None => "info",
            },
            "location": { "path": path, "lines": { "begin": entry.line() } },
        })
    };
    Ok(escape::json(&report.alerts().collect_vec().iter().map(issue).collect_vec())?)
}
