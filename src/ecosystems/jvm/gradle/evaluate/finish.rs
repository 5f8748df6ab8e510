//! Turns the drafts into the model, once every script has run.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::classpaths::{
    ConfigurationGaps, add_unconditional_classpaths, choose_classpaths, drop_obsolete_exclusions,
    split_off_development,
};
use super::draft::{Entry, Notation, Subject};
use super::guard::Certainty;
use super::state::Evaluator;
use super::value::{BuildId, ConfigurationId};
use crate::ecosystems::jvm::gradle::model::{
    Build, Category, Configuration, Constraint, Declaration, Gap, GapReason, GradleProjectId,
    Location, ModuleId, Project, Target, VersionConstraint,
};
use crate::model::Scope;

impl Evaluator<'_> {
    pub(super) fn finish(mut self) -> Build {
        let ids = self.projects.keys().collect_vec();
        for &id in &ids {
            self.running = id;
            self.complete_conventions(id);
        }
        self.builds.keys().for_each(|build| self.read_versions_props(build));
        let substitutes = self.substitutes();
        let (own, root) =
            (&self.builds[BuildId::default()], &self.projects[GradleProjectId::default()]);
        let has_plain_settings = !own.has_unknown_settings_plugin
            && own.computed_include.is_none()
            && root.model.gaps.is_empty();
        let projects = ids.into_iter().map(|id| self.finish_project(id, &substitutes)).collect();
        Build { projects, has_plain_settings }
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
        project.java_target = draft.java.values().next().copied();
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
        project.default_versions = self.default_versions(&project);
        if !self.is_before_gradle_7(draft.build, &project) {
            drop_obsolete_exclusions(&mut project);
        }
        split_off_development(&mut project);
        choose_classpaths(&mut project, &buckets, &gaps);
        self.check_selection_rules(id, &project, &mut gaps);
        for (name, location, reason) in gaps {
            let holders = project.classpaths().filter(|(classpath, _)| {
                project.hierarchy(&classpath.name).iter().any(|member| member.name == name)
            });
            // A platform has no classpath, and sets versions in those of other projects.
            let of_platform = project.plugin("java-platform").map(|_| Scope::Prod);
            let scope = holders.map(|(_, classpath)| classpath.scope).min().or(of_platform);
            project.gaps.extend(scope.map(|scope| Gap { location, scope, reason }));
        }
        add_unconditional_classpaths(&mut project);
        project.gaps.sort_by(|a, b| (&a.location, a.scope).cmp(&(&b.location, b.scope)));
        project.gaps.dedup_by(|a, b| (&a.location, &a.reason) == (&b.location, &b.reason));
        project
    }

    /// By its wrapper, or without one by whether it declares anything in `compile`.
    fn is_before_gradle_7(&self, build: BuildId, project: &Project) -> bool {
        let wrapper = self.builds[build].folder.join("gradle/wrapper/gradle-wrapper.properties");
        let by_wrapper = || {
            let text = self.tree.read(&wrapper).ok()??;
            let (major, _) = text.rsplit_once("/gradle-")?.1.split_once('.')?;
            Some(major.parse::<u32>().ok()? < 7)
        };
        let compile = project.configurations.get("compile");
        by_wrapper().unwrap_or(compile.is_some_and(|compile| !compile.declarations.is_empty()))
    }

    /// The defaults of environment variables among the versions that a project uses.
    fn default_versions(&self, project: &Project) -> Vec<(String, Location)> {
        let configurations = || project.configurations.values();
        let declarations = configurations().flat_map(|own| &own.declarations);
        let declared = declarations.filter_map(|declaration| declaration.module()?.1.wanted());
        let constrained = configurations()
            .flat_map(|own| &own.constraints)
            .filter_map(|constraint| constraint.version.wanted());
        let forced = configurations().flat_map(|own| &own.forced).map(|forced| &forced.version);
        let managed = project.management.iter().flat_map(|management| {
            let imported = management.imports.iter().map(|import| &import.version);
            let properties =
                management.properties.iter().filter(|(name, _)| name.ends_with(".version"));
            let entries = management.managed.iter().map(|entry| &entry.version);
            imported.chain(entries).chain(properties.filter_map(|(_, value)| value.as_ref().ok()))
        });
        let defaults =
            declared.chain(constrained).chain(forced).chain(managed).filter_map(|version| {
                let read_at = self.environment_defaults.get(&version.origin.as_ref()?.location)?;
                Some((version.text.clone(), read_at.clone()))
            });
        defaults.unique().collect()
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
            // A constraint or a platform that may not apply could lift a version that is in use.
            let is_doubtful = module.filter(|module| {
                disputed.contains(module)
                    || entry.is_constraint
                    || notation.options.category != Category::Library
            });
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
            options: notation.options,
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
