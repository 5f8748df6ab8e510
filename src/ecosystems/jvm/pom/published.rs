//! The source of POMs that are not among the scanned files.

use std::sync::Arc;

use super::{Coordinates, Pom};

pub(crate) trait Published: Sync {
    fn pom(&self, id: &Coordinates) -> Result<Arc<Pom>, Unavailable>;

    /// Announces POMs that will be asked for, so that they can be fetched together.
    fn prefetch(&self, _ids: &[Coordinates]) {}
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

/// Has no POM, for reading the scanned files alone.
pub(crate) struct Unpublished;

impl Published for Unpublished {
    fn pom(&self, _id: &Coordinates) -> Result<Arc<Pom>, Unavailable> {
        Err(Unavailable::NotScanned)
    }
}
