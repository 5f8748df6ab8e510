//! Resolution rules: closures that Gradle runs on each request, reduced to a condition and an effect.

use super::{GradleProjectId, Location, ModuleId, VersionText};

/// One `useVersion`, `useTarget` or `substitute`. Of the rules that match a request, the last counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ResolutionRule {
    pub(crate) condition: Condition,
    pub(crate) effect: Effect,
    pub(crate) location: Location,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "they are Gradle's own words")]
pub(crate) enum Effect {
    UseVersion(VersionText),
    /// Another module. Without a version, it keeps the one that was requested.
    UseModule(ModuleId, Option<VersionText>),
    UseProject(GradleProjectId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Test(RequestPart, Comparison, String),
    Not(Box<Self>),
    /// True if it is empty.
    All(Vec<Self>),
    Any(Vec<Self>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RequestPart {
    Group,
    Name,
    /// `group:name`.
    Module,
    Version,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equals,
    StartsWith,
    EndsWith,
    Contains,
    /// As text, which is how a script's `<` compares two versions.
    SortsBefore,
}

impl Condition {
    /// `version` is the requested one as written, and empty if there is none.
    pub(crate) fn matches(&self, group: &str, name: &str, version: &str) -> bool {
        let holds = |condition: &Self| condition.matches(group, name, version);
        match self {
            Self::Test(part, comparison, operand) => match part {
                RequestPart::Group => comparison.holds(group, operand),
                RequestPart::Name => comparison.holds(name, operand),
                RequestPart::Module => comparison.holds(&format!("{group}:{name}"), operand),
                RequestPart::Version => comparison.holds(version, operand),
            },
            Self::Not(condition) => !holds(condition),
            Self::All(conditions) => conditions.iter().all(holds),
            Self::Any(conditions) => conditions.iter().any(holds),
        }
    }
}

impl Comparison {
    pub(crate) fn holds(self, text: &str, operand: &str) -> bool {
        match self {
            Self::Equals => text == operand,
            Self::StartsWith => text.starts_with(operand),
            Self::EndsWith => text.ends_with(operand),
            Self::Contains => text.contains(operand),
            Self::SortsBefore => text < operand,
        }
    }
}
