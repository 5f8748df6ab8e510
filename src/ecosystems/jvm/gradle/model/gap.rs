//! What could change a build's dependencies, and cannot be known without running it.

use super::{Location, ModuleId};
use crate::model::{Ecosystem, Scope, Unchecked, UncheckedReason};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Gap {
    pub(crate) location: Location,
    /// `Dev` if it can touch only what does not ship.
    pub(crate) scope: Scope,
    pub(crate) reason: GapReason,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum GapReason {
    #[error("this dependency is computed by code")]
    ComputedDependency,
    #[error("the version of {0} is computed by code")]
    ComputedVersion(ModuleId),
    #[error("the property `{0}` is computed by code")]
    ComputedProperty(String),
    #[error("which property this sets is computed by code")]
    ComputedPropertyName,
    #[error("which version of {0} is declared depends on a condition that is computed by code")]
    ConditionalVersion(ModuleId),
    #[error("this rule can change versions, and what it does is computed by code")]
    ComputedRule,
    #[error("which project or configuration this changes is computed by code")]
    ComputedTarget,
    #[error("which script or plugin this applies is computed by code")]
    ComputedPlugin,
    #[error("which projects or builds this includes is computed by code")]
    ComputedInclude,
    #[error("the build has no project `{0}`")]
    MissingProject(String),
    #[error("the script or build that this names is not in the repository")]
    MissingFile,
    #[error("the plugin {0} can add dependencies or set versions, and its code is not read")]
    UnreadPlugin(String),
    #[error("the version of the plugin {0}, which sets other versions, is not known")]
    UnknownPluginVersion(String),
    #[error("`{0}` can change dependencies, and is not evaluated")]
    UnreadCall(String),
    #[error("{0}")]
    MissingCatalog(String),
    #[error("this statement is not understood")]
    Unparsed,
    #[error("it cannot be read: {0}")]
    Unreadable(String),
    #[error("evaluating the build goes past the limit of {0} {1}")]
    PastLimit(usize, &'static str),
}

impl GapReason {
    /// Whether a whole file, or the rest of one, was not evaluated.
    pub(crate) fn is_about_file(&self) -> bool {
        matches!(self, Self::MissingFile | Self::Unreadable(_) | Self::PastLimit(..))
    }

    /// Whether it stands for code that may configure other projects too.
    pub(crate) fn hides_code(&self) -> bool {
        self.is_about_file()
            || matches!(self, Self::ComputedPlugin | Self::ComputedTarget | Self::Unparsed)
    }
}

/// What was assumed in reading a build. It is listed as unchecked, and allows a pass.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Assumption {
    #[error("the plugin {0} is not known, so dependencies that it may add are not checked")]
    HarmlessPlugin(String),
    #[error("which plugin this adds is computed, so dependencies that it may add are not checked")]
    HarmlessComputedPlugin,
    #[error("the environment can set this version, and only its default {0} is checked")]
    DefaultVersion(String),
    #[error(
        "no settings include this project, which needs another, so only its declared versions are checked"
    )]
    NeverBuilt,
}

impl Location {
    /// The entry that lists what is not known here.
    pub(crate) fn unchecked(&self, scope: Scope, reason: impl ToString) -> Unchecked {
        let reason = UncheckedReason::of_format(reason);
        let entry = Unchecked::file(&self.file, Some(Ecosystem::Maven), reason);
        Unchecked { line: Some(self.span.line), scope, ..entry }
    }
}
