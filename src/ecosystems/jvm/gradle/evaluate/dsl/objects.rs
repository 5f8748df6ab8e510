//! Hands each member and call to the code for that kind of object. `None` and `false` mean that
//! the object has no such member.

use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    ConfigurationPart, Invocation, Object, Value,
};

impl Evaluator<'_> {
    pub(in super::super) fn object_member(&mut self, object: &Object, name: &str) -> Option<Value> {
        match object {
            Object::Gradle(build) => self.gradle_member(*build, name),
            Object::Settings(build) => self.settings_member(*build, name),
            Object::Project(project) => self.project_member(*project, name),
            Object::ProjectAccessor(project) => self.accessor_member(*project, name),
            Object::Facet(project, facet) => self.facet_member(*project, *facet, name),
            Object::Container(project, container) => {
                self.container_member(*project, *container, name)
            }
            Object::Configuration(id, part) => self.configuration_member(*id, *part, name),
            Object::SourceSet(project, source_set) => {
                self.source_set_member(*project, source_set, name)
            }
            Object::Dependencies(project, purpose) => {
                self.dependencies_member(*project, purpose, name)
            }
            Object::Notation(id) => self.notation_member(*id, name),
            Object::Management(..) => {
                matches!(name, "imports" | "dependencies").then(|| object.clone().into())
            }
            Object::Catalog(catalog, accessor) => self.catalog_member(*catalog, accessor, name),
            Object::PluginRequests => self.request_by_bare_name(name),
            Object::PluginRequest(request) => self.request_member(*request, name),
            Object::Configurations(..)
            | Object::ReplacedModule(..)
            | Object::Substitution(..)
            | Object::Repositories(_) => None,
        }
    }

    pub(in super::super) fn set_object_member(
        &mut self,
        object: &Object,
        name: &str,
        value: Value,
    ) -> bool {
        match object {
            Object::Gradle(build) => self.put(self.builds[*build].shared_properties, name, value),
            Object::Settings(build) => self.put(self.builds[*build].properties, name, value),
            Object::Project(project) => self.set_project_member(*project, name, value),
            Object::Facet(project, facet) => self.set_facet_member(*project, *facet, name, value),
            Object::Configuration(id, part) => {
                self.set_configuration_member(*id, *part, name, &value)
            }
            Object::Notation(id) => self.set_notation_member(*id, name, &value),
            Object::Management(project, _) => self.set_management_option(*project, name, &value),
            Object::SourceSet(..) => {}
            _ => return false,
        }
        true
    }

    pub(in super::super) fn object_call(
        &mut self,
        object: &Object,
        call: &Invocation,
    ) -> Option<Value> {
        match object {
            Object::Gradle(build) => self.gradle_call(*build, call),
            Object::Settings(build) => self.settings_call(*build, call),
            Object::Project(project) => self.project_call(*project, call),
            Object::ProjectAccessor(_) => None,
            Object::Facet(project, facet) => self.facet_call(*project, *facet, call),
            Object::Container(project, container) => {
                self.container_call(*project, *container, call)
            }
            Object::Configurations(project, filter) => {
                self.configurations_call(*project, filter.clone(), call)
            }
            Object::Configuration(id, ConfigurationPart::Whole) => {
                self.configuration_call(*id, call)
            }
            Object::Configuration(id, ConfigurationPart::Dependencies) => {
                self.dependency_set_call(*id, call)
            }
            Object::Configuration(id, part) => self.strategy_call(*id, *part, call),
            Object::SourceSet(project, source_set) => {
                self.source_set_call(*project, source_set, call)
            }
            Object::Dependencies(project, purpose) => {
                self.dependencies_call(*project, purpose, call)
            }
            Object::Notation(id) => self.notation_call(*id, call),
            Object::ReplacedModule(project, module) => {
                self.replaced_module_call(*project, *module, call)
            }
            Object::Substitution(id, replaced) => self.substitution_call(*id, *replaced, call),
            Object::Management(project, configuration) => {
                self.management_call(*project, configuration.as_deref(), call)
            }
            Object::Catalog(catalog, accessor) => self.catalog_call(*catalog, accessor, call),
            Object::PluginRequests => self.requests_call(call),
            Object::PluginRequest(request) => self.request_call(*request, call),
            Object::Repositories(owner) => self.repositories_call(*owner, call),
        }
    }
}
