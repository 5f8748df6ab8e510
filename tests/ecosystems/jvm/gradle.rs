//! Gradle builds and their lockfiles, offline.

use std::process::Command;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::listing::{fixture, graph, listing, project, text};
use crate::support::{Sandbox, advisory};

#[test]
fn gradle_takes_scope_from_configurations_and_direct_from_the_script() {
    let sandbox = fixture("gradle");
    sandbox.write("build.gradle", "dependencies {\n  testImplementation 'junit:junit:4.+'\n}\n");
    assert_eq!(
        listing(&sandbox, &[]),
        [
            "junit:junit 4.13.2 dev direct",
            "org.apache.logging.log4j:log4j-core 2.14.1 prod",
            "org.ow2.asm:asm 9.7 unknown"
        ]
    );
}

const LOG4J: &str = "org.apache.logging.log4j:log4j-core";

fn script(dependencies: &str) -> String {
    format!("plugins {{ id 'java' }}\ndependencies {{\n{dependencies}\n}}\n")
}

fn report(files: &[(&str, &str)], args: &[&str]) -> Value {
    let exploited = advisory("GHSA-1", "CVE-2020-1001", "Maven", LOG4J, &[("0", "2.15.0")]);
    let sandbox = Sandbox::with_advisories(&[exploited], &["CVE-2020-1001"]);
    files.iter().for_each(|(path, text)| _ = sandbox.write(path, text));
    sandbox.run(&[&["check", "--offline", "--format", "json"], args].concat()).json()
}

/// The verdict, then `file coverage` for each project.
fn coverage(files: &[(&str, &str)], args: &[&str]) -> Vec<String> {
    let report = report(files, args);
    let projects = report["projects"].as_array().unwrap().iter();
    let projects =
        projects.map(|project| format!("{} {}", text(project, "file"), text(project, "coverage")));
    [text(&report, "verdict").to_owned()].into_iter().chain(projects).collect()
}

#[test]
fn a_build_gives_its_declared_versions_offline() {
    let graph = graph(&fixture("gradle-build"), &[]).exits(0).json();
    let packages = graph["packages"].as_array().unwrap().iter();
    let packages = packages.map(|package| {
        format!(
            "{}:{} {} {}",
            text(package, "file"),
            package["line"],
            text(package, "name"),
            text(package, "version")
        )
    });
    let mut packages: Vec<_> = packages
        .filter(|package| package.starts_with("build") || package.contains("slf4j"))
        .collect();
    packages.sort();
    assert_eq!(
        packages,
        [
            "build.gradle:17 org.apache.logging.log4j:log4j-core 2.14.1",
            "build.gradle:18 org.ow2.asm:asm 9.7",
            "build.gradle:19 junit:junit 4.13.2",
            "web/build.gradle.kts:5 org.slf4j:slf4j-api 2.0.13",
            "web/build.gradle.kts:5 org.slf4j:slf4j-simple 2.0.13",
        ]
    );
}

#[test]
fn a_lockfile_covers_only_what_it_locks_as_declared() {
    let whole = "g:a:1.2=compileClasspath,runtimeClasspath,testCompileClasspath,testRuntimeClasspath\nempty=\n";
    let locked = ["pass", "gradle.lockfile complete"];
    let open = ["incomplete", "build.gradle direct", "gradle.lockfile complete"];
    for (dependencies, lock, expected) in [
        ("implementation 'g:a:1.2'", whole, &locked[..]),
        ("implementation 'g:a:1.1'", whole, &locked),
        ("implementation 'g:a:1.+'", whole, &locked),
        ("implementation \"g:a:${latest()}\"", whole, &locked),
        ("implementation 'g:a:1.3'", whole, &open),
        ("implementation 'g:a:1.1!!'", whole, &open),
        ("implementation 'g:a:1.2', 'g:b:1'", whole, &open),
        ("implementation 'g:a:1.2'; testImplementation 'g:b:1'", whole, &open),
        ("implementation 'g:a:1.2'", "g:a:1.2=compileClasspath\nempty=\n", &open),
        (
            "implementation 'g:a:1.2'",
            "g:a:1.2=testRuntimeClasspath\nempty=runtimeClasspath\n",
            &open,
        ),
        ("implementation pick()", "g:a:1.2=annotationProcessor\nempty=\n", &open),
    ] {
        let files = [("build.gradle", &*script(dependencies)), ("gradle.lockfile", lock)];
        assert_eq!(coverage(&files, &[]), expected, "{dependencies} with {lock}");
        assert_eq!(coverage(&files, &["gradle.lockfile"]), expected, "{dependencies} with {lock}");
    }
}

#[test]
fn the_lock_of_a_script_or_of_another_project_does_not_cover_a_build() {
    let (script, lock) =
        (script("implementation 'g:a:1'"), "g:a:1=classpath,runtimeClasspath\nempty=\n");
    let files = [("build.gradle", &*script), ("buildscript-gradle.lockfile", lock)];
    assert_eq!(
        coverage(&files, &[]),
        ["incomplete", "build.gradle direct", "buildscript-gradle.lockfile complete"]
    );
    let files = [
        ("settings.gradle", "include 'a', 'b'"),
        ("a/build.gradle", &script),
        ("a/gradle.lockfile", lock),
        ("b/build.gradle", &script),
    ];
    assert_eq!(
        coverage(&files, &[]),
        ["incomplete", "a/gradle.lockfile complete", "b/build.gradle direct"]
    );
}

#[test]
fn a_project_that_is_checked_alone_has_the_gaps_of_those_that_it_depends_on() {
    let files = [
        ("settings.gradle", "include 'a', 'b'"),
        ("a/build.gradle", &script("api project(':b')")),
        ("b/build.gradle", &script("api pick()")),
    ];
    assert_eq!(coverage(&files, &["a"]), ["incomplete", "a/build.gradle direct"]);
}

#[test]
fn an_example_counts_if_the_settings_include_it() {
    let (example, lock) = (script("implementation 'g:a:1'"), "g:a:1=runtimeClasspath\nempty=\n");
    for (settings, verdict) in [("include 'examples:demo'", "incomplete"), ("", "pass")] {
        let files = [
            ("settings.gradle", settings),
            ("gradle.lockfile", lock),
            ("examples/demo/build.gradle", &example),
        ];
        assert_eq!(coverage(&files, &[])[0], verdict);
    }
}

#[test]
fn a_flavour_whose_name_holds_test_ships() {
    let lock = "g:flavour:1=abTestReleaseRuntimeClasspath\ng:type:1=abTestRuntimeClasspath\n\
        g:net:1=testnetRuntimeClasspath\ng:unit:1=abTestReleaseUnitTestRuntimeClasspath\nempty=\n";
    assert_eq!(
        listing(&project(&[("gradle.lockfile", lock)]), &[]),
        ["g:flavour 1 prod", "g:net 1 prod", "g:type 1 prod", "g:unit 1 dev"]
    );
    let lock = "g:a:1=integrationTestRuntimeClasspath\nempty=\n";
    assert_eq!(listing(&project(&[("gradle.lockfile", lock)]), &[]), ["g:a 1 dev"]);
}

#[test]
fn nebula_covers_a_build_only_if_it_locks_transitive_dependencies() {
    let script = script(&format!("runtimeOnly '{LOG4J}:2.+'"));
    let lock = |version: &str, more: &str| {
        format!(r#"{{"runtimeClasspath": {{"{LOG4J}": {{"locked": "{version}"}}{more}}}}}"#)
    };
    let transitive = format!(r#", "g:a": {{"locked": "1", "transitive": ["{LOG4J}"]}}"#);
    for (lock, expected) in [
        (lock("2.17.1", &transitive), ["pass", "dependencies.lock complete"]),
        (lock("2.17.1", ""), ["incomplete", "build.gradle direct"]),
    ] {
        assert_eq!(
            coverage(&[("build.gradle", &script), ("dependencies.lock", &lock)], &[]),
            expected
        );
    }
    assert_eq!(
        coverage(&[("build.gradle", &script), ("dependencies.lock", &lock("2.14.1", ""))], &[])[0],
        "fail"
    );
}

#[test]
fn palantir_locks_every_project_in_one_file() {
    let lock = "# Run ./gradlew --write-locks\ng:a:1 (1 constraints: 00)\n\n[Test dependencies]\ng:b:2 (2 constraints: 01)\n";
    let files = |web| {
        [
            ("settings.gradle", "include 'web'"),
            ("build.gradle", "plugins { id 'com.palantir.consistent-versions' version '2.0.0' }"),
            ("versions.lock", lock),
            ("web/build.gradle", web),
        ]
    };
    let current = files("dependencies { api 'g:a'; testImplementation 'g:b' }");
    assert_eq!(listing(&project(&current), &[]), ["g:a 1 prod direct", "g:b 2 dev direct"]);
    assert_eq!(coverage(&current, &[]), ["pass", "versions.lock complete"]);
    assert_eq!(coverage(&files("dependencies { api 'g:b' }"), &[])[0], "incomplete");
}

/// A build whose one dependency is computed.
const COMPUTED: &str = "plugins { id 'java' }\nrepositories { maven { url = file('published') } }\n\
    dependencies { implementation \"g:a:${Math.max(0, 1)}\" }\n";

#[test]
fn a_gap_names_its_line_and_the_init_script() {
    let sandbox = project(&[("build.gradle", COMPUTED)]);
    let gap = &graph(&sandbox, &[]).exits(0).json()["unchecked"][0];
    assert_eq!(
        (gap["line"].as_u64(), text(gap, "reason")),
        (Some(3), "the version of g:a is computed by code")
    );
    let report = report(&[("build.gradle", COMPUTED)], &[]);
    assert!(text(&report["projects"][0], "reason").contains("kevgraph script gradle"), "{report}");
}

#[test]
fn a_property_whose_name_is_computed_may_replace_any_version() {
    let build = format!("ext.v = '2'\next[pick()] = '1'\n{}", script("implementation \"g:a:$v\""));
    let listed = graph(&project(&[("build.gradle", &build)]), &[]).exits(0).json();
    let gap = listed["unchecked"].as_array().unwrap().iter().find(|entry| entry["line"] == 2);
    assert_eq!(text(gap.unwrap(), "reason"), "which property this sets is computed by code");
}

#[test]
fn a_saved_tree_covers_a_build_until_a_script_changes() {
    let digest: String =
        Sha256::digest(COMPUTED).iter().map(|byte| format!("{byte:02x}")).collect();
    let tree = |failed| {
        let modules = json!({"g:a:1": {"in": ["runtimeClasspath"], "direct": true, "needs": ["g:b:2"]}, "g:b:2": {"in": ["runtimeClasspath"]}});
        let root = json!({"folder": "", "configurations": ["runtimeClasspath"], "modules": modules, "failed": failed});
        json!({"kevgraphGradleTree": 1, "inputs": {"build.gradle": digest}, "projects": {":": root}}).to_string()
    };
    let (whole, failed) = (tree(json!({})), tree(json!({"g:c:1": {"in": ["runtimeClasspath"]}})));
    let (windows, changed) = (COMPUTED.replace('\n', "\r\n"), COMPUTED.replace("0, 1", "0, 2"));
    for (script, tree, expected) in [
        (&windows, &whole, &["pass", "gradle-tree.json complete"][..]),
        (&changed, &whole, &["incomplete", "build.gradle direct", "gradle-tree.json direct"]),
        (&windows, &failed, &["incomplete", "gradle-tree.json direct"]),
    ] {
        assert_eq!(
            coverage(&[("build.gradle", script), ("gradle-tree.json", tree)], &[]),
            expected
        );
    }
}

#[test]
#[ignore = "runs Gradle"]
fn the_init_script_makes_gradle_write_a_tree_that_is_read() {
    let pom = |name: &str, inside: &str| {
        format!(
            "<project><modelVersion>4.0.0</modelVersion><groupId>g</groupId><artifactId>{name}</artifactId><version>1</version>{inside}</project>"
        )
    };
    let needs_b = "<dependencies><dependency><groupId>g</groupId><artifactId>b</artifactId><version>1</version></dependency></dependencies>";
    let sandbox = project(&[
        ("settings.gradle", "include 'empty'"),
        ("empty/build.gradle", ""),
        ("build.gradle", COMPUTED),
        ("published/g/a/1/a-1.pom", &pom("a", needs_b)),
        ("published/g/b/1/b-1.pom", &pom("b", "")),
    ]);
    sandbox.write("tree.init.gradle", sandbox.run(&["script", "gradle"]).exits(0).stdout);
    let arguments = [
        "--offline",
        "--no-daemon",
        "-g",
        ".gradle/home",
        "-I",
        "tree.init.gradle",
        "kevgraphTree",
    ];
    let gradle =
        Command::new("gradle").args(arguments).current_dir(sandbox.path("")).output().unwrap();
    assert!(gradle.status.success(), "{}", String::from_utf8_lossy(&gradle.stderr));
    assert_eq!(listing(&sandbox, &[]), ["g:a 1 prod direct > g:b@1", "g:b 1 prod"]);
    let (script, tree) = (sandbox.read("build.gradle"), sandbox.read("gradle-tree.json"));
    assert_eq!(
        coverage(&[("build.gradle", &script), ("gradle-tree.json", &tree)], &[]),
        ["pass", "gradle-tree.json complete"]
    );
}
