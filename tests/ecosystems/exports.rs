//! OSV's exports for Actions and images, beside the curated ranges.

use crate::references::{CHANGED_FILES, GHOSTCAT, check, findings, repository};
use crate::support::{Sandbox, advisory, write, write_feeds};

const NEW_ENTRY: &str = "CVE-2039-1000";
const WORKFLOW: &str = ".github/workflows/ci.yml";

fn with_exports() -> Sandbox {
    let records = [
        advisory("GHSA-1", "", "npm", "other", &[("0", "1.0.0")]),
        advisory("GHSA-2", NEW_ENTRY, "GitHub Actions", "Shop/Build", &[("0", "2.1.0")]),
        advisory(
            "GHSA-3",
            CHANGED_FILES,
            "GitHub Actions",
            "tj-actions/changed-files",
            &[("0", "46.0.1")],
        ),
        advisory("BIT-redis-1", NEW_ENTRY, "Bitnami", "redis", &[("0", "8.2.0")]),
        advisory("BIT-redis-2", "CVE-2039-2000", "Bitnami", "redis", &[("0", "9.0.0")]),
        advisory("BIT-tomcat-1", GHOSTCAT, "Bitnami", "tomcat", &[("0", "9.0.99")]),
    ];
    let sandbox = repository(&[]);
    write_feeds(&sandbox.feeds, &records, &[NEW_ENTRY, GHOSTCAT, CHANGED_FILES]);
    // The first entry is newer than any curated table.
    let path = sandbox.feeds.join("known_exploited_vulnerabilities.json");
    let catalogue = std::fs::read_to_string(&path).unwrap();
    let catalogue =
        catalogue.replacen("2025-01-23", "2039-01-01", 1).replacen("2025-02-13", "2039-01-22", 1);
    write(&path, catalogue.replace("2026-08-21T", "2039-01-01T"));
    sandbox
}

fn uses(action: &str) -> String {
    format!("jobs:\n  test:\n    steps:\n      - uses: {action}\n")
}

#[test]
fn an_advisory_for_an_action_fails_and_is_fixed_unless_the_table_knows_better() {
    let sandbox = with_exports();
    sandbox.write(WORKFLOW, uses("shop/build@v2.0.3"));
    assert_eq!(check(&sandbox, &[], 1)["findings"][0]["kev"]["cve"], NEW_ENTRY);
    sandbox.run(&["fix"]).exits(0);
    assert_eq!(sandbox.read(WORKFLOW), uses("shop/build@v2.1.0"));
    sandbox.write(WORKFLOW, uses("tj-actions/changed-files@v45.0.7"));
    assert_eq!(check(&sandbox, &[], 0)["findings"][0]["possibly_kev"][0], CHANGED_FILES);
}

#[test]
fn bitnami_only_warns_and_only_of_kev_entries_that_the_table_lacks() {
    let sandbox = with_exports();
    sandbox.write("Dockerfile", "FROM redis:8.0.1\nFROM acme/redis:8.0.1\nFROM tomcat:9.0.31\n");
    let report = check(&sandbox, &["--strict"], 0);
    assert_eq!(findings(&report), ["Dockerfile:1 redis 8.0.1 prod"]);
    assert_eq!(report["findings"][0]["possibly_kev"][0], NEW_ENTRY);
}

#[test]
fn a_mirror_without_the_exports_warns_and_goes_by_the_table() {
    let sandbox = repository(&[(WORKFLOW, &uses("shop/build@v2.0.3"))]);
    for (tag, code) in [("9.0.31", 0), ("9.0.30", 1)] {
        sandbox.write("Dockerfile", format!("FROM tomcat:{tag}\n"));
        let run = sandbox.run(&["check", "--strict"]).exits(code);
        run.logs(&["warning", "GitHub Actions"]);
        run.logs(&["warning", "Bitnami"]);
    }
    sandbox.run(&["db", "update"]).exits(0);
}

#[test]
fn the_milestones_of_an_affected_line_are_affected() {
    let sandbox =
        repository(&[("Dockerfile", "FROM tomcat:9.0.0.M1-jre8\nFROM tomcat:10.0.0-M1\n")]);
    let maven = advisory("GHSA-1", "", "Maven", "a:b", &[("0", "1")]);
    write_feeds(&sandbox.feeds, &[maven], &[GHOSTCAT]);
    let jars = ["org.apache.tomcat.embed:tomcat-embed-core", "org.apache.tomcat:tomcat-coyote"];
    let locked = jars.map(|name| format!("{name}:9.0.0.M1=runtimeClasspath\n"));
    let report = check(sandbox.write("gradle.lockfile", locked.concat()), &[], 1);
    let all = report["findings"].as_array().unwrap().iter();
    let ghostcat = all.filter(|finding| finding["kev"]["cve"] == GHOSTCAT);
    let mut found = Vec::from_iter(ghostcat.map(|finding| finding["package"].as_str().unwrap()));
    found.sort();
    assert_eq!(found, [jars[0], jars[1], "tomcat"]);
}
