//! Source sets, and the configurations that Gradle's Java plugins make for each.

use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{Invocation, Object, Purpose, Value};
use crate::ecosystems::jvm::gradle::model::{Classpath, GradleProjectId, Usage};
use crate::ecosystems::jvm::gradle::scope::{configuration_name, split_role};
use crate::model::Scope;

/// Each of a source set's configurations, with those that it extends. `compile` and `runtime`
/// are from before Gradle 7.
const ROLES: [(&str, &[&str]); 11] = [
    ("compile", &[]),
    ("runtime", &["compile"]),
    ("api", &["compile"]),
    ("compileOnlyApi", &[]),
    ("implementation", &["api"]),
    ("compileOnly", &["compileOnlyApi"]),
    ("runtimeOnly", &[]),
    ("compileClasspath", &["compileOnly", "implementation"]),
    ("runtimeClasspath", &["runtimeOnly", "runtime", "implementation"]),
    ("apiElements", &["api", "compileOnlyApi"]),
    ("runtimeElements", &["implementation", "runtimeOnly", "runtime"]),
];

/// The methods of a test suite that choose its framework, and the module of each.
const TEST_FRAMEWORKS: [(&str, &str); 5] = [
    ("useJUnit", "junit:junit"),
    ("useJUnitJupiter", "org.junit.jupiter:junit-jupiter"),
    ("useKotlinTest", "org.jetbrains.kotlin:kotlin-test-junit5"),
    ("useSpock", "org.spockframework:spock-core"),
    ("useTestNG", "org.testng:testng"),
];

impl Evaluator<'_> {
    pub(in super::super) fn add_source_set(&mut self, project: GradleProjectId, name: &str) {
        let name = match name {
            "commonMain" => "main",
            "commonTest" => "test",
            name => name,
        };
        if !self.projects[project].source_sets.insert(name.to_owned()) {
            return;
        }
        for (role, parents) in ROLES {
            let usage = match role {
                "compileClasspath" => Some(Usage::Api),
                "runtimeClasspath" => Some(Usage::Runtime),
                _ => None,
            };
            let id = self.plain_configuration(project, &configuration_name(name, role));
            parents.iter().for_each(|parent| self.extend(id, &configuration_name(name, parent)));
            self.configurations[id].is_bucket = usage.is_none();
            self.configurations[id].model.classpath =
                usage.map(|usage| Classpath { usage, scope: Scope::Unknown });
        }
        match name {
            "main" => self.link(project, "default", "runtimeElements"),
            "test" => self.inherit(project, "test", "main"),
            _ => {}
        }
    }

    /// Lets one source set have the dependencies of another.
    pub(in super::super) fn inherit(
        &mut self,
        project: GradleProjectId,
        heir: &str,
        source_set: &str,
    ) {
        self.add_source_set(project, source_set);
        for role in ["implementation", "runtimeOnly", "runtime"] {
            self.link(
                project,
                &configuration_name(heir, role),
                &configuration_name(source_set, role),
            );
        }
        self.link(
            project,
            &configuration_name(heir, "compileClasspath"),
            &configuration_name(source_set, "compileOnlyApi"),
        );
    }

    pub(in super::super) fn link(
        &mut self,
        project: GradleProjectId,
        configuration: &str,
        parent: &str,
    ) {
        self.plain_configuration(project, parent);
        let id = self.plain_configuration(project, configuration);
        self.extend(id, parent);
    }

    /// A configuration such as `debugImplementation` shows that a plugin made its source set.
    pub(super) fn imply_source_set(&mut self, project: GradleProjectId, configuration: &str) {
        if ROLES.iter().any(|(role, _)| *role == configuration) {
            return self.add_source_set(project, "main");
        }
        let has_variants = self.has_variants(project);
        match split_role(configuration) {
            Some(("test", _)) => self.add_source_set(project, "test"),
            Some((_, "Compile" | "Runtime" | "Api")) if !has_variants => {}
            Some((name, _))
                if !name.is_empty() && !self.projects[project].source_sets.contains(name) =>
            {
                self.projects[project].implied_source_sets.insert(name.to_owned());
                self.add_source_set(project, name);
            }
            _ => {}
        }
    }

    /// Whether it is an Android or a multiplatform project.
    pub(in super::super) fn has_variants(&self, project: GradleProjectId) -> bool {
        let project = &self.projects[project].model;
        project.is_android() || project.plugin("org.jetbrains.kotlin.multiplatform").is_some()
    }

    pub(super) fn source_set_member(
        &mut self,
        project: GradleProjectId,
        source_set: &str,
        name: &str,
    ) -> Option<Value> {
        Some(match name {
            "name" => Value::text(source_set),
            "dependencies" => {
                Object::Dependencies(project, Purpose::DeclareIn(source_set.into())).into()
            }
            "sources" => Object::SourceSet(project, source_set.into()).into(),
            "output" | "compileClasspath" | "runtimeClasspath" | "java" | "kotlin" => {
                Value::Foreign(name.into())
            }
            _ => Value::text(&configuration_name(
                source_set,
                name.strip_suffix("ConfigurationName")?,
            )),
        })
    }

    pub(super) fn source_set_call(
        &mut self,
        project: GradleProjectId,
        source_set: &str,
        call: &Invocation,
    ) -> Option<Value> {
        match (call.name, call.first()) {
            ("dependsOn", Value::Object(Object::SourceSet(_, parent))) => {
                self.inherit(project, source_set, &parent)
            }
            (method, version) => {
                let (_, module) =
                    TEST_FRAMEWORKS.into_iter().find(|(known, _)| *known == method)?;
                let is_on_platform = !matches!(method, "useJUnit" | "useTestNG");
                self.projects[project].uses_junit_platform |= is_on_platform;
                // Without a version, it is one that comes with Gradle.
                if let Some(version) = version.version() {
                    let mut add = |role, module, version| {
                        let configuration = configuration_name(source_set, role);
                        self.add_for_plugin(
                            project,
                            &configuration,
                            module,
                            version,
                            self.location(),
                        );
                    };
                    add("implementation", module, Some(version));
                    if is_on_platform {
                        add("runtimeOnly", "org.junit.platform:junit-platform-launcher", None);
                    }
                }
            }
        }
        Some(Value::Null)
    }
}
