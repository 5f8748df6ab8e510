//! Maven's rules, each as one module of a build that the real Maven resolves too.

use std::path::Path;

use super::project::{Project, listing, manages, maven_listing, modules, needs, parent, property};
use crate::support::{self, Sandbox};

/// Builds the cases, and returns each one's folder and the packages that it must have.
fn cases(project: &Project) -> Vec<(&'static str, &'static str)> {
    let relocation = "<distributionManagement><relocation><artifactId>log</artifactId>\
                      </relocation></distributionManagement>";
    let profile = |activation: &str, list| {
        format!(
            "<profile><id>{list}</id><activation>{activation}</activation>{}</profile>",
            needs(list)
        )
    };
    let profiles = format!(
        "<profiles>{}{}</profiles>",
        profile("<activeByDefault>true</activeByDefault>", "log:1.1"),
        profile("<property><name>never</name></property>", "util:1")
    );
    project
        .publish_all("log:1.0 log:1.1 log:1.2 log:2.0 util:1 util:2")
        .publish("web:1", &[&needs("log:1.0")])
        .publish("json:1", &[&needs("log:1.1")])
        .publish("stack:1", &[&needs("web:1")])
        .publish("shy:1", &[&needs("log:1.0:optional util:1:test web:1:provided")])
        .publish("strict:1", &[&needs("log:[1.1,2.0)")])
        .publish("old:1.2", &[relocation])
        .publish("profiled:1", &[&profiles])
        .publish("loop:1", &[&needs("pool:1")])
        .publish("pool:1", &[&needs("loop:1")])
        .publish("bossy:1", &[&manages("log:2.0"), &needs("web:1")])
        .publish("inner-bom:1.0", &[&manages("log:${project.version}")])
        .publish("inner-bom:1.2", &[&manages("log:${project.version}")])
        .publish("outer-bom:1", &[&manages("inner-bom:1.2:import util:2")])
        .publish("boot:1", &[&property("v", "1.0"), &manages("inner-bom:${v}:import")]);

    let root = parent("app:1");
    let cases: Vec<(_, Vec<String>, _)> = vec![
        ("nearest", vec![needs("stack:1 json:1")], "json:1 log:1.1 stack:1 web:1"),
        ("first", vec![needs("web:1 json:1")], "json:1 log:1.0 web:1"),
        ("managed", vec![manages("log:2.0"), needs("stack:1")], "log:2.0 stack:1 web:1"),
        ("declared", vec![manages("log:2.0"), needs("web:1 log:1.1")], "log:1.1 web:1"),
        ("unmanaged", vec![needs("bossy:1")], "bossy:1 log:1.0 web:1"),
        ("excluded", vec![needs("stack:1:-log")], "stack:1 web:1"),
        ("excluded-by-management", vec![manages("web:1:-*"), needs("stack:1")], "stack:1 web:1"),
        ("both-exclude", vec![manages("stack:1:-log"), needs("stack:1:-util")], "stack:1 web:1"),
        ("not-passed-on", vec![needs("shy:1")], "shy:1"),
        ("test-scope", vec![needs("stack:1:test")], "log:1.0:dev stack:1:dev web:1:dev"),
        ("widest", vec![needs("json:1:test stack:1")], "json:1:dev log:1.1 stack:1 web:1"),
        ("declared-scope", vec![needs("log:1.1:test web:1")], "log:1.1:dev web:1"),
        ("managed-scope", vec![manages("log:1.1:test"), needs("web:1")], "log:1.1:dev web:1"),
        ("range", vec![needs("log:[1.0,2.0)")], "log:1.2"),
        ("exact", vec![needs("log:[1.1]")], "log:1.1"),
        ("range-binds", vec![needs("log:1.0 strict:1")], "log:1.2 strict:1"),
        ("range-met", vec![needs("log:1.1 strict:1")], "log:1.1 strict:1"),
        ("relocated", vec![needs("old:1.2 web:1")], "log:1.2 web:1"),
        ("profiles", vec![needs("profiled:1")], "log:1.1 profiled:1"),
        ("cycle", vec![needs("loop:1")], "loop:1 pool:1"),
        (
            "bom-of-bom",
            vec![manages("outer-bom:1:import"), needs("web:1 util")],
            "log:1.2 util:2 web:1",
        ),
        (
            "first-bom",
            vec![manages("inner-bom:1.0:import outer-bom:1:import"), needs("log")],
            "log:1.0",
        ),
        ("parent", vec![parent("boot:1"), needs("json:1")], "json:1 log:1.0"),
        ("property", vec![parent("boot:1"), property("v", "1.2"), needs("log")], "log:1.2"),
        ("sibling", vec![needs("managed:1")], "log:1.0 stack:1 web:1"),
    ];
    for (folder, body, _) in &cases {
        let own =
            if body[0].starts_with("<parent>") { project.repositories() } else { root.clone() };
        project.module(folder, &[&own, &body.join("\n")]);
    }
    let folders: Vec<_> = cases.iter().map(|it| it.0).collect();
    project.module("", &[&modules(&folders), &project.repositories()]);
    cases.into_iter().map(|it| (it.0, it.2)).collect()
}

#[test]
fn mediation_follows_mavens_rules() {
    let project = Project::new();
    let cases = cases(&project);
    let graph = project.run(&["graph", "--format", "json"]).exits(0).json();
    assert_eq!(graph["unchecked"], serde_json::json!([]));
    for (folder, expected) in cases {
        assert_eq!(listing(&graph, &Path::new(folder).join("pom.xml")), expected, "{folder}");
    }
}

#[test]
#[ignore = "needs mvn and a Maven repository"]
fn maven_agrees_with_those_cases() {
    let project = Project::new();
    let cases = cases(&project);
    let log = std::fs::read_to_string(project.maven_log()).unwrap();
    for (folder, expected) in cases {
        assert_eq!(maven_listing(&log, folder), expected, "{folder}");
    }
}

#[test]
fn a_transitive_flaw_points_at_the_declaration_that_brings_it() {
    let project = Project::new();
    project.publish_all("log:1.0 util:1").publish("web:1", &[&needs("log:1.0")]);
    project.module("", &[&needs("util:1 web:1")]);
    let report = project.run(&["check", "--format", "json"]).exits(1).json();
    let finding = &report["findings"][0];
    assert_eq!(finding["package"], "test:log");
    let line = finding["line"].as_u64().unwrap() as usize;
    assert!(project.sandbox.read("pom.xml").lines().nth(line - 1).unwrap().contains(">web<"));
}

#[test]
fn what_was_not_resolved_is_named() {
    let project = Project::new();
    project.publish("web:1", &[&parent("lost:3"), &needs("gone:2")]);
    project.module("", &[&needs("web:1")]);
    let report = project.run(&["check", "--format", "json"]).exits(2).json();
    insta::assert_snapshot!(format!("{}\n{}", report["unchecked"][0]["reason"], report["unchecked"][1]["reason"]), @r#"
    "its dependencies may be incomplete: the POM of its parent test:lost:3 is not in the Maven repository"
    "its dependencies are not known: the POM of version 2 is not in the Maven repository"
    "#);
    assert_eq!(report["projects"][0]["coverage"], "direct");
}

#[test]
fn an_unknown_version_that_might_be_exploited_cannot_pass() {
    let project = Project::new();
    for (body, may_be_kev) in
        [("log", true), ("log:${v}", true), ("log:[1.0,3)", true), ("log:[2.0,3)", false)]
    {
        project.module("", &[&parent("lost:3"), &needs(body)]);
        let report = project.run(&["check", "--format", "json"]).exits(2).json();
        assert_eq!(report["errors"].to_string().contains("CVE-2021-1000"), may_be_kev, "{body}");
        assert_eq!(report["findings"], serde_json::json!([]), "{body}");
    }
}

#[test]
fn a_cycle_among_published_parents_is_an_error() {
    let project = Project::new();
    project.publish("a:1", &[&parent("b:1")]).publish("b:1", &[&parent("a:1")]);
    project.module("", &[&needs("a:1")]);
    let run = project.run(&["check"]).exits(2);
    assert!(
        (run.stdout + &run.stderr)
            .contains("parents form a cycle: test:a:1 -> test:b:1 -> test:a:1")
    );
}

#[test]
fn coordinates_cannot_lead_out_of_the_repository() {
    let project = Project::new();
    support::write(&project.repository().join("test/..-1.pom"), "<project/>");
    support::write(&project.repository().join("1/..-1.pom"), "<project/>");
    project.module("", &[&needs("..:1")]);
    let graph = project.run(&["graph", "--format", "json"]).json();
    assert!(graph["unchecked"][0]["reason"].as_str().unwrap().contains("no valid name"));
}

#[test]
fn a_pom_reads_the_same_however_it_was_saved() {
    let project = Project::new();
    project.publish_all("log:1.0").module("", &["<name>Zoë</name>", &needs("log:1.0")]);
    let text = project.sandbox.read("pom.xml");
    let plain = project.run(&["graph", "--format", "json"]).exits(0).stdout;
    let latin = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}");
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        latin.chars().map(|it| it as u8).collect(),
    ] {
        project.sandbox.write("pom.xml", bytes);
        assert_eq!(project.run(&["graph", "--format", "json"]).stdout, plain);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_pom_of_the_corpus_is_read_with_no_repository() {
    let sandbox = Sandbox::new();
    sandbox.copy(&support::shared("corpus/maven"));
    let run = sandbox.run(&["graph", "--format", "json", "--offline"]);
    let graph = run.exits(0).json();
    assert!(graph["packages"].as_array().unwrap().iter().all(|it| it["version"] != "0"));
    assert!(graph["packages"].as_array().unwrap().len() > 500);
}
