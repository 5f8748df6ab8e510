//! The first line of every report.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::contents::Entries;
use super::wording::count;
use super::{Report, coverage};
use crate::gate::{GapStatus, Rules, Verdict};
use crate::model::GraphId;
use crate::system::paths::slashed;

/// What follows the verdict on a report's first line.
pub(super) fn headline(report: &Report, entries: &Entries) -> String {
    let mut line = outcome(report, entries);
    if let Some(version) = &report.data.old_catalogue {
        line += &format!(", by the old KEV catalogue {version}");
    }
    if !report.policy.skip.is_empty() {
        line += &format!("; skipped: {}", report.policy.skip.iter().join(", "));
    }
    line
}

fn outcome(report: &Report, entries: &Entries) -> String {
    let new = if report.base.is_some() { "new " } else { "" };
    let graphs = &report.scan.inventory.graphs;
    let place = |ids: BTreeSet<GraphId>| match ids.first() {
        Some(&only) if ids.len() == 1 => slashed(&graphs[only].file),
        _ => count(ids.len(), "file"),
    };
    let rules = &report.policy.fail_on;
    let has_gaps = report.gate.gaps.iter().any(|&status| status != GapStatus::None);
    let gaps = if has_gaps { format!(" ({})", coverage::summary(report)) } else { String::new() };
    match report.gate.verdict() {
        Verdict::Incomplete => format!("the gate could not judge{gaps}"),
        Verdict::Fail => {
            let failing: Vec<_> = entries.iter().filter(|entry| entry.is_failing()).collect();
            let place = place(failing.iter().map(|entry| entry.finding.graph).collect());
            if failing.iter().all(|entry| entry.vulnerability.kev.is_some()) {
                let noun = format!("{new}known exploited vulnerability");
                format!("{} in {place}{gaps}", count(failing.len(), &noun))
            } else {
                let noun = format!("{new}failing finding");
                format!("{} in {place} (fail-on: {rules}){gaps}", count(failing.len(), &noun))
            }
        }
        Verdict::Pass => {
            let omitted = report.policy.omitted_scopes();
            let packages = graphs.iter().flat_map(|graph| &graph.packages);
            let packages = packages.filter(|package| !package.is_omitted(&omitted)).count();
            let dev = if omitted.is_empty() { "" } else { ", dev omitted" };
            let place = place(graphs.keys().collect());
            let scanned = format!(
                "{place} ({}{dev}, {})",
                count(packages, "package"),
                coverage::summary(report)
            );
            let has_kev = entries.iter().any(|entry| entry.vulnerability.kev.is_some());
            if *rules == Rules::default() && !has_kev {
                format!("no known exploited vulnerabilities in {scanned}")
            } else {
                format!("nothing {new}in {scanned} fails the gate (fail-on: {rules})")
            }
        }
    }
}
