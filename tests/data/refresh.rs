//! Keeping the index of a remote source current.

use std::fs;

use serde_json::{Value, json};

use crate::server::{Manner, Reply, Server};
use crate::support::{Run, Sandbox, advisory, write, write_feeds};
use crate::{
    EXPORT, KEV_CVE, KEV_FILE, advisories, check, failing_project, found, passing_project, says,
};

/// A project's mirror on a server, checked once on 22 August.
fn synced(sandbox: &Sandbox) -> Server {
    let server = Server::mirror(&sandbox.feeds);
    assert_ne!(on(sandbox, &server, 22).code, 2);
    server.take_requests();
    server
}

fn on(sandbox: &Sandbox, server: &Server, day: u8) -> Run {
    check(sandbox, &["--feeds", &server.url, "--today", &format!("2026-08-{day}")])
}

#[test]
fn a_warm_check_asks_nothing_and_a_due_one_downloads_nothing_unchanged() {
    let sandbox = failing_project();
    let server = synced(&sandbox);
    on(&sandbox, &server, 22).exits(1);
    assert_eq!(server.take_log(""), [""; 0]);
    on(&sandbox, &server, 23).exits(1);
    let expected = [
        "304 epss_scores-current.csv.gz",
        "304 known_exploited_vulnerabilities.json",
        "304 osv/npm/all.zip",
        "404 extra/kev-ranges.csv",
        "404 osv/npm/modified_id.csv",
    ];
    assert_eq!(server.take_log(""), expected);
    on(&sandbox, &server, 23).exits(1);
    assert_eq!(server.take_log(""), [""; 0]);
}

#[test]
fn offline_the_index_lasts_seven_days() {
    let sandbox = passing_project();
    let server = synced(&sandbox);
    let offline = |today| check(&sandbox, &["--feeds", &server.url, "--offline", "--today", today]);
    assert_eq!(offline("2026-08-22").exits(0).stderr, "");
    says(&offline("2026-08-29").exits(0), "7 days old");
    says(&offline("2026-08-30").exits(2), "8 days old");
    says(
        &sandbox.run(&["db", "update", "--feeds", &server.url, "--offline"]).exits(2),
        "--offline",
    );
    assert_eq!(server.take_log(""), [""; 0]);
    on(&sandbox, &server, 30).exits(0);
}

/// Publishes a withdrawal and a new record, as changes and in the export.
fn publish_changes(sandbox: &Sandbox) {
    let mut records = advisories();
    records[0]["withdrawn"] = json!("2026-08-21T06:00:00Z");
    records[0]["modified"] = json!("2026-08-21T06:00:00Z");
    records.push(advisory("GHSA-new", "", "npm", "flawed", &[("0", "3.0.0")]));
    records[2]["modified"] = json!("2026-08-21T00:00:00.5Z");
    write_feeds(&sandbox.feeds, &records, &[KEV_CVE]);
    let folder = sandbox.feeds.join("osv/npm");
    let text = |record: &Value, field| record[field].as_str().unwrap().to_owned();
    let rows = [0, 2, 1].map(|at| {
        write(&folder.join(text(&records[at], "id") + ".json"), records[at].to_string());
        format!("{},{}\n", text(&records[at], "modified"), text(&records[at], "id"))
    });
    write(&folder.join("modified_id.csv"), rows.concat());
}

#[test]
fn increments_give_the_same_report_as_the_whole_export() {
    let sandbox = failing_project();
    let server = synced(&sandbox);
    publish_changes(&sandbox);
    let by_increments = on(&sandbox, &server, 24).exits(0);
    assert_eq!(found(&by_increments), ["flawed", "flawed"]);
    let expected =
        ["200 osv/npm/GHSA-kev.json", "200 osv/npm/GHSA-new.json", "200 osv/npm/modified_id.csv"];
    assert_eq!(server.take_log("osv"), expected);

    on(&sandbox, &server, 26).exits(0);
    assert_eq!(server.take_log("osv"), ["200 osv/npm/modified_id.csv"]);
    on(&sandbox, &server, 30).exits(0);
    assert_eq!(server.take_log("osv"), ["200 osv/npm/all.zip"]);

    fs::remove_dir_all(sandbox.scratch("db")).unwrap();
    assert_eq!(on(&sandbox, &server, 24).stdout, by_increments.stdout);
}

#[test]
fn a_record_dated_in_the_future_does_not_hide_later_changes() {
    let sandbox = failing_project();
    let mut records = advisories();
    records[1]["modified"] = json!("2999-01-01T00:00:00Z");
    write_feeds(&sandbox.feeds, &records, &[KEV_CVE]);
    let server = synced(&sandbox);
    publish_changes(&sandbox);
    on(&sandbox, &server, 24).exits(0);
    assert_eq!(server.take_log(EXPORT), [""; 0]);
}

#[test]
fn a_change_that_is_dated_before_the_newest_one_is_not_skipped() {
    let sandbox = passing_project();
    let server = synced(&sandbox);
    let mut late = advisories().remove(1);
    late["aliases"] = json!([KEV_CVE]);
    late["modified"] = json!("2026-08-20T22:00:00Z");
    write(&sandbox.feeds.join("osv/npm/GHSA-plain.json"), late.to_string());
    let list = "2026-08-21T00:00:00Z,GHSA-kev\n2026-08-20T22:00:00Z,GHSA-plain\n2020-01-01T00:00:00Z,GHSA-old\n";
    write(&sandbox.feeds.join("osv/npm/modified_id.csv"), list);
    on(&sandbox, &server, 24).exits(1);
    assert_eq!(
        server.take_log("osv"),
        ["200 osv/npm/GHSA-plain.json", "200 osv/npm/modified_id.csv"]
    );
    on(&sandbox, &server, 26).exits(1);
    assert_eq!(server.take_log("osv"), ["200 osv/npm/modified_id.csv"]);
}

#[test]
fn increments_that_cannot_be_trusted_give_way_to_the_export() {
    for (path, reply) in [
        ("osv/npm/modified_id.csv", Reply::ok("")),
        ("osv/npm/modified_id.csv", Reply::ok("<html>Sign in, please</html>")),
        ("osv/npm/modified_id.csv", Reply::ok("2020-01-01T00:00:00Z,GHSA-old\n")),
        ("osv/npm/GHSA-new.json", Reply::status(404)),
        ("osv/npm/GHSA-new.json", Reply::ok(advisories()[1].to_string())),
    ] {
        let sandbox = failing_project();
        let server = synced(&sandbox);
        publish_changes(&sandbox);
        server.always(path, reply);
        assert_eq!(found(&on(&sandbox, &server, 24).exits(0)), ["flawed", "flawed"]);
    }
}

#[test]
fn a_refresh_that_was_slow_to_fail_is_not_repeated_by_the_next_run() {
    let sandbox = passing_project();
    let server = synced(&sandbox);
    server.always(KEV_FILE, Reply::status(200).manner(Manner::Silent));
    let mut command = sandbox.command(&["check", "--feeds", &server.url, "--today", "2026-08-25"]);
    command.env("KEVGRAPH_HTTP_TIMEOUT", "2.1");
    for requests in [1, 0] {
        says(&Run::of(&mut command).exits(0), "last good copy of KEV, 3 days old");
        assert_eq!(server.take_log(KEV_FILE).len(), requests);
    }
}
