//! The kinds of input that a policy may skip.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Something that a repository depends on without a package manager.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum OptionalKind {
    /// Archives, scripts and other software that is copied into the repository
    Copied,
    /// Container images
    Images,
    /// GitHub Actions
    Actions,
}

impl OptionalKind {
    pub(crate) const ALL: [Self; 3] = [Self::Copied, Self::Images, Self::Actions];
}

impl fmt::Display for OptionalKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Copied => "copied files",
            Self::Images => "images",
            Self::Actions => "Actions",
        })
    }
}
