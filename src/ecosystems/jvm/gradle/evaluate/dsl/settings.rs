//! `settings.gradle`, and the `gradle` object.

use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    BuildId, Container, Facet, Invocation, Object, RepositoryOwner, Value,
};
use crate::ecosystems::jvm::gradle::model::{GapReason, GradleProjectId};

impl Evaluator<'_> {
    pub(super) fn settings_member(&mut self, id: BuildId, name: &str) -> Option<Value> {
        let build = &self.builds[id];
        Some(match name {
            "settings" | "dependencyResolutionManagement" => Object::Settings(id).into(),
            "gradle" => Object::Gradle(id).into(),
            "rootProject" => Object::Project(build.root).into(),
            "rootDir" | "settingsDir" => Value::File(build.folder.as_path().into()),
            "ext" | "extra" => Value::Map(build.properties),
            "providers" => Object::Facet(build.root, Facet::Providers).into(),
            "buildscript" => Object::Facet(build.root, Facet::Buildscript).into(),
            "pluginManagement" => Object::Facet(build.root, Facet::PluginManagement).into(),
            "repositories" => Object::Repositories(RepositoryOwner::Settings(id)).into(),
            "versionCatalogs" => Object::Container(build.root, Container::Catalogs).into(),
            _ => self.maps[build.properties].entries.get(name)?.clone(),
        })
    }

    pub(super) fn settings_call(&mut self, id: BuildId, call: &Invocation) -> Option<Value> {
        let (this, root) = (Value::from(Object::Settings(id)), self.builds[id].root);
        Some(match call.name {
            "include" | "includeFlat" => {
                for path in self.flattened(&call.positional).items {
                    self.include_value(id, &path, call.name == "includeFlat");
                }
                Value::Null
            }
            "includeBuild" => self.include_build(id, call, false),
            "project" | "findProject" => match call.first() {
                Value::File(folder) => {
                    let found = self
                        .projects
                        .iter_enumerated()
                        .find(|(_, project)| *project.model.folder == *folder);
                    found.map_or(Value::Unknown, |(project, _)| Object::Project(project).into())
                }
                _ => self.project_at(root, call.str_at(0)),
            },
            "file" | "files" => self.file_at(&self.builds[id].folder, &call.first()),
            "uri" => call.first(),
            "hasProperty" => {
                Value::Truth(self.has_entry(self.builds[id].properties, &call.first()))
            }
            "plugins" => self.plugins_block(this, call.block.as_ref()?),
            "apply" => self.apply(this, call),
            _ => return None,
        })
    }

    fn include_value(&mut self, build: BuildId, path: &Value, is_flat: bool) {
        let Some(path) = path.as_str() else {
            if self.guard.certainty != Certainty::OnRequest {
                self.builds[build].computed_include = Some(self.location());
            }
            return;
        };
        let project = self.include(build, path);
        if is_flat {
            self.set_project_member(project, "projectDir", Value::text(&format!("../{path}")));
        }
    }

    fn include_build(&mut self, id: BuildId, call: &Invocation, is_logic: bool) -> Value {
        match self.path_of(&self.builds[id].folder, &call.first()) {
            None => self.gap(GapReason::ComputedInclude),
            Some(folder) if self.tree.list(&folder).is_empty() => self.gap(GapReason::MissingFile),
            Some(folder) => self.load_build(&folder, is_logic),
        }
        Value::Null
    }

    pub(super) fn plugin_management_call(
        &mut self,
        root: GradleProjectId,
        call: &Invocation,
    ) -> Option<Value> {
        let (build, block) = (self.projects[root].build, call.block.as_ref());
        Some(match call.name {
            "includeBuild" => self.include_build(build, call, true),
            "repositories" => Value::Unknown,

            "eachPlugin" => {
                let hook = self.hook(block?);
                self.builds[build].each_plugin.push(hook);
                Value::Null
            }
            "plugins" => {
                for request in self.plugin_requests(block?) {
                    self.builds[build]
                        .plugin_versions
                        .extend(request.id.zip(request.version.version()));
                }
                Value::Null
            }
            _ => return None,
        })
    }

    pub(super) fn gradle_member(&mut self, id: BuildId, name: &str) -> Option<Value> {
        let build = &self.builds[id];
        Some(match name {
            "ext" | "extra" => Value::Map(build.shared_properties),
            "lifecycle" => Object::Gradle(id).into(),
            "rootProject" => Object::Project(build.root).into(),
            _ => self.maps[build.shared_properties].entries.get(name)?.clone(),
        })
    }

    pub(super) fn gradle_call(&mut self, id: BuildId, call: &Invocation) -> Option<Value> {
        let (hook, root) = (self.hook(call.block.as_ref()?), self.builds[id].root);
        match call.name {
            "allprojects" | "beforeProject" if self.projects[root].is_evaluated => {
                return self.project_call(
                    root,
                    &Invocation {
                        name: "allprojects",
                        block: call.block.clone(),
                        ..Invocation::default()
                    },
                );
            }
            "allprojects" | "beforeProject" => self.builds[id].before_project.push(hook),
            "afterProject" => self.builds[id].after_project.push(hook),
            "rootProject" => self.projects[root].after_evaluate.push(hook),
            "projectsLoaded" | "projectsEvaluated" | "settingsEvaluated" => {
                self.builds[id].last.push(hook)
            }
            _ => return None,
        }
        Some(Value::Null)
    }
}
