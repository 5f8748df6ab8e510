//! `db pack`, and `--feeds` with a pack as a file or behind a server.

use std::fs;

use serde_json::{Value, json};

use crate::server::{Manner, Reply, Server};
use crate::support::{Run, Sandbox, advisory, repo, write, write_feeds};
use crate::{KEV_CVE, advisories, check, failing_project, found, install, passing_project, says};

const PACK: &str = "../kevgraph.pack";
/// What a reader asks for first.
const HEAD: &str = "bytes=0-16383";

fn pack(sandbox: &Sandbox, options: &[&str]) -> Vec<u8> {
    sandbox.run(&[&["db", "pack", PACK], options].concat()).exits(0);
    fs::read(sandbox.path(PACK)).unwrap()
}

/// A check that starts with an empty cache.
fn cold_check(sandbox: &Sandbox, feeds: &str, options: &[&str]) -> Run {
    let cache = tempfile::tempdir().unwrap();
    check(sandbox, &[&["--feeds", feeds, "--db", cache.path().to_str().unwrap()], options].concat())
}

/// Serves the folder that holds the pack, with or without ranges.
fn serve(sandbox: &Sandbox, has_ranges: bool) -> Server {
    let folder = sandbox.scratch("");
    Server::new(move |request| {
        let whole = Reply::file(&folder, request);
        if has_ranges { whole.in_range(request) } else { whole }
    })
}

/// Gives npm and PyPI each more data than the first request gets.
fn enlarge_mirror(sandbox: &Sandbox) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut records = advisories();
    for (number, ecosystem) in ["npm", "PyPI"].repeat(300).into_iter().enumerate() {
        let name: String = (0..120).map(|_| random.lowercase()).collect();
        records.push(advisory(&format!("GHSA-{number}"), "", ecosystem, &name, &[("0", "")]));
    }
    write_feeds(&sandbox.feeds, &records, &[KEV_CVE]);
}

/// The status and the range of each request since the last call, sorted.
fn ranges(server: &Server) -> Vec<(u16, String)> {
    let requests = server.take_requests().into_iter();
    let mut ranges = Vec::from_iter(
        requests.map(|(request, status)| (status, request.headers["range"].clone())),
    );
    ranges.sort();
    ranges
}

/// Where a section's bytes are.
fn section(pack: &[u8], name: &str) -> std::ops::Range<usize> {
    let mut offset = 24 + u32::from_le_bytes(pack[12..16].try_into().unwrap()) as usize;
    for line in serde_json::from_slice::<Vec<Value>>(&pack[24..offset]).unwrap() {
        let range = offset..offset + line["length"].as_u64().unwrap() as usize;
        if line["name"] == name {
            return range;
        }
        offset = range.end;
    }
    panic!("the pack has no {name}")
}

fn flipped(pack: &[u8], offset: usize) -> Vec<u8> {
    let mut pack = pack.to_vec();
    pack[offset] ^= 1;
    pack
}

#[test]
fn a_pack_gives_the_report_of_its_source_by_any_name_and_through_repacking() {
    let sandbox = failing_project();
    let ssvc = format!("cve,automatable,technical_impact\n{KEV_CVE},yes,partial\n");
    write(&sandbox.feeds.join("extra/kev_ssvc.csv"), ssvc);
    write(&sandbox.feeds.join("extra/kev-ranges.csv"), crate::curated::ranges("2040-01-01"));
    let expected = check(&sandbox, &[]).exits(1).stdout;
    assert!(expected.contains("curated ranges"), "{expected}");
    let bytes = pack(&sandbox, &[]);
    sandbox.run(&["db", "pack", "../again", "--feeds", PACK]).exits(0);
    assert_eq!(fs::read(sandbox.path("../again")).unwrap(), bytes);
    fs::remove_dir_all(&sandbox.feeds).unwrap();

    let [ranged, plain] = [true, false].map(|has_ranges| serve(&sandbox, has_ranges));
    let addresses = [format!("{}/kevgraph.pack", ranged.url), format!("{}/again", plain.url)];
    for feeds in [PACK, "../again", &addresses[0], &addresses[1]] {
        for options in [&[][..], &["--offline"]] {
            let run = check(&sandbox, &[&["--feeds", feeds], options].concat()).exits(1);
            assert_eq!(
                (run.stdout.as_str(), run.stderr.as_str()),
                (expected.as_str(), ""),
                "{feeds}"
            );
        }
    }
    assert_eq!([ranges(&ranged), ranges(&plain)], [[(206, HEAD.into())], [(200, HEAD.into())]]);
    assert_eq!(cold_check(&sandbox, PACK, &["--offline"]).stdout, expected);
}

#[test]
fn only_the_sections_that_are_needed_and_have_changed_are_fetched() {
    let sandbox = passing_project();
    enlarge_mirror(&sandbox);
    let npm = section(&pack(&sandbox, &[]), "osv-npm");
    let server = serve(&sandbox, true);
    let url = format!("{}/kevgraph.pack", server.url);
    let on = |today| check(&sandbox, &["--feeds", &url, "--today", today]).exits(0);
    on("2026-08-22");
    assert_eq!(
        ranges(&server),
        [(206, HEAD.into()), (206, format!("bytes={}-{}", npm.start, npm.end - 1))]
    );
    on("2026-08-22");
    assert_eq!(ranges(&server), []);

    says(&on("2026-08-24"), "the pack's data is 2 days old");
    assert_eq!(ranges(&server), [(304, HEAD.into())]);
    says(&on("2026-08-24"), "the pack's data is 2 days old");
    assert_eq!(ranges(&server), []);

    pack(&sandbox, &["--today", "2026-08-25"]);
    assert_eq!(on("2026-08-25").stderr, "");
    assert_eq!(ranges(&server), [(206, HEAD.into())]);
}

#[test]
fn without_ranges_one_download_is_read_no_further_than_it_must_be() {
    let sandbox = passing_project();
    enlarge_mirror(&sandbox);
    let bytes = pack(&sandbox, &[]);
    // This server sends half of what it announces, and stalls.
    let mut sent = bytes[..section(&bytes, "osv-npm").end].to_vec();
    sent.resize(2 * sent.len(), 0);
    let reply = Reply::ok(sent).header("content-length", bytes.len().to_string());
    let stalling = Server::new(move |_| reply.clone().manner(Manner::StallsMidway));
    cold_check(&sandbox, &format!("{}/a.pack", stalling.url), &[]).exits(0);
    assert_eq!(ranges(&stalling), [(200, HEAD.into())]);

    // A later section is found in a download of its own.
    let url = format!("{}/kevgraph.pack", serve(&sandbox, false).url);
    check(&sandbox, &["--feeds", &url]).exits(0);
    sandbox.write("requirements.txt", "other==1.0\n");
    let data = check(&sandbox, &["--feeds", &url]).exits(0).json()["data"].to_string();
    assert!(data.contains("OSV PyPI"), "{data}");
}

#[test]
fn a_pack_that_is_replaced_between_two_requests_is_read_again() {
    let sandbox = failing_project();
    enlarge_mirror(&sandbox);
    let old = pack(&sandbox, &["--ecosystem", "npm"]);
    pack(&sandbox, &[]);
    let server = serve(&sandbox, true);
    let range = format!("bytes 0-16383/{}", old.len());
    server.once("", Reply::status(206).header("content-range", range).body(&old[..16384]));
    let run = cold_check(&sandbox, &format!("{}/kevgraph.pack", server.url), &[]).exits(1);
    assert_eq!((found(&run), run.stderr.as_str()), (vec!["exploited".into(), "flawed".into()], ""));
}

#[test]
fn the_age_of_a_pack_is_that_of_its_data() {
    let sandbox = passing_project();
    let mirror = Server::mirror(&sandbox.feeds);
    sandbox.run(&["db", "update", "--feeds", &mirror.url]).exits(0);
    pack(&sandbox, &["--feeds", &mirror.url, "--offline", "--today", "2026-08-25"]);
    let repack =
        |today| sandbox.run(&["db", "pack", "../b.pack", "--feeds", PACK, "--today", today]);
    repack("2026-08-28").exits(0);

    let url = format!("{}/b.pack", serve(&sandbox, true).url);
    for feeds in ["../b.pack", &url] {
        let on = |today| check(&sandbox, &["--feeds", feeds, "--today", today]);
        says(&on("2026-08-29").exits(0), "the pack's data is 7 days old");
        says(&on("2026-08-30").exits(2), "OSV npm data is 8 days old, over the limit");
        says(&cold_check(&sandbox, feeds, &["--today", "2026-08-30"]).exits(2), "8 days old");
        for command in ["update", "status"] {
            says(
                &sandbox.run(&["db", command, "--feeds", feeds, "--today", "2026-08-30"]).exits(2),
                "8 days old",
            );
        }
    }
    says(&repack("2026-08-30").exits(2), "8 days old");
}

#[test]
fn a_damaged_cut_or_newer_pack_is_an_error_even_beside_a_good_copy() {
    let sandbox = passing_project();
    let good = pack(&sandbox, &[]);
    let mut newer = good.clone();
    newer[8] = 2;
    let sum = crc32fast::hash(&newer[..20]).to_le_bytes();
    newer[20..24].copy_from_slice(&sum);
    let urls = [true, false]
        .map(|has_ranges| format!("{}/kevgraph.pack", serve(&sandbox, has_ranges).url));
    check(&sandbox, &["--feeds", PACK]).exits(0);
    for (bytes, message) in [
        (flipped(&good, 9), "the pack is damaged"),
        (flipped(&good, 40), "the pack is damaged"),
        (flipped(&good, section(&good, "epss").start), "the pack is damaged"),
        (flipped(&good, good.len() - 1), "the pack is damaged"),
        ([&good[..], b"\n"].concat(), "the pack is damaged"),
        (good[..good.len() - 1].to_vec(), "the pack is cut short"),
        (good[..30].to_vec(), "the pack is cut short"),
        (Vec::new(), "the pack is empty"),
        (b"<html>Sign in</html>".to_vec(), "it is not a pack"),
        (newer, "the pack has format 2 and this kevgraph reads format 1"),
    ] {
        write(&sandbox.path(PACK), bytes);
        let warm = check(&sandbox, &["--feeds", PACK]);
        for run in urls.iter().map(|url| cold_check(&sandbox, url, &[])).chain([warm]) {
            let run = run.exits(2);
            assert_eq!(
                run.stderr.matches(&format!("kevgraph.pack: {message}")).count(),
                1,
                "{}",
                run.stderr
            );
        }
    }
    says(&sandbox.run(&["db", "update", "--feeds", PACK]).exits(2), "format 2");
    says(&sandbox.run(&["db", "pack", "../b.pack", "--feeds", PACK]).exits(2), "format 2");
    assert!(!sandbox.path("../b.pack").exists());
}

#[test]
fn an_ecosystem_that_a_pack_lacks_is_never_clean() {
    let sandbox = passing_project();
    enlarge_mirror(&sandbox);
    pack(&sandbox, &["--ecosystem", "PyPI"]);
    let run = check(&sandbox, &["--feeds", PACK]).exits(2);
    run.logs(&["OSV npm data is missing", "the pack", "kevgraph.pack"]);
    says(&check(&sandbox, &["--feeds", "../none.pack"]).exits(2), "none.pack: not found");
}

#[test]
fn no_pack_is_written_without_the_data_that_it_must_hold() {
    let sandbox = passing_project();
    let written = sandbox.run(&["db", "pack", PACK]).exits(0);
    written.logs(&["the pack lacks", "OSV PyPI"]);
    let kept = fs::read(sandbox.path(PACK)).unwrap();
    says(
        &sandbox.run(&["db", "pack", PACK, "--ecosystem", "npm,Go"]).exits(2),
        "OSV Go data is missing",
    );
    says(
        &sandbox.run(&["db", "pack", PACK, "--feeds", "../maven"]).exits(2),
        "KEV data is missing",
    );
    says(&sandbox.run(&["db", "pack", PACK, "--osv-api"]).exits(2), "leave out --osv-api");
    says(&sandbox.run(&["db", "pack", "."]).exits(2), "is not a file");
    assert_eq!(fs::read(sandbox.path(PACK)).unwrap(), kept);
}

#[test]
fn a_mirror_below_a_path_is_asked_once_whether_it_is_a_pack() {
    for folder in [Reply::status(404), Reply::status(416), Reply::ok(""), Reply::ok("<html>")] {
        let sandbox = passing_project();
        let server = serve(&sandbox, true);
        server.once("feeds", folder);
        let url = format!("{}/feeds", server.url);
        let probes = |command: &[&str], exit| {
            sandbox.run(&[command, &["--feeds", &url]].concat()).exits(exit);
            server.take_requests().iter().filter(|(request, _)| request.path == "feeds").count()
        };
        assert_eq!(probes(&["db", "status"], 2), 0);
        assert_eq!(probes(&["check"], 0), 1);
        assert_eq!(probes(&["db", "update"], 0), 0);
    }
}

/// The fixture is as format 1 was written. Never make it again.
#[test]
fn a_stored_pack_of_format_1_still_opens_whole() {
    let sandbox = Sandbox::new();
    install(&sandbox, &[("exploited", "1.0.0"), ("flawed", "1.0.0")]);
    let sample = repo("fixtures/pack-1/sample.pack");
    let run =
        check(&sandbox, &["--feeds", sample.to_str().unwrap(), "--today", "2031-01-01"]).exits(1);
    says(&run, "over the limit of 7 days");
    let report = run.json();
    for (pointer, value) in [
        ("0/ids", json!([KEV_CVE, "GHSA-kev"])),
        ("0/summary", json!("A flaw in exploited")),
        ("0/cvss", json!(9.8)),
        ("0/epss", json!(0.75)),
        ("0/fixed_in", json!("2.0.0")),
        ("0/kev/due_date", json!("2025-02-13")),
        ("0/kev/bod_26_04/total_impact", json!({ "value": false, "assumed": false })),
        ("1/ids", json!(["CVE-2030-2000", "GHSA-plain"])),
    ] {
        assert_eq!(report["findings"].pointer(&format!("/{pointer}")), Some(&value), "{pointer}");
    }
}
