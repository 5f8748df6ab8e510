//! What well-known plugins do to a project's dependencies.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::draft::{Entry, Subject};
use super::guard::Certainty;
use super::state::Evaluator;
use super::text::Text;
use super::value::{NotationId, Object, Value};
use crate::ecosystems::jvm::gradle::model::{
    BomImport, Category, Gap, GapReason, GradleProjectId, Location, ModuleId, Plugin, VersionText,
};
use crate::ecosystems::jvm::gradle::plugins::{
    self, COMPOSE, DEPENDENCY_MANAGEMENT, KOTLIN, SPRING_BOOT,
};
use crate::ecosystems::jvm::gradle::scope::is_test;
use crate::model::Scope;

impl Evaluator<'_> {
    /// What happens at once when a plugin is applied.
    pub(super) fn apply_conventions(&mut self, project: GradleProjectId, plugin: &Plugin) {
        let subject = Value::from(Object::Project(project));
        let is_boot_1 = plugin.id == SPRING_BOOT
            && plugin.version.as_ref().is_some_and(|version| version.text.starts_with("1."));
        let implied = if is_boot_1 {
            &["java", DEPENDENCY_MANAGEMENT]
        } else {
            plugins::implied_by(&plugin.id)
        };
        implied.iter().for_each(|id| self.apply_plugin(&subject, Some(id)));
        match plugin.id.as_str() {
            "java" | "com.android.base" | "org.jetbrains.kotlin.multiplatform" => {
                self.add_source_set(project, "test")
            }
            "war" => {
                self.link(project, "implementation", "providedCompile");
                self.link(project, "runtimeOnly", "providedRuntime");
            }
            "net.ltgt.errorprone" => {
                self.link(project, "annotationProcessor", "errorprone");
                self.link(project, "testAnnotationProcessor", "errorprone");
            }
            COMPOSE => self.offer_compose(project, plugin),
            "java-test-fixtures" => self.add_test_fixtures(project),
            SPRING_BOOT | DEPENDENCY_MANAGEMENT => self.import_spring_boot(project),
            _ => {}
        }
    }

    fn add_test_fixtures(&mut self, project: GradleProjectId) {
        self.add_source_set(project, "testFixtures");
        for (configuration, parent) in [
            ("testFixturesApiElements", "apiElements"),
            ("testFixturesRuntimeElements", "runtimeElements"),
            ("testFixturesCompileClasspath", "apiElements"),
            ("testFixturesRuntimeClasspath", "runtimeElements"),
            ("testCompileClasspath", "testFixturesApiElements"),
            ("testRuntimeClasspath", "testFixturesRuntimeElements"),
        ] {
            self.link(project, configuration, parent);
        }
    }

    /// Spring Boot imports its BOM as soon as both plugins are there.
    fn import_spring_boot(&mut self, project: GradleProjectId) {
        if self.projects[project].model.plugin(DEPENDENCY_MANAGEMENT).is_none() {
            return;
        }
        self.management(project);
        let Some(boot) = self.projects[project].model.plugin(SPRING_BOOT).cloned() else { return };
        let Some(version) = self.required_version(project, &boot) else { return };
        let module =
            ModuleId { group: SPRING_BOOT.to_owned(), name: "spring-boot-dependencies".to_owned() };
        let import = BomImport {
            module,
            version,
            properties: BTreeMap::new(),
            configuration: None,
            location: boot.location,
        };
        self.management(project).imports.push(import);
    }

    fn required_version(
        &mut self,
        project: GradleProjectId,
        plugin: &Plugin,
    ) -> Option<VersionText> {
        if plugin.version.is_none() {
            self.gap_at(
                project,
                plugin.location.clone(),
                GapReason::UnknownPluginVersion(plugin.id.clone()),
            );
        }
        plugin.version.clone()
    }

    pub(super) fn add_for_plugin(
        &mut self,
        project: GradleProjectId,
        configuration: &str,
        module: &str,
        version: Option<VersionText>,
        location: Location,
    ) -> NotationId {
        let mut notation = self.parsed_notation(&Text::new(module, None));
        notation.version.require = version;
        let (notation, configuration) =
            (self.add_notation(notation), self.configuration(project, configuration));
        self.configurations[configuration].entries.push(Entry {
            notation,
            is_constraint: false,
            certainty: Certainty::Certain,
            location,
        });
        notation
    }

    /// What plugins do once the project's script has run.
    pub(super) fn complete_conventions(&mut self, project: GradleProjectId) {
        self.run_hooks_for_implied_java(project);
        let find = |is_wanted: fn(&str) -> bool| {
            self.projects[project]
                .model
                .plugins
                .iter()
                .find(|plugin| is_wanted(&plugin.id))
                .cloned()
        };
        let kotlin = find(plugins::compiles_kotlin);
        let ktor = find(|id| id == "io.ktor.plugin");
        let micronaut = find(|id| {
            id.starts_with("io.micronaut.")
                && (id.ends_with(".application") || id.ends_with(".library"))
        });
        if let Some(kotlin) = &kotlin {
            self.add_kotlin(project, kotlin);
        }
        if let Some(ktor) = ktor
            && let Some(version) = self.required_version(project, &ktor)
            // Earlier releases of the plugin import no BOM.
            && release(&version) >= (2, 2, 0)
        {
            let bom = self.add_for_plugin(
                project,
                "implementation",
                "io.ktor:ktor-bom",
                Some(version),
                ktor.location,
            );
            self.notations[bom].options.category = Category::Platform;
        }
        if let Some(micronaut) = micronaut {
            self.add_micronaut(project, &micronaut);
        }
        self.add_test_launcher(project);
        self.offer_bom_properties(project, kotlin.and_then(|kotlin| kotlin.version));
        self.join_source_sets(project);
    }

    /// A plugin that is not known may have applied Java's.
    fn run_hooks_for_implied_java(&mut self, project: GradleProjectId) {
        let draft = &mut self.projects[project];
        if draft.model.plugin("java").is_none() && !draft.model.unknown_plugins.is_empty() {
            let waiting = draft
                .with_plugin
                .extract_if(.., |(id, _)| matches!(id.as_str(), "java" | "java-library"));
            let mut hooks = waiting.map(|(_, hook)| hook).collect_vec();
            hooks.iter_mut().for_each(|hook| {
                hook.guard.certainty = hook.guard.certainty.max(Certainty::Unknown)
            });
            self.run_hooks(hooks, Value::Unknown);
        }
    }

    /// Kotlin's plugin adds the standard library, and gives its version to Kotlin's other libraries.
    fn add_kotlin(&mut self, project: GradleProjectId, plugin: &Plugin) {
        let configurations =
            self.projects[project].configurations.values().map(|&id| &self.configurations[id]);
        let entries = configurations.flat_map(|draft| {
            draft.entries.iter().map(|entry| (draft.model.name.clone(), entry.clone()))
        });
        let own = entries.filter_map(|(configuration, entry)| {
            match &self.notations[entry.notation].subject {
                Subject::Module(module) if module.group == KOTLIN && !entry.is_constraint => {
                    Some((module.name.clone(), configuration, entry))
                }
                _ => None,
            }
        });
        let own = own.collect_vec();
        let Some(version) = self.required_version(project, plugin) else { return };
        let mut has_library =
            self.property(project, "kotlin.stdlib.default.dependency").as_str() == Some("false");
        for (name, configuration, entry) in own {
            let notation = &mut self.notations[entry.notation];
            if notation.version_text().as_str().is_empty() {
                notation.version.require = Some(version.clone());
            }
            has_library |= name.starts_with("kotlin-stdlib")
                && matches!(&*configuration, "api" | "implementation" | "compile");
            if name == "kotlin-test" && release(&version) >= (1, 5, 0) {
                let framework =
                    if self.projects[project].uses_junit_platform { "junit5" } else { "junit" };
                let own_version = notation.version.require.clone();
                self.add_for_plugin(
                    project,
                    &configuration,
                    &format!("{KOTLIN}:kotlin-test-{framework}"),
                    own_version,
                    entry.location,
                );
            }
        }
        if !has_library && release(&version) >= (1, 4, 0) {
            let library =
                if release(&version) < (1, 9, 20) { "kotlin-stdlib-jdk8" } else { "kotlin-stdlib" };
            self.add_for_plugin(
                project,
                "api",
                &format!("{KOTLIN}:{library}"),
                Some(version),
                plugin.location.clone(),
            );
        }
    }

    /// Since 3.5, Spring Boot's plugin makes its test starter need JUnit's launcher.
    fn add_test_launcher(&mut self, project: GradleProjectId) {
        let draft = &self.projects[project];
        let boot = draft.model.plugin(SPRING_BOOT).and_then(|boot| boot.version.as_ref());
        let is_test_starter = |entry: &&Entry| matches!(&self.notations[entry.notation].subject, Subject::Module(module) if module.group == SPRING_BOOT && module.name.starts_with("spring-boot-starter") && module.name.ends_with("-test"));
        let tests = draft.configurations.get("testImplementation");
        let starter = tests
            .and_then(|&tests| self.configurations[tests].entries.iter().find(is_test_starter));
        if let Some(starter) =
            starter.filter(|_| boot.is_some_and(|boot| release(boot) >= (3, 5, 0)))
        {
            let launcher = "org.junit.platform:junit-platform-launcher";
            self.add_for_plugin(
                project,
                "testRuntimeOnly",
                launcher,
                None,
                starter.location.clone(),
            );
        }
    }

    fn add_micronaut(&mut self, project: GradleProjectId, plugin: &Plugin) {
        let options = self.projects[project].micronaut.clone();
        let libs = self.project_catalog_version(project, "micronaut");
        let version = options
            .get("version")
            .cloned()
            .unwrap_or_else(|| self.property(project, "micronautVersion"));
        let Some(version) = version.version().or(libs) else {
            return self.gap_at(
                project,
                plugin.location.clone(),
                GapReason::UnknownPluginVersion(plugin.id.clone()),
            );
        };
        let bom = if release(&version).0 >= 4 {
            "io.micronaut.platform:micronaut-platform"
        } else {
            "io.micronaut:micronaut-bom"
        };
        let processors = ["kapt", "kaptTest", "ksp", "kspTest", "developmentOnly"].into_iter();
        let processors = processors
            .filter(|&name| self.projects[project].configurations.contains_key(name))
            .collect_vec();
        for configuration in
            processors.into_iter().chain(["api", "annotationProcessor", "testAnnotationProcessor"])
        {
            let bom = self.add_for_plugin(
                project,
                configuration,
                bom,
                Some(version.clone()),
                plugin.location.clone(),
            );
            self.notations[bom].options.category = Category::Platform;
        }
        let option =
            |name: &str| options.get(name).map(|value| value.to_text().as_str().to_lowercase());
        let mut modules = vec![
            ("api", "io.micronaut:micronaut-inject".to_owned()),
            ("annotationProcessor", "io.micronaut:micronaut-inject-java".to_owned()),
        ];
        match option("runtime").as_deref() {
            None | Some("none") => {}
            Some("netty") => modules
                .push(("implementation", "io.micronaut:micronaut-http-server-netty".to_owned())),
            Some(server @ ("tomcat" | "jetty" | "undertow")) => modules.push((
                "implementation",
                format!("io.micronaut.servlet:micronaut-http-server-{server}"),
            )),
            Some(_) => self.gap_at(
                project,
                plugin.location.clone(),
                GapReason::UnreadPlugin(plugin.id.clone()),
            ),
        }
        if let Some(framework @ ("junit5" | "spock" | "kotest5")) = option("testRuntime").as_deref()
        {
            modules.push((
                "testImplementation",
                format!("io.micronaut.test:micronaut-test-{framework}"),
            ));
        }
        for (configuration, module) in modules {
            self.add_for_plugin(project, configuration, &module, None, plugin.location.clone());
        }
    }

    fn project_catalog_version(
        &mut self,
        project: GradleProjectId,
        key: &str,
    ) -> Option<VersionText> {
        let libs = *self.builds[self.projects[project].build].catalogs.get("libs")?;
        self.settled(Object::Catalog(libs, format!("versions.{key}").into()).into()).version()
    }

    /// Spring's plugin lets any property of the project beat a BOM's.
    fn offer_bom_properties(&mut self, project: GradleProjectId, kotlin: Option<VersionText>) {
        let model = &self.projects[project].model;
        let Some(first) =
            model.management.as_ref().and_then(|management| management.imports.first())
        else {
            return;
        };
        let location = first.location.clone();
        let kotlin = kotlin.filter(|_| model.plugin(SPRING_BOOT).is_some());
        let mut properties =
            BTreeMap::from_iter(kotlin.map(|version| ("kotlin.version".to_owned(), Ok(version))));
        let lineage = self.lineage(project).collect_vec();
        for (name, value) in lineage
            .into_iter()
            .rev()
            .flat_map(|id| self.maps[self.projects[id].properties].entries.clone())
            .collect_vec()
        {
            let gap = Gap {
                location: location.clone(),
                scope: Scope::Prod,
                reason: GapReason::ComputedProperty(name.clone()),
            };
            match self.settled(value) {
                Value::Null | Value::Unset | Value::List(_) | Value::Map(_) | Value::Closure(_) => {
                }
                _ if matches!(&*name, "version" | "group") => {}
                value => _ = properties.insert(name, value.version().ok_or(gap)),
            }
        }
        self.management(project).properties = properties;
    }

    /// A variant or a platform has the dependencies of the common code, and its tests those of all tests.
    fn join_source_sets(&mut self, project: GradleProjectId) {
        let (draft, has_variants) = (&self.projects[project], self.has_variants(project));
        let is_android = draft.model.is_android()
            && draft.model.plugin("org.jetbrains.kotlin.multiplatform").is_none();
        let joined = if has_variants { &draft.source_sets } else { &draft.implied_source_sets };
        for name in joined.clone().iter().filter(|name| !matches!(name.as_str(), "main" | "test")) {
            let is_on_device = is_android && name.starts_with("androidTest");
            match name.strip_prefix("androidTest") {
                Some(variant) if is_on_device && !variant.is_empty() => {
                    self.inherit(project, name, "androidTest")
                }
                _ if is_test(name, is_android) && !is_on_device => {
                    self.inherit(project, name, "test")
                }
                _ => {}
            }
            self.inherit(project, name, "main");
            if matches!(name.as_str(), "jvmMain" | "androidMain" | "release") {
                self.link(project, "runtimeElements", &format!("{name}Implementation"));
                self.link(project, "apiElements", &format!("{name}Api"));
            }
        }
    }
}

/// The first three numbers of a version.
pub(super) fn release(version: &VersionText) -> (u32, u32, u32) {
    let mut numbers = version.text.split(['.', '-']).map(|part| part.parse().unwrap_or(0));
    let mut next = || numbers.next().unwrap_or(0);
    (next(), next(), next())
}
