//! CISA's SSVC values, which set a KEV finding's BOD 26-04 timeline.

use serde_json::json;

use crate::server::{Reply, Server};
use crate::support::{Run, Sandbox, write};
use crate::{KEV_CVE, check, failing_project};

/// Whether the flaw is automatable and its impact total; `None` where that is only assumed.
fn values(run: Run) -> [Option<bool>; 2] {
    let report = run.exits(1).json();
    let timeline = &report["findings"][0]["kev"]["bod_26_04"];
    ["automatable", "total_impact"].map(|name| {
        let is_assumed = timeline[name]["assumed"].as_bool().unwrap();
        timeline[name]["value"].as_bool().filter(|_| !is_assumed)
    })
}

fn publish_table(sandbox: &Sandbox) {
    let table =
        format!("cve,exploitation,automatable,technical_impact\n{KEV_CVE},active,no,partial\n");
    write(&sandbox.feeds.join("extra/kev_ssvc.csv"), table);
}

fn publish_record(sandbox: &Sandbox) {
    let container = |provider, automatable| {
        let options = json!([{ "Exploitation": "active" }, { "Automatable": automatable }]);
        let metric = json!({ "other": { "type": "ssvc", "content": { "options": options } } });
        json!({ "providerMetadata": { "shortName": provider }, "metrics": [metric] })
    };
    let record = json!({ "containers": { "adp": [container("Other", "no"), container("CISA-ADP", "Yes")] } });
    write(&sandbox.feeds.join(format!("extra/vulnrichment/{KEV_CVE}.json")), record.to_string());
}

#[test]
fn cisas_record_comes_before_a_mirrors_table() {
    let sandbox = failing_project();
    assert_eq!(values(check(&sandbox, &[])), [None, None]);
    publish_table(&sandbox);
    assert_eq!(values(check(&sandbox, &[])), [Some(false), Some(false)]);
    publish_record(&sandbox);
    assert_eq!(values(check(&sandbox, &[])), [Some(true), Some(false)]);
}

#[test]
fn they_are_fetched_with_the_feeds_and_never_by_a_warm_check() {
    let sandbox = failing_project();
    publish_table(&sandbox);
    publish_record(&sandbox);
    let server = Server::mirror(&sandbox.feeds);
    sandbox.run(&["db", "update", "--feeds", &server.url]).exits(0);
    let expected = [
        "200 extra/kev_ssvc.csv",
        "200 extra/vulnrichment/CVE-2030-1000.json",
        "404 extra/kev-ranges.csv",
    ];
    assert_eq!(server.take_log("extra"), expected);
    assert_eq!(values(check(&sandbox, &["--feeds", &server.url])), [Some(true), Some(false)]);
    assert_eq!(server.take_log(""), [""; 0]);
}

#[test]
fn failing_to_get_them_changes_no_verdict_and_waits_for_the_next_refresh() {
    let sandbox = failing_project();
    publish_record(&sandbox);
    let server = Server::mirror(&sandbox.feeds);
    server.once("extra/vulnrichment", Reply::status(500));
    let on = |today| values(check(&sandbox, &["--feeds", &server.url, "--today", today]));
    assert_eq!([on("2026-08-22"), on("2026-08-22")], [[None, None]; 2]);
    assert_eq!(on("2026-08-23"), [Some(true), None]);
}
