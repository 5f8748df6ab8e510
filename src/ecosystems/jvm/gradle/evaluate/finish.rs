//! Turns the drafts into the model, once every script has run.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::draft::{Entry, Notation, Subject};
use super::guard::Certainty;
use super::state::Evaluator;
use super::value::ConfigurationId;
use crate::ecosystems::jvm::gradle::model::{
    Build, Classpath, Configuration, Constraint, Declaration, Gap, GapReason, GradleProjectId,
    Location, ModuleId, Project, Target, Usage, VersionConstraint,
};
use crate::ecosystems::jvm::gradle::plugins::SPRING_BOOT;
use crate::ecosystems::jvm::gradle::scope::{is_native, scope};
use crate::model::Scope;

/// Gaps, each with the name of the configuration that it is in.
type ConfigurationGaps = Vec<(String, Location, GapReason)>;

impl Evaluator<'_> {
    pub(super) fn finish(mut self) -> Build {
        let ids = self.projects.keys().collect_vec();
        for &id in &ids {
            self.running = id;
            self.complete_conventions(id);
        }
        let substitutes = self.substitutes();
        Build {
            projects: ids.into_iter().map(|id| self.finish_project(id, &substitutes)).collect(),
        }
    }

    /// The projects of included builds stand in for the modules that they publish.
    fn substitutes(&self) -> BTreeMap<ModuleId, GradleProjectId> {
        let included = self
            .projects
            .iter_enumerated()
            .filter(|(_, project)| usize::from(project.build) > 0 && !project.model.is_build_logic);
        included
            .filter_map(|(id, project)| {
                Some((
                    ModuleId {
                        group: project.group.as_str()?.to_owned(),
                        name: project.model.name.clone(),
                    },
                    id,
                ))
            })
            .collect()
    }

    fn finish_project(
        &mut self,
        id: GradleProjectId,
        substitutes: &BTreeMap<ModuleId, GradleProjectId>,
    ) -> Project {
        let mut project = std::mem::take(&mut self.projects[id].model);
        let draft = &self.projects[id];
        if project.repositories.is_empty() {
            project.repositories.clone_from(&self.builds[draft.build].repositories);
        }
        let (mut gaps, mut buckets) = (ConfigurationGaps::new(), BTreeSet::new());
        let disputed = self.disputed_modules(id);
        for (name, &configuration) in &draft.configurations {
            project.configurations.insert(
                name.clone(),
                self.finish_configuration(configuration, substitutes, &disputed, &mut gaps),
            );
            if self.configurations[configuration].is_bucket {
                buckets.insert(name.clone());
            }
        }
        let on_classpath = draft
            .script_classpath
            .iter()
            .filter_map(|entry| self.declaration(entry, substitutes).ok()?);
        project.script_classpath = on_classpath.collect();
        split_off_development(&mut project);
        choose_classpaths(&mut project, &buckets, &gaps);
        self.check_selection_rules(id, &project, &mut gaps);
        for (name, location, reason) in gaps {
            let holders = project.classpaths().filter(|(classpath, _)| {
                project.hierarchy(&classpath.name).iter().any(|member| member.name == name)
            });
            let scope = holders.map(|(_, classpath)| classpath.scope).min();
            project.gaps.extend(scope.map(|scope| Gap { location, scope, reason }));
        }
        project.gaps.sort_by(|a, b| (&a.location, a.scope).cmp(&(&b.location, b.scope)));
        project.gaps.dedup_by(|a, b| (&a.location, &a.reason) == (&b.location, &b.reason));
        project
    }

    /// The modules that are declared with several versions.
    /// If one of those may not apply, taking the highest could hide the other.
    fn disputed_modules(&self, id: GradleProjectId) -> BTreeSet<ModuleId> {
        let entries = self.projects[id]
            .configurations
            .values()
            .flat_map(|&id| &self.configurations[id].entries);
        let versions = entries.filter_map(|entry| match &self.notations[entry.notation] {
            notation @ Notation { subject: Subject::Module(module), .. } => {
                Some((module, notation.version_text().as_str().to_owned()))
            }
            _ => None,
        });
        versions.unique().map(|(module, _)| module).duplicates().cloned().collect()
    }

    fn finish_configuration(
        &self,
        id: ConfigurationId,
        substitutes: &BTreeMap<ModuleId, GradleProjectId>,
        disputed: &BTreeSet<ModuleId>,
        gaps: &mut ConfigurationGaps,
    ) -> Configuration {
        let draft = &self.configurations[id];
        let mut configuration = draft.model.clone();
        let mut found = draft.gaps.clone();
        for entry in &draft.entries {
            let notation = &self.notations[entry.notation];
            let module =
                if let Subject::Module(module) = &notation.subject { Some(module) } else { None };
            // A constraint that may not apply could lift a version that is in use.
            let is_doubtful =
                module.filter(|module| disputed.contains(module) || entry.is_constraint);
            match (entry.certainty, is_doubtful) {
                (Certainty::OnRequest, Some(_)) => continue,
                (Certainty::Unknown, Some(module)) => found
                    .push((entry.location.clone(), GapReason::ConditionalVersion(module.clone()))),
                _ => {}
            }
            match self.declaration(entry, substitutes) {
                Ok(None) => {}
                Ok(Some(Declaration {
                    target: Target::Module(module, version), location, ..
                })) if entry.is_constraint => {
                    configuration.constraints.push(Constraint {
                        module,
                        version: *version,
                        location,
                    });
                }
                Ok(Some(_)) if entry.is_constraint => {}
                Ok(Some(declaration)) => configuration.declarations.push(declaration),
                Err(_) if entry.certainty == Certainty::OnRequest => {}
                Err(reason) => found.push((entry.location.clone(), reason)),
            }
        }
        gaps.extend(
            found
                .into_iter()
                .map(|(location, reason)| (draft.model.name.clone(), location, reason)),
        );
        configuration
    }

    /// `None` for files.
    fn declaration(
        &self,
        entry: &Entry,
        substitutes: &BTreeMap<ModuleId, GradleProjectId>,
    ) -> Result<Option<Declaration>, GapReason> {
        let notation = self.notations[entry.notation].clone();
        let target = match notation.subject {
            Subject::Files => return Ok(None),
            Subject::Computed => return Err(GapReason::ComputedDependency),
            Subject::MissingProject(path) => return Err(GapReason::MissingProject(path)),
            Subject::Project(project) => Target::Project(project),
            Subject::Module(module) => match substitutes.get(&module) {
                Some(&project) => Target::Project(project),
                None if notation.is_version_computed => {
                    return Err(GapReason::ComputedVersion(module));
                }
                None => Target::Module(module, notation.version.into()),
            },
        };
        Ok(Some(Declaration {
            target,
            category: notation.category,
            variant: notation.variant,
            exclusions: notation.exclusions,
            is_intransitive: notation.is_intransitive,
            is_forced: notation.is_forced,
            classifier: notation.classifier,
            extension: notation.extension,
            is_conditional: entry.certainty != Certainty::Certain,
            location: entry.location.clone(),
        }))
    }

    /// `componentSelection` chooses among the versions that a range allows.
    fn check_selection_rules(
        &self,
        id: GradleProjectId,
        project: &Project,
        gaps: &mut ConfigurationGaps,
    ) {
        let floats = |declaration: &Declaration| matches!(&declaration.target, Target::Module(_, version) if VersionConstraint::floats(version));
        for (name, &configuration) in &self.projects[id].configurations {
            if let Some(location) = &self.configurations[configuration].selection_rule
                && project
                    .hierarchy(name)
                    .iter()
                    .flat_map(|member| &member.declarations)
                    .any(floats)
            {
                gaps.push((name.clone(), location.clone(), GapReason::ComputedRule));
            }
        }
    }
}

/// Spring Boot puts `developmentOnly` on the runtime classpath, and packages another.
fn split_off_development(project: &mut Project) {
    let is_used = |name: &&str| {
        project
            .configurations
            .get(*name)
            .is_some_and(|configuration| !configuration.declarations.is_empty())
    };
    let extras = ["developmentOnly", "testAndDevelopmentOnly"]
        .into_iter()
        .filter(is_used)
        .map(str::to_owned)
        .collect_vec();
    let runtime = project.configurations.get("runtimeClasspath").cloned();
    let Some(mut runtime) =
        runtime.filter(|_| !extras.is_empty() && project.plugin(SPRING_BOOT).is_some())
    else {
        return;
    };
    let name = "productionRuntimeClasspath".to_owned();
    project.configurations.insert(name.clone(), Configuration { name, ..runtime.clone() });
    if let Some(tests) = project.configurations.get_mut("testImplementation") {
        tests.extends_from.extend(extras.iter().filter(|name| name.starts_with("test")).cloned());
    }
    runtime.extends_from.extend(extras);
    runtime.classpath = Some(Classpath { usage: Usage::Runtime, scope: Scope::Dev });
    project.configurations.insert(runtime.name.clone(), runtime);
}

/// Every declaration must end up in a classpath, and no classpath is resolved for nothing.
fn choose_classpaths(project: &mut Project, buckets: &BTreeSet<String>, gaps: &ConfigurationGaps) {
    let is_multiplatform = project.plugin("org.jetbrains.kotlin.multiplatform").is_some();
    let is_android = project.is_android() && !is_multiplatform;
    let is_platform = project.plugin("java-platform").is_some();
    let has_content = |configuration: &&Configuration| {
        !configuration.declarations.is_empty()
            || gaps.iter().any(|(name, _, reason)| {
                *name == configuration.name && *reason != GapReason::ComputedRule
            })
    };
    // Gradle's own classpaths come first, then what is meant to be resolved, then the rest.
    let order = |configuration: &&Configuration| {
        (configuration.classpath.is_none(), buckets.contains(&configuration.name))
    };
    let (mut reached, mut chosen) = (BTreeSet::new(), BTreeMap::new());
    for configuration in project.configurations.values().sorted_by_key(order) {
        let name = &configuration.name;
        let filled = project
            .hierarchy(name)
            .into_iter()
            .filter(has_content)
            .map(|member| &member.name)
            .collect_vec();
        let is_needed = filled
            .iter()
            .any(|member| configuration.classpath.is_some() || !reached.contains(member));
        if is_needed && !is_platform && !(is_multiplatform && is_native(name)) {
            let mut classpath = configuration
                .classpath
                .unwrap_or(Classpath { usage: Usage::Runtime, scope: Scope::Unknown });
            if classpath.scope != Scope::Dev {
                classpath.scope = scope(name, is_android);
            }
            chosen.insert(name.clone(), classpath);
            reached.extend(filled);
        }
    }
    for (name, configuration) in &mut project.configurations {
        configuration.classpath = chosen.get(name).copied();
    }
}
