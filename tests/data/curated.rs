//! KEV entries that only the curated ranges lead to.

use serde_json::{Value, json};

use crate::server::Server;
use crate::support::{Run, Sandbox, advisory, write};
use crate::{KEV_CVE, KEV_FILE, advisories, check, install, project, says};

const RANGES_FILE: &str = "extra/kev-ranges.csv";
/// V8 flaws: Electron 31.7.2 has a back-port of the first, and 41.8.0 of the second.
const V8: [&str; 2] = ["CVE-2024-7965", "CVE-2026-11645"];

fn with_kev(cves: &[&str], packages: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with_advisories(&advisories(), cves);
    install(&sandbox, packages);
    sandbox
}

fn kev_cves(run: &Run) -> Vec<String> {
    let report = run.json();
    let findings = report["findings"].as_array().unwrap().iter();
    findings.filter_map(|finding| Some(finding["kev"]["cve"].as_str()?.to_owned())).collect()
}

#[test]
fn a_row_links_its_advisory_or_stands_in_for_it() {
    let id = "GHSA-9qr9-h5gf-34mp";
    let wider = advisory(id, "", "npm", "next", &[("14.0.0", "17.0.0")]);
    for (records, version) in [(vec![wider], "16.5.0"), (advisories(), "15.3.2")] {
        let sandbox = Sandbox::with_advisories(&records, &["CVE-2025-55182"]);
        install(&sandbox, &[("next", version)]);
        let report = check(&sandbox, &[]).exits(1).json();
        assert_eq!(report["findings"].as_array().unwrap().len(), 1);
        assert_eq!(report["findings"][0]["ids"], json!(["CVE-2025-55182", id]));
        assert!(report["findings"][0]["kev"]["evidence"].as_str().unwrap().contains(id));
    }
}

#[test]
fn a_weak_row_is_possibly_kev_and_passes() {
    let other = advisory("PYSEC-1", "", "PyPI", "other", &[("0", "1")]);
    let sandbox = Sandbox::with_advisories(&[other], &["CVE-2026-33634"]);
    let report = check(sandbox.write("requirements.txt", "telnyx==4.87.1"), &[]).exits(0).json();
    let finding = &report["findings"][0];
    assert_eq!(
        (&finding["kev"], &finding["possibly_kev"]),
        (&Value::Null, &json!(["CVE-2026-33634"]))
    );
}

/// A table of one row, which makes `flawed` exploited.
pub(crate) fn ranges(sorted_until: &str) -> String {
    format!(
        "# format=1 sorted-until={sorted_until} rows=1\n\
         ecosystem,package,cve,certainty,affected,fixed,tags,component,advisories,product,condition,evidence\n\
         npm,flawed,{KEV_CVE},firm,<=1.0.0,1.0.1,,,,Flawed,,its changelog\n"
    )
}

#[test]
fn a_mirrors_ranges_are_used_if_they_are_newer_and_whole() {
    let sandbox = project(&[("flawed", "1.0.0")]);
    let file = sandbox.feeds.join(RANGES_FILE);
    write(&file, ranges("2020-01-01"));
    check(&sandbox, &[]).exits(0);
    write(&file, ranges("2040-01-01").replace("rows=1", "rows=2"));
    says(&check(&sandbox, &[]).exits(0), "kev-ranges.csv is not used: it has 1 rows");
    write(&file, format!("\u{feff}{}", ranges("2040-01-01").replace('\n', "\r\n")));
    assert_eq!(check(&sandbox, &[]).exits(1).json()["gate_plan"]["steps"][0]["to"], "1.0.1");

    let server = Server::mirror(&sandbox.feeds);
    sandbox.run(&["db", "update", "--feeds", &server.url]).exits(0);
    check(&sandbox, &["--feeds", &server.url, "--offline"]).exits(1);
}

#[test]
fn the_built_in_rows_hold_under_a_mirrors_ranges() {
    let sandbox = with_kev(&["CVE-2023-4863"], &[("sharp", "0.32.5")]);
    write(&sandbox.feeds.join(RANGES_FILE), ranges("2040-01-01"));
    check(&sandbox, &[]).exits(1);
}

#[test]
fn electron_is_judged_by_its_chromium_its_back_ports_and_its_line() {
    let sandbox = with_kev(&V8, &[]);
    for (version, expected) in [
        ("31.7.1", &V8[..]),
        ("31.7.2", &V8[1..]),
        ("31.99.0", &V8[1..]),
        ("41.7.0", &V8[1..]),
        ("41.8.0", &[]),
        ("42.3.3", &V8[1..]),
        ("42.99.0", &[]),
        ("99.0.0", &[]),
    ] {
        install(&sandbox, &[("electron", version)]);
        assert_eq!(kev_cves(&check(&sandbox, &[])), expected, "{version}");
    }
}

#[test]
fn one_row_one_step_and_one_waiver_cover_all_of_electrons_chromium() {
    let sandbox = with_kev(&V8, &[("electron", "31.0.0")]);
    let report = check(&sandbox, &[]).exits(1).json();
    let steps = report["gate_plan"]["steps"].as_array().unwrap();
    assert_eq!((steps.len(), &steps[0]["to"]), (1, &json!("40.10.4")));
    let page = sandbox.run(&["check"]).stdout;
    assert!(page.contains("2 in Chromium  electron 31.0.0  direct"), "{page}");
    sandbox.run(&["check", "--all"]).shows("electron 31.0.0 direct fixed in 40.10.4");
    assert!(!page.contains(V8[1]) && sandbox.run(&["check", "--all"]).stdout.contains(V8[1]));
    let waiver = "[[waiver]]\nid = 'Chromium'\npackage = 'electron'\nreason = 'Local pages only'\nexpires = 2026-12-01\n";
    sandbox.write("kevgraph.toml", waiver);
    check(&sandbox, &["--certificate", "proof.json"]).exits(0);
    sandbox.run(&["verify", "proof.json"]).exits(0);
}

/// Adds an entry that is newer than any curated table.
fn add_new_entry(sandbox: &Sandbox, cve: &str, product: &str) {
    let path = sandbox.feeds.join(KEV_FILE);
    let mut catalogue: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    catalogue["dateReleased"] = json!("2039-01-01");
    let entry = json!({ "cveID": cve, "vendorProject": "Google", "product": product, "dateAdded": "2039-01-01", "dueDate": "2039-01-22" });
    catalogue["vulnerabilities"].as_array_mut().unwrap().push(entry);
    write(&path, catalogue.to_string());
}

#[test]
fn a_chromium_entry_that_is_newer_than_the_ranges_is_a_stated_gap() {
    let sandbox = with_kev(&V8, &[("electron", "42.4.0")]);
    add_new_entry(&sandbox, "CVE-2039-1000", "Pixel");
    check(&sandbox, &["--strict"]).exits(0);
    add_new_entry(&sandbox, "CVE-2039-2000", "Chromium V8");
    let page = sandbox.run(&["check"]).exits(0).stdout;
    assert!(page.contains("too old to tell if it has CVE-2039-2000;"), "{page}");
    check(&sandbox, &["--strict"]).exits(2);
}

#[test]
fn explain_answers_for_a_kev_entry_that_nothing_has() {
    let sandbox = with_kev(&["CVE-2020-11023", "CVE-2021-34527"], &[("jquery", "3.5.0")]);
    add_new_entry(&sandbox, "CVE-2039-1000", "Pixel");
    for (cve, expected) in [
        ("cve-2020-11023", "OSV alias, npm: jquery"),
        ("CVE-2020-11023", "Container image: drupal"),
        ("CVE-2020-11023", "jquery 3.5.0 in package-lock.json is outside the affected range"),
        ("CVE-2021-34527", "A repository cannot show it"),
        ("CVE-2039-1000", "only an OSV alias can find it"),
        ("CVE-2039-9999", "is not in the KEV catalogue"),
    ] {
        let page = sandbox.run(&["explain", cve]).exits(0).stdout;
        assert!(page.contains(expected), "{page}");
    }
}

#[test]
fn db_routes_lists_the_catalogue_and_the_entries_that_are_too_new() {
    let sandbox = with_kev(&[KEV_CVE, V8[0]], &[]);
    add_new_entry(&sandbox, "CVE-2039-1000", "Pixel");
    sandbox.run(&["db", "update"]).exits(0);
    let page = sandbox.run(&["db", "routes"]).exits(0).stdout;
    assert!(
        page.ends_with("not yet sorted\n  CVE-2039-1000     2039-01-01  Google Pixel\n"),
        "{page}"
    );
    let listing = sandbox.run(&["db", "routes", "--format", "json"]).exits(0).json();
    for (cve, route) in [
        (KEV_CVE, "OSV alias"),
        (V8[0], "Bundled Chromium"),
        ("CVE-1999-0001", "Not in a repository"),
        ("CVE-2039-1000", "Not yet sorted"),
    ] {
        let entry = listing["entries"].as_array().unwrap().iter().find(|entry| entry["cve"] == cve);
        assert_eq!(entry.unwrap()["routes"][0]["route"], route);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_electron_releases_have_the_expected_chromium_entries() {
    let sandbox = Sandbox::with_shared_feeds();
    let table = std::fs::read_to_string(crate::support::shared("reach/electron/expected.csv"));
    for row in table.unwrap().lines().skip(1) {
        let [version, _, must, may] = row.split(',').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        install(&sandbox, &[("electron", version)]);
        let found = kev_cves(&check(&sandbox, &[]));
        let missed = must.split_terminator(';').filter(|cve| !found.iter().any(|own| own == cve));
        assert_eq!(missed.collect::<Vec<_>>(), [""; 0], "{version}");
        let is_allowed = |cve: &String| must.split(';').chain(may.split(';')).any(|own| own == cve);
        assert!(found.iter().all(is_allowed), "{version}: {found:?}");
    }
}
