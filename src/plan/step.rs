//! A plan and its steps, as reports, certificates and `fix` see them.

use std::any::Any;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::{Change, Refusal, UnfixableReason};
use crate::model::{Ecosystem, FindingId, GraphId, PackageId, PackageRef, Version};

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    /// Proved best under the objective, among the candidate edits.
    pub(crate) optimal: bool,
    /// The best plan has at least this many steps.
    pub(crate) lower_bound: usize,
    /// The most urgent first.
    pub(crate) steps: Vec<Step>,
    pub(crate) unfixable: Vec<Unfixable>,
}

impl Plan {
    /// What stands in for a plan when the planner has failed.
    pub(crate) fn failed(findings: &[FindingId]) -> Self {
        let unfixable = Unfixable::each(findings, &UnfixableReason::PlanningFailed).collect();
        Self { unfixable, ..Self::default() }
    }
}

/// A finding that no step clears.
#[derive(Clone, Debug)]
pub(crate) struct Unfixable {
    pub(crate) finding: FindingId,
    pub(crate) reason: Arc<UnfixableReason>,
}

impl Unfixable {
    pub(super) fn each<'a>(
        findings: impl IntoIterator<Item = &'a FindingId>,
        reason: &UnfixableReason,
    ) -> impl Iterator<Item = Self> {
        let reason = Arc::new(reason.clone());
        findings.into_iter().map(move |&finding| Self { finding, reason: Arc::clone(&reason) })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum StepKind {
    /// A transitive package moves inside the ranges that its dependants allow.
    Refresh,
    /// A declared dependency moves, or the property, parent or BOM that sets it.
    Upgrade,
    /// A transitive package is forced to a version.
    Override,
}

/// One edit that a person can make.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) kind: StepKind,
    /// The lockfile that changes; where there is none, the manifest to edit.
    pub(crate) file: PathBuf,
    pub(crate) ecosystem: Ecosystem,
    pub(crate) package: String,
    pub(crate) from: Vec<Version>,
    pub(crate) to: Version,
    pub(crate) breaking: bool,
    /// It was planned without the registry, which `fix` asks, so `fix` may take another target.
    pub(crate) provisional: bool,
    /// A POSIX shell command line that carries it out, run from the current folder.
    pub(crate) command: Option<String>,
    /// The manifest edit in words, where no command does it all.
    pub(crate) edit: Option<String>,
    /// The findings that are gone once this step and those before it are done.
    pub(crate) clears: Vec<FindingId>,
    /// What the step clears by itself, whatever the other steps do.
    pub(crate) claims: Vec<Claim>,
    /// What happens to each installed package that the step touches.
    pub(crate) moves: Vec<Move>,
    /// Ids of vulnerabilities that the target has and the installed version has not.
    pub(crate) introduces: Vec<String>,
    /// What else to know: packages that move along, or what may hold the target back.
    pub(crate) notes: Vec<String>,
    /// The package's own change, then those of the packages that move along.
    pub(crate) changes: Vec<Change>,
    /// What to write into the manifests, where no package manager does it.
    pub(crate) file_edits: Vec<Arc<dyn FileEdit>>,
}

/// A change to a manifest's text, worked out by a [`super::Proposer`].
pub(crate) trait FileEdit: Any + fmt::Debug + Send + Sync {
    fn file(&self) -> &Path;

    /// The file's text with this edit made. Making it again changes nothing.
    fn apply(&self, text: &str) -> anyhow::Result<String>;

    /// Whether the two write different versions in one place.
    fn contradicts(&self, other: &dyn FileEdit) -> bool;
}

impl Step {
    /// A step that makes one change and, so far, claims nothing.
    pub(crate) fn new(kind: StepKind, change: Change) -> Self {
        Self {
            kind,
            file: change.lockfile.clone(),
            ecosystem: change.ecosystem,
            package: change.package.clone(),
            from: change.from.clone(),
            to: change.to.clone(),
            breaking: false,
            provisional: false,
            command: None,
            edit: None,
            clears: Vec::new(),
            claims: Vec::new(),
            moves: Vec::new(),
            introduces: Vec::new(),
            notes: Vec::new(),
            changes: vec![change],
            file_edits: Vec::new(),
        }
    }

    /// Claims findings on every path to their package.
    pub(crate) fn claim<'a>(&mut self, findings: impl IntoIterator<Item = &'a FindingId>) {
        self.claims.extend(findings.into_iter().map(|&finding| Claim { finding, below: None }));
    }

    /// What to report for the findings that only this step would have cleared.
    pub(super) fn dropped_for(&self, refusal: Refusal) -> UnfixableReason {
        UnfixableReason::CandidateDropped {
            package: self.package.clone(),
            to: self.to.clone(),
            refusal,
        }
    }

    pub(super) fn claimed_findings(&self) -> impl Iterator<Item = &FindingId> {
        self.claims.iter().map(|claim| &claim.finding)
    }
}

/// The version that an installed package has after a step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub(crate) graph: GraphId,
    pub(crate) package: PackageId,
    /// `None` when a parent's new version no longer needs the package.
    pub(crate) to: Option<Version>,
}

impl Move {
    pub(crate) fn new(PackageRef { graph, package }: PackageRef, to: Option<&Version>) -> Self {
        Self { graph, package, to: to.cloned() }
    }

    pub(crate) fn package_ref(&self) -> PackageRef {
        PackageRef { graph: self.graph, package: self.package }
    }
}

/// A finding that a step clears, everywhere or on the paths from one declared dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Claim {
    pub(crate) finding: FindingId,
    /// That declared dependency, or `None` for everywhere.
    pub(crate) below: Option<PackageId>,
}
