//! Projects, and the configurations that hold their dependencies.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use typed_index_collections::TiVec;

use super::{
    Constraint, Declaration, DependencyManagement, Exclusion, Forced, Gap, GradleProjectId,
    Location, LowerBounds, ModuleId, ResolutionRule, Target, Variant, VersionText,
};
use crate::model::Scope;
use crate::syntax::text::Span;

/// The projects under one settings script, and those of the builds that it includes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Build {
    /// The root project is the first.
    pub(crate) projects: TiVec<GradleProjectId, Project>,
    /// Its settings name every project, and leave none to code or to a plugin.
    pub(crate) has_plain_settings: bool,
}

impl Build {
    /// The projects that are not build logic.
    pub(crate) fn products(&self) -> impl Iterator<Item = GradleProjectId> {
        self.projects.keys().filter(|&id| !self.projects[id].is_build_logic)
    }

    /// The repositories that its projects name by an address or a folder, each once.
    pub(crate) fn own_repositories(&self) -> Vec<Repository> {
        let all = self.products().flat_map(|id| &self.projects[id].repositories);
        all.filter(|known| matches!(known, Repository::Maven(Some(_)) | Repository::Folder(_)))
            .unique()
            .cloned()
            .collect()
    }

    /// A project and those that it depends on, directly or not, in any configuration.
    pub(crate) fn needed_by(&self, id: GradleProjectId) -> BTreeSet<GradleProjectId> {
        let (mut needed, mut pending) = (BTreeSet::from([id]), vec![id]);
        while let Some(project) = pending.pop() {
            let configurations = self.projects[project].configurations.values();
            for declaration in configurations.flat_map(|configuration| &configuration.declarations)
            {
                if let Target::Project(other) = declaration.target
                    && needed.insert(other)
                {
                    pending.push(other);
                }
            }
        }
        needed
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Project {
    /// Gradle's path for it, such as `:` or `:server:api`.
    pub(crate) path: String,
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    /// Its build script. A project that is configured only from above has none.
    pub(crate) script: Option<PathBuf>,
    /// It belongs to `buildSrc` or to a build of plugins, so nothing in it ships.
    pub(crate) is_build_logic: bool,
    /// Its statement that needs a project of a build which no longer includes it, so that Gradle
    /// cannot build it.
    pub(crate) left_out_at: Option<Location>,
    /// In the order in which they were applied.
    pub(crate) plugins: Vec<Plugin>,
    /// By name. What plugins add, such as Kotlin's standard library, is declared here too.
    pub(crate) configurations: BTreeMap<String, Configuration>,
    /// What `buildscript { dependencies { classpath … } }` declares.
    pub(crate) script_classpath: Vec<Declaration>,
    /// In the order in which Gradle asks them; the settings' if the project names none.
    pub(crate) repositories: Vec<Repository>,
    /// `modules { module(…) { replacedBy(…) } }`: where a graph holds both, the value stays.
    pub(crate) replacements: BTreeMap<ModuleId, ModuleId>,
    /// There if Spring's dependency-management plugin is applied.
    pub(crate) management: Option<DependencyManagement>,
    /// There if one of Palantir's plugins reads a `versions.props` for it.
    pub(crate) lower_bounds: Option<LowerBounds>,
    /// The Java release that it compiles for, such as 8 or 21.
    pub(crate) java_target: Option<u32>,
    /// What could change its dependencies and cannot be known without running the build.
    pub(crate) gaps: Vec<Gap>,
    /// Plugins from a repository of which it is not known whether they add dependencies.
    pub(crate) unknown_plugins: Vec<Plugin>,
    /// The versions that it takes as defaults of environment variables, and where each is written.
    pub(crate) default_versions: Vec<(String, Location)>,
    /// For each other file whose code it runs, the statement of its script that leads there.
    pub(crate) ways_in: BTreeMap<Arc<Path>, Span>,
}

impl Project {
    pub(crate) fn plugin(&self, id: &str) -> Option<&Plugin> {
        self.plugins.iter().find(|plugin| plugin.id == id)
    }

    pub(crate) fn is_android(&self) -> bool {
        self.plugin("com.android.base").is_some()
    }

    /// The place in its script that stands for `location`, which may be in another file.
    pub(crate) fn span_in_script(&self, location: &Location) -> Span {
        if self.script.as_deref() == Some(&*location.file) {
            return location.span;
        }
        self.ways_in.get(&location.file).copied().unwrap_or(Span {
            line: 1,
            column: 1,
            end_column: 1,
        })
    }

    /// A configuration and all that it extends, each once. Their declarations, constraints and
    /// exclusions all apply to it.
    pub(crate) fn hierarchy(&self, name: &str) -> Vec<&Configuration> {
        let mut found = Vec::from_iter(self.configurations.get(name));
        let mut next = 0;
        while let Some(&configuration) = found.get(next) {
            for parent in &configuration.extends_from {
                if found.iter().all(|known| known.name != *parent) {
                    found.extend(self.configurations.get(parent));
                }
            }
            next += 1;
        }
        found
    }

    /// The configurations that Gradle resolves, each to a graph of its own.
    pub(crate) fn classpaths(&self) -> impl Iterator<Item = (&Configuration, Classpath)> {
        let all = self.configurations.values();
        all.filter_map(|configuration| Some((configuration, configuration.classpath?)))
    }

    /// The hierarchy whose declarations a dependant of this project inherits.
    pub(crate) fn published(&self, variant: &Variant, usage: Usage) -> Vec<&Configuration> {
        self.hierarchy(match (variant, usage) {
            (Variant::Main, Usage::Api) => "apiElements",
            (Variant::Main, Usage::Runtime) => "runtimeElements",
            (Variant::TestFixtures, Usage::Api) => "testFixturesApiElements",
            (Variant::TestFixtures, Usage::Runtime) => "testFixturesRuntimeElements",
            (Variant::Configuration(name), _) => name,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Plugin {
    /// In full, such as `org.jetbrains.kotlin.jvm`; Gradle's own are short, such as `java`.
    pub(crate) id: String,
    pub(crate) version: Option<VersionText>,
    pub(crate) location: Location,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Configuration {
    pub(crate) name: String,
    pub(crate) extends_from: Vec<String>,
    /// `None` if it only holds declarations for the configurations that extend it.
    pub(crate) classpath: Option<Classpath>,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) exclusions: Vec<Exclusion>,
    /// `transitive = false`. Like the fields below, it is not inherited.
    pub(crate) is_intransitive: bool,
    /// `resolutionStrategy.force`. Of several for one module, the last counts.
    pub(crate) forced: Vec<Forced>,
    /// `eachDependency` and `dependencySubstitution`, in the order in which they run.
    pub(crate) rules: Vec<ResolutionRule>,
    /// The versions that a current lockfile gives it. They act as `strictly`, and add no module.
    pub(crate) locked: Option<BTreeMap<ModuleId, VersionText>>,
}

/// How a configuration is resolved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Classpath {
    pub(crate) usage: Usage,
    pub(crate) scope: Scope,
}

/// Gradle's `org.gradle.usage`: which of a library's own dependencies come with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Usage {
    Api,
    Runtime,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Repository {
    MavenCentral,
    Google,
    PluginPortal,
    MavenLocal,
    /// An address that the project chose, so no credential may go to it. `None` if it is computed.
    Maven(Option<String>),
    /// A Maven repository among the files of the checkout.
    Folder(PathBuf),
    /// Ivy, `flatDir` and the like.
    Other,
}

/// The lowest Java release among projects that share a graph.
pub(crate) fn platform_of<'p>(projects: impl IntoIterator<Item = &'p Project>) -> Option<String> {
    projects
        .into_iter()
        .filter_map(|project| project.java_target)
        .min()
        .map(|release| release.to_string())
}
