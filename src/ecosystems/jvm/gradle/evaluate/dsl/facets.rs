//! The small parts of a project: `buildscript`, `extensions`, `java`, `kotlin`, `providers` and the like.

use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Container, ENVIRONMENT, Facet, Invocation, Object, Purpose, Value,
};
use crate::ecosystems::jvm::gradle::model::GradleProjectId;

impl Evaluator<'_> {
    pub(super) fn facet_member(
        &mut self,
        id: GradleProjectId,
        facet: Facet,
        name: &str,
    ) -> Option<Value> {
        Some(match (facet, name) {
            (Facet::Buildscript, "dependencies") => {
                Object::Dependencies(id, Purpose::ScriptClasspath).into()
            }
            // The repositories and rules of the script's own classpath are not the project's. Null
            // takes any call, and runs no block.
            (Facet::Buildscript | Facet::PluginManagement, "repositories" | "configurations") => {
                Value::Null
            }
            (Facet::Buildscript, "sourceFile") => {
                Value::File(self.frame().source.path.as_path().into())
            }
            (Facet::Extensions, "extraProperties") => Value::Map(self.projects[id].properties),
            (Facet::Extensions, _) => self.extension(id, name)?,
            (Facet::Java, "toolchain") | (Facet::PluginManagement, "resolutionStrategy") => {
                Object::Facet(id, facet).into()
            }
            (Facet::Java | Facet::Kotlin, "sourceSets") | (Facet::Testing, "suites") => {
                Object::Container(id, Container::SourceSets).into()
            }
            (Facet::Layout, "projectDirectory" | "settingsDirectory") => {
                self.project_member(id, name)?
            }
            (Facet::PluginDevelopment, "plugins") => {
                Object::Container(id, Container::PluginDeclarations).into()
            }
            _ => return None,
        })
    }

    pub(super) fn set_facet_member(
        &mut self,
        id: GradleProjectId,
        facet: Facet,
        name: &str,
        value: Value,
    ) {
        match facet {
            Facet::Java | Facet::Kotlin => self.set_java_of_project(id, name, &value),
            Facet::Micronaut => _ = self.projects[id].micronaut.insert(name.to_owned(), value),
            Facet::Buildscript => self.put(self.projects[id].properties, name, value),
            _ => {}
        }
    }

    pub(super) fn facet_call(
        &mut self,
        id: GradleProjectId,
        facet: Facet,
        call: &Invocation,
    ) -> Option<Value> {
        let block = call.block.as_ref();
        Some(match (facet, call.name) {
            (Facet::Plugins, _) => self.plugin_manager_call(id, call)?,
            (Facet::PluginManagement, _) => self.plugin_management_call(id, call)?,
            (Facet::Buildscript, "repositories" | "configurations") => Value::Null,
            (
                Facet::Extensions,
                "configure" | "the" | "getByType" | "findByType" | "getByName" | "findByName",
            ) => {
                let class = if let Value::Foreign(class) = call.first() {
                    class
                } else {
                    call.str_at(0).unwrap_or_default().into()
                };
                let name = call.type_argument.filter(|_| !call.has_arguments()).unwrap_or(&class);
                let extension =
                    self.extension(id, name).unwrap_or_else(|| Value::Foreign(name.into()));
                self.configure(block, extension)
            }
            (Facet::Java, "sourceCompatibility" | "targetCompatibility")
            | (Facet::Kotlin, "jvmToolchain")
            | (Facet::Micronaut, "version" | "runtime" | "testRuntime") => {
                self.set_facet_member(id, facet, call.name, call.first());
                self.configure(block, Object::Facet(id, Facet::Java).into())
            }
            (Facet::Providers, "gradleProperty") => {
                let properties = Value::Map(self.builds[self.projects[id].build].properties);
                call.str_at(0).map_or(Value::Unknown, |name| self.member(&properties, name))
            }
            (Facet::Providers, "environmentVariable") => Value::Foreign(ENVIRONMENT.into()),
            (Facet::Providers, "systemProperty") => Value::Unset,
            (Facet::Providers, "provider") => self.run(block?, Vec::new()),
            _ => return None,
        })
    }
}
