//! `dependencies { }`.

use super::notation::is_notation;
use crate::ecosystems::jvm::gradle::evaluate::draft::{Entry, Notation, Subject};
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    ConfigurationId, Invocation, NotationId, Object, Purpose, Value,
};
use crate::ecosystems::jvm::gradle::model::{Category, GapReason, GradleProjectId, Variant};
use crate::ecosystems::jvm::gradle::scope::{configuration_name, split_role};

impl Evaluator<'_> {
    pub(super) fn dependencies_member(
        &mut self,
        project: GradleProjectId,
        purpose: &Purpose,
        name: &str,
    ) -> Option<Value> {
        match (purpose, name) {
            (Purpose::ScriptClasspath, "constraints") => {
                Some(Object::Dependencies(project, purpose.clone()).into())
            }
            (Purpose::Declare | Purpose::Nested, "constraints") => {
                Some(Object::Dependencies(project, Purpose::Constrain).into())
            }
            (_, "modules") => Some(Object::Dependencies(project, purpose.clone()).into()),
            _ => None,
        }
    }

    /// `implementation(…)` means the configuration, even where a variable has that name too.
    pub(in super::super) fn declare_in_known_configuration(
        &mut self,
        call: &Invocation,
    ) -> Option<Value> {
        let Value::Object(Object::Dependencies(project, purpose)) =
            self.frame().receivers.last()?.clone()
        else {
            return None;
        };
        let is_known = self.projects[project].configurations.contains_key(call.name);
        (is_known && call.has_arguments())
            .then(|| self.declare_in(project, &purpose, Some(call.name), call))
    }

    /// A call that nothing else answers is for a configuration that a plugin made.
    pub(super) fn declare_in_new_configuration(
        &mut self,
        project: GradleProjectId,
        purpose: &Purpose,
        call: &Invocation,
    ) -> Option<Value> {
        let has_notation = call.named("name").is_some() || is_notation(&call.first());
        let is_configuration = match purpose {
            Purpose::Nested | Purpose::Stray => {
                call.has_arguments() && self.is_configuration_name(project, call.name)
            }
            _ => call.has_arguments() && (call.is_statement || has_notation),
        };
        if is_configuration {
            return Some(self.declare_in(
                project,
                purpose,
                Some(call.name).filter(|name| !name.is_empty()),
                call,
            ));
        }
        let is_misplaced_task =
            matches!(call.name, "jar" | "war" | "bootJar" | "test" | "dependencyLocking");
        if call.is_statement
            && !is_misplaced_task
            && matches!(purpose, Purpose::Declare | Purpose::DeclareIn(_) | Purpose::Constrain)
        {
            self.gap_in(project, GapReason::UnreadCall(call.name.to_owned()));
            return Some(Value::Unknown);
        }
        None
    }

    fn is_configuration_name(&self, project: GradleProjectId, name: &str) -> bool {
        const COMMON: [&str; 9] = [
            "implementation",
            "api",
            "compile",
            "compileOnly",
            "runtime",
            "runtimeOnly",
            "annotationProcessor",
            "kapt",
            "ksp",
        ];
        split_role(name).is_some()
            || COMMON.contains(&name)
            || self.projects[project].configurations.contains_key(name)
    }

    /// `implementation 'g:a:1'` declares a dependency wherever it stands: in a block that is not
    /// understood, or in a closure whose delegate is set by hand.
    pub(super) fn declare_from_afar(
        &mut self,
        target: Option<&Value>,
        call: &Invocation,
    ) -> Option<Value> {
        let enclosing = self.frame().receivers.iter().rev().find_map(|receiver| match receiver {
            Value::Object(Object::Dependencies(project, purpose)) => {
                Some((*project, purpose.clone()))
            }
            _ => None,
        });
        let has_notation =
            is_notation(&call.first()) || call.named("group").and(call.named("name")).is_some();
        let is_plain =
            has_notation || (enclosing.is_some() && target.is_none() && call.has_arguments());
        let (project, purpose) = match (target, enclosing) {
            (None, Some(enclosing)) => enclosing,
            (None, None) => (self.nearest_project(), Purpose::Declare),
            (Some(_), _) => (self.nearest_project(), Purpose::Stray),
        };
        (is_plain && self.is_configuration_name(project, call.name))
            .then(|| self.declare_in(project, &purpose, Some(call.name), call))
    }

    /// `configuration` is `None` if it is computed.
    fn declare_in(
        &mut self,
        project: GradleProjectId,
        purpose: &Purpose,
        configuration: Option<&str>,
        call: &Invocation,
    ) -> Value {
        let name = match (purpose, configuration) {
            (Purpose::ScriptClasspath, _) => return self.declare_for_script(project, call),
            (Purpose::DeclareIn(source_set), Some(role)) => configuration_name(source_set, role),
            (Purpose::Declare | Purpose::Nested | Purpose::Constrain, Some(name)) => {
                name.to_owned()
            }
            // What may be anywhere is at least matched as declared.
            (Purpose::Stray, _) | (_, None) => {
                self.gap_in(project, GapReason::ComputedTarget);
                "computed".to_owned()
            }
        };
        let configuration = self.configuration(project, &name);
        self.declare_all(configuration, call, *purpose == Purpose::Constrain)
    }

    pub(in super::super) fn declare_all(
        &mut self,
        id: ConfigurationId,
        call: &Invocation,
        is_constraint: bool,
    ) -> Value {
        let (entries, last) = self.entries(call, is_constraint);
        self.configurations[id].entries.extend(entries);
        last
    }

    fn declare_for_script(&mut self, project: GradleProjectId, call: &Invocation) -> Value {
        let (entries, last) = self.entries(call, false);
        for entry in &entries {
            let plugin = self.plugin_in(entry.notation);
            self.projects[project].plugin_versions.extend(plugin);
        }
        self.projects[project].script_classpath.extend(entries);
        last
    }

    /// An entry for each notation among the arguments, and the last of them as a value.
    fn entries(&mut self, call: &Invocation, is_constraint: bool) -> (Vec<Entry>, Value) {
        let (notations, is_uncertain) = self.notations_of(call);
        let certainty = self.guard.certainty.max(if is_uncertain {
            Certainty::Unknown
        } else {
            Certainty::Certain
        });
        let (location, mut last) = (self.location(), Value::Unknown);
        let entries = notations.into_iter().map(|notation| {
            last = self.configure(call.block.as_ref(), Object::Notation(notation).into());
            Entry { notation, is_constraint, certainty, location: location.clone() }
        });
        (entries.collect(), last)
    }

    pub(super) fn dependencies_call(
        &mut self,
        project: GradleProjectId,
        purpose: &Purpose,
        call: &Invocation,
    ) -> Option<Value> {
        let mut notation = match call.name {
            "add" | "addProvider" | "addProviderConvertible" if call.has_arguments() => {
                let rest = call.positional.iter().skip(1).cloned().collect();
                let declared = Invocation {
                    positional: rest,
                    named: call.named.clone(),
                    block: call.block.clone(),
                    ..Invocation::default()
                };
                return Some(self.declare_in(project, purpose, call.str_at(0), &declared));
            }
            "module" if call.block.is_some() => {
                let module = self.one_notation(call);
                let module = Object::ReplacedModule(project, self.add_notation(module));
                return Some(self.configure(call.block.as_ref(), module.into()));
            }
            "create" | "module" | "variantOf" | "platform" | "enforcedPlatform"
            | "testFixtures" => self.one_notation(call),
            "project" => self.project_notation(project, call),
            "kotlin" | "embeddedKotlin" if call.has_arguments() => {
                let name =
                    Text::new("org.jetbrains.kotlin:kotlin-", None).joined(&call.first().to_text());
                let version = call.argument("version", 1).map(Value::to_text).unwrap_or_default();
                self.parsed_notation(&name.joined(&Text::new(":", None)).joined(&version))
            }
            "files" | "fileTree" | "gradleApi" | "gradleTestKit" | "gradleKotlinDsl"
            | "localGroovy" | "npm" | "devNpm" => Notation::new(Subject::Files),
            "components" if *purpose != Purpose::ScriptClasspath => {
                self.gap_in(project, GapReason::UnreadCall(call.name.to_owned()));
                return Some(Value::Unknown);
            }
            "components" | "attributesSchema" | "registerTransform" | "artifactTypes" => {
                return Some(Value::Unknown);
            }
            _ => return None,
        };
        match call.name {
            "platform" => notation.options.category = Category::Platform,
            "enforcedPlatform" => notation.options.category = Category::EnforcedPlatform,
            "testFixtures" => notation.options.variant = Variant::TestFixtures,
            _ => {}
        }
        let notation = Object::Notation(self.add_notation(notation));
        Some(self.configure(call.block.as_ref(), notation.into()))
    }

    fn project_notation(&mut self, from: GradleProjectId, call: &Invocation) -> Notation {
        let argument = |key, index| match call.positional.first() {
            Some(Value::Map(map)) => self.maps[*map].entries.get(key),
            _ => call.argument(key, index),
        };
        let configuration = argument("configuration", 1).and_then(Value::as_str).map(str::to_owned);
        let subject = match argument("path", 0).map(Value::as_str) {
            None => Subject::Project(from),
            Some(None) => Subject::Computed,
            Some(Some(path)) => self
                .find_project(from, path)
                .map_or_else(|| Subject::MissingProject(path.to_owned()), Subject::Project),
        };
        let mut notation = Notation::new(subject);
        notation.options.variant = configuration.map_or(Variant::Main, Variant::Configuration);
        notation
    }

    pub(super) fn replaced_module_call(
        &mut self,
        project: GradleProjectId,
        module: NotationId,
        call: &Invocation,
    ) -> Option<Value> {
        if call.name != "replacedBy" {
            return None;
        }
        let replacement = self.parsed_notation(&call.first().to_text());
        if let (Subject::Module(old), Subject::Module(new), Certainty::Certain) =
            (&self.notations[module].subject, replacement.subject, self.guard.certainty)
        {
            self.projects[project].model.replacements.insert(old.clone(), new);
        }
        Some(Value::Null)
    }
}
