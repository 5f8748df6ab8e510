//! Why a target version is refused, and why a finding has no step.

use crate::model::{NewerPlatform, Version};
use crate::resolve::ReleaseRefusal;

/// Why a package cannot move to a version. Each reads as the end of "2.0 fixes it, but ...".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("it is a pre-release")]
    Prerelease,
    #[error("it is malware ({0})")]
    Malware(String),
    #[error("it has {0}, which is being exploited")]
    Exploited(String),
    #[error(transparent)]
    Registry(ReleaseRefusal),
    #[error(transparent)]
    Platform(NewerPlatform),
    #[error("that was tried and undone")]
    AlreadyFailed,
    #[error("it was not tried, as {0} other versions had failed")]
    OthersFailed(usize),
    #[error("that is a breaking change, which --no-breaking rules out")]
    Breaking,
    #[error("it conflicts with taking {package} to {to}")]
    Conflict { package: String, to: Version },
    #[error("a copy is bundled inside {0}, where no override reaches it")]
    BundledIn(String),
    #[error("{objection}, and {format} has no override")]
    NoOverride { objection: String, format: &'static str },
    #[error("no one version fixes both it and the package's other flaws")]
    LeavesOtherFindings,
    /// A cause that only one ecosystem has, in that ecosystem's words.
    #[error("{0}")]
    Ecosystem(String),
}

impl From<ReleaseRefusal> for Refusal {
    fn from(refusal: ReleaseRefusal) -> Self {
        match refusal {
            ReleaseRefusal::Platform(platform) => Self::Platform(platform),
            other => Self::Registry(other),
        }
    }
}

/// A version that fixes a finding, but that the package cannot move to.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0} fixes it, but {1}")]
pub(crate) struct RefusedFix(pub(super) Version, pub(super) Refusal);

/// Why no step clears a finding.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum UnfixableReason {
    #[error("planning failed")]
    PlanningFailed,
    #[error("no edit clears it")]
    NoCandidate,
    #[error("no fixed version is known")]
    NoFixedVersion,
    #[error("it is malware and no clean version is known; remove it")]
    NoCleanVersion,
    #[error(transparent)]
    Refused(RefusedFix),
    /// The oldest and the newest fixed version are refused for different reasons.
    #[error("{oldest}; {newest}")]
    AllRefused { oldest: RefusedFix, newest: RefusedFix },
    #[error("{package} {to} would clear it, but {refusal}")]
    CandidateDropped { package: String, to: Version, refusal: Refusal },
    /// A cause that only one ecosystem has, in that ecosystem's words.
    #[error("{0}")]
    Ecosystem(&'static str),
}

impl UnfixableReason {
    pub(crate) fn refused(fix: &Version, refusal: Refusal) -> Self {
        Self::Refused(RefusedFix(fix.clone(), refusal))
    }
}
