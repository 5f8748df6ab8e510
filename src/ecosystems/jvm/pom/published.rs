//! The source of POMs that are not among the scanned files.

use std::sync::Arc;

use super::{Coordinates, Pom};
use crate::model::Version;

pub(crate) trait Published: Sync {
    fn pom(&self, id: &Coordinates) -> Result<Arc<Pom>, Unavailable>;

    /// Announces POMs that will be asked for, so that they can be fetched together.
    fn prefetch(&self, _ids: &[Coordinates]) {}

    /// Whether asking for this POM would cost nothing.
    fn has_loaded(&self, _id: &Coordinates) -> bool {
        true
    }

    /// The `.module` file that Gradle publishes beside a POM.
    fn module_metadata(&self, _id: &Coordinates) -> Result<Vec<u8>, Unavailable> {
        Err(Unavailable::NotScanned)
    }

    /// Every published version of a package, lowest first.
    fn versions(&self, _group: &str, _artifact: &str) -> Result<Arc<[Version]>, Unavailable> {
        Err(Unavailable::NotScanned)
    }

    /// Whether a release is known to have come out after `--today`.
    fn is_after_today(&self, _id: &Coordinates) -> bool {
        false
    }
}

/// Why a POM or a version list cannot be had, in words that follow "its POM".
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Unavailable {
    #[error("is not among the scanned files")]
    NotScanned,
    #[error("has no valid name to look for")]
    InvalidName,
    #[error("has no version in that range")]
    NoVersionInRange,
    #[error("is not on this machine, and --offline forbids fetching it")]
    Offline,
    #[error("is not on this machine, and no repository is known; name one with --maven-repo")]
    NoRepository,
    /// Maven's default repository, on a machine that has no route to it.
    #[error("is not on this machine, and the repository is out of reach")]
    Unreachable,
    #[error("is not in the Maven repository")]
    NotFound,
    /// With the cause, which is reported once for the whole run.
    #[error("could not be fetched")]
    FetchFailed(String),
    #[error("cannot be read: {0}")]
    Unreadable(String),
}

impl Unavailable {
    /// The words, with the cause of a failed request.
    pub(crate) fn in_full(&self) -> String {
        match self {
            Self::FetchFailed(cause) => format!("{self}: {cause}"),
            _ => self.to_string(),
        }
    }

    /// The command or setting that gets the POM.
    pub(crate) fn remedy(&self) -> &'static str {
        match self {
            Self::Offline => "run once without --offline",
            Self::NotScanned | Self::NoRepository | Self::Unreachable => {
                "name a Maven repository with --maven-repo or KEVGRAPH_MAVEN_REPO"
            }
            Self::NotFound | Self::NoVersionInRange => {
                "add the repository that has its POMs to ~/.m2/settings.xml, or name it with --maven-repo"
            }
            Self::FetchFailed(_) => "run again, or name another repository with --maven-repo",
            Self::InvalidName | Self::Unreadable(_) => "accept the gap in kevgraph.toml",
        }
    }
}

/// Has no POM, for reading the scanned files alone.
pub(crate) struct Unpublished;

impl Published for Unpublished {
    fn pom(&self, _id: &Coordinates) -> Result<Arc<Pom>, Unavailable> {
        Err(Unavailable::NotScanned)
    }
}
