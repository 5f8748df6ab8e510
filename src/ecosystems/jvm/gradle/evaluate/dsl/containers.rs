//! Gradle's containers of named things, which all have the same ways to create and find one.

use crate::ecosystems::jvm::gradle::evaluate::draft::{Action, Hook};
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Closure, ConfigurationPart, Container, Invocation, Object, Value,
};
use crate::ecosystems::jvm::gradle::model::GradleProjectId;

/// Methods that take an element's name, and members that take it from a Kotlin variable.
const BY_NAME: [&str; 12] = [
    "create",
    "register",
    "maybeCreate",
    "named",
    "getByName",
    "findByName",
    "find",
    "getAt",
    "get",
    "dependencyScope",
    "resolvable",
    "consumable",
];
const BY_VARIABLE: [&str; 4] = ["creating", "registering", "getting", "existing"];
const FOR_EACH: [&str; 5] = ["all", "configureEach", "each", "forEach", "whenObjectAdded"];

impl Evaluator<'_> {
    /// Plugins create elements that no script shows, so one that is missing is created.
    pub(in super::super) fn element(
        &mut self,
        project: GradleProjectId,
        container: Container,
        name: &str,
    ) -> Value {
        match container {
            Container::Configurations => {
                Object::Configuration(self.configuration(project, name), ConfigurationPart::Whole)
                    .into()
            }
            Container::SourceSets => {
                self.add_source_set(project, name);
                self.projects[project].implied_source_sets.remove(name);
                Object::SourceSet(project, name.into()).into()
            }
            Container::Catalogs => {
                Object::Catalog(self.catalog_named(self.projects[project].build, name), "".into())
                    .into()
            }
            Container::PluginDeclarations => {
                let declaration = self.new_map([]);
                self.projects[project].plugin_declarations.push(declaration);
                Value::Map(declaration)
            }
        }
    }

    /// In `configurations { }` and `sourceSets { }`, a name that means nothing else is an element.
    pub(in super::super) fn element_by_bare_name(&mut self, name: &str) -> Option<Value> {
        let mut receivers = self.frame().receivers.iter().rev();
        let is_element = |receiver: &&Value| {
            matches!(receiver, Value::Object(Object::Configuration(_, ConfigurationPart::Whole)))
        };
        match receivers.find(|receiver| !is_element(receiver))? {
            &Value::Object(Object::Container(project, container))
                if name.starts_with(char::is_lowercase) =>
            {
                Some(self.element(project, container, name))
            }
            _ => None,
        }
    }

    pub(super) fn container_member(
        &mut self,
        project: GradleProjectId,
        container: Container,
        name: &str,
    ) -> Option<Value> {
        match (container, name) {
            (Container::Configurations, "all") => {
                Some(Object::Configurations(project, None).into())
            }
            (_, "names") => Some(Value::Unknown),
            _ if BY_VARIABLE.contains(&name) => {
                Some(self.element(project, container, &self.delegating.clone()?))
            }
            (Container::Configurations, _)
                if self.projects[project].configurations.contains_key(name) =>
            {
                Some(self.element(project, container, name))
            }
            _ => None,
        }
    }

    pub(super) fn container_call(
        &mut self,
        project: GradleProjectId,
        container: Container,
        call: &Invocation,
    ) -> Option<Value> {
        let block = call.block.as_ref();
        let element = match call.name {
            name if BY_VARIABLE.contains(&name) => {
                self.container_member(project, container, name)?
            }
            name if BY_NAME.contains(&name) && call.has_arguments() => match call.str_at(0) {
                Some(name) => self.element(project, container, name),
                None => Value::Unknown,
            },
            _ if container == Container::Configurations => {
                return self.configurations_call(project, None, call);
            }
            name if container == Container::SourceSets
                && (FOR_EACH.contains(&name) || name == "withType") =>
            {
                for name in self.projects[project].source_sets.clone() {
                    let source_set = Object::SourceSet(project, name.into()).into();
                    match block.filter(|_| matches!(call.name, "each" | "forEach")) {
                        Some(function) => self.run(function, vec![source_set]),
                        None => self.configure(block, source_set),
                    };
                }
                return Some(Object::Container(project, container).into());
            }
            "libs" if container == Container::Catalogs => {
                self.element(project, container, call.name)
            }
            _ => return None,
        };
        Some(self.configure(block, element))
    }

    /// A call on all the configurations that pass `filter`.
    pub(super) fn configurations_call(
        &mut self,
        project: GradleProjectId,
        filter: Option<Closure>,
        call: &Invocation,
    ) -> Option<Value> {
        let action = match call.name {
            "matching" | "findAll" | "filter" if filter.is_none() => {
                return Some(Object::Configurations(project, call.block.clone()).into());
            }
            "exclude" => Action::Exclude(self.exclusion(call)?),
            "each" | "forEach" => Action::Function(call.block.clone()?),
            name if FOR_EACH.contains(&name) => Action::Block(call.block.clone()?),
            _ => return None,
        };
        let hook = Hook { action, guard: self.guard.clone() };
        let existing: Vec<_> = self.projects[project].configurations.values().copied().collect();
        self.projects[project].each_configuration.push((filter.clone(), hook.clone()));
        for configuration in existing {
            self.run_configuration_hook(configuration, filter.as_ref(), &hook);
        }
        Some(Value::Null)
    }
}
