//! `--osv-api`, against a server that follows OSV's API.

use std::fs;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::server::{Reply, Server};
use crate::support::{Run, Sandbox, advisory, write_feeds};
use crate::{KEV_CVE, advisories, check, failing_project, found, install, passing_project, says};

/// Gives one hit a page, after a first page that holds only a token.
fn answer(query: &Value, records: &[Value]) -> Value {
    let names = |record: &&Value| {
        record["affected"].as_array().unwrap().iter().any(|it| it["package"] == query["package"])
    };
    let hits: Vec<_> =
        records.iter().filter(names).filter(|it| it["withdrawn"].is_null()).collect();
    let page: usize = query["page_token"].as_str().map_or(0, |token| token.parse().unwrap());
    let mut result = json!({});
    if let Some(hit) = page.checked_sub(1).map(|at| hits[at]) {
        result["vulns"] = json!([{ "id": hit["id"], "modified": hit["modified"] }]);
    }
    if page < hits.len() {
        result["next_page_token"] = json!((page + 1).to_string());
    }
    result
}

fn serve(records: Vec<Value>) -> (Server, Arc<Mutex<Vec<Value>>>) {
    let shared = Arc::new(Mutex::new(records));
    let records = Arc::clone(&shared);
    let server = Server::new(move |request| {
        let records = records.lock().unwrap();
        if let Some(id) = request.path.strip_prefix("v1/vulns/") {
            let record = records.iter().find(|it| it["id"] == id);
            return record.map_or(Reply::status(404), |it| Reply::ok(it.to_string()));
        }
        let body: Value = serde_json::from_slice(&request.body).unwrap();
        let queries = body["queries"].as_array().unwrap();
        if request.path != "v1/querybatch" || queries.len() > 1000 {
            return Reply::status(400);
        }
        let results: Vec<_> = queries.iter().map(|query| answer(query, &records)).collect();
        Reply::ok(json!({ "results": results }).to_string())
    });
    (server, shared)
}

fn ask(sandbox: &Sandbox, server: &Server, options: &[&str]) -> Run {
    check(sandbox, &[&[format!("--osv-api={}", server.url).as_str()], options].concat())
}

fn assert_same_outcome(by_api: &Run, by_index: &Run) {
    for part in ["verdict", "findings", "unchecked", "gate_plan", "plan"] {
        assert_eq!(by_api.json()[part], by_index.json()[part], "{part}");
    }
}

#[test]
fn findings_and_plans_are_those_of_the_index() {
    let mut records = advisories();
    // The installed version is free of this one, yet it rules out the first fix as a target.
    records.push(advisory(
        "GHSA-later",
        "CVE-2030-3000",
        "npm",
        "exploited",
        &[("2.0.0", "2.1.0")],
    ));
    let sandbox = Sandbox::new();
    write_feeds(&sandbox.feeds, &records, &[KEV_CVE, "CVE-2030-3000"]);
    let clean: Vec<String> = (0..1001).map(|number| format!("clean-{number}")).collect();
    let names = clean.iter().map(String::as_str).chain(["exploited", "flawed"]);
    install(&sandbox, &names.map(|name| (name, "1.0.0")).collect::<Vec<_>>());
    let by_index = check(&sandbox, &[]).exits(1);

    fs::remove_dir_all(sandbox.feeds.join("osv")).unwrap();
    let (server, _) = serve(records);
    let by_api = ask(&sandbox, &server, &[]).exits(1);
    assert_same_outcome(&by_api, &by_index);
    assert_eq!(by_api.json()["gate_plan"]["steps"][0]["to"], "2.1.0");
    assert_eq!(by_api.stderr, "");
}

#[test]
fn answers_are_cached_for_a_day_and_only_changed_records_fetched_again() {
    let sandbox = failing_project();
    let (server, records) = serve(advisories());
    let cold = ask(&sandbox, &server, &[]).exits(1);
    server.take_requests();
    assert_eq!(ask(&sandbox, &server, &[]).stdout, cold.stdout);
    assert_eq!(server.take_log(""), [""; 0]);

    let mut narrowed = advisory("GHSA-kev", KEV_CVE, "npm", "exploited", &[("1.5.0", "2.0.0")]);
    narrowed["modified"] = json!("2026-08-22T00:00:00Z");
    records.lock().unwrap()[0] = narrowed;
    assert_eq!(found(&ask(&sandbox, &server, &["--today", "2026-08-23"]).exits(0)), ["flawed"]);
    assert_eq!(server.take_log("v1/vulns"), ["200 v1/vulns/GHSA-kev"]);
}

#[test]
fn offline_answers_last_seven_days_and_an_unknown_package_is_a_gap() {
    let sandbox = passing_project();
    let (server, _) = serve(advisories());
    ask(&sandbox, &server, &[]).exits(0);
    server.take_requests();
    says(&ask(&sandbox, &server, &["--offline", "--today", "2026-08-29"]).exits(0), "7 days old");
    says(&ask(&sandbox, &server, &["--offline", "--today", "2026-08-30"]).exits(2), "8 days old");
    install(&sandbox, &[("flawed", "1.0.0"), ("new", "1.0.0")]);
    says(&ask(&sandbox, &server, &["--offline"]).exits(2), "OSV npm data is missing");
    assert_eq!(server.take_log(""), [""; 0]);
}

#[test]
fn a_batch_may_take_longer_than_one_time_out() {
    let sandbox = passing_project();
    let server = Server::new(|_| {
        std::thread::sleep(std::time::Duration::from_millis(2200));
        Reply::ok(r#"{"results":[{}]}"#)
    });
    let mut command = sandbox.command(&["check", &format!("--osv-api={}", server.url)]);
    Run::of(command.env("KEVGRAPH_HTTP_TIMEOUT", "2")).exits(0);
    assert_eq!(server.take_log(""), ["200 v1/querybatch"]);
}

#[test]
fn a_record_of_the_built_in_table_counts_unless_the_api_has_withdrawn_it() {
    let mut withdrawn = crate::floor::jquery();
    withdrawn["withdrawn"] = json!("2026-08-21T00:00:00Z");
    for (records, exit) in [(vec![], 1), (vec![withdrawn], 0)] {
        let sandbox = crate::project(&[("jquery", "3.4.1")]);
        ask(&sandbox, &serve(records).0, &[]).exits(exit);
    }
}

#[test]
fn a_bad_answer_is_no_pass() {
    let (server, _) = serve(advisories());
    for (path, reply, cause) in [
        ("v1/querybatch", Reply::ok("{}"), "not an answer"),
        ("v1/querybatch", Reply::ok(r#"{"results":[]}"#), "0 answers came for 1"),
        ("v1/querybatch", Reply::ok(r#"{"results":[{"next_page_token":"again"}]}"#), "pages"),
        ("v1/querybatch", Reply::status(400), "400"),
        ("v1/vulns", Reply::status(404), "404"),
        ("v1/vulns", Reply::ok("<html>"), "not an OSV record"),
    ] {
        server.always(path, reply);
        says(&ask(&passing_project(), &server, &[]).exits(2), cause);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_lockfile_gets_the_same_findings_and_plans() {
    let sandbox = Sandbox::with_shared_feeds();
    sandbox.copy(&crate::support::shared("corpus/real/ExactTarget__fuelux"));
    let mut export =
        zip::ZipArchive::new(fs::File::open(sandbox.feeds.join(crate::EXPORT)).unwrap()).unwrap();
    let lockfile = sandbox.read("package-lock.json");
    let records = (0..export.len()).filter_map(|at| {
        let text = std::io::read_to_string(export.by_index(at).unwrap()).unwrap();
        let mut record: Value = serde_json::from_str(&text).unwrap();
        let affected = record["affected"].as_array_mut()?;
        affected
            .iter_mut()
            .for_each(|it| drop(it["package"].as_object_mut().unwrap().remove("purl")));
        // The stand-in server searches every record for every query.
        let is_relevant =
            affected.iter().any(|it| lockfile.contains(&format!("{}: {{", it["package"]["name"])));
        is_relevant.then_some(record)
    });
    let (server, _) = serve(records.collect());
    assert_same_outcome(&ask(&sandbox, &server, &[]).exits(1), &check(&sandbox, &[]).exits(1));
}
