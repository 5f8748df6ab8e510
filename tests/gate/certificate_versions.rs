//! Stored certificates of each version, and the trees that version 2 holds.

use serde_json::{Value, json};

use crate::certificate::{issue, verify, verify_without_data};
use crate::project::{JQUERY_CVE, advisories, assert_has, assert_valid, check, install, project};
use crate::support::{Sandbox, advisory, copy_folder, repo, write};

/// The project of `fixtures/version-2`, its Maven repository and its certificate.
pub(crate) fn version_2() -> (Sandbox, Value) {
    let mut records = advisories();
    records.push(advisory("GHSA-log", "CVE-2021-1000", "Maven", "test:log", &[("0", "2.0")]));
    let sandbox = Sandbox::with_advisories(&records, &[JQUERY_CVE, "CVE-2021-1000"]);
    sandbox.copy(&repo("fixtures/version-2/project"));
    copy_folder(&repo("fixtures/version-2/maven"), &sandbox.scratch("maven"));
    let certificate = serde_json::from_str(&sandbox.read("certificate.json")).unwrap();
    (sandbox, certificate)
}

#[test]
fn a_stored_version_1_certificate_and_policy_still_open() {
    let sandbox = project(&[]);
    sandbox.copy(&repo("fixtures/version-1"));
    verify_without_data(&sandbox).exits(0);
    assert_eq!(check(&sandbox, &[], 1)["findings"][1]["status"], "waived");
}

#[test]
fn a_stored_version_2_certificate_still_verifies() {
    let (sandbox, certificate) = version_2();
    assert_valid(&repo("schemas/certificate.schema.json"), &certificate);
    assert_eq!(
        certificate["predicate"]["projects"],
        json!([
            { "file": "broken/package-lock.json", "coverage": "unread", "gap": "accepted" },
            { "file": "package-lock.json", "coverage": "complete", "gap": "none" },
            { "file": "service/pom.xml", "coverage": "complete", "gap": "none" },
        ])
    );
    let page = verify_without_data(&sandbox).exits(0).stdout;
    assert_has(&page, "it records PASS");
    assert_has(&page, "Resolved: service/pom.xml, 2 packages; today's resolution is the same");
    verify(&sandbox).exits(0);
}

#[test]
fn a_resolution_that_differs_today_is_told_from_one_that_cannot_be_had() {
    let (sandbox, _) = version_2();
    let published = |artifact: &str, version: &str| {
        sandbox.scratch(&format!("maven/test/{artifact}/{version}/{artifact}-{version}.pom"))
    };
    for (from, to) in [(("log", "2.0"), ("log", "2.1")), (("web", "1.0"), ("web", "1.0"))] {
        let pom = std::fs::read_to_string(published(from.0, from.1)).unwrap();
        write(&published(to.0, to.1), pom.replace(">2.0<", ">2.1<"));
    }
    let page = verify(&sandbox).exits(1).stdout;
    assert_has(&page, "INVALID  today's resolution of service/pom.xml differs");
    assert_has(&page, "test:log was 2.0 and is now 2.1");

    std::fs::remove_dir_all(sandbox.scratch("maven/test")).unwrap();
    assert_has(&verify(&sandbox).exits(2).stderr, "service/pom.xml cannot be resolved now");
}

/// Rewrites a new certificate as the first release wrote it.
fn as_version_1(mut certificate: Value) -> Value {
    certificate["predicateType"] = "urn:kevgraph:certificate:v1".into();
    for field in ["projects", "resolved", "run_errors"] {
        certificate["predicate"].as_object_mut().unwrap().remove(field);
    }
    certificate
}

#[test]
fn version_1_need_not_cover_what_only_later_releases_check_unless_that_changes_the_verdict() {
    for (pin, exit) in [(r#""lodash": "4.17.20""#, 0), (r#""jquery": "3.2.1""#, 1)] {
        let sandbox = project(&["jquery@3.5.0"]);
        let mut certificate = as_version_1(issue(&sandbox, &[], 0));
        certificate["predicate"]["unchecked"] =
            json!([{ "file": "tool/package.json", "package": null }]);
        sandbox.write("certificate.json", certificate.to_string());
        sandbox.write("tool/package.json", format!(r#"{{ "dependencies": {{ {pin} }} }}"#));
        let page = sandbox.run(&["verify", "--offline", "certificate.json"]).exits(exit).stdout;
        assert_has(
            &page,
            ["Not covered: tool/package.json", "verdict does not follow"][exit as usize],
        );
    }
}

#[test]
fn version_1_must_cover_a_lockfile_that_its_release_read() {
    let sandbox = project(&["jquery@3.5.0"]);
    sandbox.write("certificate.json", as_version_1(issue(&sandbox, &[], 0)).to_string());
    verify(&sandbox).exits(0);
    install(&sandbox, "web", &["lodash@4.17.21"]);
    assert_has(&verify(&sandbox).exits(1).stdout, "web/package-lock.json is an input that");
}
