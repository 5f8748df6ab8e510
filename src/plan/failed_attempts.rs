//! The steps that `fix` has run and undone, which later plans do without.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Refusal, Step};
use crate::model::Version;

/// After this many targets have failed, a package is left alone.
const ATTEMPTS: usize = 2;

#[derive(Default)]
pub(crate) struct FailedAttempts {
    /// For each file and package, the targets that failed and why.
    failures: BTreeMap<PathBuf, BTreeMap<String, Vec<(Version, String)>>>,
}

impl FailedAttempts {
    pub(crate) fn record(&mut self, step: &Step, why: &str) {
        let packages = self.failures.entry(step.file.clone()).or_default();
        packages.entry(step.package.clone()).or_default().push((step.to.clone(), why.to_owned()));
    }

    /// Refuses a target that has failed, and every target of a package that has failed too often.
    pub(crate) fn refusal(&self, file: &Path, package: &str, to: &Version) -> Option<Refusal> {
        let failures = self.failures.get(file)?.get(package)?;
        let same = failures.iter().find(|(target, _)| target == to);
        let (_, why) = same.or(failures.get(ATTEMPTS - 1))?;
        Some(Refusal::AlreadyFailed(why.clone()))
    }
}
