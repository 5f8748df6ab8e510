//! Plans and fixes. Each case is planned, fixed, and then shown to the real Maven.

use serde_json::Value;

use super::project::{Project, manages, modules, needs, parent, property};
use crate::support;

struct Case {
    /// The folder of its top POM.
    name: &'static str,
    /// Each POM's folder below that, and its body.
    poms: Vec<(&'static str, Vec<String>)>,
    offline: &'static str,
    resolved: &'static str,
    /// The packages of its last POM after `fix`.
    fixed: &'static str,
}

/// `log` is flawed below 1.2 and from 2.0 to 2.1; `util` is flawed below 1.5.
fn project() -> Project {
    let project = Project::with_records(&[
        support::advisory(
            "GHSA-1",
            "CVE-2021-1001",
            "Maven",
            "test:log",
            &[("0", "1.2"), ("2.0", "2.1")],
        ),
        support::advisory("GHSA-2", "CVE-2021-1002", "Maven", "test:util", &[("0", "1.5")]),
    ]);
    project
        .publish_all("log:1.0 log:1.1 log:1.2 log:1.5 log:2.0 log:2.1 util:1.0 util:1.2 util:1.5");
    for (version, log, util) in
        [("1.0", "1.0", "1.0"), ("1.1", "1.1", "1.2"), ("1.2", "1.2", "1.5"), ("1.3", "1.5", "1.5")]
    {
        project.publish(&format!("web:{version}"), &[&needs(&format!("log:{log}"))]);
        let properties = format!("<properties><log>{log}</log><util>{util}</util></properties>");
        project.publish(
            &format!("boot:{version}.9"),
            &[&properties, &manages("log:${log} util:${util}")],
        );
        project
            .publish(&format!("bom:{version}.9"), &[&manages(&format!("log:{log} util:{util}"))]);
    }
    project
        .publish("stale:1", &[&needs("log:1.0")])
        .publish("strict:1", &[&needs("log:[1.0,1.2)")]);
    project.publish("roomy:1", &[&needs("log:[1.0,1.5)")]);
    project
}

fn cases() -> Vec<Case> {
    let same = |name, body, plan, fixed| Case {
        name,
        poms: vec![("", body)],
        offline: plan,
        resolved: plan,
        fixed,
    };
    vec![
        same("direct", vec![needs("log:1.0")], "upgrade log 1.2", "log:1.2"),
        same("range", vec![needs("log:[1.0,1.2)")], "upgrade log 1.2", "log:1.5"),
        same(
            "shared-property",
            vec![property("v", "1.0"), needs("log:${v} util:${v}")],
            "upgrade util 1.5",
            "log:1.5 util:1.5",
        ),
        same("no-better-parent", vec![needs("stale:1")], "override log 1.2", "log:1.2 stale:1"),
        same(
            "in-range",
            vec![needs("stale:1 roomy:1")],
            "override log 1.2",
            "log:1.2 roomy:1 stale:1",
        ),
        same("out-of-range", vec![needs("strict:1")], "override log 1.2!", "log:1.2 strict:1"),
        same(
            "pinned",
            vec![manages("log:1.1"), needs("web:1.3")],
            "override log 1.2",
            "log:1.2 web:1.3",
        ),
        Case {
            resolved: "upgrade web 1.2",
            ..same("dependant", vec![needs("web:1.0")], "override log 1.2", "log:1.2 web:1.2")
        },
        same("inherited", vec![parent("boot:1.0.9"), needs("log")], "upgrade log 1.2", "log:1.2"),
        Case {
            resolved: "upgrade boot 1.2.9",
            ..same(
                "parent",
                vec![parent("boot:1.0.9"), needs("log util")],
                "upgrade log 1.2, upgrade util 1.5",
                "log:1.2 util:1.5",
            )
        },
        Case {
            resolved: "upgrade bom 1.2.9",
            ..same(
                "import",
                vec![manages("bom:1.0.9:import"), needs("log util")],
                "override log 1.2, override util 1.5",
                "log:1.2 util:1.5",
            )
        },
        Case {
            poms: vec![
                ("", vec![modules(&["a", "b"])]),
                ("a", vec![parent("modules:1"), needs("stale:1")]),
                ("b", vec![parent("modules:1"), needs("modules-a:1")]),
            ],
            ..same("modules", vec![], "override log 1.2", "log:1.2 stale:1")
        },
        Case {
            poms: vec![
                ("", vec![modules(&["a", "b"])]),
                ("a", vec![parent("majors:1"), needs("stale:1")]),
                ("b", vec![parent("majors:1"), needs("log:2.0")]),
            ],
            ..same("majors", vec![], "override log 1.2, upgrade log 2.1", "log:2.1")
        },
        Case {
            poms: vec![
                ("", vec![modules(&["a", "b"])]),
                ("a", vec![parent("newer:1"), needs("stale:1")]),
                ("b", vec![parent("newer:1"), needs("web:1.3")]),
            ],
            ..same("newer", vec![], "override log 1.2", "log:1.5 web:1.3")
        },
    ]
}

impl Case {
    /// Returns the folder of its last POM.
    fn write(&self, project: &Project) -> String {
        let written = self.poms.iter().map(|(folder, body)| {
            let folder = format!("{}/{folder}", self.name).trim_end_matches('/').to_owned();
            project.module(&folder, &[&body.join("\n  "), &project.repositories()]);
            folder
        });
        written.collect::<Vec<_>>().pop().unwrap()
    }
}

/// The gate plan's steps, sorted, with `!` on those that are breaking.
fn steps(report: &Value) -> String {
    let text = |value: &Value| value.as_str().unwrap().trim_start_matches("test:").to_owned();
    let steps = report["gate_plan"]["steps"].as_array().unwrap().iter().map(|it| {
        let breaking = if it["breaking"] == true { "!" } else { "" };
        format!("{} {} {}{breaking}", text(&it["kind"]), text(&it["package"]), text(&it["to"]))
    });
    let mut steps: Vec<_> = steps.collect();
    steps.sort();
    steps.join(", ")
}

fn plan(project: &Project, more: &[&str]) -> Value {
    project.run(&[&["check", "--format", "json"], more].concat()).exits(1).json()
}

#[test]
fn a_step_edits_what_sets_the_version() {
    let project = project();
    for case in cases() {
        case.write(&project);
        assert_eq!(steps(&plan(&project, &[case.name])), case.offline, "{}", case.name);
        assert_eq!(
            steps(&plan(&project, &[case.name, "--resolve"])),
            case.resolved,
            "{}",
            case.name
        );
    }
}

#[test]
fn fix_passes_the_gate_and_then_changes_nothing() {
    let project = project();
    for case in cases() {
        let last = case.write(&project);
        project.run(&["fix", case.name]).exits(0);
        assert_eq!(project.packages(&last), case.fixed, "{}", case.name);
        let pom = format!("{}/pom.xml", case.name);
        let once = project.sandbox.read(&pom);
        project.run(&["fix", case.name]).exits(0);
        assert_eq!(project.sandbox.read(&pom), once);
    }
}

#[test]
#[ignore = "needs mvn and a Maven repository"]
fn maven_resolves_what_fix_wrote_to_a_tree_that_passes() {
    let project = project();
    let cases = cases();
    let last: Vec<_> = cases.iter().map(|it| it.write(&project)).collect();
    project.module("", &[&modules(&cases.iter().map(|it| it.name).collect::<Vec<_>>())]);
    project.run(&["fix"]).exits(0);
    let log = project.maven_log();
    project.run(&["check", "--strict", log.to_str().unwrap()]).exits(0);
    let log = std::fs::read_to_string(log).unwrap();
    for (case, folder) in cases.iter().zip(last) {
        assert_eq!(super::project::maven_listing(&log, &folder.replace('/', "-")), case.fixed);
    }
}

#[test]
fn an_edit_keeps_encoding_line_ends_and_comments() {
    let project = project();
    project.module("", &["<!-- Zoë's pin -->", &needs("stale:1")]);
    let saved = |text: &str| -> Vec<u8> {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let before = project.sandbox.read("pom.xml");
    project.sandbox.write("pom.xml", saved(&before));
    project.run(&["fix"]).exits(0);
    let entry = "pom</packaging>
  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>test</groupId>
        <artifactId>log</artifactId>
        <version>1.2</version>
      </dependency>
    </dependencies>
  </dependencyManagement>";
    let after = saved(&before.replace("pom</packaging>", entry));
    assert_eq!(std::fs::read(project.sandbox.path("pom.xml")).unwrap(), after);
}

#[test]
fn a_target_that_was_never_published_is_passed_over() {
    let project = Project::with_flaws(&[("log", "1.2")]);
    project.publish_all("log:1.0 log:1.3-rc1 log:1.4 log:1.5").module("", &[&needs("log:1.0")]);
    assert_eq!(steps(&plan(&project, &[])), "upgrade log 1.2");
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade log 1.4");
}

#[test]
fn an_upgrade_that_brings_an_exploited_flaw_is_not_offered() {
    let project = project();
    project
        .publish("trap:1", &[&needs("log:1.0")])
        .publish("trap:1.1", &[&needs("log:1.2 util:1.0")]);
    project.module("", &[&needs("trap:1")]);
    assert_eq!(steps(&plan(&project, &["--resolve"])), "override log 1.2");
}

#[test]
fn a_version_that_suits_some_modules_and_harms_another_is_passed_over() {
    let project = project();
    project
        .publish("hub:1.0", &[&needs("log:1.0")])
        .publish("hub:1.1", &[&needs("log:1.2 util:1.0")]);
    project.publish("hub:1.2", &[&needs("log:1.2")]);
    project.module("", &[&modules(&["a", "b", "c"]), &manages("hub:1.0")]);
    for name in ["a", "b", "c"] {
        project.module(name, &[&parent("app:1"), &needs("hub::-util")]);
    }
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade hub 1.1");
    project.module("c", &[&parent("app:1"), &needs("hub")]);
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade hub 1.2");
}

/// A parent that is released with `starter`, which is flawed below 1.1.
fn platform() -> Project {
    let project = Project::with_records(&[
        support::advisory("GHSA-1", "CVE-2021-1001", "Maven", "test:starter", &[("0", "1.1")]),
        support::advisory(
            "GHSA-2",
            "CVE-2021-1002",
            "Maven",
            "test:log",
            &[("0", "1.0.5"), ("1.2", "1.2.5")],
        ),
    ]);
    project.publish_all("starter:1.0 starter:1.1 driver:7 log:1.0.1 log:1.0.5 log:1.2.1 log:1.2.5");
    project.publish(
        "boot:1.0",
        &[&property("log", "1.0.1"), &manages("starter:1.0 log:${log} driver:7")],
    );
    project.publish("boot:1.1", &[&property("log", "1.2.1"), &manages("starter:1.1 log:${log}")]);
    project
}

#[test]
fn no_step_holds_a_package_below_what_the_new_parent_gives() {
    let project = platform();
    project.module("", &[&parent("boot:1.0"), &needs("starter log")]);
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade log 1.2.5, upgrade starter 1.1");
}

#[test]
fn a_parent_that_spreads_an_exploited_version_is_taken_with_the_edit_that_clears_it() {
    let project = platform();
    project.publish("starter:1.1", &[&needs("log:1.2.1")]);
    project.module("", &[&parent("boot:1.0"), &modules(&["a", "b"])]);
    project.module("a", &[&parent("app:1"), &needs("starter")]);
    project.module("b", &[&parent("app:1"), &needs("log")]);
    for args in [&[][..], &["--resolve"]] {
        let report = plan(&project, args);
        assert_eq!(report["gate_plan"]["unfixable"], serde_json::json!([]));
        assert_eq!(steps(&report), "upgrade starter 1.1");
    }
    project.run(&["fix"]).exits(0);
    assert_eq!(project.packages("a"), "log:1.0.5 starter:1.1");
}

#[test]
fn a_list_of_versions_that_lags_behind_does_not_change_the_target() {
    let project = project();
    project.module("", &[&property("v", "1.0"), &needs("log:${v} util:${v}")]);
    let list =
        "<metadata><versioning><versions><version>1.2</version></versions></versioning></metadata>";
    support::write(&project.repository().join("test/log/maven-metadata.xml"), list);
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade util 1.5");
}

#[test]
fn a_release_that_one_member_lacks_gives_way_to_the_next_that_all_have() {
    let project = Project::with_flaws(&[("log", "1.0.2")]);
    project.publish_all("log:1.0.1 log:1.0.2 log:1.0.3 log:1.0.4 util:1.0.1 util:1.0.4");
    project.module("", &[&property("v", "1.0.1"), &needs("log:${v} util:${v}")]);
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade log 1.0.4");
}

#[test]
fn a_target_that_gains_no_flaw_is_kept_when_its_new_tree_is_known() {
    let flaw = |id, name, range| {
        support::advisory(&format!("GHSA-{id}"), &format!("CVE-2021-{id}"), "Maven", name, &[range])
    };
    let records = [
        flaw(1001, "test:log", ("0", "1.2")),
        flaw(1002, "test:log", ("1.1", "1.5")),
        flaw(1003, "test:extra", ("0", "")),
    ];
    let project =
        Project { sandbox: support::Sandbox::with_advisories(&records, &["CVE-2021-1001"]) };
    project.publish_all("log:1.0 extra:1").module("", &[&needs("log:1.0")]);
    project.publish("log:1.2", &[&needs("extra:1")]).publish("log:1.5", &[&needs("extra:1")]);
    assert_eq!(steps(&plan(&project, &[])), "upgrade log 1.5");
    assert_eq!(steps(&plan(&project, &["--resolve"])), "upgrade log 1.5");
}

#[test]
fn what_a_new_parent_stops_managing_keeps_its_version() {
    let project = platform();
    project.module("", &[&parent("boot:1.0"), &needs("starter driver")]).run(&["fix"]).exits(0);
    assert_eq!(project.packages(""), "driver:7 starter:1.1");
    assert!(project.sandbox.read("pom.xml").contains(&parent("boot:1.1")));
}

#[test]
fn what_a_new_parent_lets_fall_is_pinned_where_it_was() {
    let project = platform();
    project.publish_all("driver:5").publish("pool:1", &[&needs("driver:5")]);
    project.module("", &[&parent("boot:1.0"), &needs("starter pool:1")]);
    assert_eq!(project.packages(""), "driver:7 pool:1 starter:1.0");
    assert!(project.run(&["check"]).stdout.contains("lowers test:driver, unless pinned"));
    let page = project.run(&["fix"]).exits(0).stdout;
    assert!(page.contains("test:driver 5 -> 7 (override, to undo a downgrade)"), "{page}");
    assert_eq!(project.packages(""), "driver:7 pool:1 starter:1.1");
}

#[test]
fn a_fall_that_ends_a_flaw_is_kept_and_reported() {
    let project = platform();
    project.publish_all("log:1.1").publish("pool:1", &[&needs("log:1.1")]);
    project.publish("boot:2.0", &[&manages("starter:1.0 log:1.2.1")]);
    project.publish("boot:2.1", &[&manages("starter:1.1")]);
    project.module("", &[&parent("boot:2.0"), &needs("starter pool:1")]);
    let page = project.run(&["fix"]).exits(0).stdout;
    assert!(page.contains("Lowered along with a step\n  test:log 1.2.1 -> 1.1\n"), "{page}");
}

#[test]
fn the_log4j_artifacts_move_in_one_step_past_a_flawed_fix() {
    let core = "org.apache.logging.log4j:log4j-core";
    let project = Project::with_records(&[
        support::advisory("GHSA-1", "CVE-2021-44228", "Maven", core, &[("2.0", "2.15.0")]),
        support::advisory("GHSA-2", "CVE-2021-45046", "Maven", core, &[("2.15.0", "2.16.0")]),
    ]);
    let family =
        needs("log4j-api:2.14.1 log4j-core:2.14.1").replace(">test<", ">org.apache.logging.log4j<");
    project.module("", &[&family]);
    let report = plan(&project, &[]);
    assert_eq!(steps(&report), format!("upgrade {core} 2.16.0"));
    insta::assert_snapshot!(report["gate_plan"]["steps"][0]["edit"].as_str().unwrap(), @"in pom.xml:8, set the version of org.apache.logging.log4j:log4j-api to 2.16.0; in pom.xml:9, set the version of org.apache.logging.log4j:log4j-core to 2.16.0");
    project.publish_in("org.apache.logging.log4j", "log4j-api:2.16.0 log4j-core:2.16.0");
    project.run(&["fix"]).exits(0);
    assert_eq!(project.sandbox.read("pom.xml").matches("2.16.0").count(), 2);
}

#[test]
fn a_release_of_one_jackson_artifact_is_not_forced_on_the_others() {
    let databind = "com.fasterxml.jackson.core:jackson-databind";
    let record =
        support::advisory("GHSA-1", "CVE-2021-1001", "Maven", databind, &[("0", "2.9.10.8")]);
    let project = Project::with_records(&[record]);
    let jackson = |list| needs(list).replace(">test<", ">com.fasterxml.jackson.core<");
    project
        .publish_in("com.fasterxml.jackson.core", "jackson-core:2.9.10 jackson-databind:2.9.10.8");
    project
        .module("", &[&jackson("jackson-core:2.9.8 jackson-databind:2.9.8")])
        .run(&["fix"])
        .exits(0);
    let pom = project.sandbox.read("pom.xml");
    assert!(pom.contains("core</artifactId><version>2.9.10<") && pom.contains("2.9.10.8"), "{pom}");

    project.module(
        "",
        &[&property("v", "2.9.8"), &jackson("jackson-core:${v} jackson-databind:${v}")],
    );
    assert_eq!(steps(&plan(&project, &[])), "");
    assert!(project.run(&["check"]).stdout.contains("jackson-core, which has no such release"));
}
