use itertools::Itertools;

use super::*;
use crate::advisory::{Record, cves_of};
use crate::model::Version;

const HEAD: &str = "# format=1 sorted-until=2030-01-01 rows=1\n\
    ecosystem,package,cve,certainty,affected,fixed,tags,component,advisories,product,condition,evidence\n";

#[test]
fn every_built_in_row_can_be_read_and_no_fix_is_affected() {
    let table = Table::parse(TEXT).unwrap();
    assert_eq!(table.rows().count(), built_in().rows().count());
    let parts = Ecosystem::ALL.map(|ecosystem| built_in_for(ecosystem).rows().count());
    assert_eq!(table.rows().count(), parts.iter().sum::<usize>());
    let identity =
        |row: &Row| (row.ecosystem, row.package.clone(), row.cve.clone(), row.certainty as u8);
    assert_eq!(table.rows().map(identity).duplicates().collect_vec(), []);
    for row in table.rows() {
        let record = Record { listing: row.listing().unwrap(), ..Default::default() };
        let affected = record.into_affected(row.ecosystem);
        for fixed in row.fixed.split_whitespace() {
            let fixed = Version::parse(row.ecosystem, fixed).unwrap();
            assert!(!affected.contains(&fixed), "{} {fixed}", row.package);
        }
        assert!(row.certainty == Certainty::Firm || row.condition.is_some(), "{}", row.package);
    }
}

#[test]
fn a_table_with_a_fault_is_refused_with_its_cause() {
    let row = "npm,a,CVE-2030-1000,firm,<2.0.0,,,,,A,,Its changelog\n";
    Table::parse(&format!("{HEAD}{row}")).unwrap();
    for (text, cause) in [
        (HEAD.to_owned(), "it has 0 rows"),
        (format!("{HEAD}{row}").replace("format=1", "format=2"), "format \"2\""),
        (format!("{HEAD}{}", row.replace("<2.0.0", "^2")), "is no bound"),
        (format!("{HEAD}{}", row.replace("<2.0.0", "<soon")), "not a valid npm version"),
        (format!("{HEAD}{}", row.replace("<2.0.0", "")), "a range is empty"),
        (format!("{HEAD}{}", row.replace("Its changelog", "")), "no evidence"),
        ("<html>".to_owned(), "no format="),
    ] {
        let error = format!("{:#}", Table::parse(&text).unwrap_err());
        assert!(error.contains(cause), "{error}");
    }
}

/// What the built-in table and `records` make of a version: `KEV`, `possibly` or nothing.
fn judge(
    ecosystem: Ecosystem,
    name: &str,
    version: &str,
    cve: &str,
    mut records: Vec<Record>,
) -> &'static str {
    built_in().merge(ecosystem, name, &mut records, |listed| listed == cve);
    let version = Version::parse(ecosystem, version).unwrap();
    records.retain(|record| record.clone().into_affected(ecosystem).contains(&version));
    match records.first() {
        None => "",
        Some(_) if records.iter().flat_map(cves_of).contains(&cve) => "KEV",
        Some(_) => "possibly",
    }
}

fn record_below(ecosystem: Ecosystem, fixed: &str, cve: &str) -> Vec<Record> {
    let listing = Listing::parse(ecosystem, &format!("<{fixed}"), "").unwrap();
    vec![Record { id: "GHSA-1".into(), aliases: vec![cve.into()], listing, ..Record::default() }]
}

#[test]
fn an_image_is_judged_by_its_tags_version_line_and_variant() {
    for (image, tag, cve, expected) in [
        ("tomcat", "9.0.30-jdk8", "CVE-2020-1938", "KEV"),
        ("tomcat", "9.0", "CVE-2020-1938", ""),
        ("tomcat", "8.0", "CVE-2020-1938", "KEV"),
        ("tomcat", "8.5", "CVE-2025-24813", "KEV"),
        ("jenkins/jenkins", "2.441", "CVE-2024-23897", "KEV"),
        ("jenkins/jenkins", "2.442", "CVE-2024-23897", ""),
        ("jenkins/jenkins", "2.440.1-lts", "CVE-2024-23897", ""),
        ("php", "7.3.10-fpm-alpine", "CVE-2019-11043", "KEV"),
        ("php", "7.3.10-cli", "CVE-2019-11043", ""),
        ("golang", "1.13.6", "CVE-2020-0601", ""),
        ("golang", "1.13.6-nanoserver", "CVE-2020-0601", "KEV"),
        ("node", "16", "CVE-2023-44487", "possibly"),
    ] {
        assert_eq!(judge(Ecosystem::Image, image, tag, cve, vec![]), expected, "{image}:{tag}");
    }
    let bitnami = record_below(Ecosystem::Image, "9.0.0", "CVE-2039-1000");
    assert_eq!(judge(Ecosystem::Image, "redis", "8.0.1", "CVE-2039-1000", bitnami), "possibly");
}

#[test]
fn an_actions_malicious_commit_counts_and_its_restored_tag_does_not_whatever_osv_says() {
    let (actions, cve) = (Ecosystem::GitHubActions, "CVE-2025-30066");
    let osv = |cve| record_below(actions, "46.0.1", cve);
    for (version, expected) in [
        ("0e58ed8671d6b60d0890c21b07f8835ace038e67", "KEV"),
        ("1e58ed8671d6b60d0890c21b07f8835ace038e67", ""),
        ("v45", "possibly"),
        ("v46", ""),
    ] {
        assert_eq!(judge(actions, "tj-actions/changed-files", version, cve, osv(cve)), expected);
    }
    assert_eq!(judge(actions, "other/caller", "v1", cve, osv(cve)), "possibly");
    assert_eq!(judge(actions, "other/new", "v1", "CVE-2039-1000", osv("CVE-2039-1000")), "KEV");
}
