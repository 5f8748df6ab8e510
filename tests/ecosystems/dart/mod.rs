//! Dart: `pubspec.lock`, and what a gate does without the advisories of such an ecosystem.

use std::fs;

use crate::support::listing::{edit, fixture, graph, listing, refused};
use crate::support::project::{report, steps};
use crate::support::{Sandbox, advisory, write_feeds};

/// The sample beside a Python project, with a mirror that has only PyPI's advisories.
fn without_pub_data() -> Sandbox {
    let sandbox = fixture("pub");
    sandbox.write("requirements.txt", "six==1.0\n");
    write_feeds(&sandbox.feeds, &[advisory("GHSA-1", "", "PyPI", "other", &[("0", "1")])], &[]);
    sandbox
}

fn with_exploited_http() -> Sandbox {
    let sandbox = fixture("pub");
    let record = advisory("GHSA-1", "CVE-2020-1001", "Pub", "http", &[("0", "0.13.0+2")]);
    write_feeds(&sandbox.feeds, &[record], &["CVE-2020-1001"]);
    sandbox
}

#[test]
fn a_workspace_with_every_kind_of_source() {
    let sandbox = fixture("pub");
    sandbox.write(".dart_tool/a/pubspec.lock", "").write(".pub-cache/a/pubspec.lock", "");
    let expected = [
        "archive 3.3.7 prod direct",
        "http 0.13.0+1 prod direct",
        "lints 2.1.1 dev direct",
        "meta 1.9.1 unknown",
        "path 1.8.3 unknown",
        "? forked -",
    ];
    assert_eq!(listing(&sandbox, &[]), expected);
    assert_eq!(listing(&sandbox, &["packages/cart"]), expected);
}

#[test]
fn a_lockfile_alone_says_what_is_direct_and_gives_the_real_name() {
    let sandbox = fixture("pub");
    fs::remove_file(sandbox.path("pubspec.yaml")).unwrap();
    edit(&sandbox, "pubspec.lock", "  archive:", "  zip:");
    assert_eq!(
        listing(&sandbox, &["pubspec.lock"])[..3],
        ["archive 3.3.7 prod direct", "http 0.13.0+1 unknown", "lints 2.1.1 dev direct"]
    );
}

#[test]
fn a_stale_or_cut_lockfile_is_noticed() {
    let sandbox = fixture("pub");
    edit(&sandbox, "pubspec.yaml", "^3.3.0", "^4.0.0");
    assert!(listing(&sandbox, &[]).contains(&"? archive ^4.0.0".to_owned()));
    assert!(graph(&sandbox, &[]).stdout.contains("out of date"));
    let whole = sandbox.read("pubspec.lock");
    sandbox.write("pubspec.lock", whole.split_once("  lints:").unwrap().0);
    refused(&sandbox, &[], "truncated");
}

#[test]
fn a_finding_that_a_later_build_fixes_gets_a_plan() {
    let sandbox = with_exploited_http();
    sandbox.run(&["check"]).exits(1);
    let plan = &report(&sandbox, &[])["gate_plan"];
    assert_eq!(steps(plan), ["upgrade http 0.13.0+1 -> 0.13.0+2"]);
}

#[test]
fn missing_data_is_listed_and_does_not_block_a_kev_gate() {
    let sandbox = without_pub_data();
    let run = sandbox.run(&["check"]).exits(0);
    run.logs(&["warning", "OSV Pub data is missing"]);
    run.never_shows("built-in");
    assert_eq!(run.stdout.matches("pubspec.lock: there is no current OSV data").count(), 1);
    sandbox.run(&["check", "--fail-on", "kev-overdue"]).exits(0);
}

#[test]
fn missing_data_blocks_where_the_verdict_would_rest_on_it() {
    let sandbox = without_pub_data();
    sandbox.run(&["check", "--strict"]).exits(2).shows("pubspec.lock: there is no current OSV");
    for rule in ["malware", "cvss>=9", "kev,epss>=0.5"] {
        sandbox.run(&["check", "--fail-on", rule]).exits(2).shows("not about KEV");
    }
    sandbox.run(&["check", "pubspec.lock"]).exits(2).shows("no other package was checked");
}

#[test]
fn old_data_still_fails_the_gate_but_cannot_pass_it_alone() {
    let sandbox = with_exploited_http();
    sandbox.run(&["check"]).exits(1);
    fs::remove_dir_all(sandbox.feeds.join("osv")).unwrap();
    let later = ["check", "--today", "2026-09-01"];
    sandbox.run(&later).exits(1).logs(&["warning", "OSV Pub data is 10 days old"]);
    edit(&sandbox, "pubspec.lock", "0.13.0+1", "0.13.0+10");
    sandbox.run(&later).exits(2).shows("no other package was checked");
}

#[test]
fn a_certificate_that_was_issued_without_the_data_is_valid() {
    let sandbox = without_pub_data();
    sandbox.run(&["check", "--certificate", "../certificate.json"]).exits(0);
    sandbox.run(&["verify", "../certificate.json"]).exits(0);
}

#[test]
fn db_commands_need_the_export_only_if_it_is_named() {
    let sandbox = Sandbox::new();
    let with_kev = ["npm", "PyPI", "Maven", "crates.io", "Go", "RubyGems", "Packagist", "NuGet"];
    let records = with_kev.map(|name| advisory("GHSA-1", "", name, "a", &[("0", "1.0.0")]));
    write_feeds(&sandbox.feeds, &records, &[]);
    for command in ["update", "status", "kev-table"] {
        sandbox.run(&["db", command]).exits(0);
        sandbox.run(&["db", command, "--ecosystem", "Pub"]).exits(2);
    }
}
