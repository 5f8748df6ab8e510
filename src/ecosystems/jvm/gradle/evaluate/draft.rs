//! A build while its scripts are still running.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::guard::{Certainty, Guard, Region};
use super::text::{IMPORTED_PROPERTY, Text};
use super::value::{BuildId, CatalogId, Closure, ConfigurationId, MapId, NotationId, Place, Value};
use crate::ecosystems::jvm::gradle::model::{
    Configuration, DependencyOptions, Exclusion, GapReason, GradleProjectId, Location, ModuleId,
    Project, Repository, VersionConstraint, VersionText,
};

#[derive(Default)]
pub(super) struct BuildDraft {
    pub(super) folder: PathBuf,
    pub(super) root: GradleProjectId,
    pub(super) projects: BTreeMap<String, GradleProjectId>,
    /// `gradle.properties` and the settings' `ext`.
    pub(super) properties: MapId,
    /// `gradle.ext`.
    pub(super) shared_properties: MapId,
    pub(super) catalogs: BTreeMap<String, CatalogId>,
    pub(super) repositories: Vec<Repository>,
    /// From `pluginManagement`.
    pub(super) plugin_versions: BTreeMap<String, VersionText>,
    pub(super) each_plugin: Vec<Hook>,
    /// What the settings ask to run on each project, before and after its script.
    pub(super) before_project: Vec<Hook>,
    pub(super) after_project: Vec<Hook>,
    /// What runs once all projects are evaluated.
    pub(super) last: Vec<Hook>,
    /// It may include projects.
    pub(super) has_unknown_settings_plugin: bool,
    /// Where the settings include projects that are computed.
    pub(super) computed_include: Option<Location>,
}

#[derive(Default)]
pub(super) struct ProjectDraft {
    pub(super) model: Project,
    pub(super) build: BuildId,
    pub(super) parent: Option<GradleProjectId>,
    pub(super) children: Vec<GradleProjectId>,
    pub(super) script_name: Option<String>,
    pub(super) is_evaluated: bool,
    /// `ext`, which starts with `gradle.properties`.
    pub(super) properties: MapId,
    /// Such as `checkstyle.toolVersion`.
    pub(super) tool_versions: MapId,
    pub(super) group: Value,
    pub(super) version: Value,
    pub(super) configurations: BTreeMap<String, ConfigurationId>,
    pub(super) source_sets: BTreeSet<String>,
    /// Those that the script uses and does not create: a plugin's, or an Android variant's.
    pub(super) implied_source_sets: BTreeSet<String>,
    pub(super) script_classpath: Vec<Entry>,
    /// The versions of the plugins that it and its subprojects can apply.
    pub(super) plugin_versions: BTreeMap<String, VersionText>,
    /// How surely each plugin is applied.
    pub(super) applied: BTreeMap<String, Certainty>,
    /// `gradlePlugin { plugins { } }`.
    pub(super) plugin_declarations: Vec<MapId>,
    /// The arguments of `micronaut { }`.
    pub(super) micronaut: BTreeMap<String, Value>,
    /// What `compose` stands for, once its plugin is applied.
    pub(super) compose: Option<MapId>,
    pub(super) java: BTreeMap<JavaSetting, u32>,
    pub(super) uses_junit_platform: bool,
    pub(super) after_evaluate: Vec<Hook>,
    /// Each with the id of the plugin that it waits for.
    pub(super) with_plugin: Vec<(String, Hook)>,
    /// Each with the filter of the configurations that it is for.
    pub(super) each_configuration: Vec<(Option<Closure>, Hook)>,
}

/// The ways to name a Java release. The first that is used counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum JavaSetting {
    Release,
    Target,
    Source,
    KotlinTarget,
    Toolchain,
}

/// Code that runs later, as surely as the statement that registered it.
#[derive(Clone)]
pub(super) struct Hook {
    pub(super) action: Action,
    pub(super) guard: Guard,
}

#[derive(Clone)]
pub(super) enum Action {
    /// It gets its subject as the receiver too.
    Block(Closure),
    /// It gets its subject only as the argument.
    Function(Closure),
    /// `configurations.all*.exclude`.
    Exclude(Exclusion),
}

#[derive(Default)]
pub(super) struct ConfigurationDraft {
    pub(super) model: Configuration,
    pub(super) project: GradleProjectId,
    pub(super) entries: Vec<Entry>,
    /// It is meant to be resolved only through those that extend it.
    pub(super) is_bucket: bool,
    /// Their scope is that of what the configuration ends up in.
    pub(super) gaps: Vec<(Location, GapReason)>,
    /// A `componentSelection` rule, which matters only to versions that float.
    pub(super) selection_rule: Option<Location>,
}

/// A notation that was added to a configuration. It may still be changed.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) notation: NotationId,
    pub(super) is_constraint: bool,
    pub(super) certainty: Certainty,
    pub(super) location: Location,
}

#[derive(Clone, Debug)]
pub(super) struct Notation {
    pub(super) subject: Subject,
    pub(super) version: VersionConstraint,
    pub(super) is_version_computed: bool,
    pub(super) options: DependencyOptions,
    pub(super) region: Region,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Subject {
    Module(ModuleId),
    Project(GradleProjectId),
    MissingProject(String),
    /// Files, or a part of Gradle itself.
    Files,
    Computed,
}

impl Notation {
    pub(super) fn new(subject: Subject) -> Self {
        Self {
            subject,
            version: VersionConstraint::default(),
            is_version_computed: false,
            options: DependencyOptions::default(),
            region: Region::default(),
        }
    }

    pub(super) fn set_version(&mut self, text: &Text) {
        // `querydsl.version` of a BOM is the version that the BOM gives Querydsl anyway.
        let library = text
            .as_str()
            .strip_prefix(IMPORTED_PROPERTY)
            .and_then(|name| name.strip_suffix(".version"));
        let is_managed = matches!((&self.subject, library), (Subject::Module(module), Some(library)) if module.name.starts_with(library));
        match text.version() {
            None if is_managed => {}
            Some(version) => self.version = VersionConstraint::parse(version),
            None => self.is_version_computed = true,
        }
    }

    /// The version as a string shows it; empty if there is none.
    pub(super) fn version_text(&self) -> Text {
        if self.is_version_computed {
            return Text::hole();
        }
        self.version.wanted().map(Text::from).unwrap_or_default()
    }
}

/// A version catalog. Its keys are accessors, such as `versions.spring.boot`.
#[derive(Default)]
pub(super) struct Catalog {
    pub(super) entries: BTreeMap<String, CatalogEntry>,
    /// It may have other entries.
    pub(super) is_open: bool,
    /// Why the published catalog that it imports could not be had.
    pub(super) failure: Option<String>,
}

#[derive(Clone)]
pub(super) enum CatalogEntry {
    Version(NotationId),
    /// A library, with the accessor of its version if it refers to one.
    Library(NotationId, Option<String>),
    Plugin(String, NotationId, Option<String>),
    Bundle(Vec<String>),
}

#[derive(Clone)]
pub(super) struct PluginRequest {
    /// `None` if it is computed.
    pub(super) id: Option<String>,
    /// `Null` if it has none.
    pub(super) version: Value,
    /// It stands in a `plugins` block, and is not only an entry of a catalog.
    pub(super) is_requested: bool,
    pub(super) is_applied: bool,
    pub(super) place: Place,
}
