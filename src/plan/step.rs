//! A plan and its steps, as reports, certificates and `fix` see them.

use std::path::PathBuf;

use serde::Serialize;

use super::candidate::Claim;
use super::change::Change;
use crate::ecosystem::Ecosystem;
use crate::version::Version;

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

#[derive(Clone, Debug)]
pub(crate) struct Unfixable {
    pub(crate) finding: usize,
    pub(crate) reason: String,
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
    /// The lockfile that changes; for Maven, the POM to edit.
    pub(crate) file: PathBuf,
    pub(crate) ecosystem: Ecosystem,
    pub(crate) package: String,
    pub(crate) from: Vec<Version>,
    pub(crate) to: Version,
    pub(crate) breaking: bool,
    /// A POSIX shell command line that carries it out, run from the current folder.
    pub(crate) command: Option<String>,
    /// The manifest edit in words, where no command does it all.
    pub(crate) edit: Option<String>,
    /// Indices of the findings that are gone once this step and those before it are done.
    pub(crate) clears: Vec<usize>,
    /// What the step clears by itself, whatever the other steps do.
    pub(crate) claims: Vec<Claim>,
    /// What happens to each installed package that the step touches.
    pub(crate) moves: Vec<Move>,
    /// Ids of flaws that the target has and the installed version has not.
    pub(crate) introduces: Vec<String>,
    /// What else to know: packages that move along, or what may hold the target back.
    pub(crate) notes: Vec<String>,
    /// The package's own change, then those of the packages that move along.
    pub(crate) changes: Vec<Change>,
    /// For Maven, what to write into the POMs.
    pub(crate) pom_edits: Vec<super::maven::Edit>,
}

impl Step {
    /// A step that makes one change and, so far, claims nothing.
    pub(super) fn of(kind: StepKind, change: Change) -> Self {
        Self {
            kind,
            file: change.lockfile.clone(),
            ecosystem: change.ecosystem,
            package: change.package.clone(),
            from: change.from.clone(),
            to: change.to.clone(),
            breaking: false,
            command: None,
            edit: None,
            clears: Vec::new(),
            claims: Vec::new(),
            moves: Vec::new(),
            introduces: Vec::new(),
            notes: Vec::new(),
            changes: vec![change],
            pom_edits: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub(crate) graph: usize,
    pub(crate) package: usize,
    /// `None` when a parent's new version no longer needs the package.
    pub(crate) to: Option<Version>,
}
