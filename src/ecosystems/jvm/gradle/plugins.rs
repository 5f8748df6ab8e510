//! What is known about plugins whose code is not in the repository.

use super::model::ModuleId;
use super::pattern::fits;

pub(super) const SPRING_BOOT: &str = "org.springframework.boot";
pub(super) const DEPENDENCY_MANAGEMENT: &str = "io.spring.dependency-management";
pub(super) const KOTLIN: &str = "org.jetbrains.kotlin";
pub(super) const COMPOSE: &str = "org.jetbrains.compose";
pub(super) const VERSIONS_PROPS: &str = "com.palantir.versions-props";
pub(super) const CONSISTENT_VERSIONS: &str = "com.palantir.consistent-versions";

/// Whether a plugin can change what a project depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Influence {
    /// It does not, beyond tools of its own, or what it does is modelled.
    Known,
    /// It does, or its name says so. That is a gap.
    Likely,
    /// Most plugins do not. It is listed as unchecked.
    Unknown,
}

/// One pattern a line under `[known]` and `[likely]`. The first that fits counts.
const TABLE: &str = include_str!("plugins.txt");

const CORE: [&str; 37] = [
    "antlr",
    "application",
    "base",
    "build-dashboard",
    "checkstyle",
    "codenarc",
    "distribution",
    "ear",
    "eclipse",
    "eclipse-wtp",
    "findbugs",
    "groovy",
    "groovy-gradle-plugin",
    "idea",
    "ivy-publish",
    "jacoco",
    "jacoco-report-aggregation",
    "java",
    "java-base",
    "java-gradle-plugin",
    "java-library",
    "java-library-distribution",
    "java-platform",
    "java-test-fixtures",
    "jvm-test-suite",
    "kotlin-dsl",
    "maven",
    "maven-publish",
    "osgi",
    "pmd",
    "project-report",
    "reporting-base",
    "scala",
    "signing",
    "test-report-aggregation",
    "version-catalog",
    "war",
];

pub(super) fn is_core(id: &str) -> bool {
    CORE.contains(&id)
}

pub(super) fn influence(id: &str) -> Influence {
    let mut section = Influence::Known;
    for line in TABLE.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line {
            "[known]" => section = Influence::Known,
            "[likely]" => section = Influence::Likely,
            _ if is_core(id) => return Influence::Known,
            patterns if patterns.split(' ').any(|pattern| fits(pattern, id)) => return section,
            _ => {}
        }
    }
    Influence::Unknown
}

/// The id under which an older or a longer one is known.
pub(super) fn canonical(id: &str) -> &str {
    match id {
        "spring-boot" => SPRING_BOOT,
        "kotlin" => "org.jetbrains.kotlin.jvm",
        "kotlin-android" => "org.jetbrains.kotlin.android",
        "kotlin-multiplatform" => "org.jetbrains.kotlin.multiplatform",
        "android" => "com.android.application",
        "android-library" => "com.android.library",
        _ => id.strip_prefix("org.gradle.").filter(|id| is_core(id)).unwrap_or(id),
    }
}

/// The id of a plugin that is named by its class; the class's name if that is not known.
pub(super) fn of_class(class: &str) -> &str {
    match class {
        "JavaPlugin" => "java",
        "JavaBasePlugin" => "java-base",
        "JavaLibraryPlugin" => "java-library",
        "JavaPlatformPlugin" => "java-platform",
        "JavaTestFixturesPlugin" => "java-test-fixtures",
        "ApplicationPlugin" => "application",
        "BasePlugin" => "base",
        "CheckstylePlugin" => "checkstyle",
        "GroovyPlugin" => "groovy",
        "IdeaPlugin" => "idea",
        "JacocoPlugin" => "jacoco",
        "MavenPublishPlugin" => "maven-publish",
        "SigningPlugin" => "signing",
        "WarPlugin" => "war",
        "SpringBootPlugin" => SPRING_BOOT,
        "DependencyManagementPlugin" => DEPENDENCY_MANAGEMENT,
        "KotlinPluginWrapper" => "org.jetbrains.kotlin.jvm",
        _ => class,
    }
}

/// The id of the plugin that a library holds.
pub(super) fn in_module(module: &ModuleId) -> Option<&str> {
    match module.name.as_str() {
        "spring-boot-gradle-plugin" => Some(SPRING_BOOT),
        "compose-gradle-plugin" if module.group == COMPOSE => Some(COMPOSE),
        "kotlin-gradle-plugin" => Some(KOTLIN),
        "plugin" if module.group == "io.ktor.plugin" => Some(&module.group),
        marker => marker.strip_suffix(".gradle.plugin"),
    }
}

/// All of Kotlin's plugins in one build have one version.
pub(super) fn version_key(id: &str) -> String {
    let is_kotlin = id.strip_prefix(KOTLIN).is_some_and(|rest| rest.starts_with('.'));
    if is_kotlin { KOTLIN } else { id }.to_owned()
}

pub(super) fn compiles_kotlin(id: &str) -> bool {
    matches!(id.strip_prefix(KOTLIN), Some(".jvm" | ".android" | ".multiplatform"))
}

/// The plugins that one applies in turn.
pub(super) fn implied_by(id: &str) -> &'static [&'static str] {
    match id {
        "java" => &["java-base"],
        "java-base" => &["base"],
        "java-library"
        | "application"
        | "war"
        | "groovy"
        | "scala"
        | "java-test-fixtures"
        | "org.jetbrains.kotlin.jvm"
        | "io.quarkus" => &["java"],
        "java-gradle-plugin" | "antlr" | "io.micronaut.library" => &["java-library"],
        "kotlin-dsl" | "groovy-gradle-plugin" => &["java-gradle-plugin"],
        "io.ktor.plugin" | "io.micronaut.application" => &["application"],
        "com.android.application"
        | "com.android.library"
        | "com.android.test"
        | "com.android.dynamic-feature" => &["com.android.base"],
        _ => &[],
    }
}
