//! What it means for the verdict that a project was not wholly seen.

use std::collections::HashSet;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::waiver::EXPIRY_WARNING_DAYS;
use super::{AcceptedGap, Policy, days_left};
use crate::model::{Coverage, Ecosystem, ProjectCoverage, UncheckedReason};
use crate::scan::Scan;

/// How a project's coverage counts towards the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum GapStatus {
    /// Nothing is missing, or only in a scope that is left out.
    None,
    /// The gap is stated, and allows a pass.
    Listed,
    /// The policy accepts it.
    Accepted,
    /// The base commit has it too, and the change did not touch it.
    Preexisting,
    /// It rules out a pass.
    Blocking,
}

/// The status of each of the scan's projects. `base` holds only the gaps that the change did not touch.
pub(super) fn statuses(
    scan: &Scan,
    base: Option<&Scan>,
    policy: &Policy,
    today: Date,
) -> Vec<GapStatus> {
    let in_base = base.iter().flat_map(|base| &base.inventory.projects);
    let in_base: HashSet<_> =
        in_base.map(|project| (&project.file, project.coverage.level())).collect();
    let omitted = policy.omitted_scopes();
    let status = |project: &ProjectCoverage| {
        if project.coverage == Coverage::Complete || omitted.contains(&project.scope) {
            GapStatus::None
        } else if policy.accepted_gap(&project.file, today).is_some() {
            GapStatus::Accepted
        } else if !blocks(project, policy) {
            GapStatus::Listed
        } else if !policy.strict
            && !is_error(project)
            && in_base.contains(&(&project.file, project.coverage.level()))
        {
            GapStatus::Preexisting
        } else {
            GapStatus::Blocking
        }
    };
    scan.inventory.projects.iter().map(status).collect()
}

/// Whether the project stands for one of the inventory's errors, which has a message of its own.
pub(super) fn is_error(project: &ProjectCoverage) -> bool {
    !project.is_sample
        && matches!(project.coverage, Coverage::Unread(UncheckedReason::Unreadable { .. }))
}

/// Whether a known exploited version can hide in what is missing, and outlast a fresh install.
fn blocks(project: &ProjectCoverage, policy: &Policy) -> bool {
    match &project.coverage {
        Coverage::Complete => false,
        _ if project.is_sample => false,
        Coverage::Unread(UncheckedReason::NothingListed) => !policy.allow_empty,
        _ if policy.strict || is_error(project) => true,
        Coverage::Direct(_) => project.ecosystem.is_some_and(Ecosystem::fixes_transitive_versions),
        Coverage::Unread(_) => project.ecosystem.is_some_and(Ecosystem::has_kev_entries),
    }
}

/// A warning for each accepted gap that has expired, expires soon or covers nothing.
pub(super) fn notices(scan: &Scan, policy: &Policy, today: Date) -> Vec<String> {
    let gaps =
        scan.inventory.projects.iter().filter(|project| project.coverage != Coverage::Complete);
    let unchecked = scan.unchecked.iter().map(|unchecked| &unchecked.entry.file);
    let files: HashSet<_> = gaps.map(|project| &project.file).chain(unchecked).collect();
    let notice = |AcceptedGap { source, line, path, expires, .. }: &AcceptedGap| {
        let problem = match days_left(*expires, today) {
            ..0 => format!("expired on {expires}"),
            _ if !files.iter().any(|file| path.covers(file)) => {
                "is unused: nothing there is unchecked".to_owned()
            }
            0..=EXPIRY_WARNING_DAYS => format!("expires soon, on {expires}"),
            _ => return None,
        };
        Some(format!("{source}:{line}: the accepted gap for {} {problem}", path.as_str()))
    };
    policy.gaps.iter().filter_map(notice).collect()
}
