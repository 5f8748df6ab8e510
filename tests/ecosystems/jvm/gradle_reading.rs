//! Gradle builds whose versions come from outside their `dependencies` blocks.

use std::path::Path;

use serde_json::{Value, json};

use super::project::{Project, listing, needs, pom};
use crate::support;

fn project(name: &str, script: &str) -> Project {
    let project = Project::new();
    project.publish_all("log:1.0 log:1.5 log:2.0").publish("web:1", &[&needs("log:1.0")]);
    project.sandbox.write(name, script);
    project
}

/// The packages, and `line: reason` for each unchecked entry.
fn read(project: &Project, file: &str) -> (String, Vec<String>) {
    let graph = project.run(&["graph", "--format", "json"]).exits(0).json();
    let line = |entry: &Value| format!("{}: {}", entry["line"], entry["reason"].as_str().unwrap());
    (
        listing(&graph, Path::new(file)),
        graph["unchecked"].as_array().unwrap().iter().map(line).collect(),
    )
}

fn groovy(script: &str) -> (String, Vec<String>) {
    read(&project("build.gradle", &format!("apply plugin: 'java'\n{script}\n")), "build.gradle")
}

#[test]
fn a_value_that_a_computed_name_may_replace_is_a_gap() {
    for (statement, version) in [
        ("ext.set(pick(), '1.0')", "v"),
        ("project[pick()] = '1.0'", "v"),
        ("setProperty(pick(), '1.0')", "v"),
        ("ext.putAll(fetch())", "v"),
        ("System.getenv().each { name, value -> ext.set(name, value) }", "v"),
        ("versions[pick()] = '1.0'", "{versions.log}"),
        ("versions.putAll(fetch())", "{versions.log}"),
    ] {
        let script = format!(
            "ext.v = '2.0'; def versions = [log: '2.0']\n{statement}\n\
             dependencies {{ implementation \"test:log:${version}\" }}"
        );
        let (_, gaps) = groovy(&script);
        assert!(gaps.iter().any(|gap| gap.ends_with("computed by code")), "{statement}: {gaps:?}");
    }
    let other_name = "def versions = [log: '2.0']; versions[\"web-${pick()}\"] = '1'\n\
        dependencies { implementation \"test:log:${versions.log}\" }";
    assert_eq!(groovy(other_name), ("log:2.0".into(), vec![]));
}

#[test]
fn the_default_of_an_environment_variable_is_checked_and_listed() {
    for version in [
        "System.getenv('V') ?: '1.5'",
        "System.env.V ?: '1.5'",
        "System.getenv().getOrDefault('V', '1.5')",
        "providers.environmentVariable('V').orElse('1.5').get()",
    ] {
        let script =
            format!("def v = {version}\ndependencies {{ implementation \"test:log:$v\" }}");
        let listed = "2: the environment can set this version, and only its default 1.5 is checked";
        assert_eq!(groovy(&script), ("log:1.5".into(), vec![listed.into()]), "{version}");
    }
    let condition = "version = System.getenv('V') ?: '1.0'\n\
        if ((System.getenv('MODE') ?: 'a') == 'b') dependencies { implementation 'test:log:1.0' }";
    assert_eq!(groovy(condition), ("log:1.0".into(), vec![]));
}

#[test]
fn what_compile_excludes_stays_on_the_classpath_since_gradle_7() {
    let script = "apply plugin: 'java'\nconfigurations { compile.exclude module: 'log' }\n\
        dependencies { implementation 'test:web:1' }";
    for (gradle, expected) in [("6.9", "web:1"), ("7.0", "log:1.0 web:1")] {
        let project = project("build.gradle", script);
        let wrapper = format!("distributionUrl=https://gradle.example/gradle-{gradle}-bin.zip");
        project.sandbox.write("gradle/wrapper/gradle-wrapper.properties", wrapper);
        assert_eq!(read(&project, "build.gradle").0, expected);
    }
}

#[test]
fn plugins_and_test_suites_offer_their_libraries() {
    let script = r#"plugins { java; id("org.jetbrains.compose") version "1.6.0" }
        dependencies { implementation(compose.runtime); implementation(compose.desktop.currentOs) }
        testing { suites { val test by getting(JvmTestSuite::class) { useTestNG("7.1") } } }
        compose.desktop { application { mainClass = "Main" } }"#;
    let project = project("build.gradle.kts", script);
    project.publish_in("org.jetbrains.compose.runtime", "runtime:1.6.0");
    project.publish_in("org.jetbrains.compose.desktop", "desktop-jvm-linux-x64:1.6.0");
    project.publish_in("org.testng", "testng:7.1");
    let expected = "org.jetbrains.compose.desktop:desktop-jvm-linux-x64:1.6.0 \
        org.jetbrains.compose.runtime:runtime:1.6.0 org.testng:testng:7.1:dev";
    assert_eq!(read(&project, "build.gradle.kts"), (expected.into(), vec![]));
}

#[test]
fn versions_props_gives_lower_bounds_and_keeps_families_together() {
    let script = "plugins { id 'java'; id 'com.palantir.versions-props' version '2.0.0' }\n\
        dependencies { implementation 'test:web', 'test:net-a', 'test:net-b:3', 'test:net-old:1' }";
    let project = project("build.gradle", script);
    project.publish_all("net-a:2 net-a:3 net-b:3 net-old:1");
    let props = "# Versions\ntest:web = 1\ntest:log=1.5 # lifted\ntest:net-* = 2\n";
    project.sandbox.write("versions.props", props);
    let expected = "log:1.5 net-a:3 net-b:3 net-old:1 web:1";
    assert_eq!(read(&project, "build.gradle"), (expected.into(), vec![]));
    project.run(&["fix"]).exits(0);
    assert_eq!(project.sandbox.read("versions.props"), props.replace("1.5", "2.0"));

    project.sandbox.write("versions.props", "test:web = 1\ntest:log\n");
    let (_, gaps) = read(&project, "build.gradle");
    assert!(
        gaps.contains(&"2: it cannot be read: expected `group:artifact = version`".into()),
        "{gaps:?}"
    );
}

#[test]
fn a_repository_in_the_checkout_gives_only_what_the_users_lacks() {
    let script = "apply plugin: 'java'\nrepositories { maven { url \"$rootDir/libs\" } }\n\
        dependencies { implementation 'test:own:1' }";
    let project = project("build.gradle", script);
    project.sandbox.write("libs/test/own/1/own-1.pom", pom("own:1", &[&needs("web:1")]));
    project.sandbox.write("libs/test/web/1/web-1.pom", pom("web:1", &[]));
    let graph = project.run(&["graph", "--format", "json"]).exits(0).json();
    assert_eq!(listing(&graph, Path::new("build.gradle")), "log:1.0 own:1 web:1");
    assert_eq!(graph["unchecked"], json!([]));
}

#[test]
fn a_published_catalog_is_fetched_and_moves_with_its_version() {
    let project = project("build.gradle", "dependencies { implementation house.log }\n");
    let settings =
        "dependencyResolutionManagement { versionCatalogs { house { from 'test:house:1.0' } } }\n";
    project.sandbox.write("settings.gradle", settings);
    let (_, gaps) = read(&project, "build.gradle");
    assert!(
        gaps.contains(&"1: the catalog test:house:1.0 is not in the Maven repository".into()),
        "{gaps:?}"
    );

    for version in ["1.0", "2.0"] {
        let path = project.repository().join(format!("test/house/{version}/house-{version}.toml"));
        support::write(&path, format!("[libraries]\nlog = 'test:log:{version}'\n"));
    }
    assert_eq!(read(&project, "build.gradle"), ("log:1.0".into(), vec![]));
    project.run(&["fix"]).exits(0);
    assert_eq!(project.sandbox.read("settings.gradle"), settings.replace("1.0", "2.0"));
}

#[test]
fn a_project_that_the_settings_no_longer_include_is_listed() {
    let project = project("core/build.gradle", "dependencies { implementation 'test:log:2.0' }\n");
    project.sandbox.write("old/build.gradle", "dependencies { implementation project(':core') }\n");
    project.sandbox.write("settings.gradle", "include 'core'\n");
    let report = project.run(&["check", "--format", "json"]).exits(0).json();
    assert!(report["unchecked"][0]["reason"].as_str().unwrap().starts_with("no settings include"));

    project
        .sandbox
        .write("settings.gradle", "plugins { id 'com.example.modules' }\ninclude 'core'\n");
    project.run(&["check"]).exits(2);
}

#[test]
fn error_prone_is_an_annotation_processor() {
    let script = "apply plugin: 'net.ltgt.errorprone'\n\
        dependencies { errorprone 'test:log:1.5' }\nconfigurations.compileOnly.extendsFrom configurations.annotationProcessor";
    assert_eq!(groovy(script), ("log:1.5".into(), vec![]));
}

#[test]
fn a_plan_keeps_to_the_java_release_of_a_gradle_or_sbt_project() {
    let spring = "org.springframework:spring-web";
    let gradle = |setting: &str| {
        format!(
            "apply plugin: 'java'\n{setting}\ndependencies {{ implementation '{spring}:5.3.0' }}\n"
        )
    };
    let sbt = |setting: &str| {
        format!(
            "{setting}\nlibraryDependencies += \"org.springframework\" % \"spring-web\" % \"5.3.0\"\n"
        )
    };
    for (file, script, is_too_old) in [
        ("build.gradle", gradle("sourceCompatibility = '1.8'"), true),
        (
            "build.gradle",
            gradle("java.toolchain.languageVersion = JavaLanguageVersion.of(21)"),
            false,
        ),
        (
            "build.gradle",
            gradle(
                "java { toolchain { languageVersion = JavaLanguageVersion.of(21) } }\ncompileJava.options.release = 8",
            ),
            true,
        ),
        (
            "build.gradle",
            gradle("kotlin { compilerOptions { jvmTarget.set(JvmTarget.JVM_1_8) } }"),
            true,
        ),
        ("build.sbt", sbt(r#"javacOptions ++= Seq("-source", "1.8", "-target", "1.8")"#), true),
        ("build.sbt", sbt(r#"ThisBuild / scalacOptions += "-release:8""#), true),
        ("build.sbt", sbt(r#"scalacOptions += "-source:3""#), false),
    ] {
        let flaw = support::advisory("GHSA-1", "CVE-2021-1001", "Maven", spring, &[("0", "6.0.0")]);
        let project = Project::with_records(&[flaw]);
        project.publish_in("org.springframework", "spring-web:5.3.0 spring-web:6.0.0");
        project.sandbox.write(file, &script);
        let report = project.run(&["check", "--format", "json"]).exits(1).stdout;
        assert_eq!(report.contains("Java 17"), is_too_old, "{script}\n{report}");
    }
}
