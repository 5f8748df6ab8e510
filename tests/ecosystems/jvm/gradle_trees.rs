//! Gradle's rules of resolution. Each case is one project of one build, which the real Gradle
//! resolves too.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use super::project::{Project, listing, manages, needs, property};
use crate::support::{self, Run};

/// A script's `dependencies` block, its other statements, and the packages that it resolves to.
type Case = (&'static str, &'static str, &'static str);

const CASES: &[Case] = &[
    ("api 'test:log:1.0', 'test:new:1'", "", "log:2.0 new:1"),
    // `heavy:1` loses, and its request for `log:2.0` goes with it.
    ("api 'test:heavy:1', 'test:deep:1', 'test:log:1.0'", "", "deep:1 heavy:2 log:1.0 mid:1"),
    ("api 'test:old:1'; constraints { api 'test:log:1.5'; api 'test:new:1' }", "", "log:1.5 old:1"),
    ("api platform('test:bom:1'), 'test:new:1'", "", "bom:1 log:2.0 new:1"),
    ("api platform('test:bom:1'); api 'test:log'", "", "bom:1 log:1.5"),
    ("api enforcedPlatform('test:bom:1'); api 'test:new:1'", "", "bom:1 log:1.5 new:1"),
    (
        "api 'test:new:1'",
        "configurations.all { resolutionStrategy.force 'test:log:1.0' }",
        "log:1.0 new:1",
    ),
    (
        "api 'test:new:1'",
        "configurations.all { resolutionStrategy { force 'test:log:1.0'\n\
         eachDependency { if (it.requested.name == 'log') it.useVersion '1.5' } } }",
        "log:1.5 new:1",
    ),
    ("api 'test:new:1', 'test:log:1.5!!'", "", "log:1.5 new:1"),
    ("api('test:log') { version { strictly '[1,2)'; prefer '1.0' } }", "", "log:1.0"),
    ("api 'test:old:1'; api('test:log') { version { prefer '1.5' } }", "", "log:1.0 old:1"),
    ("api('test:log') { version { require '[1,2)'; reject '1.5' } }", "", "log:1.0"),
    ("api 'test:log:[1,2)'", "", "log:1.5"),
    ("api 'test:log:[1,2)', 'test:old:1'", "", "log:1.0 old:1"),
    ("api 'test:log:1.+', 'test:old:1'", "", "log:1.5 old:1"),
    ("api 'test:exact:1', 'test:new:1'", "", "exact:1 log:2.0 new:1"),
    ("api('test:old:1') { exclude module: 'log' }", "", "old:1"),
    ("api('test:new:1') { exclude module: 'log' }; api 'test:old:1'", "", "log:1.0 new:1 old:1"),
    ("api 'test:without:1', 'test:far:1'", "", "far:1 log:1.0 near:1 old:1 without:1"),
    ("api 'test:old:1'", "configurations.all { exclude group: 'test', module: 'log' }", "old:1"),
    ("api('test:old:1') { transitive = false }", "", "old:1"),
    ("api 'test:managing:1'", "", "log:1.0 managing:1 old:1"),
    ("api 'test:sparse:1'", "", "old:1 log:1.0 sparse:1"),
    ("api 'test:moved:1'", "", "log:1.0 moved:1 old:1"),
    (
        "api 'test:old:1'; testImplementation 'test:new:1'",
        "",
        "log:1.0 log:2.0:dev new:1:dev old:1",
    ),
    ("api project(':case0'); api 'test:log:1.5'", "", "log:2.0 new:1"),
    // Only module metadata ties `core` to `data`, and sends `multi` to its JVM variant.
    ("api 'test:core:1', 'test:data:2'", "", "core:2 data:2 train:2"),
    ("api 'test:multi:1'", "", "multi-jvm:1 multi:1"),
    // The loser brings in a version that asks for itself through its platform.
    ("api 'test:eager:1', 'test:later:1', 'test:core:1'", "", "core:1 eager:2 later:1"),
];

const SPRING_CASES: &[Case] = &[
    ("api 'test:new:1'", "", "log:1.5 new:1"),
    ("api 'test:new:1', 'test:log:1.0'", "", "log:1.0 new:1"),
    ("api 'test:log'", "ext['log.version'] = '2.0'", "log:2.0"),
    (
        "api 'test:old:1'",
        "configurations.all { resolutionStrategy.force 'test:log:2.0' }",
        "log:1.5 old:1",
    ),
    (
        "api 'test:old:1'",
        "dependencyManagement { dependencies { dependency 'test:log:2.0' } }",
        "log:2.0 old:1",
    ),
    ("api 'test:without:1', 'test:far:1'", "", "far:1 near:1 old:1 without:1"),
    ("api 'test:heavy:1', 'test:deep:1'", "", "deep:1 heavy:1 log:1.5 mid:1"),
];

const SPRING: &str = "apply plugin: 'io.spring.dependency-management'\n\
    dependencyManagement { imports { mavenBom 'test:bom:1' } }\n";

/// Publishes a module whose metadata has these variants.
fn publish_variants(project: &Project, id: &str, variants: Value) {
    let (name, version) = id.split_once(':').unwrap();
    project.publish(id, &["<!-- do_not_remove: published-with-gradle-metadata -->"]);
    let component = json!({ "group": "test", "module": name, "version": version });
    let file = json!({ "formatVersion": "1.1", "component": component, "variants": variants });
    let path = format!("test/{name}/{version}/{name}-{version}.module");
    support::write(&project.repository().join(path), file.to_string());
}

fn variant(category: &str, usage: &str, (key, value): (&str, Value)) -> Value {
    let attributes = json!({ "org.gradle.category": category, "org.gradle.usage": usage });
    json!({ "name": usage, "attributes": attributes, key: value })
}

fn published() -> Project {
    let project = Project::new();
    project.publish_all("log:1.0 log:1.5 log:2.0 heavy:2 core:1 eager:2 multi-jvm:1");
    for (id, dependencies) in [
        ("old:1", "log:1.0"),
        ("new:1", "log:2.0"),
        ("exact:1", "log:[1.0]"),
        ("heavy:1", "log:2.0"),
        ("deep:1", "mid:1"),
        ("mid:1", "heavy:2"),
        ("without:1", "old:1:-log"),
        ("far:1", "near:1"),
        ("near:1", "old:1"),
        ("sparse:1", "new:1:optional heavy:1:provided exact:1:test old:1:runtime"),
        ("eager:1", "core:2"),
        ("later:1", "eager:2"),
    ] {
        project.publish(id, &[&needs(dependencies)]);
    }
    project.publish("bom:1", &[&property("log.version", "1.5"), &manages("log:${log.version}")]);
    project.publish("managing:1", &[&manages("log:2.0"), &needs("old:1")]);
    let relocation = "<relocation><artifactId>old</artifactId></relocation>";
    project.publish(
        "moved:1",
        &[&format!("<distributionManagement>{relocation}</distributionManagement>")],
    );

    let at_2 = |name| json!({ "group": "test", "module": name, "version": { "requires": "2" } });
    let mut train = at_2("train");
    train["attributes"] = json!({ "org.gradle.category": "platform" });
    for id in ["core:2", "data:2"] {
        let library = variant("library", "java-runtime", ("dependencies", json!([train])));
        publish_variants(&project, id, json!([library]));
    }
    let members = ("dependencyConstraints", json!([at_2("core"), at_2("data")]));
    publish_variants(&project, "train:2", json!([variant("platform", "java-runtime", members)]));
    let at = |name: &str| {
        let url = format!("../../{name}/1/{name}-1.module");
        ("available-at", json!({ "url": url, "group": "test", "module": name, "version": "1" }))
    };
    let variants = [("kotlin-runtime", "multi-js"), ("java-runtime", "multi-jvm")];
    publish_variants(
        &project,
        "multi:1",
        variants.map(|(usage, name)| variant("library", usage, at(name))).into(),
    );
    project
}

/// The build, and what each of its projects should resolve to.
fn build() -> (Project, Vec<(String, String)>) {
    let project = published();
    let cases =
        CASES.iter().map(|case| ("", case)).chain(SPRING_CASES.iter().map(|case| (SPRING, case)));
    let expectations =
        cases.enumerate().map(|(number, (plugin, (dependencies, more, expected)))| {
            let script = format!(
                "apply plugin: 'java-library'\n{plugin}{more}\ndependencies {{ {dependencies} }}\n"
            );
            project.sandbox.write(&format!("case{number}/build.gradle"), script);
            (format!("case{number}"), sorted(expected.split(' ')))
        });
    let expectations: Vec<_> = expectations.collect();
    let includes = expectations.iter().map(|(name, _)| format!("include '{name}'\n"));
    project.sandbox.write("settings.gradle", includes.collect::<String>());
    let root = "plugins { id 'io.spring.dependency-management' version '1.1.7' apply false }\n";
    project.sandbox.write("build.gradle", root);
    (project, expectations)
}

fn sorted<'a>(packages: impl Iterator<Item = &'a str>) -> String {
    Vec::from_iter(packages.collect::<std::collections::BTreeSet<_>>()).join(" ")
}

#[test]
fn each_rule_gives_gradles_versions() {
    let (project, expectations) = build();
    let graph = project.run(&["graph", "--format", "json"]).exits(0).json();
    assert_eq!(graph["unchecked"], json!([]));
    let found =
        |name: &String| (name.clone(), listing(&graph, &Path::new(name).join("build.gradle")));
    assert_eq!(expectations.iter().map(|(name, _)| found(name)).collect::<Vec<_>>(), expectations);
}

/// Prints `PROJECT NAME:VERSION` for what ships, and with `:dev` for what only tests add.
const PRINT_TREES: &str = r#"
beforeSettings { it.pluginManagement.repositories { mavenCentral() } }
allprojects { repositories { maven { url = uri(System.getProperty('fixture')) } } }
rootProject { tasks.register('trees') { doLast { project.subprojects.each { sub ->
  def modules = { name -> sub.configurations[name].incoming.resolutionResult.allComponents*.id
    .findAll { it instanceof org.gradle.api.artifacts.component.ModuleComponentIdentifier }
    .collect { "$it.module:$it.version".toString() } }
  def shipped = modules('runtimeClasspath')
  (shipped + (modules('testRuntimeClasspath') - shipped).collect { "$it:dev" }).each { println "$sub.name $it" }
} } } }
"#;

#[test]
#[ignore = "needs Gradle and Maven Central"]
fn the_real_gradle_agrees() {
    let (project, expectations) = build();
    let script = project.sandbox.scratch("trees.gradle");
    support::write(&script, PRINT_TREES);
    let mut gradle = Command::new("gradle");
    gradle.args(["--no-daemon", "--quiet", "trees", "--init-script"]).arg(script);
    gradle.arg(format!("-Dfixture={}", project.repository().display()));
    let printed = Run::of(gradle.current_dir(project.sandbox.path(""))).exits(0).stdout;
    let found = |name: &String| {
        let own = printed.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        (name.clone(), sorted(own))
    };
    assert_eq!(expectations.iter().map(|(name, _)| found(name)).collect::<Vec<_>>(), expectations);
}

fn single(script: &str) -> Project {
    let project = published();
    project.sandbox.write("build.gradle", format!("apply plugin: 'java'\n{script}\n"));
    project
}

#[test]
fn a_transitive_finding_points_at_its_declaration() {
    let project = single("dependencies {\n  implementation 'test:far:1'\n}");
    let report = project.run(&["check", "--format", "json"]).exits(1).json();
    assert_eq!(report["findings"][0]["line"], 3, "{report:#}");
    assert!(report["findings"][0].to_string().contains("test:near"), "{report:#}");
}

#[test]
fn what_cannot_be_had_is_a_named_gap() {
    for (script, named) in [
        ("dependencies { implementation 'test:private:1' }".to_owned(), "test:private"),
        ("dependencies { implementation 'test:unlisted:1.+' }".to_owned(), "test:unlisted"),
        ("dependencies { implementation 'test:core' }".to_owned(), "test:core"),
        ("dependencies { implementation 'test:damaged:1' }".to_owned(), "test:damaged"),
        (
            SPRING.replace("bom:1", "gone:1") + "dependencies { implementation 'test:core:1' }",
            "test:gone",
        ),
    ] {
        let project = single(&script);
        publish_variants(&project, "damaged:1", json!("no list"));
        let report = project.run(&["check", "--format", "json"]).exits(2).json();
        assert_eq!(report["unchecked"][0]["package"], named, "{report:#}");
        assert_eq!(report["projects"][0]["coverage"], "direct");
    }
}

#[test]
fn gradles_own_cache_has_what_no_repository_gives() {
    let project = single("dependencies { implementation 'test:private:1' }");
    let cached = "home/.gradle/caches/modules-2/files-2.1/test/private/1/0a1b/private-1.pom";
    support::write(
        &project.sandbox.scratch(cached),
        super::project::pom("private:1", &[&needs("log:1.0")]),
    );
    Run::of(project.command(&["check"]).env_remove("GRADLE_USER_HOME")).exits(1);
}

#[test]
fn fix_edits_what_sets_the_version() {
    let old = "dependencies { implementation 'test:old:1' }";
    let enforced = "dependencies { implementation enforcedPlatform('test:bom:1'), 'test:old:1' }";
    for (script, edited) in [
        ("dependencies { implementation 'test:log:1.0' }".to_owned(), "'test:log:2.0' }\n"),
        (
            "ext.v = '1.0'\ndependencies { implementation \"test:log:$v\" }".to_owned(),
            "ext.v = '2.0'",
        ),
        (old.to_owned(), "constraints { implementation('test:log:2.0') }"),
        (enforced.to_owned(), "resolutionStrategy.force('test:log:2.0')"),
        (format!("{SPRING}{old}"), "ext['log.version'] = '2.0'"),
        (format!("{SPRING}ext['log.version'] = '1.0'\n{old}"), "ext['log.version'] = '2.0'\ndep"),
        (format!("{}\n{old}", SPRING.lines().next().unwrap()), "dependency('test:log:2.0')"),
    ] {
        let project = single(&script);
        project.run(&["fix"]).exits(0);
        let after = project.sandbox.read("build.gradle");
        assert!(after.contains(edited), "{after}");
        project.run(&["check"]).exits(0);
    }
}

#[test]
fn one_step_serves_every_project_if_the_root_script_can_hold_it() {
    let spring = "id(\"io.spring.dependency-management\") version \"1.1.7\"";
    let in_root = format!("plugins {{ {spring} apply false }}\n");
    for (plugin, root, steps) in [("", "\n", 1), (spring, &*in_root, 1), (spring, "\n", 2)] {
        let project = published();
        let script = format!(
            "plugins {{\njava\n{plugin}\n}}\ndependencies {{ implementation(\"test:old:1\") }}\n"
        );
        project.sandbox.write("settings.gradle.kts", "include(\"a\", \"b\")\n");
        project.sandbox.write("build.gradle.kts", root);
        project.sandbox.write("a/build.gradle.kts", &script).write("b/build.gradle.kts", &script);
        let report = project.run(&["check", "--format", "json"]).exits(1).json();
        assert_eq!(report["gate_plan"]["steps"].as_array().unwrap().len(), steps, "{report:#}");
        project.run(&["fix"]).exits(0);
        assert_eq!(project.sandbox.read("build.gradle.kts").contains("allprojects"), steps == 1);
    }
}

#[test]
fn fix_edits_a_catalog_and_upgrades_a_parent() {
    let project = single("dependencies { implementation libs.heavy }");
    project.publish("heavy:0", &[&needs("log:1.0")]).publish("heavy:0.1", &[&needs("log:2.0")]);
    project.publish("heavy:0.0.1", &[&needs("log:2.0")]);
    let catalog = "[versions]\nheavy = '0'\n[libraries]\nheavy = { module = 'test:heavy', version.ref = 'heavy' }\n";
    project.sandbox.write("gradle/libs.versions.toml", catalog).write("settings.gradle", "\n");
    project.run(&["fix"]).exits(0);
    assert_eq!(
        project.sandbox.read("gradle/libs.versions.toml"),
        catalog.replace("'0'", "'0.0.1'")
    );
}
