//! What advisories, KEV and EPSS make of a lockfile.

use std::fs;

use serde_json::json;

use crate::support::{Sandbox, advisory, write, write_feeds};
use crate::{
    EXPORT, KEV_CVE, advisories, check, found, install, passing_project, project, says, zip_of,
};

#[test]
fn records_of_one_flaw_are_one_finding_with_every_id() {
    let records =
        ["GHSA-1", "PYSEC-1"].map(|id| advisory(id, KEV_CVE, "npm", "a", &[("0", "2.0.0")]));
    let sandbox = Sandbox::with_advisories(&records, &[KEV_CVE]);
    install(&sandbox, &[("a", "1.0.0")]);
    let run = check(&sandbox, &[]).exits(1);
    assert_eq!(found(&run), ["a"]);
    let finding = &run.json()["findings"][0];
    assert_eq!(finding["ids"], json!([KEV_CVE, "GHSA-1", "PYSEC-1"]));
    assert_eq!(
        (&finding["epss"], &finding["kev"]["due_date"]),
        (&json!(0.5), &json!("2025-02-13"))
    );
}

#[test]
fn a_withdrawn_record_gives_no_finding() {
    let sandbox = project(&[("exploited", "1.0.0"), ("flawed", "1.0.0")]);
    let mut records = advisories();
    records[0]["withdrawn"] = json!("2026-01-01T00:00:00Z");
    write_feeds(&sandbox.feeds, &records, &[KEV_CVE]);
    assert_eq!(found(&check(&sandbox, &[]).exits(0)), ["flawed"]);
}

#[test]
fn a_kev_cve_in_prose_does_not_fail_the_gate_but_an_unlinked_advisory_does() {
    let mut cousin = advisory("GHSA-cousin", "", "npm", "cousin", &[("0", "2.0.0")]);
    cousin["related"] = json!(["CVE-2023-4863"]);
    let sharp = advisory("GHSA-54xq-cgqr-rpm3", "", "npm", "sharp", &[("0", "0.32.6")]);
    let sandbox = Sandbox::with_advisories(&[cousin, sharp], &["CVE-2023-4863"]);
    install(&sandbox, &[("cousin", "1.0.0"), ("sharp", "0.32.6")]);
    assert_eq!(found(&check(&sandbox, &[]).exits(0)), ["cousin"]);
    install(&sandbox, &[("sharp", "0.32.5")]);
    assert_eq!(check(&sandbox, &[]).exits(1).json()["findings"][0]["kev"]["cve"], "CVE-2023-4863");
}

#[test]
fn a_kev_range_that_cannot_be_read_is_no_pass() {
    let odd = |id, cve, name| advisory(id, cve, "npm", name, &[("1.0.0", "soon")]);
    let records = [odd("GHSA-1", KEV_CVE, "exploited"), odd("GHSA-2", "", "flawed")];
    let sandbox = Sandbox::with_advisories(&records, &[KEV_CVE]);
    install(&sandbox, &[("exploited", "0.9.0"), ("flawed", "1.5.0")]);
    says(&check(&sandbox, &["-v"]).exits(0), "unreadable parts of 2 of its records");
    install(&sandbox, &[("exploited", "1.5.0")]);
    assert_eq!(check(&sandbox, &[]).exits(2).json()["unchecked"][0]["package"], "exploited");
}

#[test]
fn a_bound_that_is_no_version_counts_as_the_release_that_it_starts_with() {
    let mut last = advisory("PYSEC-1", KEV_CVE, "PyPI", "a", &[("1.2-NA", "")]);
    let events = last["affected"][0]["ranges"][0]["events"].as_array_mut().unwrap();
    events.push(json!({ "last_affected": "2.6.0-NA" }));
    let fixed = advisory("PYSEC-2", KEV_CVE, "PyPI", "b", &[("0", "7.2.0-12.1")]);
    let dated = advisory("PYSEC-3", KEV_CVE, "PyPI", "c", &[("0", "2019-09-12")]);
    let sandbox = Sandbox::with_advisories(&[last, fixed, dated], &[KEV_CVE]);
    for (pin, exit) in [
        ("a==1.1", 0),
        ("a==2.6.0", 1),
        ("a==2.6.1", 0),
        ("b==7.1", 1),
        ("b==7.2.0", 2),
        ("b==7.2.1", 0),
        ("c==1.0", 2),
    ] {
        assert_eq!(check(sandbox.write("requirements.txt", pin), &[]).code, exit, "{pin}");
    }
}

#[test]
fn a_record_without_a_fix_takes_one_that_another_record_names() {
    let mut open = advisory("GHSA-1", KEV_CVE, "npm", "a", &[("0", "")]);
    let events = open["affected"][0]["ranges"][0]["events"].as_array_mut().unwrap();
    events.push(json!({ "last_affected": "1.4.0" }));
    let other = advisory("GHSA-2", "", "npm", "a", &[("1.2.0", "1.3.0"), ("1.5.0", "1.5.2")]);
    let sandbox = Sandbox::with_advisories(&[open, other], &[KEV_CVE]);
    install(&sandbox, &[("a", "1.0.0")]);
    let run = check(&sandbox, &["--only-fixable", "--certificate", "proof.json"]).exits(1);
    assert_eq!(run.json()["findings"][0]["fixed_in"], "1.5.2");
    sandbox.run(&["verify", "proof.json"]).exits(0);
}

#[test]
fn a_project_whose_ecosystem_has_no_data_is_unread() {
    let sandbox = passing_project();
    sandbox.copy(&crate::support::repo("fixtures/formats/mix"));
    let report = check(&sandbox, &["--certificate", "proof.json"]).exits(0).json();
    let mut projects = report["projects"].as_array().unwrap().iter();
    assert_eq!(
        projects.find(|project| project["file"] == "mix.lock").unwrap()["coverage"],
        "unread"
    );
    assert!(sandbox.run(&["check"]).stdout.contains("1 project not read"));
    sandbox.run(&["verify", "proof.json"]).exits(0);
}

#[test]
fn a_record_that_is_not_json_is_passed_over_unless_it_names_a_kev_cve() {
    let sandbox = passing_project();
    let [kev, plain] = [0, 1].map(|at| advisories()[at].to_string().into_bytes());
    let export = |kev: &[u8], other: &[u8]| {
        let files = [("kev.json", kev), ("plain.json", &plain), ("other.json", other)];
        write(&sandbox.feeds.join(EXPORT), zip_of(&files));
    };
    export(&kev, &plain[..plain.len() - 1]);
    assert_eq!(found(&check(&sandbox, &[]).exits(0)), ["flawed"]);
    export(&kev[..kev.len() - 1], &plain);
    says(&check(&sandbox, &[]).exits(2), "an unreadable record about CVE-2030-1000");
}

#[test]
fn without_data_the_built_in_table_can_fail_the_gate_but_not_pass_it() {
    let sandbox = Sandbox::new();
    let check = || {
        let mut command = sandbox.command(&["check", "--format", "json"]);
        crate::Run::of(command.env_remove("KEVGRAPH_FEEDS").env("KEVGRAPH_OFFLINE", "1"))
    };
    install(&sandbox, &[("jquery", "3.2.1"), ("next", "15.3.2"), ("sharp", "0.32.5")]);
    let run = check().exits(1);
    assert_eq!(found(&run), ["jquery", "next", "sharp"]);
    assert_eq!(run.json()["gate_plan"]["steps"].as_array().unwrap().len(), 3);
    says(&run, "built-in KEV table");
    install(&sandbox, &[("jquery", "3.5.0")]);
    says(&check().exits(2), "--offline");
}

#[test]
fn the_built_in_table_covers_every_ecosystem_and_holds_no_prose() {
    let table = fs::read_to_string(crate::support::repo("src/db/kev-table.jsonl")).unwrap();
    let lines = table.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let rows: Vec<_> = lines.filter_map(|line| line.get("advisory").cloned()).collect();
    for name in ["npm", "PyPI", "Maven", "crates.io", "Go", "RubyGems", "Packagist", "NuGet"] {
        assert!(rows.iter().any(|row| row["ecosystem"] == name), "{name}");
    }
    assert!(rows.iter().all(|row| row["record"]["summary"] == ""));
}

#[test]
#[ignore = "needs ../shared"]
fn real_records_link_next_to_its_kev_entry() {
    let sandbox = Sandbox::with_shared_feeds();
    install(&sandbox, &[("next", "15.3.2"), ("jquery", "3.2.1")]);
    let report = check(&sandbox, &[]).exits(1).json();
    let failing =
        report["findings"].as_array().unwrap().iter().filter(|it| it["status"] == "failing");
    let cves: Vec<_> = failing.map(|it| it["kev"]["cve"].as_str().unwrap()).collect();
    assert_eq!(cves, ["CVE-2020-11023", "CVE-2025-55182"]);
    assert_eq!(report["findings"][0]["cvss"], 6.9);
}
