//! Verdicts and exit codes.

use std::process::Stdio;

use crate::project::{assert_has, check, install_from_git, items, project, statuses};
use crate::support::Sandbox;

#[test]
fn only_kev_fails_by_default() {
    let report = check(&project(&["jquery@3.2.1", "lodash@4.17.20"]), &[], 1);
    assert_eq!(report["verdict"], "fail");
    assert_eq!(statuses(&report), ["jquery failing", "lodash open"]);
    assert_eq!(items(&report["gate_plan"]["steps"]).len(), 1);
    assert_eq!(items(&report["plan"]["steps"]).len(), 2);

    let report = check(&project(&["jquery@3.5.0", "lodash@4.17.20"]), &[], 0);
    assert_eq!(report["verdict"], "pass");
}

#[test]
fn each_rule_fails_what_it_names() {
    let sandbox = project(&["jquery@3.2.1", "lodash@4.17.20", "stuck@1.0.0", "evil@1.0.0"]);
    let cases: [(&[&str], &[&str]); 10] = [
        (&["none"], &[]),
        (&["malware"], &["evil"]),
        (&["kev,malware"], &["jquery", "evil"]),
        (&["cvss>=7.2"], &["stuck", "lodash"]),
        (&["cvss>=7.3"], &["stuck"]),
        (&["cvss>=7", "--only-fixable"], &["lodash"]),
        (&["epss>=0.5"], &["jquery"]),
        (&["epss>=0.51"], &[]),
        (&["kev-overdue", "--today", "2025-02-13"], &[]),
        (&["kev-overdue", "--today", "2025-02-14"], &["jquery"]),
    ];
    for (args, expected) in cases {
        let report =
            check(&sandbox, &[&["--fail-on"], args].concat(), i32::from(!expected.is_empty()));
        let statuses = statuses(&report);
        let failing: Vec<_> =
            statuses.iter().filter_map(|it| it.strip_suffix(" failing")).collect();
        assert_eq!(failing, expected, "{args:?}");
    }
}

#[test]
fn a_mistyped_rule_is_not_a_pass() {
    let sandbox = project(&["jquery@3.2.1"]);
    for rules in ["", "kevv", "cvss", "epss>=10", "none,kev"] {
        sandbox.run(&["check", "--fail-on", rules]).exits(2);
    }
}

#[test]
fn an_epss_rule_needs_epss_scores() {
    let sandbox = project(&["lodash@4.17.20"]);
    std::fs::remove_file(sandbox.feeds.join("epss_scores-current.csv.gz")).unwrap();
    assert_has(&sandbox.run(&["check"]).exits(0).stderr, "EPSS");
    assert_has(
        &sandbox.run(&["check", "--fail-on", "epss>=0.1"]).exits(2).stderr,
        "no EPSS scores",
    );
}

#[test]
fn development_dependencies_count_unless_omitted() {
    let sandbox = project(&["dev:jquery@3.2.1"]);
    assert_eq!(check(&sandbox, &[], 1)["findings"][0]["scope"], "dev");
    let report = check(&sandbox, &["--omit", "dev"], 0);
    assert!(statuses(&report).is_empty());
    assert_eq!(report["omitted_kev"][0]["package"], "jquery");
}

#[test]
fn electron_ships_although_it_is_declared_for_development() {
    let sandbox = project(&["dev:electron@1.6.11"]);
    assert_eq!(statuses(&check(&sandbox, &["--omit", "dev"], 1)), ["electron failing"]);
}

#[test]
fn no_lockfile_is_not_a_pass() {
    let run = Sandbox::new().run(&["check", "--format", "json"]).exits(2);
    assert_eq!(run.json()["verdict"], "incomplete");
    assert_has(&run.stderr, "no lockfile");
}

#[test]
fn missing_data_is_not_a_pass() {
    let sandbox = project(&["lodash@4.17.21"]);
    std::fs::remove_dir_all(sandbox.feeds.join("osv")).unwrap();
    assert_eq!(check(&sandbox, &[], 2)["verdict"], "incomplete");
}

#[test]
fn an_unreadable_file_spoils_a_pass_but_not_a_failure() {
    for (package, exit) in [("jquery@3.5.0", 2), ("jquery@3.2.1", 1)] {
        let sandbox = project(&[package]);
        sandbox.write("web/package-lock.json", "{\n  \"packages\": {\n");
        let run = sandbox.run(&["check"]).exits(exit);
        assert_has(&run.stdout, "web/package-lock.json");
        assert_has(&run.stdout, "web/package-lock.json");
    }
}

#[test]
fn an_unchecked_dependency_is_listed_and_matters_if_it_may_be_kev() {
    let sandbox = project(&["lodash@4.17.21"]);
    install_from_git(&sandbox, "left-pad");
    assert_eq!(check(&sandbox, &[], 0)["unchecked"][0]["package"], "left-pad");
    check(&sandbox, &["--strict"], 2);
    install_from_git(&sandbox, "jquery");
    assert_has(&sandbox.run(&["check"]).exits(2).stderr, "CVE-2020-11023");
}

#[test]
fn a_closed_pipe_keeps_the_verdict() {
    for (package, exit) in [("jquery@3.5.0", 0), ("jquery@3.2.1", 1)] {
        let sandbox = project(&[package]);
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(&["check"]);
        let status = command.stdout(writer).stderr(Stdio::null()).status().unwrap();
        assert_eq!(status.code(), Some(exit));
    }
}

#[test]
fn an_unwritable_report_is_an_error_and_the_others_are_written() {
    let sandbox = project(&["jquery@3.5.0"]);
    let run =
        sandbox.run(&["check", "--json", "missing/out.json", "--sarif", "out.sarif"]).exits(2);
    assert_has(&run.stderr, "cannot write missing/out.json");
    assert_has(&sandbox.read("out.sarif"), "2.1.0");
}

#[test]
fn a_report_never_replaces_an_input_or_another_report() {
    let sandbox = project(&["jquery@3.5.0"]);
    let lockfile = sandbox.read("package-lock.json");
    sandbox.run(&["check", "--json", "./package-lock.json"]).exits(2);
    assert_eq!(sandbox.read("package-lock.json"), lockfile);
    sandbox.run(&["check", "--json", "out", "--sarif", "out"]).exits(2);
}
