//! A mirror in a local folder.

use std::fs;

use crate::support::{Sandbox, advisory, write, write_feeds};
use crate::{
    EPSS_FILE, EXPORT, KEV_CVE, KEV_FILE, advisories, check, failing_project, found, install,
    passing_project, project, says, zip_of,
};

#[test]
fn it_is_current_on_any_date_and_an_old_catalogue_is_a_warning() {
    let sandbox = passing_project();
    assert_eq!(check(&sandbox, &["--today", "2026-09-20"]).exits(0).stderr, "");
    for today in ["2026-09-21", "2031-01-01"] {
        let run = check(&sandbox, &["--offline", "--today", today]).exits(0);
        says(&run, "KEV catalogue 2026.08.21 was released");
        let page = sandbox.run(&["check", "--today", today]).stdout;
        assert!(page.lines().next().unwrap().contains("old KEV catalogue 2026.08.21"), "{page}");
    }
}

#[test]
fn a_changed_file_is_noticed_even_offline() {
    let sandbox = passing_project();
    check(&sandbox, &["--offline"]).exits(0);
    write_feeds(&sandbox.feeds, &advisories(), &["CVE-2030-2000"]);
    check(&sandbox, &["--offline"]).exits(1);
}

#[test]
fn a_cold_and_a_warm_run_give_the_same_bytes() {
    let sandbox = failing_project();
    assert_eq!(check(&sandbox, &[]).exits(1).stdout, check(&sandbox, &[]).exits(1).stdout);
}

#[test]
fn an_index_answers_only_for_its_own_source() {
    let sandbox = passing_project();
    check(&sandbox, &[]).exits(0);
    let other = Sandbox::new();
    says(&check(&sandbox, &["--feeds", other.feeds.to_str().unwrap()]).exits(2), "missing");
    says(&check(&sandbox, &["--feeds", "", "--offline"]).exits(2), "missing");
}

#[test]
fn once_it_is_gone_its_copy_lasts_seven_days() {
    let sandbox = passing_project();
    sandbox.run(&["db", "update", "--today", "2026-08-22"]).exits(0);
    fs::remove_dir_all(&sandbox.feeds).unwrap();
    says(&check(&sandbox, &["--offline", "--today", "2026-08-29"]).exits(0), "7 days old");
    let run = check(&sandbox, &["--offline", "--today", "2026-08-30"]).exits(2);
    says(&run, "8 days old, over the limit");
    assert_eq!(found(&run), ["flawed"]);
}

#[test]
fn missing_advisories_or_kev_are_a_gap_that_the_built_in_table_stands_in_for() {
    for file in [EXPORT, KEV_FILE] {
        let sandbox = passing_project();
        let jquery = advisory("GHSA-1", "CVE-2020-11023", "npm", "jquery", &[("0", "3.5.0")]);
        write_feeds(&sandbox.feeds, &[jquery], &[]);
        fs::remove_file(sandbox.feeds.join(file)).unwrap();
        says(&check(&sandbox, &[]).exits(2), &format!("{file}: not found"));
        install(&sandbox, &[("jquery", "3.2.1")]);
        check(&sandbox, &[]).exits(1);
    }
}

#[test]
fn missing_epss_is_only_a_warning() {
    let sandbox = passing_project();
    fs::remove_file(sandbox.feeds.join(EPSS_FILE)).unwrap();
    let run = check(&sandbox, &[]).exits(0);
    says(&run, "EPSS data is missing");
    assert!(run.json()["findings"][0]["epss"].is_null());
}

#[test]
fn a_broken_file_is_no_pass_and_never_replaces_a_good_copy() {
    let export = fs::read(passing_project().feeds.join(EXPORT)).unwrap();
    let mut flipped = export.clone();
    flipped[60] ^= 0x10;
    let foreign = advisory("PYSEC-1", "", "PyPI", "a", &[("0", "")]).to_string();
    let empty = br#"{"catalogVersion":"1","dateReleased":"2026-08-21","vulnerabilities":[]}"#;
    let short = br#"{"catalogVersion":"1","dateReleased":"2026-08-21","count":9,"vulnerabilities":[{"cveID":"CVE-2030-9000"}]}"#;
    let stray = advisories()[1].to_string();
    let mixed = [
        ("a.json", foreign.as_bytes()),
        ("b.json", foreign.as_bytes()),
        ("c.json", stray.as_bytes()),
    ];
    for (file, content, cause) in [
        (EXPORT, &b""[..], "not a zip archive"),
        (EXPORT, &export[..export.len() - 30], "cut short"),
        (EXPORT, &flipped, "damaged"),
        (EXPORT, &zip_of(&[]), "no npm advisories"),
        (EXPORT, &zip_of(&[("PYSEC-1.json", foreign.as_bytes())]), "no npm advisories"),
        (KEV_FILE, b"<html>Sign in</html>", "not a KEV catalogue"),
        (EXPORT, &zip_of(&mixed), "about another ecosystem than npm"),
        (KEV_FILE, empty, "empty"),
        (KEV_FILE, short, "only 1 of the 9 entries"),
    ] {
        let (cold, warm) = (passing_project(), project(&[("exploited", "1.0.0")]));
        check(&warm, &[]).exits(1);
        for sandbox in [&cold, &warm] {
            write(&sandbox.feeds.join(file), content);
        }
        says(&check(&cold, &[]).exits(2), cause);
        says(&warm.run(&["db", "update"]).exits(2), file);
        says(&check(&warm, &[]).exits(1), "last good copy");
    }
}

#[test]
fn a_feed_that_has_lost_most_of_its_entries_is_refused_unless_forced() {
    let sandbox = failing_project();
    let mut cves: Vec<String> = (3000..3030).map(|number| format!("CVE-2030-{number}")).collect();
    cves.push(KEV_CVE.into());
    write_feeds(
        &sandbox.feeds,
        &advisories(),
        &cves.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    check(&sandbox, &[]).exits(1);
    write_feeds(&sandbox.feeds, &advisories(), &[]);
    says(&check(&sandbox, &[]).exits(1), "shrank from 32 to 1");
    sandbox.run(&["db", "update", "--force"]).exits(0);
    check(&sandbox, &[]).exits(0);
}

#[test]
fn a_catalogue_saved_as_utf_16_gives_the_same_report() {
    let sandbox = failing_project();
    let before = check(&sandbox, &[]).exits(1);
    let text = format!("\u{feff}{}", fs::read_to_string(sandbox.feeds.join(KEV_FILE)).unwrap());
    write(
        &sandbox.feeds.join(KEV_FILE),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    let after = check(&sandbox, &[]).exits(1);
    assert_eq!((after.stdout, after.stderr), (before.stdout, before.stderr));
}

/// Sets the unpacked size that the archive's directory gives for each of its files.
fn claiming(mut zip: Vec<u8>, size: u32) -> Vec<u8> {
    for at in memchr::memmem::find_iter(&zip.clone(), b"PK\x01\x02") {
        zip[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
    }
    zip
}

#[test]
#[cfg(target_os = "linux")]
fn what_unpacks_past_the_limits_is_refused_under_a_memory_cap() {
    let sandbox = passing_project();
    let update = || crate::storage::limited(&sandbox, "ulimit -d 400000", &["db", "update"]);
    let padded = format!("{}{}", advisories()[0], " ".repeat(100_000));
    let one = zip_of(&[("a.json", padded.as_bytes())]);
    let names: Vec<String> = (0..200).map(|number| format!("{number}.json")).collect();
    let many = zip_of(&names.iter().map(|name| (name.as_str(), &b"{}"[..])).collect::<Vec<_>>());
    for (zip, cause) in [
        (claiming(one.clone(), 3 << 30), "a record is over the limit of 32 MiB"),
        (claiming(many, 30 << 20), "it unpacks to over 4 GiB"),
        (claiming(one, 1000), "damaged"),
    ] {
        write(&sandbox.feeds.join(EXPORT), zip);
        says(&update().exits(2), cause);
    }

    let mut megabyte = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    std::io::Write::write_all(&mut megabyte, &vec![0; 1 << 20]).unwrap();
    write(&sandbox.feeds.join(EPSS_FILE), megabyte.finish().unwrap().repeat(4096));
    says(&update(), "it unpacks to over 64 MiB");
}
