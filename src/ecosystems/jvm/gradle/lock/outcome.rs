//! What edits to a build do to one locked configuration.
//!
//! The configuration is resolved before and after the edits. If the first result is exactly what
//! is locked, the second takes its place. Otherwise Gradle knows something that the scripts do not
//! show, and versions are only shifted where that cannot add or remove a module.

use itertools::Itertools;

use super::formats::{Contents, Versions};
use super::obstacle::Obstacle;
use crate::ecosystems::jvm::gradle::model::{
    Build, Configuration, Constraint, Declaration, Forced, GradleProjectId, Location, ModuleId,
    Project, Target, Usage, VersionConstraint, VersionText,
};
use crate::ecosystems::jvm::gradle::scope::{is_tool, scope};
use crate::ecosystems::jvm::highest::{Engine, Listing};
use crate::model::Scope;

/// The name of the configuration that is resolved in a locked one's place.
const PROBE: &str = "as it is locked";

pub(super) struct Outcome {
    /// With an obstacle, they are only a forecast.
    pub(super) versions: Versions,
    pub(super) obstacle: Option<Obstacle>,
    /// What the edits make unknown.
    pub(super) newly_unknown: Option<Obstacle>,
}

/// A build before and after its edits.
pub(super) struct EditedBuild<'a> {
    pub(super) engine: &'a Engine<'a>,
    pub(super) before: Build,
    pub(super) after: Build,
}

/// One configuration of a lockfile.
#[derive(Clone, Copy)]
struct LockedConfiguration<'a> {
    project: GradleProjectId,
    name: &'a str,
    /// The configuration of the scripts that shows the most of it. A plugin's tool has none.
    model: Option<&'a str>,
    versions: &'a Versions,
    location: &'a Location,
}

impl EditedBuild<'_> {
    pub(super) fn outcome(
        &mut self,
        project: GradleProjectId,
        lock: &Contents,
        name: &str,
        location: &Location,
    ) -> Outcome {
        let (model, versions) = (model_of(&self.before.projects[project], lock, name), &lock[name]);
        let locked = LockedConfiguration { project, name, model, versions, location };
        let [before, after] = self.listings(locked, &[]);
        let unknown = |(name, reason): (&String, &String)| Obstacle::Unknown {
            name: name.clone(),
            reason: reason.clone(),
        };
        let newly_unknown =
            after.unknown.iter().find(|(name, _)| !before.unknown.contains_key(*name)).map(unknown);
        // Build logic takes its libraries from the plugin portal, and seldom changes with an edit.
        let must_be_known =
            !self.before.projects[project].is_build_logic || before.modules != after.modules;
        let obstacle = after
            .unknown
            .iter()
            .chain(&before.unknown)
            .next()
            .filter(|_| must_be_known)
            .map(unknown);
        if versions_of(&before) == *versions {
            return Outcome { versions: versions_of(&after), obstacle, newly_unknown };
        }

        let unexplained =
            versions.keys().filter(|module| !before.modules.contains_key(module)).collect_vec();
        let [before, after] =
            match !unexplained.is_empty() && rules_reach_all(&self.after.projects[project]) {
                true => self.listings(locked, &unexplained),
                false => [before, after],
            };
        let (versions, difference) = shifted(locked, &before, &after);
        Outcome { versions, obstacle: obstacle.or(difference), newly_unknown }
    }

    fn listings(&mut self, locked: LockedConfiguration, more: &[&ModuleId]) -> [Listing; 2] {
        let is_for_compiling = ["ompileClasspath", "DependenciesMetadata"]
            .iter()
            .any(|end| locked.name.ends_with(end));
        let usage = if is_for_compiling { Usage::Api } else { Usage::Runtime };
        [&mut self.before, &mut self.after].map(|build| {
            let probe = probe(&build.projects[locked.project], locked, more);
            build.projects[locked.project].configurations.insert(PROBE.to_owned(), probe.clone());
            let listing = self.engine.list(build, locked.project, &probe, usage);
            build.projects[locked.project].configurations.remove(PROBE);
            listing
        })
    }
}

fn model_of<'a>(project: &Project, lock: &'a Contents, name: &'a str) -> Option<&'a str> {
    let is_declared =
        |name: &&str| project.hierarchy(name).iter().any(|member| !member.declarations.is_empty());
    let own = Some(name.trim_end_matches("DependenciesMetadata")).filter(is_declared);
    if own.is_some() || is_tool(name) {
        return own;
    }
    // Plugins add copies of classpaths, such as Spring Boot's `productionRuntimeClasspath`.
    let same = lock.iter().filter(|(_, versions)| **versions == lock[name]);
    let twin = same
        .map(|(other, _)| other.as_str())
        .filter(is_declared)
        .max_by_key(|other| other.ends_with("untimeClasspath"));
    twin.or(Some(if scope(name, false) == Scope::Dev {
        "testRuntimeClasspath"
    } else {
        "runtimeClasspath"
    }))
}

/// A configuration that extends the model, and also declares `more`. It prefers the locked
/// versions, so that those which float stay where they are.
fn probe(project: &Project, locked: LockedConfiguration, more: &[&ModuleId]) -> Configuration {
    let preferred = |module: &ModuleId| {
        let prefer = Some(VersionText { text: locked.versions[module].clone(), origin: None });
        VersionConstraint { prefer, ..VersionConstraint::default() }
    };
    let declare = |&module: &&ModuleId| {
        Declaration::new(
            Target::Module(module.clone(), preferred(module).into()),
            locked.location.clone(),
        )
    };
    let constrain = |module: &ModuleId| Constraint {
        module: module.clone(),
        version: preferred(module),
        location: locked.location.clone(),
    };
    let model = locked.model.and_then(|name| project.configurations.get(name));
    Configuration {
        name: PROBE.to_owned(),
        extends_from: Vec::from_iter(locked.model.map(str::to_owned)),
        declarations: more.iter().map(declare).collect(),
        constraints: locked.versions.keys().map(constrain).collect(),
        is_intransitive: model.is_some_and(|model| model.is_intransitive),
        forced: model.map_or_else(|| forced_everywhere(project), |model| model.forced.clone()),
        rules: model.map(|model| model.rules.clone()).unwrap_or_default(),
        ..Configuration::default()
    }
}

/// What `configurations.all` forces, and so reaches the configurations of plugins too.
fn forced_everywhere(project: &Project) -> Vec<Forced> {
    let mut all = project.configurations.values();
    let first = all.next().into_iter().flat_map(|configuration| &configuration.forced);
    first.filter(|forced| all.clone().all(|other| other.forced.contains(forced))).cloned().collect()
}

/// Whether the project can set the version of a module that none of its declarations leads to.
fn rules_reach_all(project: &Project) -> bool {
    project.management.is_some() || !forced_everywhere(project).is_empty()
}

fn versions_of(listing: &Listing) -> Versions {
    listing
        .modules
        .iter()
        .map(|(module, listed)| (module.clone(), listed.version.clone()))
        .collect()
}

/// The locked versions with the moves between two listings, and the first move that is not safe.
fn shifted(
    locked: LockedConfiguration,
    before: &Listing,
    after: &Listing,
) -> (Versions, Option<Obstacle>) {
    let (mut versions, mut obstacle) = (locked.versions.clone(), None);
    for (module, version) in locked.versions {
        let (old, new) = (before.modules.get(module), after.modules.get(module));
        if old == new {
            continue;
        }
        match new {
            Some(new) => versions.insert(module.clone(), new.version.clone()),
            None => versions.remove(module),
        };
        let is_safe = old.zip(new).is_some_and(|(old, new)| {
            old.version == *version && old.needs.is_some() && old.needs == new.needs
        });
        if !is_safe {
            obstacle.get_or_insert(Obstacle::Differs {
                configuration: locked.name.to_owned(),
                module: module.clone(),
            });
        }
    }
    let added = after
        .modules
        .iter()
        .filter(|(module, _)| obstacle.is_some() && !before.modules.contains_key(module));
    versions.extend(added.map(|(module, new)| (module.clone(), new.version.clone())));
    (versions, obstacle)
}
