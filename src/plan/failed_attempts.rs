//! The steps that `fix` has run and undone, which later plans do without.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{Refusal, Step};
use crate::model::Version;

/// After this many targets have not done what they claimed, a package is left alone.
const MAX_REFUSED: usize = 2;
/// A later release may mend what broke the tests. But neighbours tend to fail alike, so after this
/// many failures the search moves on: from a minor series, from a release line, and from a package.
const MAX_BROKEN_IN_SERIES: usize = 3;
const MAX_BROKEN_IN_LINE: usize = 5;
const MAX_BROKEN: usize = 6;

/// What showed that a step had to be undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FailedBy {
    PackageManagerOrScan,
    Tests,
}

#[derive(Default)]
pub(crate) struct FailedAttempts {
    /// For each file and package, the targets that failed.
    failures: BTreeMap<PathBuf, BTreeMap<String, Vec<(Version, FailedBy)>>>,
}

impl FailedAttempts {
    /// The failure counts for the file that the step edits, and for those whose packages it moves:
    /// a parent's POM may set the version of a module's dependency.
    pub(crate) fn record(&mut self, step: &Step, by: FailedBy) {
        let changed = step.changes.iter().map(|change| &change.lockfile);
        for file in changed.chain([&step.file]).unique() {
            let packages = self.failures.entry(file.clone()).or_default();
            packages.entry(step.package.clone()).or_default().push((step.to.clone(), by));
        }
    }

    /// Refuses a target that has failed, and those that too many failures speak against.
    pub(crate) fn refusal(&self, file: &Path, package: &str, to: &Version) -> Option<Refusal> {
        let failures = self.failures.get(file)?.get(package)?;
        if failures.iter().any(|(target, _)| target == to) {
            return Some(Refusal::AlreadyFailed);
        }
        let broken = failures.iter().filter(|(_, by)| *by == FailedBy::Tests);
        let broken = broken.map(|(target, _)| target).collect_vec();
        let in_series = broken.iter().filter(|target| target.release()[..2] == to.release()[..2]);
        let in_line = broken.iter().filter(|target| target.is_compatible(to));
        let is_hopeless = failures.len() - broken.len() >= MAX_REFUSED
            || in_series.count() >= MAX_BROKEN_IN_SERIES
            || in_line.count() >= MAX_BROKEN_IN_LINE
            || broken.len() >= MAX_BROKEN;
        is_hopeless.then_some(Refusal::OthersFailed(failures.len()))
    }
}
