//! GitLab's dependency-scanning and Code Quality reports.

use serde_json::{Value, json};

use super::{Alert, Report, escape, wording};
use crate::advisory::Severity;

/// GitLab's limits for a finding's name and solution.
const LONGEST_NAME: usize = 255;
const LONGEST_SOLUTION: usize = 7000;

pub(crate) fn dependency_scanning(report: &Report) -> anyhow::Result<String> {
    let tool = json!({
        "id": "kevgraph",
        "name": "kevgraph",
        "version": env!("CARGO_PKG_VERSION"),
        "vendor": { "name": "kevgraph" },
    });
    // The date without the time of day, so that the same inputs give the same bytes.
    let time = format!("{}T00:00:00", report.today);
    let incomplete_reasons = &report.judgement.incomplete_reasons;
    let messages =
        incomplete_reasons.iter().map(|it| json!({ "level": "fatal", "value": it.to_string() }));
    Ok(escape::json(&json!({
        "version": "15.1.4",
        "scan": {
            "analyzer": tool,
            "scanner": tool,
            "type": "dependency_scanning",
            "status": if incomplete_reasons.is_empty() { "success" } else { "failure" },
            "start_time": time,
            "end_time": time,
            "messages": messages.collect::<Vec<_>>(),
        },
        "vulnerabilities": report.alerts().iter().map(|it| vulnerability(it, report)).collect::<Vec<_>>(),
    }))?)
}

fn vulnerability(Alert { entry, path, fingerprint }: &Alert, report: &Report) -> Value {
    let vulnerability = entry.vulnerability;
    // GitLab tracks a finding by its first identifier.
    let ids = std::iter::once(vulnerability.id())
        .chain(vulnerability.ids.iter().map(String::as_str).filter(|&id| id != vulnerability.id()));
    let identifiers = ids.map(|id| {
        let kind = id.split('-').next().filter(|it| !it.is_empty()).unwrap_or("osv").to_lowercase();
        json!({ "type": kind, "name": id, "value": id })
    });
    let name = format!("{} in {}", vulnerability.id(), entry.package.name);
    // GitLab renders these two as Markdown.
    let description = escape::markdown(&format!(
        "{} {}",
        wording::alert(entry, report.today),
        vulnerability.summary
    ));
    let solution = escape::markdown(&wording::remedy(entry).unwrap_or_else(|| wording::fix(entry)));
    json!({
        "id": fingerprint,
        "name": escape::clip(&escape::line(&name), LONGEST_NAME),
        "description": description.trim_end(),
        "solution": escape::clip(&solution, LONGEST_SOLUTION),
        "severity": match vulnerability.severity {
            _ if vulnerability.is_kev_or_malware() => "Critical",
            Some(Severity::Critical) => "Critical",
            Some(Severity::High) => "High",
            Some(Severity::Medium) => "Medium",
            Some(Severity::Low) => "Low",
            None => "Unknown",
        },
        "identifiers": identifiers.take(20).collect::<Vec<_>>(),
        "links": [{ "url": entry.url() }],
        "location": {
            "file": path,
            "dependency": { "package": { "name": entry.package.name }, "version": entry.package.version },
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
            "location": { "path": path, "lines": { "begin": entry.package.span.line.max(1) } },
        })
    };
    Ok(escape::json(&report.alerts().iter().map(issue).collect::<Vec<_>>())?)
}
