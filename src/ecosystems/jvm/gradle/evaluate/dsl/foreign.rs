//! Tasks, the extensions of plugins, and everything else that is not modelled.

use crate::ecosystems::jvm::gradle::evaluate::language::property_name;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::{IMPORTED_PROPERTY, Text};
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Container, Invocation, Object, Purpose, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::GapReason;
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
                    && *container != Container::Catalogs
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
                self.when(Truth::Unknown, |this| this.run(block, vec![Value::Unknown]));
            }
            Some(block) if target.is_some() => {
                _ = self.when(Truth::Unknown, |this| this.run_on(block, subject.clone()))
            }
            Some(block) => _ = self.run_on(block, subject.clone()),
            None => {}
        }
        subject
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
            ("JavaLanguageVersion" | "JavaVersion", "of" | "toVersion" | "valueOf") => {
                java_version(call.str_at(0)?)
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

/// `VERSION_1_8`, `1.8` and `8` are all 8.
pub(super) fn java_release(text: &str) -> Option<u32> {
    let digits = text.trim_start_matches("VERSION_");
    digits.strip_prefix("1.").or(digits.strip_prefix("1_")).unwrap_or(digits).parse().ok()
}

fn java_version(text: &str) -> Value {
    java_release(text)
        .map_or(Value::Unknown, |release| Value::Number(Text::new(&release.to_string(), None)))
}
