//! The built-in KEV table as a floor under a mirror that has lost something.

use serde_json::{Value, json};

use crate::support::{Sandbox, advisory, write};
use crate::{EXPORT, KEV_FILE, advisories, check, install, says, zip_of};

const CVE: &str = "CVE-2020-11023";
const ID: &str = "GHSA-jpcq-cgw6-v4j6";

pub(crate) fn jquery() -> Value {
    advisory(ID, CVE, "npm", "jquery", &[("1.0.3", "3.5.0")])
}

/// jQuery 3.4.1, and a mirror that has these records of it.
fn project(records: &[Value], kev: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with_advisories(&[records, &advisories()].concat(), kev);
    install(&sandbox, &[("jquery", "3.4.1")]);
    sandbox
}

fn jquery_with(field: &str, value: Value) -> Value {
    let mut record = jquery();
    record[field] = value;
    record
}

#[test]
fn a_record_that_is_lost_or_emptied_still_fails() {
    let unranged = json!([{ "package": { "ecosystem": "npm", "name": "jquery" } }]);
    let narrower = advisory("GHSA-other", CVE, "npm", "jquery", &[("1.0.3", "2.0.0")]);
    for records in [
        vec![],
        vec![json!({ "id": ID, "affected": [{}] })],
        vec![jquery_with("affected", unranged)],
        vec![jquery_with("aliases", json!([]))],
        vec![narrower],
    ] {
        let sandbox = project(&records, &[CVE]);
        let run = check(&sandbox, &[]).exits(1);
        says(&run, &format!("OSV npm data lacks {ID}; the built-in KEV table stands in"));
        assert_eq!(run.json()["gate_plan"]["steps"][0]["to"], "3.5.0");
        install(&sandbox, &[("jquery", "3.5.0")]);
        assert!(!check(&sandbox, &[]).exits(0).stderr.contains("built-in"));
    }
    let sandbox = project(&[], &[CVE]);
    let other = advisories()[1].to_string();
    let files = [("GHSA-jpcq-cgw6-v4j6.json", &b""[..]), ("GHSA-plain.json", other.as_bytes())];
    write(&sandbox.feeds.join(EXPORT), zip_of(&files));
    check(&sandbox, &[]).exits(1);
}

#[test]
fn a_withdrawal_or_a_corrected_range_holds() {
    let corrected = advisory(ID, CVE, "npm", "jquery", &[("1.0.3", "3.4.0")]);
    for record in [jquery_with("withdrawn", json!("2026-08-01T00:00:00Z")), corrected] {
        assert_eq!(check(&project(&[record], &[CVE]), &[]).exits(0).json()["findings"], json!([]));
    }
}

#[test]
fn a_record_under_another_id_is_not_doubled() {
    let own = advisory("ACME-1", CVE, "npm", "jquery", &[("0", "3.5.0")]);
    let run = check(&project(&[own], &[CVE]), &[]).exits(1);
    assert_eq!((&run.json()["findings"][0]["ids"], &*run.stderr), (&json!(["ACME-1", CVE]), ""));
}

#[test]
fn an_entry_that_the_catalogue_lacks_counts_from_the_day_that_it_was_added() {
    let sandbox = project(&[jquery()], &[]);
    says(&check(&sandbox, &["--today", "2025-01-23"]).exits(1), &format!("KEV data lacks {CVE}"));
    check(&sandbox, &["--today", "2025-01-22"]).exits(0);
}

#[test]
fn a_part_of_cisas_catalogue_keeps_the_curated_ranges_but_a_list_of_ones_own_does_not() {
    let sandbox = project(&[], &[]);
    install(&sandbox, &[("sharp", "0.32.5")]);
    check(&sandbox, &[]).exits(0);
    let entry = json!({ "cveID": CVE, "dateAdded": "2025-01-23", "dueDate": "2025-02-13" });
    let part = json!({ "catalogVersion": "1", "dateReleased": "2026-08-21", "count": 1, "vulnerabilities": [entry] });
    write(&sandbox.feeds.join(KEV_FILE), part.to_string());
    says(&check(&sandbox, &[]).exits(1), "KEV data lacks CVE-2023-4863");
}
