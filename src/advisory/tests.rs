//! From a record's JSON to what its vulnerability says about a version.

use serde_json::{Value, json};

use super::*;
use crate::model::Ecosystem;
use crate::model::Ecosystem::{Npm, PyPi};

/// Has these CVEs in KEV, and gives any CVE its own number as EPSS score.
struct KevList<'a>(&'a [&'a str]);

impl ExploitData for KevList<'_> {
    fn kev(&self, cve: &str) -> Option<Kev> {
        let date = jiff::civil::date(2025, 1, 1);
        self.0.contains(&cve).then(|| Kev {
            cve: cve.into(),
            date_added: date,
            due_date: date,
            ransomware: None,
            forensic_triage: None,
            evidence: None,
        })
    }

    fn epss(&self, cve: &str) -> Option<f64> {
        cve.rsplit('-').next().and_then(|number| format!("0.{number}").parse().ok())
    }
}

/// A record about the package `a`, with these fields and one range of these events.
fn record(ecosystem: Ecosystem, mut fields: Value, events: &str) -> Value {
    let events = events.split(", ").map(|event| {
        let (kind, version) = event.split_once(' ').unwrap();
        json!({ kind: version })
    });
    let ranges = json!([{ "type": "ECOSYSTEM", "events": events.collect::<Vec<_>>() }]);
    fields["affected"] =
        json!([{ "package": { "ecosystem": ecosystem, "name": "a" }, "ranges": ranges }]);
    fields
}

fn grouped(ecosystem: Ecosystem, records: &[Value], kev: &[&str]) -> Vec<Vulnerability> {
    let parse = |json: &Value| osv::parse(json.to_string().as_bytes(), ecosystem).unwrap();
    let records = records.iter().filter_map(|json| parse(json).records.remove("a"));
    vulnerabilities(ecosystem, "a", records.collect(), &KevList(kev))
}

fn with_fields(fields: &[Value], kev: &[&str]) -> Vec<Vulnerability> {
    let records = fields.iter().map(|fields| record(Npm, fields.clone(), "introduced 0"));
    grouped(Npm, &records.collect::<Vec<_>>(), kev)
}

/// One character a version: `x` affected, `?` unsure, `.` clean.
fn verdicts_of(ecosystem: Ecosystem, record: Value, versions: &str) -> String {
    let vulnerability = grouped(ecosystem, &[record], &[]).remove(0);
    let verdict = |text| match Version::parse(ecosystem, text).unwrap() {
        version if vulnerability.affects(&version) => 'x',
        version if vulnerability.is_unsure_about(&version) => '?',
        _ => '.',
    };
    versions.split(' ').map(verdict).collect()
}

#[test]
fn ranges_follow_the_osv_algorithm() {
    let versions = "0.0.0-a 1.0.0 1.5.0 2.0.0 2.5.0 3.0.0 4.0.0";
    for (events, expected) in [
        ("introduced 0", "xxxxxxx"),
        ("introduced 0, fixed 2.0.0", "xxx...."),
        ("introduced 1.0.0, last_affected 2.0.0", ".xxx..."),
        ("introduced 2.0.0, last_affected 2.0.0", "...x..."),
        ("last_affected 2.0.0, introduced 2.0.0", "...x..."),
        ("introduced 2.0.0, fixed 2.0.0", "......."),
        ("fixed 3.0.0, introduced 2.5.0, fixed 1.5.0, introduced 1.0.0", ".x..x.."),
        ("introduced 1.0.0, fixed 2.0.0, introduced 2.0.0, fixed 3.0.0", ".xxxx.."),
        ("introduced 2.0.0, fixed 3.0.0, introduced 1.0.0, fixed 2.0.0", ".xxxx.."),
        ("introduced 1.0.0, introduced 2.0.0, fixed 2.5.0, fixed 4.0.0", ".xxx..."),
        ("introduced 1.0.0, fixed 2.0.0, introduced 3.0.0", ".xx..xx"),
        ("introduced 1.0.0, limit 2.0.0, limit 3.0.0", ".xxxx.."),
        ("introduced 1.0.0, limit 2.0.0, limit *", ".xxxxxx"),
    ] {
        let record = record(Npm, json!({ "id": "A" }), events);
        assert_eq!(verdicts_of(Npm, record, versions), expected, "{events}");
    }
}

#[test]
fn an_unreadable_bound_leaves_doubt_only_where_it_could_reach() {
    for ecosystem in [Npm, PyPi] {
        for (events, expected) in [
            ("introduced 2.0.0, fixed soon", ".???"),
            ("introduced 0, last_affected unknown", "????"),
            ("fixed 3.0.0", "??.."),
            ("introduced 0, fixed 2.0.0, introduced 4.0.0, fixed soon", "x..?"),
        ] {
            let record = record(ecosystem, json!({ "id": "A" }), events);
            let verdicts = verdicts_of(ecosystem, record, "1.0.0 2.0.0 3.0.0 4.0.0");
            assert_eq!(verdicts, expected, "{events}");
        }
    }
}

#[test]
fn listed_versions_count_beside_a_git_range() {
    let git = json!([{ "type": "GIT", "events": [{ "introduced": "0" }, { "fixed": "abc123" }] }]);
    let with = |versions| {
        let package = json!({ "ecosystem": "PyPI", "name": "A" });
        json!({ "id": "A", "affected": [{ "package": package, "ranges": git, "versions": versions }] })
    };
    assert_eq!(verdicts_of(PyPi, with(json!(["1.0"])), "1.0.0 1.1"), "x.");
    assert_eq!(verdicts_of(PyPi, with(Value::Null), "1.0.0 1.1"), "??");
}

#[test]
fn a_record_for_several_packages_gives_each_all_its_own_ranges() {
    let entry = |ecosystem, name, from, to| {
        let events = json!([{ "introduced": from }, { "fixed": to }]);
        json!({ "package": { "ecosystem": ecosystem, "name": name }, "ranges": [{ "type": "SEMVER", "events": events }] })
    };
    let affected = [
        entry("npm", "a", "1.0.0", "1.2.0"),
        entry("npm", "b", "0", "9.0.0"),
        entry("PyPI", "a", "0", "9.0.0"),
        entry("npm", "a", "2.0.0", "2.2.0"),
    ];
    let record = json!({ "id": "A", "affected": affected });
    assert_eq!(verdicts_of(Npm, record, "1.1.0 1.2.0 2.1.0 2.2.0"), "x.x.");
}

#[test]
fn a_malformed_record_keeps_what_is_usable_and_is_counted() {
    let events =
        json!([{}, null, { "introduced": "1.0.0" }, { "fixed": "" }, { "fixed": "2.0.0" }]);
    let record = json!({
        "id": "A", "modified": 7, "aliases": "CVE-2020-1000", "severity": null, "summary": [], "withdrawn": null,
        "affected": [null, { "versions": ["9.0.0"] }, {
            "package": { "ecosystem": "npm", "name": "a" },
            "ranges": [{ "type": "SEMVER", "events": null }, { "type": "SEMVER", "events": events }],
            "versions": ["3.0.0", null, "not a version"],
        }],
    });
    assert!(osv::parse(record.to_string().as_bytes(), Npm).unwrap().has_unreadable_parts);
    assert_eq!(grouped(Npm, std::slice::from_ref(&record), &[])[0].ids, ["A", "CVE-2020-1000"]);
    assert_eq!(verdicts_of(Npm, record, "0.1.0 1.0.0 2.0.0 3.0.0 9.0.0"), ".x.x.");
}

#[test]
fn padding_case_and_a_stray_byte_hide_nothing() {
    let json =
        b"{\"id\":\"A\",\"details\":\"caf\xe9\",\"aliases\":[\" cve-2020-1000\"],\"affected\":\
                 [{\"package\":{\"ecosystem\":\"NPM \",\"name\":\" a\"}}]}";
    let (package, record) = osv::parse(json, Npm).unwrap().records.pop_first().unwrap();
    assert_eq!((package.as_str(), record.aliases[0].as_str()), ("a", "CVE-2020-1000"));
}

#[test]
fn a_withdrawn_record_is_no_vulnerability() {
    let fields = json!({ "id": "A", "withdrawn": "2024-01-01T00:00:00Z" });
    assert!(with_fields(&[fields], &[]).is_empty());
}

#[test]
fn records_that_share_an_id_are_one_vulnerability() {
    let records = [
        json!({ "id": "PYSEC-1", "aliases": ["CVE-2020-1000"] }),
        json!({ "id": "GHSA-1", "aliases": ["CVE-2020-2000"] }),
        json!({ "id": "OSV-1", "aliases": ["GHSA-1", "PYSEC-1"] }),
        json!({ "id": "GHSA-2", "related": ["GHSA-1"], "upstream": ["CVE-2020-1000"] }),
    ];
    let groups = with_fields(&records, &[]);
    assert_eq!(groups[0].ids, ["CVE-2020-1000", "CVE-2020-2000", "GHSA-1", "OSV-1", "PYSEC-1"]);
    assert_eq!((groups[0].id(), groups[0].epss), ("CVE-2020-1000", Some(0.2)));
    assert_eq!((groups.len(), groups[1].id()), (2, "GHSA-2"));
}

#[test]
fn kev_is_joined_by_id_alias_or_upstream_and_only_suspected_from_prose() {
    let kev = &["CVE-2023-4863"];
    for (fields, has_evidence) in [
        (json!({ "id": "CVE-2023-4863" }), false),
        (json!({ "id": "A", "aliases": ["CVE-2023-4863"] }), false),
        (json!({ "id": "A", "upstream": ["CVE-2023-4863"] }), true),
    ] {
        let vulnerability = with_fields(&[fields], kev).remove(0);
        assert!(vulnerability.is_named("cve-2023-4863") && vulnerability.possibly_kev.is_empty());
        assert_eq!(vulnerability.kev.unwrap().evidence.is_some(), has_evidence);
    }
    for fields in [
        json!({ "id": "A", "related": ["CVE-2023-4863", "CVE-2023-1000"] }),
        json!({ "id": "A", "details": "Like CVE-2023-4863, and unlike CVE-2023-48631." }),
        json!({ "id": "A", "references": [{ "url": "https://nvd.invalid/CVE-2023-4863" }] }),
    ] {
        let vulnerability = with_fields(&[fields], kev).remove(0);
        assert!(vulnerability.kev.is_none());
        assert_eq!(vulnerability.possibly_kev, kev);
    }
}

#[test]
fn severity_comes_from_the_highest_vector_else_from_the_label() {
    let v3 = json!({ "score": "CVSS:3.1/AV:N/AC:H/PR:N/UI:R/S:C/C:H/I:L/A:N" });
    let v4 = json!({ "score": "CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:H/VI:H/VA:H/SC:N/SI:N/SA:N" });
    let v2 = json!({ "score": "AV:N/AC:L/Au:N/C:C/I:C/A:C" });
    for (vectors, expected) in [
        (json!([v3, v2]), (Some(6.9), Severity::Medium)),
        (json!([v3, v4]), (Some(9.3), Severity::Critical)),
        (json!([{ "score": "CVSS:3.1/nonsense" }]), (None, Severity::High)),
    ] {
        let fields =
            json!({ "id": "A", "severity": vectors, "database_specific": { "severity": "HIGH" } });
        let vulnerability = with_fields(&[fields], &[]).remove(0);
        assert_eq!((vulnerability.cvss, vulnerability.severity.unwrap()), expected);
    }
}

#[test]
fn malware_is_known_by_its_id_or_weakness() {
    let records = [
        json!({ "id": "GHSA-1", "database_specific": { "cwe_ids": ["CWE-506"] } }),
        json!({ "id": "GHSA-2", "database_specific": { "cwe_ids": ["CWE-79"] } }),
        json!({ "id": "MAL-2025-1" }),
    ];
    let malware: Vec<bool> = with_fields(&records, &[]).iter().map(|group| group.malware).collect();
    assert_eq!(malware, [true, false, true]);
}

#[test]
fn a_summary_is_one_short_line() {
    let summary = |fields| with_fields(&[fields], &[]).remove(0).summary;
    assert_eq!(summary(json!({ "id": "A", "summary": " Two\r\nlines\u{1b}" })), "Two lines");
    assert_eq!(summary(json!({ "id": "A", "details": "é ".repeat(900) })), "é ".repeat(99) + "é…");
    assert_eq!(summary(json!({ "id": "A" })), "A vulnerability in a");
}

#[test]
fn a_kev_entry_with_a_bad_date_stays_in_the_catalogue() {
    let catalogue = json!({
        "catalogVersion": "2026.08.21", "dateReleased": "2026-08-21T17:46:43.6019Z",
        "vulnerabilities": [{ "cveID": "CVE-2020-1000", "dateAdded": "2025-01-23", "dueDate": "soon",
                              "forensicTriage": "Yes", "knownRansomwareCampaignUse": "Unknown" }, {}],
    });
    let kev::Catalogue { entries, unreadable, .. } =
        kev::parse(catalogue.to_string().into()).unwrap();
    assert_eq!((entries.len(), unreadable, entries[0].due_date), (1, 2, entries[0].date_added));
    assert_eq!((entries[0].forensic_triage, entries[0].ransomware), (Some(true), Some(false)));
}

#[test]
fn epss_takes_exponents_and_any_zone() {
    let file = "#model_version:v2023.03.01,score_date:2024-01-13T00:00:00+0000\r\ncve,epss,percentile\r\n\
                CVE-2020-1000,4.3e-4,0.1\r\nCVE-2020-1001,7,0.1\r\n";
    let mut rows = Vec::new();
    let summary =
        epss::parse(file.into(), |cve, score| rows.push(format!("{cve} {score}"))).unwrap();
    assert_eq!(rows, ["CVE-2020-1000 0.00043"]);
    assert_eq!((summary.date, summary.unreadable), (Some(jiff::civil::date(2024, 1, 13)), 1));
    assert_eq!(summary.model.as_deref(), Some("v2023.03.01"));
}
