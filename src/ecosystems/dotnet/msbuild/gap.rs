//! What an evaluation cannot know.

use super::file::Place;

/// Something in a build file that may change what is restored, and cannot be worked out.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gap {
    pub(crate) place: Place,
    pub(crate) cause: GapCause,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum GapCause {
    #[error("the SDK {0} may add references")]
    Sdk(String),
    #[error("a target adds this reference while it runs")]
    Target,
    #[error("the imported file is not in the repository, or its path cannot be worked out")]
    Import,
    #[error("the referenced project is not in the repository")]
    MissingProject,
    #[error("the referenced project has no target framework that fits")]
    IncompatibleProject,
    #[error("{0}")]
    Unreadable(String),
    #[error("imports nest deeper than the limit of {} levels", crate::syntax::MAX_DEPTH)]
    TooDeep,
    #[error("there are more references than the limit of {0}")]
    TooManyItems(usize),
    #[error("the condition of this reference cannot be worked out")]
    Condition,
    #[error("the name in this reference cannot be worked out")]
    Name,
    #[error("the target framework cannot be worked out")]
    Framework,
}

impl Gap {
    pub(crate) fn at(place: &Place, cause: GapCause) -> Self {
        Self { place: place.clone(), cause }
    }
}
