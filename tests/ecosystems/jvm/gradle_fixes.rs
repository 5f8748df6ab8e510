//! `fix` on Gradle builds, with and without lockfiles. Each case is a build of its own, and the real
//! Gradle resolves what `fix` makes of them all.

use std::process::Command;

use super::project::{Project, manages, needs, property};
use crate::support::{self, Run};

const HEADING: &str = "# This is a Gradle generated file for dependency locking.\n";
const SPRING: &str = "id(\"io.spring.dependency-management\") version \"1.1.7\"";
const IMPORT: &str = "dependencyManagement { imports { mavenBom(\"test:bom:1\") } }\n";
const CATALOG: &str = "[libraries]\nlog = \"test:log:1.0\"\n";

#[derive(Default)]
struct Case {
    name: &'static str,
    files: Vec<(&'static str, String)>,
    /// Each file with text that `fix` must leave in it.
    expected: Vec<(&'static str, String)>,
}

impl Case {
    fn new(name: &'static str) -> Self {
        Self { name, ..Self::default() }.file("settings.gradle", "\n")
    }

    fn file(mut self, path: &'static str, text: impl Into<String>) -> Self {
        self.files.push((path, text.into()));
        self
    }

    /// A script that is both Groovy and Kotlin.
    fn script(self, path: &'static str, plugin: &str, body: &str) -> Self {
        let plugins = format!("plugins {{\nid(\"java-library\")\n{plugin}\n}}\n");
        self.file(
            path,
            format!("{plugins}dependencyLocking {{ lockAllConfigurations() }}\n{body}\n"),
        )
    }

    fn needing(self, path: &'static str, module: &str) -> Self {
        self.script(path, "", &declare(module))
    }

    fn gets(mut self, path: &'static str, text: impl Into<String>) -> Self {
        self.expected.push((path, text.into()));
        self
    }

    fn locks(self, path: &'static str, before: &str, after: &str) -> Self {
        self.file(path, lockfile(before)).gets(path, lockfile(after))
    }
}

fn declare(module: &str) -> String {
    format!("dependencies {{ implementation(\"test:{module}\") }}")
}

/// A module is on both classpaths, unless it names its configurations.
fn lockfile(modules: &str) -> String {
    let lines = modules.split(' ').map(|module| match module.contains('=') {
        true => format!("test:{module}\n"),
        false => format!("test:{module}=compileClasspath,runtimeClasspath\n"),
    });
    format!("{HEADING}{}empty=annotationProcessor\n", lines.collect::<String>())
}

fn without_lockfiles() -> Vec<Case> {
    let spring_in_root = format!("plugins {{ {SPRING} apply false }}\n");
    let two = |name, root: &str, plugin| {
        let case = Case::new(name)
            .file("settings.gradle", "include 'a', 'b'\n")
            .file("build.gradle.kts", root);
        case.script("a/build.gradle", plugin, &declare("web:1")).script(
            "b/build.gradle",
            plugin,
            &declare("web:1"),
        )
    };
    vec![
        Case::new("direct").needing("build.gradle", "log:1.0").gets("build.gradle", "test:log:2.0"),
        Case::new("constraint")
            .needing("build.gradle", "web:1")
            .gets("build.gradle", "constraints"),
        Case::new("processor")
            .script("build.gradle", "", "dependencies { annotationProcessor 'test:web:1' }")
            .gets("build.gradle", "force('test:log:2.0')"),
        Case::new("entry")
            .script("build.gradle", SPRING, &declare("web:1"))
            .gets("build.gradle", "dependency('test:log:2.0')"),
        two("shared-constraint", "\n", "").gets("build.gradle.kts", "constraints"),
        two("shared-entry", &spring_in_root, "id 'io.spring.dependency-management'")
            .gets("build.gradle.kts", "dependency(\"test:log:2.0\")"),
    ]
}

fn with_lockfiles() -> Vec<Case> {
    const LOCK: &str = "gradle.lockfile";
    const OLD_FORM: &str = "gradle/dependency-locks/runtimeClasspath.lockfile";
    vec![
        // The new version needs one module more, and one less.
        Case::new("locked-direct").needing("build.gradle", "log:1.5").locks(
            LOCK,
            "legacy:1 log:1.5",
            "api:1 log:2.0",
        ),
        Case::new("locked-constraint")
            .needing("build.gradle", "web:1")
            .locks(LOCK, "log:1.0 web:1", "api:1 log:2.0 web:1")
            .gets("build.gradle", "constraints"),
        Case::new("locked-parent")
            .needing("build.gradle", "stack:1.0")
            .locks(LOCK, "log:1.0 stack:1.0", "api:1 log:2.0 stack:1.1")
            .gets("build.gradle", "test:stack:1.1"),
        Case::new("locked-floating")
            .script("build.gradle", "", &[declare("log:1.0"), declare("other:1.+")].join("\n"))
            .locks(LOCK, "log:1.0 other:1.0", "api:1 log:2.0 other:1.0"),
        Case::new("locked-property")
            .script("build.gradle.kts", SPRING, &format!("{IMPORT}{}", declare("web:1")))
            .locks(LOCK, "log:1.0 web:1", "api:1 log:2.0 web:1")
            .gets("build.gradle.kts", "extra[\"log.version\"] = \"2.0\""),
        Case::new("locked-catalog")
            .file("settings.gradle", "include 'a', 'b'\n")
            .file("gradle/libs.versions.toml", CATALOG)
            .script("a/build.gradle", "", "dependencies { api libs.log }")
            .script("b/build.gradle", "", "dependencies { api project(':a') }")
            .locks("a/gradle.lockfile", "log:1.0", "api:1 log:2.0")
            .locks("b/gradle.lockfile", "log:1.0", "api:1 log:2.0")
            .gets("gradle/libs.versions.toml", CATALOG.replace("1.0", "2.0")),
        Case::new("locked-old-form")
            .needing("build.gradle", "log:1.0")
            .file(OLD_FORM, format!("{HEADING}test:log:1.0\n"))
            .gets(OLD_FORM, format!("{HEADING}test:api:1\ntest:log:2.0\n")),
        // No script declares the tool.
        Case::new("locked-tool")
            .script("build.gradle", "id 'checkstyle'", &declare("api:1"))
            .locks(
                LOCK,
                "api:1 lint:1=checkstyle zip:1.0=checkstyle",
                "api:1 lint:1=checkstyle zip:2.0=checkstyle",
            )
            .gets("build.gradle", "force('test:zip:2.0')"),
    ]
}

fn published() -> Project {
    let project = Project::with_flaws(&[("log", "2.0"), ("zip", "2.0")]);
    project.publish_all("log:1.0 api:1 legacy:1 other:1.0 other:1.1 zip:1.0 zip:2.0");
    for (id, dependencies) in [
        ("log:1.5", "legacy:1"),
        ("log:2.0", "api:1"),
        ("web:1", "log:1.0"),
        ("stack:1.0", "log:1.0"),
        ("stack:1.1", "log:2.0"),
        ("lint:1", "zip:1.0"),
    ] {
        project.publish(id, &[&needs(dependencies)]);
    }
    project.publish("bom:1", &[&property("log.version", "1.0"), &manages("log:${log.version}")]);
    project
}

fn write(project: &Project, case: &Case) {
    for (path, text) in &case.files {
        project.sandbox.write(&format!("{}/{path}", case.name), text);
    }
}

fn fixed() -> (Project, Vec<Case>) {
    let (project, cases) = (
        published(),
        [without_lockfiles(), with_lockfiles()].into_iter().flatten().collect::<Vec<_>>(),
    );
    cases.iter().for_each(|case| write(&project, case));
    project.run(&["fix"]).exits(0);
    (project, cases)
}

#[test]
fn fix_edits_each_build_and_writes_its_lockfiles() {
    let (project, cases) = fixed();
    for Case { name, expected, .. } in cases {
        for (path, text) in expected {
            let found = project.sandbox.read(&format!("{name}/{path}"));
            assert!(found.contains(&text), "{name}/{path} lacks {text}:\n{found}");
        }
    }
    project.run(&["check"]).exits(0);
}

/// Gives each build a task that resolves its configurations under their locks, and prints
/// `BUILD NAME:VERSION` for each module, or `BUILD refused`.
const RESOLVE: &str = r#"
beforeSettings { it.pluginManagement.repositories { mavenCentral() } }
allprojects { project ->
  repositories { maven { url = uri(System.getProperty('fixture')) } }
  plugins.withId('checkstyle') { project.dependencies.add('checkstyle', 'test:lint:1') }
  tasks.register('frozen') {
    dependsOn project.subprojects.collect { "$it.path:frozen" }, project.gradle.includedBuilds*.task(':frozen')
    doLast {
      project.configurations.matching { it.name ==~ /(compile|runtime)Classpath|annotationProcessor|checkstyle/ }.each {
        try { it.resolve() } catch (failure) { println "$project.rootDir.name refused"; failure.printStackTrace() }
        it.incoming.resolutionResult.allComponents*.moduleVersion.findAll { it.group == 'test' }
          .each { println "$project.rootDir.name $it.name:$it.version" }
      }
    }
  }
}
"#;

#[test]
#[ignore = "needs Gradle and Maven Central"]
fn the_real_gradle_accepts_each_fixed_build() {
    let (project, mut cases) = fixed();
    // This shows that the locks are enforced.
    let stale = Case::new("stale")
        .needing("build.gradle", "log:2.0")
        .file("gradle.lockfile", lockfile("log:2.0"));
    write(&project, &stale);
    cases.push(stale);
    let includes = cases.iter().map(|case| format!("includeBuild '{}'\n", case.name));
    project.sandbox.write("settings.gradle", includes.collect::<String>());
    let script = project.sandbox.scratch("resolve.gradle");
    support::write(&script, RESOLVE);
    let mut gradle = Command::new("gradle");
    gradle.args(["--no-daemon", "--quiet", "frozen", "--init-script"]).arg(script);
    gradle.arg(format!("-Dfixture={}", project.repository().display()));
    let run = Run::of(gradle.current_dir(project.sandbox.path(""))).exits(0);
    for Case { name, .. } in cases {
        let own = run.stdout.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        let own: Vec<_> = own
            .filter(|line| ["log:", "zip:", "refused"].iter().any(|start| line.starts_with(start)))
            .collect();
        let is_fixed = !own.is_empty() && own.iter().all(|module| module.ends_with(":2.0"));
        assert_eq!(is_fixed, name != "stale", "{name}: {own:?}\n{}", run.stderr);
    }
}

/// A locked build with a version that only Gradle can work out.
fn computed() -> Case {
    let body = format!("{}\n{}", declare("log:1.0"), declare("legacy:${Math.max(0, 1)}"));
    Case::new("app")
        .script("build.gradle", "", &body)
        .file("gradle.lockfile", lockfile("legacy:1 log:1.0"))
}

#[test]
fn a_lockfile_that_only_gradle_can_write_is_left_with_the_reason() {
    let direct = || Case::new("app").needing("build.gradle", "log:1.0");
    for (case, reason) in [
        (computed(), "the version of test:legacy is computed by code"),
        (
            direct().file("gradle.lockfile", lockfile("legacy:1 log:1.0")),
            "it locks compileClasspath differently",
        ),
        (
            direct().file("versions.lock", "test:log:1.0 (1 constraints: 00)\n"),
            "the format of Palantir's plugin",
        ),
        (
            direct().file(
                "dependencies.lock",
                r#"{"runtimeClasspath": {"test:log": {"locked": "1.0", "transitive": []}}}"#,
            ),
            "the format of Nebula's plugin",
        ),
    ] {
        let project = published();
        write(&project, &case);
        let run = project.run(&["fix"]).exits(1);
        let said = (run.stdout + &run.stderr).split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(said.contains(reason) && said.contains("--allow-builds"), "{said}");
        assert!(project.sandbox.read("app/build.gradle").contains("test:log:1.0"));
    }
}

#[test]
#[ignore = "runs Gradle"]
fn with_consent_gradle_writes_such_a_lockfile() {
    let project = published();
    write(&project, &computed());
    let repository = url::Url::from_directory_path(project.repository()).unwrap();
    let settings = format!(
        "dependencyResolutionManagement {{ repositories {{ maven {{ url = '{repository}' }} }} }}\n"
    );
    project.sandbox.write("app/settings.gradle", settings);
    let mut fix = project.command(&["fix", "--allow-builds"]);
    Run::of(fix.env("PATH", std::env::var_os("PATH").unwrap())).exits(0);
    let lock = project.sandbox.read("app/gradle.lockfile");
    assert!(
        ["test:api:1=", "test:legacy:1=", "test:log:2.0="].iter().all(|line| lock.contains(line)),
        "{lock}"
    );
    project.run(&["check"]).exits(0);
}
