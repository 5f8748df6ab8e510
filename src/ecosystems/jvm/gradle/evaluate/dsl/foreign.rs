//! Tasks, the extensions of plugins, and everything else that is not modelled.

use super::java::java_version;
use super::notation::is_files;
use crate::ecosystems::jvm::gradle::evaluate::language::property_name;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::IMPORTED_PROPERTY;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Container, ENVIRONMENT, Invocation, Object, Purpose, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{GapReason, VersionText};
use crate::ecosystems::jvm::gradle::scope::capitalized;

/// Blocks that run after dependencies are resolved, or only describe what is published.
const LATE_BLOCKS: [&str; 13] = [
    "doFirst",
    "doLast",
    "onlyIf",
    "whenReady",
    "buildFinished",
    "afterSuite",
    "afterTest",
    "withXml",
    "whenMerged",
    "pom",
    "publishing",
    "uploadArchives",
    "dependencyUpdates",
];

/// Methods whose block gets an item as its argument, and keeps the receivers around it.
const ITERATIONS: [&str; 13] = [
    "each",
    "forEach",
    "eachWithIndex",
    "forEachIndexed",
    "collect",
    "map",
    "flatMap",
    "findAll",
    "filter",
    "let",
    "also",
    "ifPresent",
    "eachLine",
];

/// Methods that can set versions, whatever they are called on.
const VERSION_RULES: [&str; 7] = [
    "force",
    "eachDependency",
    "dependencySubstitution",
    "useVersion",
    "useTarget",
    "mavenBom",
    "strictly",
];

impl Evaluator<'_> {
    /// The member of something unknown. A few constants of well-known classes have values.
    pub(in super::super) fn foreign_member(&mut self, target: &Value, name: &str) -> Value {
        let class = if let Value::Foreign(class) = target { &**class } else { "" };
        match (class, name) {
            ("JavaVersion", _) if name.starts_with("VERSION_") => java_version(name),
            ("JvmTarget", _) if name.starts_with("JVM_") => java_version(name),
            ("System", "env") => Value::Foreign(ENVIRONMENT.into()),
            _ if target.is_from_environment() => target.clone(),
            ("SpringBootPlugin", "BOM_COORDINATES") => self.spring_boot_bom(self.nearest_project()),
            ("JavaPlugin", _) if name.ends_with("_CONFIGURATION_NAME") => {
                let words = name.trim_end_matches("_CONFIGURATION_NAME").to_lowercase();
                let name = words.split('_').map(capitalized).collect::<String>();
                Value::text(&property_name(&name, "").unwrap_or(name))
            }
            ("importedProperties", _) => Value::text(&format!("{IMPORTED_PROPERTY}{name}")),
            ("SourceSet", "MAIN_SOURCE_SET_NAME") => Value::text("main"),
            ("SourceSet", "TEST_SOURCE_SET_NAME") => Value::text("test"),
            (_, "class" | "java") => target.clone(),
            (_, "dependencies") if target.is_unknown() => {
                Object::Dependencies(self.nearest_project(), Purpose::Stray).into()
            }
            _ => {
                let versions = &self.maps[self.projects[self.nearest_project()].tool_versions];
                versions
                    .entries
                    .get(&format!("{class}.{name}"))
                    .cloned()
                    .unwrap_or_else(|| Value::Foreign(name.into()))
            }
        }
    }

    /// Scripts read a tool's version back, as in `spotbugs.toolVersion`.
    pub(in super::super) fn set_foreign_member(&mut self, owner: &str, name: &str, value: Value) {
        self.set_java_of_task(owner, name, &value);
        if name == "toolVersion" {
            self.put(
                self.projects[self.nearest_project()].tool_versions,
                &format!("{owner}.{name}"),
                value,
            );
        }
    }

    /// A call that nothing known answers. Its block is still evaluated, for what it does to projects.
    pub(in super::super) fn call_unknown(
        &mut self,
        target: Option<&Value>,
        call: &Invocation,
    ) -> Value {
        let innermost = self.frame().receivers.last().cloned();
        let answer = match target.or(innermost.as_ref()) {
            Some(Value::Object(Object::Dependencies(project, purpose))) => {
                self.declare_in_new_configuration(*project, purpose, call)
            }
            Some(Value::Object(Object::Container(project, container)))
                if call.block.is_some()
                    && (*container != Container::Catalogs || self.is_in_settings())
                    && !ITERATIONS.contains(&call.name) =>
            {
                let element = self.element(*project, *container, call.name);
                Some(self.configure(call.block.as_ref(), element))
            }
            Some(Value::Object(Object::Management(project, None))) if call.block.is_some() => {
                Some(self.configure(
                    call.block.as_ref(),
                    Object::Management(*project, Some(call.name.into())).into(),
                ))
            }
            Some(Value::Foreign(class)) => self.static_call(class, call),
            _ => None,
        };
        if let Some(answer) = answer.or_else(|| self.declare_from_afar(target, call)) {
            return answer;
        }
        self.check_unknown_call(target, call);
        let subject =
            Value::Foreign(property_name(call.name, "get").as_deref().unwrap_or(call.name).into());
        match &call.block {
            _ if matches!(call.name, "dependencies" | "getDependencies") => {
                let stray = Object::Dependencies(self.nearest_project(), Purpose::Stray);
                return self.configure(call.block.as_ref(), stray.into());
            }
            _ if LATE_BLOCKS.contains(&call.name) => {}
            Some(block) if ITERATIONS.contains(&call.name) => {
                let result =
                    self.when(Truth::Unknown, |this| this.run(block, vec![Value::Unknown]));
                // `task.map { it.outputs.files }`.
                if let Some(files) = result.filter(|value| call.name == "map" && is_files(value)) {
                    return files;
                }
            }
            Some(block) if target.is_some() => {
                _ = self.when(Truth::Unknown, |this| this.run_on(block, subject.clone()))
            }
            Some(block) => _ = self.run_on(block, subject.clone()),
            None => {}
        }
        subject
    }

    pub(super) fn is_in_settings(&self) -> bool {
        matches!(self.frame().receivers.first(), Some(Value::Object(Object::Settings(_))))
    }

    /// What an environment variable with this default gives. A version is taken as it stands, and is
    /// listed if it is used. Anything else may decide a condition, so it stays unknown.
    pub(in super::super) fn environment_default(&mut self, default: Value) -> Value {
        let default = self.settled(default);
        let is_version = |text: &str| {
            text.starts_with(|first: char| first.is_ascii_digit()) && text.contains('.')
        };
        match default.version().filter(|version| is_version(&version.text)) {
            Some(VersionText { origin: Some(origin), .. }) => {
                self.environment_defaults.insert(origin.location, self.location());
                default
            }
            _ => Value::Unknown,
        }
    }

    fn check_unknown_call(&mut self, target: Option<&Value>, call: &Invocation) {
        let is_on_unknown = target.is_none_or(Value::is_unknown);
        if call.name == "useJUnitPlatform" {
            let project = self.nearest_project();
            self.projects[project].uses_junit_platform = true;
        } else if self.logic.dependency_methods.contains(call.name) {
            self.gap(GapReason::UnreadCall(call.name.to_owned()));
        } else if VERSION_RULES.contains(&call.name) && !matches!(call.first(), Value::Truth(_)) {
            self.gap(GapReason::ComputedRule);
        } else if is_on_unknown
            && call.name == "apply"
            && call.named("plugin").or(call.named("from")).is_some()
        {
            self.gap(GapReason::ComputedTarget);
        } else if is_on_unknown && call.name == "evaluate" && call.has_arguments() {
            self.gap(GapReason::UnreadCall(call.name.to_owned()));
        }
    }

    fn static_call(&mut self, class: &str, call: &Invocation) -> Option<Value> {
        Some(match (class, call.name) {
            (
                "JavaLanguageVersion" | "JavaVersion" | "JvmTarget",
                "of" | "toVersion" | "valueOf" | "fromTarget",
            ) => java_version(call.str_at(0)?),
            (ENVIRONMENT, "get" | "getOrNull" | "orNull" | "trim") => {
                Value::Foreign(ENVIRONMENT.into())
            }
            (ENVIRONMENT, "orElse" | "getOrElse" | "getOrDefault") => {
                self.environment_default(call.positional.last()?.clone())
            }
            ("System", "getProperty") => call.positional.get(1).cloned().unwrap_or(Value::Unset),
            ("importedProperties", "get" | "getValue") => {
                Value::text(&format!("{IMPORTED_PROPERTY}{}", call.str_at(0)?))
            }
            ("Boolean", "getBoolean") => Value::Truth(Truth::ByDefault(false)),
            ("List" | "Set" | "Arrays", "of" | "asList") => self.new_list(call.positional.clone()),
            _ => return None,
        })
    }
}
