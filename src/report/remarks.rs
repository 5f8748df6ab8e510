//! The lists beside the findings, in which what holds for many files or packages is said once.
//! They hold outside text as it is; each format escapes it.

use std::collections::HashSet;

use itertools::Itertools;

use super::contents::{Entries, Entry};
use super::row::{Row, group_by};
use super::wording::{self, some_of};
use super::{Report, coverage};
use crate::gate::{ClearedFinding, GapStatus, IncompleteReason};
use crate::model::{Unchecked, UncheckedReason};
use crate::plan::Plan;
use crate::syntax::InputError;
use crate::system::paths::slashed;

/// How many files or packages a remark names, unless all are asked for.
pub(super) const NAMED: usize = 3;

/// One reason why the gate could not judge, and every file that it holds for.
pub(super) struct Cause<'a> {
    files: Vec<String>,
    text: String,
    pub(super) error: Option<&'a InputError>,
}

impl<'a> Cause<'a> {
    pub(super) fn all(report: &Report<'a>) -> Vec<Self> {
        let cause = |reason: &'a IncompleteReason| {
            let text = reason.to_string();
            let error = match reason {
                IncompleteReason::Unreadable(error) => Some(error),
                _ => None,
            };
            let file = reason.file().filter(|_| error.is_none_or(|error| error.line.is_none()));
            match file.and_then(|file| Some((text.strip_prefix(&format!("{file}: "))?, file))) {
                Some((rest, file)) => Self { files: vec![file], text: rest.to_owned(), error },
                None => Self { files: Vec::new(), text, error },
            }
        };
        let causes = report.gate.incomplete_reasons.iter().map(cause);
        let join = |mut first: Self, other: Self| {
            first.files.extend(other.files);
            first
        };
        let groups = group_by(causes, |cause| cause.text.clone());
        groups.into_iter().filter_map(|group| group.into_iter().reduce(join)).collect()
    }

    /// What stands in for the causes, if there are any, when they go to standard error.
    pub(super) fn logged(report: &Report) -> Option<Self> {
        let text = match report.gate.incomplete_reasons.len() {
            0 => return None,
            1 => "The error above says why.".to_owned(),
            count => format!("The {count} errors above say why."),
        };
        Some(Self { files: Vec::new(), text, error: None })
    }

    pub(super) fn line(&self, named: usize) -> String {
        match self.files.len() {
            0 => self.text.clone(),
            _ => format!("{}: {}", some_of(&self.files, named), self.text),
        }
    }
}

/// The gaps that allow a pass, and the limits of an ecosystem's check.
pub(super) fn tolerated_gaps(report: &Report, named: usize) -> Vec<String> {
    let gaps = report.projects().filter_map(|(project, status)| {
        Some((slashed(&project.file), coverage::tolerance(report, project, status)?))
    });
    let line = |group: Vec<(String, String)>| {
        format!("{}: {}", some_of(group.iter().map(|(file, _)| file), named), group[0].1)
    };
    let lines = group_by(gaps, |(_, text)| text.clone()).into_iter().map(line);
    lines.chain(coverage::caveats(report).into_iter().map(str::to_owned)).collect()
}

/// The unchecked dependencies with their reasons, save those that are a [`Cause`] or a project's gap.
pub(super) fn unchecked<'a>(report: &Report<'a>) -> Vec<(&'a Unchecked, String)> {
    let causes = report.gate.incomplete_reasons.iter().filter_map(|reason| match reason {
        IncompleteReason::PossibleKev { file, package, .. } => Some((file.clone(), package)),
        _ => None,
    });
    let causes: HashSet<_> = causes.collect();
    let is_cause = |entry: &Unchecked| {
        entry.package.as_ref().is_some_and(|name| causes.contains(&(slashed(&entry.file), name)))
    };
    let mut unchecked = coverage::unchecked_with_reasons(report);
    let gaps = report.projects().filter(|&(_, status)| status != GapStatus::None);
    let gaps: HashSet<_> = gaps
        .filter_map(|(project, _)| match project.coverage.reason()? {
            UncheckedReason::ResolutionFailed { problem, .. } => {
                Some((&project.file, problem.to_string()))
            }
            _ => None,
        })
        .collect();
    unchecked.retain(|(entry, reason)| {
        let is_gap = entry.package.is_none() && gaps.contains(&(&entry.file, reason.clone()));
        !is_gap && !is_cause(entry)
    });
    unchecked
}

/// A line for each of [`unchecked`].
pub(super) fn each_unchecked(unchecked: &[(&Unchecked, String)]) -> Vec<String> {
    unchecked
        .iter()
        .map(|(entry, reason)| format!("{}: {reason}", wording::subject(entry)))
        .collect()
}

/// A line for each reason among [`unchecked`].
pub(super) fn unchecked_by_reason(unchecked: &[(&Unchecked, String)]) -> Vec<String> {
    let line = |group: Vec<&(&Unchecked, String)>| {
        let files = group.iter().map(|(entry, _)| slashed(&entry.file));
        let packages = group.iter().filter_map(|(entry, _)| entry.package.as_deref());
        let subject = match (&group[..], some_of(packages, NAMED)) {
            ([(only, _)], _) => wording::subject(only),
            (_, packages) if packages.is_empty() => some_of(files, NAMED),
            (_, packages) => format!("{}: {packages}", some_of(files, 1)),
        };
        format!("{subject}: {}", group[0].1)
    };
    let groups = group_by(unchecked, |&(entry, reason)| (entry.package.is_some(), reason));
    groups.into_iter().map(line).collect()
}

/// `CVE-2020-11023 in jquery 3.2.1: no fix is known`, for what no step clears.
pub(super) fn unfixable(plan: &Plan, entries: &Entries, named: usize) -> Vec<String> {
    let stuck = plan.unfixable.iter();
    let stuck = stuck.map(|stuck| (&entries[stuck.finding], stuck.reason.to_string()));
    let line = |group: Vec<(&Entry, String)>| {
        let rows = Row::all(group.iter().map(|(entry, _)| *entry));
        let (entry, reason) = &group[0];
        let titles = some_of(rows.iter().map(Row::title), named);
        format!("{titles} in {}: {reason}", wording::package(entry))
    };
    let groups = group_by(stuck, |(entry, reason)| (wording::package(entry), reason.clone()));
    groups.into_iter().map(line).collect()
}

/// `CVE-2020-11023 (KEV) in jquery 3.2.1, package-lock.json`, for each vulnerability that the change
/// cleared.
pub(super) fn cleared(report: &Report, named: usize) -> Vec<String> {
    let findings = report.gate.cleared.iter().map(|gone: &ClearedFinding| Sighting {
        id: gone.vulnerability.id(),
        component: gone.vulnerability.component(),
        mark: if gone.vulnerability.kev.is_some() { " (KEV)" } else { "" },
        package: format!("{} {}", gone.package.name, gone.package.version),
        file: slashed(&gone.file),
    });
    by_vulnerability(findings, named)
}

/// `CVE-2020-11023 in jquery 3.4.1, yarn.lock`, for each KEV vulnerability that `--omit` left out.
pub(super) fn omitted_kev(report: &Report, named: usize) -> Vec<String> {
    let scan = report.scan;
    let findings = scan.omitted_kev.iter().map(|finding| Sighting {
        id: finding.vulnerability.id(),
        component: finding.vulnerability.component(),
        mark: "",
        package: format!("{} {}", scan.package(finding).name, scan.package(finding).version),
        file: slashed(&scan.graph(finding).file),
    });
    by_vulnerability(findings, named)
}

/// A finding that is not among the report's entries.
struct Sighting<'a> {
    id: &'a str,
    component: Option<&'a str>,
    mark: &'static str,
    package: String,
    file: String,
}

fn by_vulnerability<'a>(findings: impl Iterator<Item = Sighting<'a>>, named: usize) -> Vec<String> {
    let line = |group: Vec<Sighting>| {
        let Sighting { id, component, mark, .. } = group[0];
        let title = match (component, group.iter().unique_by(|each| each.id).count()) {
            (Some(component), count @ 2..) => format!("{count} in {component}"),
            _ => id.to_owned(),
        };
        let packages = some_of(group.iter().map(|each| &each.package), named);
        let files = some_of(group.iter().map(|each| &each.file), named);
        format!("{title}{mark} in {packages}, {files}")
    };
    let groups = group_by(findings, |each| (each.component.unwrap_or(each.id), each.mark));
    groups.into_iter().map(line).collect()
}
