//! Versions that Spring's dependency-management plugin sets.

use std::collections::BTreeMap;

use super::{Exclusion, Gap, Location, ModuleId, VersionText};

/// What Spring's `io.spring.dependency-management` plugin is told.
#[derive(Clone, Debug, Default)]
pub(crate) struct DependencyManagement {
    /// In order, Spring Boot's own first. A later import beats an earlier one.
    pub(crate) imports: Vec<BomImport>,
    /// `dependency` and `dependencySet` entries. They beat every import.
    pub(crate) managed: Vec<ManagedDependency>,
    /// The project's properties, each of which beats a BOM's property of the same name. A value
    /// that cannot be known is `Err`: it is a gap only if a BOM has that property.
    pub(crate) properties: BTreeMap<String, Result<VersionText, Gap>>,
    /// `overriddenByDependencies = false`: managed versions beat declared ones.
    pub(crate) beats_declarations: bool,
    /// `applyMavenExclusions = false`.
    pub(crate) ignores_maven_exclusions: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct BomImport {
    pub(crate) module: ModuleId,
    pub(crate) version: VersionText,
    /// `bomProperty`, which beats the project's properties.
    pub(crate) properties: BTreeMap<String, VersionText>,
    /// The one configuration, with those that extend it, that it is for. `None` is all.
    pub(crate) configuration: Option<String>,
    pub(crate) location: Location,
}

#[derive(Clone, Debug)]
pub(crate) struct ManagedDependency {
    pub(crate) module: ModuleId,
    pub(crate) version: VersionText,
    pub(crate) exclusions: Vec<Exclusion>,
    /// As for [`BomImport`].
    pub(crate) configuration: Option<String>,
}
