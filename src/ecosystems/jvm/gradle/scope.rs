//! What a configuration's name tells. Builds choose these names, so only the conventions of Gradle
//! and its best-known plugins are trusted.

use crate::model::{EdgeKind, Scope};

/// The starts of the names of configurations that hold a tool of the build.
const TOOLS: [&str; 33] = [
    "_internal",
    "_agp_internal",
    "androidLintTool",
    "annotationProcessor",
    "asciidoctor",
    "checkstyle",
    "classpath",
    "codenarc",
    "detekt",
    "developmentOnly",
    "dokka",
    "errorprone",
    "findbugs",
    "jacoco",
    "jooqCodegen",
    "jooqGenerator",
    "kapt",
    "kotlinBuildTools",
    "kotlinCompiler",
    "kotlinKlib",
    "kover",
    "ksp",
    "ktlint",
    "lintChecks",
    "lombok",
    "mockitoAgent",
    "pitest",
    "pmd",
    "rewrite",
    "spotbugs",
    "spotless",
    "swaggerCodegen",
    "zinc",
];

/// What follows the name of a source set or a variant in the names of its configurations.
const ROLES: [&str; 9] = [
    "CompileClasspath",
    "RuntimeClasspath",
    "Implementation",
    "CompileOnlyApi",
    "CompileOnly",
    "RuntimeOnly",
    "Api",
    "Compile",
    "Runtime",
];

/// How Android's plugin ends the name of a variant's tests.
const ANDROID_TESTS: [&str; 4] = ["UnitTest", "AndroidTest", "ScreenshotTest", "TestFixtures"];

/// In an Android build, `abTest` may be a product flavour or a build type.
pub(super) fn scope(configuration: &str, is_android: bool) -> Scope {
    let name = configuration.trim_end_matches("DependenciesMetadata");
    let source_set = split_role(name).map_or(name, |(source_set, _)| source_set);
    if is_tool(name) || is_test(source_set, is_android) {
        Scope::Dev
    } else if ["untimeClasspath", "ompileClasspath"].iter().any(|end| name.ends_with(end)) {
        Scope::Prod
    } else {
        Scope::Unknown
    }
}

pub(super) fn is_tool(configuration: &str) -> bool {
    let is_source_set = split_role(configuration).is_some();
    let is_named_as_tool = TOOLS.iter().any(|tool| starts_with_word(configuration, tool));
    (is_named_as_tool && !is_source_set) || configuration.contains("AnnotationProcessor")
}

pub(super) fn is_test(source_set: &str, is_android: bool) -> bool {
    let ends = if is_android { &ANDROID_TESTS[..] } else { &["Test", "Tests", "TestFixtures"] };
    // Android's plugin refuses a flavour or a build type whose name starts like this.
    ["test", "androidTest"].iter().any(|start| starts_with_word(source_set, start))
        || ["commonTest", "jvmTest"].contains(&source_set)
        || ends.iter().any(|end| source_set.ends_with(end))
}

/// Whether it belongs to a multiplatform target that has no JVM, and so none of Java's libraries.
pub(super) fn is_native(configuration: &str) -> bool {
    const TARGETS: [&str; 11] = [
        "ios", "macos", "tvos", "watchos", "apple", "linux", "mingw", "native", "js", "wasm", "web",
    ];
    let source_set = split_role(configuration.trim_end_matches("Elements"))
        .map_or("", |(source_set, _)| source_set);
    (source_set.ends_with("Main") || source_set.ends_with("Test"))
        && TARGETS.iter().any(|target| starts_with_word(source_set, target))
}

/// Whether these are the configurations of an Android project.
pub(super) fn are_android<'a>(mut configurations: impl Iterator<Item = &'a str>) -> bool {
    configurations.any(|name| {
        let variant = split_role(name).map_or("", |(variant, _)| variant).to_lowercase();
        ["release", "debug", "androidtest"].iter().any(|end| variant.ends_with(end))
    })
}

/// `testImplementation` gives `test` and `Implementation`.
pub(super) fn split_role(configuration: &str) -> Option<(&str, &'static str)> {
    ROLES.into_iter().find_map(|role| Some((configuration.strip_suffix(role)?, role)))
}

/// The name of a source set's configuration. `role` starts in lower case.
pub(super) fn configuration_name(source_set: &str, role: &str) -> String {
    match source_set {
        "main" | "commonMain" => role.to_owned(),
        "commonTest" => format!("test{}", capitalized(role)),
        _ => format!("{source_set}{}", capitalized(role)),
    }
}

pub(super) fn starts_with_word(name: &str, word: &str) -> bool {
    name.strip_prefix(word).is_some_and(|rest| !rest.starts_with(char::is_lowercase))
}

pub(super) fn capitalized(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

pub(crate) fn edge_kind(scope: Scope) -> EdgeKind {
    if scope == Scope::Dev { EdgeKind::Dev } else { EdgeKind::Normal }
}
