//! What a build asks for: modules, versions and exclusions.

use std::fmt;

use super::{Location, VersionText};
use crate::model::id_type;

id_type! {
    /// One project of a build.
    pub(crate) GradleProjectId
}

/// One entry of a `dependencies` block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Declaration {
    pub(crate) target: Target,
    pub(crate) options: DependencyOptions,
    /// It stands under a condition that only running the build decides, and is counted in.
    pub(crate) is_conditional: bool,
    /// The statement that declares it, or that applies the plugin which does.
    pub(crate) location: Location,
}

/// How a declaration takes its target. The default is the library with all that it needs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct DependencyOptions {
    pub(crate) category: Category,
    pub(crate) variant: Variant,
    pub(crate) exclusions: Vec<Exclusion>,
    /// `transitive = false`, or a notation that names one file, such as `@jar`.
    pub(crate) is_intransitive: bool,
    /// `force = true`, which Gradle 8 removed.
    pub(crate) is_forced: bool,
    pub(crate) classifier: Option<String>,
    pub(crate) extension: Option<String>,
}

impl Declaration {
    pub(crate) fn new(target: Target, location: Location) -> Self {
        Self { target, options: DependencyOptions::default(), is_conditional: false, location }
    }

    /// `None` if it is on a project.
    pub(crate) fn module(&self) -> Option<(&ModuleId, &VersionConstraint)> {
        match &self.target {
            Target::Module(module, version) => Some((module, version)),
            Target::Project(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Module(ModuleId, Box<VersionConstraint>),
    Project(GradleProjectId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Category {
    #[default]
    Library,
    Platform,
    EnforcedPlatform,
}

/// The part of its target that a declaration asks for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Variant {
    #[default]
    Main,
    TestFixtures,
    /// `project(path: …, configuration: …)`.
    Configuration(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ModuleId {
    pub(crate) group: String,
    pub(crate) name: String,
}

/// The package's name in advisories.
impl fmt::Display for ModuleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.group, self.name)
    }
}

/// A rich version. A plain version is `require`, `1.0!!` is `strictly`, and a declaration
/// without a version has none of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct VersionConstraint {
    pub(crate) require: Option<VersionText>,
    pub(crate) strictly: Option<VersionText>,
    pub(crate) prefer: Option<VersionText>,
    /// Versions and ranges; `+` rejects all.
    pub(crate) reject: Vec<String>,
}

impl VersionConstraint {
    /// From the short form: `1.0`, `1.0!!` or `[1,2)!!1.5`.
    pub(crate) fn parse(written: VersionText) -> Self {
        let filled =
            |version: VersionText| Some(version).filter(|version| !version.text.is_empty());
        let Some(length) = written.text.find("!!") else {
            return Self { require: filled(written), ..Self::default() };
        };
        let strictly = filled(written.part(0..length));
        let prefer = filled(written.part(length + "!!".len()..written.text.len()));
        Self { strictly, prefer, ..Self::default() }
    }

    /// The part that counts most.
    pub(crate) fn wanted(&self) -> Option<&VersionText> {
        self.strictly.as_ref().or(self.require.as_ref()).or(self.prefer.as_ref())
    }

    /// Whether it takes a list of versions to tell which one it means.
    pub(crate) fn floats(&self) -> bool {
        self.wanted().is_some_and(VersionText::floats)
    }
}

/// One entry of a `constraints` block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Constraint {
    pub(crate) module: ModuleId,
    pub(crate) version: VersionConstraint,
    pub(crate) location: Location,
}

/// A module and the one version that a statement sets it to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Forced {
    pub(crate) module: ModuleId,
    pub(crate) version: VersionText,
    pub(crate) location: Location,
}

/// `None` matches any.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Exclusion {
    pub(crate) group: Option<String>,
    pub(crate) name: Option<String>,
}

impl Exclusion {
    pub(crate) fn matches(&self, module: &ModuleId) -> bool {
        self.group.as_ref().is_none_or(|group| *group == module.group)
            && self.name.as_ref().is_none_or(|name| *name == module.name)
    }
}
