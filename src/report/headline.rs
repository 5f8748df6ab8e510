//! The first line of every report.

use std::collections::BTreeSet;

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use super::contents::Entries;
use super::wording::count;
use super::{Report, coverage};
use crate::gate::{GapStatus, Rules, Verdict};
use crate::model::GraphId;
use crate::system::paths::slashed;

/// What the verdict leaves of a line of 100 columns.
const ROOM: usize = 94;

/// What a line that is too long leaves out, in this order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Length {
    Whole,
    WithoutPackageCount,
    WithoutFileName,
    WithoutPlace,
}

/// What follows the verdict on a report's first line.
pub(super) fn headline(report: &Report, entries: &Entries) -> String {
    let line = |length| outcome(report, entries, length) + &provisos(report);
    let mut lines =
        [Length::Whole, Length::WithoutPackageCount, Length::WithoutFileName].into_iter().map(line);
    lines.find(|line| line.width() <= ROOM).unwrap_or_else(|| line(Length::WithoutPlace))
}

fn provisos(report: &Report) -> String {
    let mut line = String::new();
    if let Some(version) = &report.data.old_catalogue {
        line += &format!(", by the old KEV catalogue {version}");
    }
    if !report.policy.skip.is_empty() {
        line += &format!("; skipped: {}", report.policy.skip.iter().join(", "));
    }
    line
}

fn outcome(report: &Report, entries: &Entries, length: Length) -> String {
    let new = if report.base.is_some() { "new " } else { "" };
    let graphs = &report.scan.inventory.graphs;
    let place = |ids: BTreeSet<GraphId>| match ids.first() {
        _ if length == Length::WithoutPlace => String::new(),
        Some(&only) if ids.len() == 1 && length != Length::WithoutFileName => {
            format!(" in {}", slashed(&graphs[only].file))
        }
        _ => format!(" in {}", count(ids.len(), "file")),
    };
    let rules = &report.policy.fail_on;
    match report.gate.verdict() {
        Verdict::Incomplete if report.gate.gaps.iter().all(|&gap| gap == GapStatus::None) => {
            "the gate could not judge".to_owned()
        }
        Verdict::Incomplete => format!("the gate could not judge ({})", coverage::summary(report)),
        Verdict::Fail => {
            let failing = entries.iter().filter(|entry| entry.is_failing()).collect_vec();
            let place = place(failing.iter().map(|entry| entry.finding.graph).collect());
            let number = failing.iter().unique_by(|entry| entry.vulnerability.id()).count();
            if failing.iter().all(|entry| entry.vulnerability.kev.is_some()) {
                let noun = format!("{new}known exploited vulnerability");
                format!("{}{place} ({})", count(number, &noun), extent(report, length))
            } else {
                let noun = format!("{new}failing vulnerability");
                format!(
                    "{}{place} (fail-on: {rules}; {})",
                    count(number, &noun),
                    extent(report, length)
                )
            }
        }
        Verdict::Pass => {
            let scanned =
                format!("{} ({})", place(graphs.keys().collect()), extent(report, length));
            let has_kev = entries.iter().any(|entry| entry.vulnerability.kev.is_some());
            if *rules == Rules::default() && !has_kev {
                format!("no known exploited vulnerabilities{scanned}")
            } else {
                let nothing = format!("nothing {new}");
                format!("{}{scanned} fails the gate (fail-on: {rules})", nothing.trim_end())
            }
        }
    }
}

/// `2130 packages, all checked`
fn extent(report: &Report, length: Length) -> String {
    let omitted = report.policy.omitted_scopes();
    let packages = report.scan.inventory.graphs.iter().flat_map(|graph| &graph.packages);
    let packages = packages.filter(|package| !package.is_omitted(&omitted)).count();
    let summary = coverage::summary(report);
    let packages = (length == Length::Whole).then(|| count(packages, "package"));
    let dev = (!omitted.is_empty()).then(|| "dev omitted".to_owned());
    [packages, dev, Some(summary)].into_iter().flatten().join(", ")
}
