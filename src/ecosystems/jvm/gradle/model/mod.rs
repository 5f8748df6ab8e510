//! A Gradle build as plain data: what its scripts declare once they have been evaluated, and before
//! any repository is asked. All paths are relative to the current folder.

mod dependency;
mod gap;
mod lower_bounds;
mod management;
mod origin;
mod project;
mod rule;

pub(crate) use self::dependency::{
    Category, Constraint, Declaration, DependencyOptions, Exclusion, Forced, GradleProjectId,
    ModuleId, Target, Variant, VersionConstraint,
};
pub(crate) use self::gap::{Assumption, Gap, GapReason};
pub(crate) use self::lower_bounds::{LowerBound, LowerBounds};
pub(crate) use self::management::{BomImport, DependencyManagement, ManagedDependency};
pub(crate) use self::origin::{Location, Origin, OriginKind, VersionText};
pub(crate) use self::project::{
    Build, Classpath, Configuration, Plugin, Project, Repository, Usage, platform_of,
};
pub(crate) use self::rule::{Comparison, Condition, Effect, RequestPart, ResolutionRule};
