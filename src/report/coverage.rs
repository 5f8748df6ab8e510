//! The words for how much was checked. They hold outside text as it is; each format escapes it.

use std::collections::HashSet;

use itertools::Itertools;

use super::{Report, wording};
use crate::gate::GapStatus;
use crate::model::{CoverageLevel, ProjectCoverage, Unchecked};
use crate::system::paths::slashed;

impl Report<'_> {
    /// Each project, with how its coverage counts.
    pub(super) fn projects(&self) -> impl Iterator<Item = (&ProjectCoverage, GapStatus)> {
        self.scan.inventory.projects.iter().zip(self.gate.gaps.iter().copied())
    }
}

/// For the verdict line: `all checked`, or `direct dependencies only in 1 of 3 projects, 2 not read`.
pub(super) fn summary(report: &Report) -> String {
    let gaps = report.projects().filter(|&(_, status)| status != GapStatus::None);
    let levels = gaps.map(|(project, _)| project.coverage.level()).collect_vec();
    let count = |level| levels.iter().filter(|&&other| other == level).count();
    let all = report.scan.inventory.projects.len();
    let mut parts = Vec::new();
    match count(CoverageLevel::Direct) {
        0 => {}
        direct if direct == all => parts.push("direct dependencies only".to_owned()),
        direct => parts.push(format!("direct dependencies only in {direct} of {all} projects")),
    }
    match count(CoverageLevel::Unread) {
        0 => {}
        unread if !parts.is_empty() => parts.push(format!("{unread} not read")),
        unread => parts.push(format!("{} not read", wording::count(unread, "project"))),
    }
    match report.scan.unchecked.len() {
        _ if !parts.is_empty() => parts.join(", "),
        0 if !report.gate.incomplete_reasons.is_empty() || warns_of_a_gap(report) => {
            "not all checked".to_owned()
        }
        0 if !caveats(report).is_empty() => "images by tag only".to_owned(),
        0 => "all checked".to_owned(),
        unchecked => format!("{unchecked} unchecked"),
    }
}

/// Whether a warning names a part of a build that is left out, such as its inactive profiles.
fn warns_of_a_gap(report: &Report) -> bool {
    report.file_warnings().iter().any(|warning| warning.contains("not checked"))
}

/// The limits of the checks of the ecosystems at hand.
pub(super) fn caveats(report: &Report) -> Vec<&'static str> {
    let packages = report.scan.inventory.graphs.iter().flat_map(|graph| &graph.packages);
    packages.filter_map(|package| package.ecosystem.caveat()).unique().collect()
}

/// A line for each gap that does not rule out a pass, and for each limit of an ecosystem's check.
/// The other gaps are among the gate's errors.
pub(super) fn tolerated_gaps(report: &Report) -> Vec<String> {
    let line = |(project, status)| tolerated_gap(report, project, status);
    let caveats = caveats(report).into_iter().map(str::to_owned);
    report.projects().filter_map(line).chain(caveats).collect()
}

/// The project's line among the [`tolerated_gaps`], if it has one.
pub(super) fn tolerated_gap(
    report: &Report,
    project: &ProjectCoverage,
    status: GapStatus,
) -> Option<String> {
    Some(format!("{}: {}", slashed(&project.file), tolerance(report, project, status)?))
}

/// What the project lacks, and why that allows a pass, if it does.
pub(super) fn tolerance(
    report: &Report,
    project: &ProjectCoverage,
    status: GapStatus,
) -> Option<String> {
    let excuse = match status {
        GapStatus::None | GapStatus::Blocking => return None,
        GapStatus::Listed => String::new(),
        GapStatus::Preexisting => " (pre-existing)".to_owned(),
        GapStatus::Accepted => {
            let gap = report.policy.accepted_gap(&project.file, report.today)?;
            format!(" (accepted until {}: {})", gap.expires, gap.reason)
        }
    };
    Some(format!("{}{excuse}", project.coverage.reason()?))
}

/// A line for each of the [`unchecked_entries`].
pub(super) fn unchecked(report: &Report) -> Vec<String> {
    let line = |(entry, reason)| format!("{}: {reason}", wording::subject(entry));
    unchecked_with_reasons(report).into_iter().map(line).collect()
}

/// The copies that are "possibly KEV" come first.
pub(super) fn unchecked_with_reasons<'a>(report: &Report<'a>) -> Vec<(&'a Unchecked, String)> {
    let weak = report.scan.unchecked.iter().filter(|unchecked| {
        unchecked.entry.reason.allows_pass() && !unchecked.possible_kev.is_empty()
    });
    let weak = weak.collect_vec();
    let possibly_kev = weak.iter().map(|unchecked| {
        let ids = unchecked.possible_kev.iter().map(|vulnerability| vulnerability.id()).join(", ");
        (&unchecked.entry, format!("{}; possibly KEV ({ids})", unchecked.entry.reason))
    });
    let others = unchecked_entries(report)
        .into_iter()
        .filter(|&entry| !weak.iter().any(|other| other.entry == *entry));
    possibly_kev.chain(others.map(|entry| (entry, entry.reason.to_string()))).collect()
}

/// The unchecked dependencies, save those that only repeat a project's gap.
pub(super) fn unchecked_entries<'a>(report: &Report<'a>) -> Vec<&'a Unchecked> {
    let gaps = report.projects().filter(|&(_, status)| status != GapStatus::None);
    let gaps: HashSet<_> = gaps
        .filter_map(|(project, _)| Some((&project.file, project.coverage.reason()?.to_string())))
        .collect();
    let is_gap = |entry: &Unchecked| {
        entry.package.is_none() && gaps.contains(&(&entry.file, entry.reason.to_string()))
    };
    let entries = report.scan.unchecked.iter().map(|unchecked| &unchecked.entry);
    entries.filter(|entry| !is_gap(entry)).collect()
}

/// The setting that ends an exit 2 for which the project has no other cure.
pub(super) fn way_out(report: &Report) -> Option<String> {
    let file = report.gate.incomplete_reasons.iter().find_map(|reason| reason.file())?;
    Some(format!(
        "Or accept a gap in kevgraph.toml: [[gap]] with path = {file:?}, a reason and expires."
    ))
}
