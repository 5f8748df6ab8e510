//! A project: its properties, its relatives and its extensions.

use std::iter::successors;

use crate::ecosystems::jvm::gradle::evaluate::draft::ProjectDraft;
use crate::ecosystems::jvm::gradle::evaluate::language::property_name;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Container, Facet, Invocation, Object, Purpose, RepositoryOwner, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{GapReason, GradleProjectId};

impl Evaluator<'_> {
    pub(super) fn project_member(&mut self, id: GradleProjectId, name: &str) -> Option<Value> {
        let project = &self.projects[id];
        let build = &self.builds[project.build];
        Some(match name {
            "project" => Object::Project(id).into(),
            "rootProject" => Object::Project(build.root).into(),
            "parent" => project.parent.map_or(Value::Null, |parent| Object::Project(parent).into()),
            "gradle" => Object::Gradle(project.build).into(),
            "name" => Value::text(&project.model.name),
            "path" => Value::text(&project.model.path),
            "group" => project.group.clone(),
            "version" => project.version.clone(),
            "projectDir" | "projectDirectory" => Value::File(project.model.folder.as_path().into()),
            "rootDir" | "settingsDirectory" => Value::File(build.folder.as_path().into()),
            "buildFile" => Value::File(
                project
                    .model
                    .script
                    .clone()
                    .unwrap_or_else(|| project.model.folder.join("build.gradle"))
                    .into(),
            ),
            "ext" | "extra" | "extraProperties" | "properties" => Value::Map(project.properties),
            "allprojects" | "subprojects" | "children" => self.relatives(id, name),
            "childProjects" => {
                let child = |&child: &GradleProjectId| {
                    (self.projects[child].model.name.clone(), Object::Project(child).into())
                };
                let children: Vec<_> = project.children.iter().map(child).collect();
                Value::Map(self.new_map(children))
            }
            "dependencies" => Object::Dependencies(id, Purpose::Declare).into(),
            "configurations" => Object::Container(id, Container::Configurations).into(),
            "repositories" => Object::Repositories(RepositoryOwner::Project(id)).into(),
            _ => return self.inherited_property(id, name).or_else(|| self.extension(id, name)),
        })
    }

    /// What plugins and the settings add to a project, by its name or its type's.
    pub(super) fn extension(&self, id: GradleProjectId, name: &str) -> Option<Value> {
        let build = &self.builds[self.projects[id].build];
        let facet = match name {
            "buildscript" => Facet::Buildscript,
            "extensions" => Facet::Extensions,
            "java" | "JavaPluginExtension" | "JavaPluginConvention" => Facet::Java,
            "layout" => Facet::Layout,
            "micronaut" => Facet::Micronaut,
            "plugins" | "pluginManager" => Facet::Plugins,
            "gradlePlugin" => Facet::PluginDevelopment,
            "providers" => Facet::Providers,
            "testing" | "TestingExtension" => Facet::Testing,
            "kotlin" => Facet::Kotlin,
            _ if name.starts_with("Kotlin") && name.ends_with("Extension") => Facet::Kotlin,
            "compose" | "ComposeExtension" => return self.projects[id].compose.map(Value::Map),
            "projects" => return Some(Object::ProjectAccessor(build.root).into()),
            "ext" | "ExtraPropertiesExtension" => {
                return Some(Value::Map(self.projects[id].properties));
            }
            "sourceSets" | "SourceSetContainer" => {
                return Some(Object::Container(id, Container::SourceSets).into());
            }
            "versionCatalogs" | "VersionCatalogsExtension" => {
                return Some(Object::Container(id, Container::Catalogs).into());
            }
            "dependencyManagement"
            | "DependencyManagementExtension"
            | "StandardDependencyManagementExtension" => {
                return Some(Object::Management(id, None).into());
            }
            _ => {
                let class = property_name(name, "LibrariesFor");
                let catalog = build.catalogs.get(class.as_deref().unwrap_or(name))?;
                return Some(Object::Catalog(*catalog, "".into()).into());
            }
        };
        Some(Object::Facet(id, facet).into())
    }

    fn relatives(&mut self, id: GradleProjectId, which: &str) -> Value {
        let mut found = vec![id];
        let mut next = 0;
        while let Some(&project) = found.get(next).filter(|_| next == 0 || which != "children") {
            found.extend(&self.projects[project].children);
            next += 1;
        }
        let found = found.into_iter().skip(usize::from(which != "allprojects"));
        self.new_list(found.map(|project| Object::Project(project).into()).collect())
    }

    pub(in super::super) fn lineage(
        &self,
        id: GradleProjectId,
    ) -> impl Iterator<Item = GradleProjectId> {
        successors(Some(id), |&project| self.projects[project].parent)
    }

    fn inherited_property(&self, id: GradleProjectId, name: &str) -> Option<Value> {
        self.lineage(id)
            .find_map(|project| self.maps[self.projects[project].properties].entries.get(name))
            .cloned()
    }

    /// `findProperty(name)`.
    pub(in super::super) fn property(&mut self, id: GradleProjectId, name: &str) -> Value {
        let is_open =
            self.lineage(id).any(|project| self.maps[self.projects[project].properties].is_open);
        self.project_member(id, name).unwrap_or(if is_open { Value::Unknown } else { Value::Unset })
    }

    pub(super) fn set_project_member(&mut self, id: GradleProjectId, name: &str, value: Value) {
        match name {
            "group" => self.projects[id].group = value,
            "version" => self.projects[id].version = value.stored_as(name),
            "sourceCompatibility" | "targetCompatibility" => {
                self.set_facet_member(id, Facet::Java, name, value)
            }
            "name" | "projectDir" | "buildFileName" => self.describe_project(id, name, &value),
            _ => self.put(self.projects[id].properties, name, value),
        }
    }

    /// A path that does not start with `:` starts at `from`.
    pub(in super::super) fn find_project(
        &self,
        from: GradleProjectId,
        path: &str,
    ) -> Option<GradleProjectId> {
        let from = &self.projects[from];
        let projects = &self.builds[from.build].projects;
        let start = if path.starts_with(':') { "" } else { from.model.path.trim_end_matches(':') };
        let path = format!("{start}:{}", path.trim_matches(':'));
        // Settings may rename a project after they include it.
        let renamed = || {
            let name = path.rsplit(':').next()?;
            projects.values().find(|&&project| {
                let ProjectDraft { model, parent, .. } = &self.projects[project];
                parent.is_some() && model.name == name && !model.path.ends_with(&format!(":{name}"))
            })
        };
        projects.get(&path).or_else(renamed).copied()
    }

    pub(super) fn project_at(&mut self, from: GradleProjectId, path: Option<&str>) -> Value {
        path.and_then(|path| self.find_project(from, path))
            .map_or(Value::Unknown, |project| Object::Project(project).into())
    }

    pub(super) fn project_call(&mut self, id: GradleProjectId, call: &Invocation) -> Option<Value> {
        let (this, block) = (Value::from(Object::Project(id)), call.block.as_ref());
        Some(match (call.name, block) {
            ("allprojects" | "subprojects", Some(_)) => {
                let projects = self.relatives(id, call.name);
                self.configure_each(id, &projects, call)
            }
            ("configure", Some(_)) if call.type_argument.is_some() => {
                self.facet_call(id, Facet::Extensions, call)?
            }
            ("configure", Some(_)) if call.has_arguments() => {
                self.configure_each(id, &call.first(), call)
            }
            ("the", _) => self.facet_call(id, Facet::Extensions, call)?,
            ("findProject", None)
                if call.str_at(0).is_some_and(|path| self.find_project(id, path).is_none()) =>
            {
                Value::Null
            }
            ("project" | "findProject", _) if call.has_arguments() => {
                let project = self.project_at(id, call.argument("path", 0).and_then(Value::as_str));
                self.configure_each(id, &project, call)
            }
            ("evaluationDependsOn", None) => {
                let project = self.project_at(id, call.str_at(0));
                project.project().into_iter().for_each(|other| {
                    _ = self.deeper(|this| {
                        this.evaluate_project(other);
                        Ok(Value::Null)
                    })
                });
                project
            }
            ("afterEvaluate", Some(block)) => {
                let hook = self.hook(block);
                self.projects[id].after_evaluate.push(hook);
                Value::Null
            }
            ("beforeEvaluate", Some(_)) => self.configure(block, this),
            ("plugins", Some(block)) => self.plugins_block(this, block),
            ("apply", _) => self.apply(this, call),
            ("file" | "files" | "uri", None) if call.positional.len() == 1 => match call.first() {
                address @ Value::Text(_) if call.name == "uri" => address,
                path => self.file_at(&self.projects[id].model.folder, &path),
            },
            ("property" | "findProperty" | "getProperty", None) => {
                call.str_at(0).map_or(Value::Unknown, |name| self.property(id, name))
            }
            ("hasProperty", None) => {
                Value::Truth(match call.str_at(0).map(|name| self.property(id, name)) {
                    None | Some(Value::Unknown) => Truth::Unknown,
                    Some(Value::Unset) => Truth::ByDefault(false),
                    Some(_) => Truth::Known(true),
                })
            }
            ("group" | "version" | "sourceCompatibility" | "targetCompatibility", None)
                if call.positional.len() == 1 =>
            {
                self.set_project_member(id, call.name, call.first());
                Value::Null
            }
            ("setProperty", None) => {
                match call.str_at(0) {
                    Some(name) => {
                        self.set_project_member(id, name, call.positional.get(1)?.clone())
                    }
                    None => self.set_computed_member(&this, &call.first()),
                }
                Value::Null
            }
            ("getKotlinPluginVersion", None) => {
                self.plugin_version_value(id, "org.jetbrains.kotlin.jvm")
            }
            ("provider", Some(block)) => self.run(block, Vec::new()),
            _ => return None,
        })
    }

    /// If it is not known which projects are meant, each may be.
    fn configure_each(
        &mut self,
        id: GradleProjectId,
        subjects: &Value,
        call: &Invocation,
    ) -> Value {
        let Some(block) = &call.block else { return subjects.clone() };
        let mut list = self.flattened(std::slice::from_ref(subjects));
        if list.items.iter().any(|item| matches!(item, Value::Unknown)) {
            let all = self.relatives(self.builds[self.projects[id].build].root, "allprojects");
            (list.items, list.is_uncertain) = (self.members_of(&all).0, true);
        }
        for subject in list.items {
            let truth = if list.is_uncertain { Truth::Unknown } else { Truth::Known(true) };
            self.when(truth, |this| this.run_on(block, subject));
        }
        subjects.clone()
    }

    pub(super) fn accessor_member(&mut self, id: GradleProjectId, name: &str) -> Option<Value> {
        let plain = |name: &str| name.replace(['-', '_'], "").to_lowercase();
        let is_named =
            |project: &&GradleProjectId| plain(&self.projects[**project].model.name) == plain(name);
        let found = self.projects[id].children.iter().chain([&id]).find(is_named).copied();
        match found {
            Some(project) => Some(Object::ProjectAccessor(project).into()),
            None if name == "dependencyProject" => Some(Object::Project(id).into()),
            None => matches!(name, "path" | "name").then(|| self.project_member(id, name))?,
        }
    }

    /// What settings say of a project that they have included.
    fn describe_project(&mut self, id: GradleProjectId, name: &str, value: &Value) {
        let root = &self.builds[self.projects[id].build].folder;
        match (name, value.as_str(), self.path_of(root, value)) {
            ("name", Some(new), _) => self.projects[id].model.name = new.to_owned(),
            ("name", None, _) => {}
            ("buildFileName", Some(file), _) => {
                self.projects[id].script_name = Some(file.to_owned())
            }
            ("projectDir", _, Some(folder)) if self.tree.contains(&folder) => {
                self.projects[id].model.folder = folder
            }
            ("projectDir", _, Some(_)) => self.gap(GapReason::MissingFile),
            _ => self.gap(GapReason::ComputedInclude),
        }
    }
}
