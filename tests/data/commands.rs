//! `kevgraph db`, and the data options.

use std::fs;

use crate::support::{Run, Sandbox};
use crate::{EXPORT, check, passing_project, says};

/// The output below the lines that name folders.
fn table(run: &Run) -> &str {
    run.stdout.split_once("\n\n").unwrap().1
}

#[test]
fn update_fills_the_index_with_what_the_mirror_has_and_status_shows_it() {
    let sandbox = passing_project();
    says(&sandbox.run(&["db", "status"]).exits(2), "OSV data is missing");
    insta::assert_snapshot!("update", table(&sandbox.run(&["db", "update"]).exits(0)));
    insta::assert_snapshot!("status", table(&sandbox.run(&["db", "status"]).exits(0)));
    fs::remove_file(sandbox.feeds.join(EXPORT)).unwrap();
    let later =
        sandbox.run(&["db", "status", "--format", "json", "--today", "2026-09-01"]).exits(2);
    let npm = &later.json()["feeds"][0];
    assert_eq!((npm["condition"].as_str(), npm["age_days"].as_u64()), (Some("stale"), Some(10)));
}

#[test]
fn an_ecosystem_that_is_asked_for_must_be_there() {
    let sandbox = passing_project();
    says(
        &sandbox.run(&["db", "update", "--ecosystem", "npm,pypi"]).exits(2),
        "cannot update OSV PyPI",
    );
    sandbox.run(&["db", "status", "--ecosystem", "npm"]).exits(0);
    sandbox.run(&["db", "status", "--ecosystem", "PyPI"]).exits(2);
    says(&Sandbox::new().run(&["db", "update"]).exits(2), "cannot update OSV npm");
}

#[test]
fn the_kev_table_holds_only_kev_advisories_and_needs_whole_data() {
    let sandbox = passing_project();
    insta::assert_snapshot!(
        sandbox.run(&["db", "kev-table", "--ecosystem", "npm"]).exits(0).stdout
    );
    sandbox.write("table.jsonl", "kept");
    says(
        &sandbox.run(&["db", "kev-table", "--output", "table.jsonl"]).exits(2),
        "OSV PyPI data is missing",
    );
    assert_eq!(sandbox.read("table.jsonl"), "kept");
}

#[test]
fn bad_options_are_named_and_empty_variables_ignored() {
    let sandbox = passing_project();
    says(&check(&sandbox, &["--today", "tomorrow"]).exits(2), "--today");
    says(&check(&sandbox, &["--feeds", "ftp://mirror.invalid"]).exits(2), "--feeds");
    says(&check(&sandbox, &["--osv-api=yes please"]).exits(2), "--osv-api");
    let mut command = sandbox.command(&["check"]);
    Run::of(
        command.envs(["KEVGRAPH_TODAY", "KEVGRAPH_OFFLINE", "KEVGRAPH_OSV_API"].map(|it| (it, ""))),
    )
    .exits(0);
}
