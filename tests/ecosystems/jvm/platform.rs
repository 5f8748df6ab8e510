//! Plans that can run: the Java release, products that need each other, and families.

use serde_json::Value;

use super::project::{Project, manages, needs, parent, pom, property};
use crate::support::project::{list, steps, text};
use crate::support::{self, Sandbox, advisory};

const BEANS: &str = "org.springframework:spring-beans";
const BOOT: &str = "org.springframework.boot:spring-boot";
const TOMCAT: &str = "org.apache.tomcat.embed:tomcat-embed-core";
const NEEDS_JAVA_17: &str = "6.0.5 fixes it, but it needs Java 17, and the project supports Java 8";

/// None is in KEV, so a target may leave some of them.
fn with_records(records: &[Value]) -> Project {
    Project { sandbox: Sandbox::with_advisories(records, &[]) }
}

/// Each flaw is an artifact and the version that fixes it.
fn with_flaws(flaws: &[(&str, &str)]) -> Project {
    let records = flaws.iter().enumerate().map(|(at, (name, fixed))| {
        let (id, cve) = (format!("GHSA-{at}"), format!("CVE-2021-100{at}"));
        advisory(&id, &cve, "Maven", name, &[("0", fixed)])
    });
    with_records(&records.collect::<Vec<_>>())
}

/// `<dependencies>` for names and versions.
fn declares(artifacts: &[(&str, &str)]) -> String {
    let entries = artifacts.iter().map(|(name, version)| {
        let (group, artifact) = name.split_once(':').unwrap();
        format!(
            "<dependency><groupId>{group}</groupId><artifactId>{artifact}</artifactId>\
             <version>{version}</version></dependency>\n"
        )
    });
    format!("<dependencies>\n{}</dependencies>", entries.collect::<String>())
}

fn full_plan(project: &Project, args: &[&str]) -> Value {
    let args = [&["check", "--format", "json"], args].concat();
    project.run(&args).json()["plan"].clone()
}

/// Each step's artifact and target, sorted.
fn targets(plan: &Value) -> Vec<String> {
    let target = |step: &Value| {
        let (_, artifact) = text(&step["package"]).split_once(':').unwrap();
        format!("{artifact} {}", text(&step["to"]))
    };
    let mut targets: Vec<_> = list(&plan["steps"]).iter().map(target).collect();
    targets.sort();
    targets
}

#[track_caller]
fn assert_left(plan: &Value, reason: &str) {
    let reasons = list(&plan["unfixable_reasons"]);
    assert!(reasons.iter().any(|left| text(left).contains(reason)), "{reasons:#?}");
}

/// One flaw is fixed on Spring's line 5.3, and the other only in Spring 6.
fn spring() -> Project {
    with_flaws(&[(BEANS, "5.3.39"), (BEANS, "6.0.5")])
}

#[test]
fn on_java_8_spring_stays_below_6_wherever_the_release_is_declared() {
    let compiler = "<build><plugins><plugin><artifactId>maven-compiler-plugin</artifactId>\
                    <configuration><target>1.8</target></configuration></plugin></plugins></build>";
    let project = spring();
    project.publish("base:1", &[&property("maven.compiler.target", "1.8")]);
    for declaration in [
        property("maven.compiler.release", "8"),
        property("java.version", "1.8"),
        format!("{}{compiler}", property("maven.compiler.target", "17")),
        parent("base:1"),
    ] {
        project.module("", &[&declaration, &declares(&[(BEANS, "5.3.20")])]);
        let plan = full_plan(&project, &[]);
        assert_eq!(targets(&plan), ["spring-beans 5.3.39"], "{declaration}");
        assert_left(&plan, NEEDS_JAVA_17);
    }
}

#[test]
fn a_gradle_builds_java_release_counts_too() {
    let project = spring();
    let script = format!(
        "plugins {{ id 'java' }}\nsourceCompatibility = '1.8'\n\
         dependencies {{ implementation '{BEANS}:5.3.20' }}\n"
    );
    project.sandbox.write("build.gradle", script);
    let plan = full_plan(&project, &[]);
    assert_eq!(targets(&plan), ["spring-beans 5.3.39"]);
    assert_left(&plan, NEEDS_JAVA_17);
}

#[test]
fn a_java_that_is_new_enough_or_not_declared_blocks_nothing() {
    let project = spring();
    for declaration in [property("java.version", "17"), String::new()] {
        project.module("", &[&declaration, &declares(&[(BEANS, "5.3.20")])]);
        assert_eq!(targets(&full_plan(&project, &[])), ["spring-beans 6.0.5"]);
    }
}

#[test]
fn what_a_project_already_ships_raises_an_outdated_release() {
    let project = with_flaws(&[("commons-io:commons-io", "2.14.0")]);
    let (java_7, io) = (property("maven.compiler.target", "1.7"), ("commons-io:commons-io", "2.6"));
    project.module("", &[&java_7, &declares(&[io])]);
    assert_left(&full_plan(&project, &[]), "it needs Java 8, and the project supports Java 7");
    project.module("", &[&java_7, &declares(&[io, (BEANS, "5.3.39")])]);
    assert_eq!(targets(&full_plan(&project, &[])), ["commons-io 2.14.0"]);
}

#[test]
fn a_published_pom_tells_the_java_release_of_any_other_artifact() {
    let project = with_flaws(&[("test:log", "1.2"), ("test:log", "2.0")]);
    project.publish_all("log:1.0 log:1.2");
    project.publish("log:2.0", &[&property("maven.compiler.release", "11")]);
    project.module("", &[&property("maven.compiler.release", "8"), &needs("log:1.0")]);
    let plan = full_plan(&project, &["--resolve"]);
    assert_eq!(steps(&plan), ["upgrade test:log 1.0 -> 1.2"]);
    assert_left(&plan, "2.0 fixes it, but it needs Java 11");
    project.run(&["fix", "--all"]).exits(0);
    assert_eq!(project.packages(""), "log:1.2");
}

#[test]
fn boot_3_comes_with_spring_6_and_tomcat_10_or_not_at_all() {
    let installed = [(BOOT, "2.7.10"), (BEANS, "5.3.39"), (TOMCAT, "9.0.100")];
    let tomcat = [("9.0.0", "9.0.110"), ("10.1.0", "10.1.50")];
    let records = [
        advisory("GHSA-1", "CVE-2021-1001", "Maven", BOOT, &[("0", "3.0.7")]),
        advisory("GHSA-2", "CVE-2021-1002", "Maven", BEANS, &[("0", "6.0.5")]),
        advisory("GHSA-3", "CVE-2021-1003", "Maven", TOMCAT, &tomcat),
    ];
    let project = with_records(&records);
    project.module("", &[&declares(&installed)]);
    let plan = full_plan(&project, &[]);
    let all = ["spring-beans 6.0.5", "spring-boot 3.0.7", "tomcat-embed-core 10.1.50"];
    assert_eq!((targets(&plan), &plan["optimal"]), (all.map(String::from).into(), &true.into()));

    let servlet = ("javax.servlet:javax.servlet-api", "4.0.1");
    project.module("", &[&declares(&[&installed[..], &[servlet]].concat())]);
    let plan = full_plan(&project, &[]);
    assert_eq!(targets(&plan), ["tomcat-embed-core 9.0.110"]);
    assert_left(&plan, "uses jakarta.*, and javax.servlet:javax.servlet-api 4.0.1 still uses");
}

#[test]
fn a_library_is_not_taken_past_what_spring_boot_starts_with() {
    let logback = "ch.qos.logback:logback-core";
    let project = with_flaws(&[(logback, "1.2.13"), (logback, "1.5.13")]);
    project.module("", &[&declares(&[(BOOT, "2.7.18"), (logback, "1.2.3")])]);
    let plan = full_plan(&project, &[]);
    assert_eq!(targets(&plan), ["logback-core 1.2.13"]);
    assert_left(&plan, "Spring Boot 2.7.18 does not run with Logback 1.5.13");
}

#[test]
fn all_of_jackson_moves_in_one_step() {
    let databind = "com.fasterxml.jackson.core:jackson-databind";
    let project = with_flaws(&[(databind, "2.21.1")]);
    let members = [
        (databind, "2.13.1"),
        ("com.fasterxml.jackson.core:jackson-annotations", "2.12.0"),
        ("com.fasterxml.jackson.dataformat:jackson-dataformat-yaml", "2.13.1"),
    ];
    project.module("", &[&declares(&members)]);
    let plan = full_plan(&project, &[]);
    assert_eq!(targets(&plan), ["jackson-databind 2.21.1"]);
    let edit = text(&plan["steps"][0]["edit"]);
    assert!(edit.contains("annotations to 2.21;") && edit.ends_with("yaml to 2.21.1"), "{edit}");
}

#[test]
fn spring_clouds_bom_moves_with_spring_boot() {
    let project = with_flaws(&[(BOOT, "2.7.18")]);
    let in_group = |text: String, group: &str| text.replace(">test<", &format!(">{group}<"));
    let (boot, cloud) = ("org.springframework.boot", "org.springframework.cloud");
    project
        .publish_in(cloud, "spring-cloud-dependencies:2020.0.3 spring-cloud-dependencies:2021.0.9");
    for version in ["2.5.12", "2.7.18"] {
        project.publish_in(boot, &format!("spring-boot:{version}"));
        let parent =
            pom(&format!("starter:{version}"), &[&manages(&format!("spring-boot:{version}"))]);
        let path = format!("org/springframework/boot/starter/{version}/starter-{version}.pom");
        support::write(&project.repository().join(path), in_group(parent, boot));
    }
    let train = in_group(manages("spring-cloud-dependencies:2020.0.3:import"), cloud);
    let [parent, needs] =
        [parent("starter:2.5.12"), needs("spring-boot")].map(|text| in_group(text, boot));
    project.module("", &[&parent, &train, &needs]);
    let plan = full_plan(&project, &[]);
    assert_eq!(targets(&plan), ["spring-boot 2.7.18"]);
    assert!(
        text(&plan["steps"][0]["edit"]).ends_with("spring-cloud-dependencies to 2021.0.9"),
        "{plan}"
    );
}
