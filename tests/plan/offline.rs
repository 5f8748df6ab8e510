//! Plans made from the lockfile alone.

use serde_json::{Value, json};

use crate::support::project::{assert_unfixable, flaw, report, steps, text, write_npm};
use crate::support::{Sandbox, repo};

const KEV: &[&str] = &["CVE-2020-1001", "CVE-2020-1002"];

/// A project that declares `a` at this version.
fn direct(version: &str, records: &[Value]) -> Sandbox {
    let sandbox = Sandbox::with_advisories(records, KEV);
    let manifest = json!({ "dependencies": { "a": format!("^{version}") } });
    write_npm(&sandbox, &manifest, &json!({ "a": { "version": version } }));
    sandbox
}

/// A project whose dependencies `p0`, `p1`... each hold a copy of `a`, given as range and version.
fn nested(copies: &[(&str, &str)], records: &[Value]) -> Sandbox {
    let sandbox = Sandbox::with_advisories(records, KEV);
    let (mut manifest, mut installed) = (json!({}), json!({}));
    for (index, (range, version)) in copies.iter().enumerate() {
        manifest["dependencies"][format!("p{index}")] = json!("1.0.0");
        installed[format!("p{index}")] =
            json!({ "version": "1.0.0", "dependencies": { "a": range } });
        installed[format!("p{index}/a")] = json!({ "version": version });
    }
    write_npm(&sandbox, &manifest, &installed);
    sandbox
}

fn gate_steps(sandbox: &Sandbox) -> Vec<String> {
    let report = report(sandbox, &[]);
    assert_eq!(report["gate_plan"]["optimal"], true);
    steps(&report["gate_plan"])
}

#[test]
fn the_demo_fails_on_the_built_in_table_alone() {
    let sandbox = Sandbox::new();
    sandbox.copy(&repo("fixtures/demo"));
    let mut command = sandbox.command(&["check", "--offline", "--format", "json"]);
    let report = crate::support::Run::of(command.env_remove("KEVGRAPH_FEEDS")).exits(1).json();
    assert_eq!(
        steps(&report["gate_plan"]),
        ["upgrade puppeteer 1.12.2 -> 1.13.0", "upgrade jquery 3.2.1 -> 3.5.0"]
    );
}

#[test]
fn a_fix_on_an_older_line_is_no_fix() {
    let sandbox = direct("2.1.0", &[flaw(1001, "a", &[("0", "1.9.9"), ("2.0.0", "")])]);
    assert_unfixable(&sandbox, "no fixed version is known");
}

#[test]
fn no_version_is_invented_after_last_affected() {
    let mut record = flaw(1001, "a", &[("0", "")]);
    record["affected"][0]["ranges"][0]["events"] =
        json!([{ "introduced": "0" }, { "last_affected": "1.2.0" }]);
    assert_unfixable(&direct("1.0.0", &[record]), "no fixed version is known");
}

#[test]
fn a_stable_version_does_not_move_to_a_pre_release() {
    let records = [flaw(1001, "a", &[("0", "2.0.0-beta.2")])];
    assert_unfixable(&direct("1.0.0", &records), "2.0.0-beta.2 fixes it, but it is a pre-release");
    assert_eq!(
        gate_steps(&direct("2.0.0-beta.1", &records)),
        ["upgrade a 2.0.0-beta.1 -> 2.0.0-beta.2"]
    );
}

#[test]
fn a_fixed_version_with_another_kev_flaw_is_skipped() {
    let records = [flaw(1001, "a", &[("0", "2.15.0")]), flaw(1002, "a", &[("2.15.0", "2.16.0")])];
    assert_eq!(gate_steps(&direct("2.14.1", &records)), ["upgrade a 2.14.1 -> 2.16.0"]);
}

#[test]
fn a_fixed_version_that_is_malware_is_no_target() {
    let malware = crate::support::advisory("MAL-2025-1", "", "npm", "a", &[("1.1.0", "")]);
    let sandbox = direct("1.0.0", &[flaw(1001, "a", &[("0", "1.1.0")]), malware]);
    assert_unfixable(&sandbox, "it is malware (MAL-2025-1)");
}

#[test]
fn a_target_without_a_new_finding_is_preferred_and_a_new_finding_is_reported() {
    let kev = flaw(1001, "a", &[("0", "1.1.0")]);
    let later = direct("1.0.0", &[kev.clone(), flaw(2001, "a", &[("1.1.0", "1.2.0")])]);
    assert_eq!(gate_steps(&later), ["upgrade a 1.0.0 -> 1.2.0"]);

    let none = direct("1.0.0", &[kev, flaw(2001, "a", &[("1.1.0", "2.0.0")])]);
    assert_eq!(gate_steps(&none), ["upgrade a 1.0.0 -> 1.1.0"]);
    assert!(none.run(&["check"]).stdout.contains("brings in CVE-2020-2001"));
}

#[test]
fn the_gate_plan_avoids_a_target_that_the_policy_would_fail() {
    let mut severe = flaw(2001, "a", &[("1.1.0", "2.0.0")]);
    severe["database_specific"] = json!({ "severity": "CRITICAL" });
    let sandbox = direct("1.0.0", &[flaw(1001, "a", &[("0", "1.1.0")]), severe]);
    let report = report(&sandbox, &["--fail-on", "kev,cvss>=9"]);
    assert_eq!(steps(&report["gate_plan"]), ["upgrade a 1.0.0 -> 2.0.0!"]);
}

#[test]
fn the_gate_plan_stops_where_the_whole_plan_goes_on() {
    let records = [flaw(1001, "a", &[("0", "1.1.0")]), flaw(2001, "a", &[("0", "3.0.0")])];
    let report = report(&direct("1.0.0", &records), &[]);
    assert_eq!(steps(&report["gate_plan"]), ["upgrade a 1.0.0 -> 1.1.0"]);
    assert_eq!(steps(&report["plan"]), ["upgrade a 1.0.0 -> 3.0.0!"]);
    assert_eq!(report["plan"]["steps"][0]["clears"], json!([0, 1]));
}

#[test]
fn a_refresh_is_not_offered_where_the_newest_in_range_is_malware() {
    let malware = crate::support::advisory("MAL-2025-1", "", "npm", "a", &[("1.9.0", "")]);
    let sandbox = nested(&[("^1.0.0", "1.0.0")], &[flaw(1001, "a", &[("0", "1.1.0")]), malware]);
    assert_eq!(gate_steps(&sandbox), ["override a 1.0.0 -> 1.1.0"]);
}

#[test]
fn two_majors_each_keep_their_line() {
    let records = [flaw(1001, "a", &[("0", "1.5.0"), ("2.0.0", "2.5.0")])];
    let sandbox = nested(&[("^1.0.0", "1.0.0"), ("2.0.0", "2.0.0")], &records);
    assert_eq!(gate_steps(&sandbox), ["refresh a 1.0.0 -> 1.5.0", "override a 2.0.0 -> 2.5.0!"]);
}

#[test]
fn copies_whose_lines_have_no_fix_share_one_override() {
    let records = [flaw(1001, "a", &[("0", "3.0.0")])];
    let sandbox = nested(&[("^1.0.0", "1.0.0"), ("^2.0.0", "2.0.0")], &records);
    assert_eq!(gate_steps(&sandbox), ["override a 1.0.0,2.0.0 -> 3.0.0!"]);
}

#[test]
fn a_nested_copy_moves_and_the_safe_direct_one_stays() {
    let sandbox = Sandbox::with_advisories(&[flaw(1001, "a", &[("0", "3.5.0")])], KEV);
    let installed = json!({
        "a": { "version": "3.7.0" },
        "p": { "version": "1.0.0", "dependencies": { "a": "^2.0.0" } },
        "p/a": { "version": "2.2.4" },
    });
    write_npm(&sandbox, &json!({ "dependencies": { "a": "^3.7.0", "p": "1.0.0" } }), &installed);
    let report = report(&sandbox, &[]);
    assert_eq!(steps(&report["gate_plan"]), ["override a 2.2.4 -> 3.5.0!"]);
    assert!(
        text(&report["gate_plan"]["steps"][0]["command"]).contains("'overrides[a@2.2.4]=3.5.0'")
    );
}

#[test]
fn a_name_that_a_shell_or_npm_would_act_on_gets_no_command() {
    for name in ["a;id", "--global", "$(id)"] {
        let sandbox = Sandbox::with_advisories(&[flaw(1001, name, &[("0", "1.5.0")])], KEV);
        let manifest = json!({ "dependencies": { name: "^1.0.0" } });
        write_npm(&sandbox, &manifest, &json!({ name: { "version": "1.0.0" } }));
        let report = report(&sandbox, &[]);
        assert_eq!(steps(&report["gate_plan"]).len(), 1);
        assert_eq!(report["gate_plan"]["steps"][0]["command"], Value::Null);
    }
}

#[test]
fn a_greedy_plan_does_not_claim_to_be_the_best() {
    let sandbox = direct("1.0.0", &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let plan = &report(&sandbox, &["--solver", "greedy"])["gate_plan"];
    assert_eq!(
        (steps(plan), &plan["optimal"]),
        (vec!["upgrade a 1.0.0 -> 1.1.0".into()], &json!(false))
    );
}

#[test]
fn no_time_for_solving_still_gives_the_verdict_and_a_valid_plan() {
    let sandbox = direct("1.0.0", &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let report = report(&sandbox, &["--budget-ms", "0"]);
    assert_eq!(report["verdict"], "fail");
    assert_eq!(steps(&report["gate_plan"]), ["upgrade a 1.0.0 -> 1.1.0"]);
}
