//! How much of what a project installs was seen.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Ecosystem, Scope, UncheckedReason};

/// What a reading of one project can vouch for. There is no default: each extractor states it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Coverage {
    /// A current lockfile, or a tree that was resolved.
    Complete,
    /// The declared dependencies were seen, but not all that they bring in.
    Direct(UncheckedReason),
    /// Not even the declared dependencies are known.
    Unread(UncheckedReason),
}

/// A [`Coverage`] without its reason, as reports and certificates name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CoverageLevel {
    Complete,
    Direct,
    Unread,
}

impl Coverage {
    pub(crate) fn level(&self) -> CoverageLevel {
        match self {
            Self::Complete => CoverageLevel::Complete,
            Self::Direct(_) => CoverageLevel::Direct,
            Self::Unread(_) => CoverageLevel::Unread,
        }
    }

    /// Why it is less than complete, with what would mend that.
    pub(crate) fn reason(&self) -> Option<&UncheckedReason> {
        match self {
            Self::Complete => None,
            Self::Direct(reason) | Self::Unread(reason) => Some(reason),
        }
    }
}

/// One manifest or build, with its lockfile if it has one; or a part of the repository that could
/// not be searched. Where its coverage is less than complete, it is a *gap*.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ProjectCoverage {
    /// The lockfile, else the manifest or the folder.
    pub(crate) file: PathBuf,
    /// `None` if it is none that kevgraph has advisories for, or is not known.
    pub(crate) ecosystem: Option<Ecosystem>,
    pub(crate) coverage: Coverage,
    /// `Dev` if only development dependencies are missing.
    pub(crate) scope: Scope,
    /// An unlocked manifest that a search found among tests, fixtures, examples or docs, and that
    /// is no part of a build above it.
    pub(crate) is_sample: bool,
}

impl ProjectCoverage {
    pub(crate) fn new(file: PathBuf, ecosystem: Option<Ecosystem>, coverage: Coverage) -> Self {
        Self { file, ecosystem, coverage, scope: Scope::Prod, is_sample: false }
    }
}
