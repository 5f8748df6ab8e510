//! Why edits to POMs cannot take a package to a version.

use crate::model::{NewerPlatform, UncheckedReason, Version};
use crate::plan::{Refusal, UnfixableReason};

/// Each reads as the end of "2.0 fixes it, but ...".
#[derive(Debug, thiserror::Error)]
pub(super) enum EditRefusal {
    #[error("the same edit would downgrade {0} {1}")]
    Downgrades(String, Version),
    #[error("the same edit sets {0}, which has no such release")]
    NoSuchRelease(String),
    #[error("{0} would move to {1}, and {2}")]
    MemberRefused(String, Version, Refusal),
    #[error(transparent)]
    Platform(NewerPlatform),
    #[error("{0} would be unchecked ({1})")]
    LeavesUnchecked(String, UncheckedReason),
    #[error("it brings {0} {1}, which has {2}")]
    BringsKevOrMalware(String, Version, String),
    /// The edits could not be made, or their result could not be resolved.
    #[error("{0:#}")]
    Failed(#[from] anyhow::Error),
}

impl EditRefusal {
    /// The reason to report for the findings that moving `package` to `to` would have cleared.
    pub(super) fn into_reason(self, package: &str, to: &Version) -> UnfixableReason {
        tracing::debug!("refused {package} {to}: {self}");
        UnfixableReason::refused(to, Refusal::Ecosystem(self.to_string()))
    }
}
