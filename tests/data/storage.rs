//! The index on disk: damage, crashes, a full or read-only cache, and other processes.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::server::{Manner, Reply, Server};
use crate::support::{Run, Sandbox, advisory, copy_folder, repo, write_feeds};
use crate::{
    EXPORT, KEV_CVE, advisories, check, failing_project, found, index_folder, install,
    passing_project, says,
};

#[test]
fn a_damaged_index_is_rebuilt_and_the_report_is_the_same() {
    let sandbox = failing_project();
    let good = check(&sandbox, &[]).exits(1).stdout;
    for name in ["osv-npm.idx", "kev.idx", "epss.idx"] {
        let path = index_folder(&sandbox).join(name);
        let bytes = fs::read(&path).unwrap();
        let flipped = [8, 40, bytes.len() - 3].map(|at| {
            let mut bytes = bytes.clone();
            bytes[at] ^= 0x40;
            bytes
        });
        for damaged in flipped.into_iter().chain([bytes[..bytes.len() - 1].to_vec(), Vec::new()]) {
            fs::write(&path, damaged).unwrap();
            let run = check(&sandbox, &[]).exits(1);
            says(&run, &format!("{name} is damaged; rebuilding it"));
            assert_eq!(run.stdout, good);
        }
    }
}

#[test]
fn a_damaged_index_that_cannot_be_rebuilt_is_no_pass() {
    for name in ["osv-npm.idx", "kev.idx"] {
        let sandbox = passing_project();
        install(&sandbox, &[("exploited", "1.0.0")]);
        let server = Server::mirror(&sandbox.feeds);
        check(&sandbox, &["--feeds", &server.url]).exits(1);
        let path = index_folder(&sandbox).join(name);
        let mut bytes = fs::read(&path).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(&path, bytes).unwrap();
        let offline = ["--feeds", &server.url, "--offline"];
        says(&check(&sandbox, &offline).exits(2), &format!("{name} is damaged"));
        says(&sandbox.run(&[&["db", "status"], &offline[..]].concat()).exits(2), "is damaged");
        sandbox.run(&["db", "update", "--feeds", &server.url]).exits(0);
        check(&sandbox, &offline).exits(1);
    }
}

#[test]
fn one_feeds_file_cannot_answer_for_another() {
    let sandbox = failing_project();
    check(&sandbox, &[]).exits(1);
    let folder = index_folder(&sandbox);
    fs::copy(folder.join("epss.idx"), folder.join("kev.idx")).unwrap();
    says(&check(&sandbox, &[]).exits(1), "kev.idx is damaged");
}

/// The fixture is as format 1 was written, from a mirror at this address. Never make it again.
#[test]
fn a_stored_version_1_index_still_opens_whole() {
    let sandbox = Sandbox::new();
    copy_folder(&repo("fixtures/version-1/index"), &sandbox.scratch("db/index"));
    install(&sandbox, &[("exploited", "1.0.0"), ("evil", "1.0.1"), ("flawed", "1.2.0")]);
    let options = ["--offline", "--feeds", "http://127.0.0.1:8765", "--today", "2031-01-01"];
    let run = check(&sandbox, &options).exits(1);
    assert!(!run.stderr.contains("damaged"), "{}", run.stderr);
    let report = run.json();
    for (pointer, value) in [
        ("0/ids", json!([KEV_CVE, "GHSA-kev"])),
        ("0/summary", json!("A flaw in exploited")),
        ("0/cvss", json!(9.8)),
        ("0/epss", json!(0.75)),
        ("0/fixed_in", json!("2.0.0")),
        ("0/kev/date_added", json!("2025-01-23")),
        ("0/kev/due_date", json!("2025-02-13")),
        ("0/kev/ransomware", json!(true)),
        ("0/kev/forensic_triage", json!(false)),
        ("0/kev/bod_26_04/automatable", json!({ "value": true, "assumed": false })),
        ("0/kev/bod_26_04/total_impact", json!({ "value": false, "assumed": false })),
        ("1/id", json!("MAL-2030-1")),
        ("1/malware", json!(true)),
        ("2/id", json!("GHSA-plain")),
        ("2/severity", json!("medium")),
        ("2/epss", json!(0.25)),
    ] {
        assert_eq!(report.pointer(&format!("/findings/{pointer}")), Some(&value), "{pointer}");
    }
    install(&sandbox, &[("exploited", "2.0.0"), ("evil", "1.0.2"), ("flawed", "1.2.1")]);
    assert_eq!(found(&check(&sandbox, &options).exits(2)), [""; 0]);
}

#[test]
fn an_index_of_a_newer_format_is_left_alone_and_named() {
    let sandbox = passing_project();
    check(&sandbox, &[]).exits(0);
    let path = index_folder(&sandbox).join("kev.idx");
    let mut bytes = fs::read(&path).unwrap();
    bytes[8] = 99;
    let sum = crc32fast::hash(&bytes[..28]);
    bytes[28..32].copy_from_slice(&sum.to_le_bytes());
    fs::write(&path, &bytes).unwrap();
    says(&check(&sandbox, &[]).exits(2), "has format 99");
    assert_eq!(fs::read(&path).unwrap(), bytes);
}

/// Runs kevgraph after a shell command that limits it.
#[cfg(unix)]
pub(crate) fn limited(sandbox: &Sandbox, limit: &str, args: &[&str]) -> Run {
    let inner = sandbox.command(args);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!("{limit}; exec \"$@\""), "sh"]).arg(inner.get_program());
    Run::of(with_setting_of(shell.args(args), &inner))
}

#[cfg(unix)]
fn with_setting_of<'a>(
    command: &'a mut std::process::Command,
    model: &std::process::Command,
) -> &'a mut std::process::Command {
    let variables = model.get_envs().filter_map(|(name, value)| Some((name, value?)));
    command.env_clear().envs(variables).current_dir(model.get_current_dir().unwrap())
}

/// Makes the mirror's export too large for a limit of a few blocks, and `flawed` exploited.
fn enlarge_mirror(sandbox: &Sandbox) {
    let mut records = advisories();
    records.push(advisory("GHSA-new", KEV_CVE, "npm", "flawed", &[("0", "2.0.0")]));
    records.extend(
        (0..200).map(|it| {
            advisory(&format!("MAL-{it}"), "", "npm", &format!("bad-{it}"), &[("0", "")])
        }),
    );
    write_feeds(&sandbox.feeds, &records, &[KEV_CVE]);
}

fn unfinished_files(sandbox: &Sandbox) -> usize {
    let names = fs::read_dir(index_folder(sandbox)).unwrap().map(|it| it.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().ends_with(".part")).count()
}

#[test]
#[cfg(unix)]
fn a_full_disk_fails_the_update_keeps_the_index_and_still_gives_the_right_verdict() {
    let sandbox = passing_project();
    check(&sandbox, &[]).exits(0);
    let before = fs::read(index_folder(&sandbox).join("osv-npm.idx")).unwrap();
    enlarge_mirror(&sandbox);
    let full = "trap '' XFSZ; ulimit -f 2";
    says(&limited(&sandbox, full, &["db", "update"]).exits(2), "cannot write");
    says(&limited(&sandbox, full, &["check"]).exits(1), "cannot write");
    assert_eq!(fs::read(index_folder(&sandbox).join("osv-npm.idx")).unwrap(), before);
    assert_eq!(unfinished_files(&sandbox), 0);

    let server = Server::mirror(&sandbox.feeds);
    limited(&sandbox, full, &["check", "--feeds", &server.url])
        .exits(2)
        .shows("cannot store the download");
}

#[test]
#[cfg(unix)]
fn a_process_killed_while_writing_leaves_the_old_index() {
    let sandbox = passing_project();
    check(&sandbox, &[]).exits(0);
    enlarge_mirror(&sandbox);
    // The kernel kills a process when its file reaches this many blocks.
    for blocks in [0, 1, 4] {
        limited(&sandbox, &format!("ulimit -c 0; ulimit -f {blocks}"), &["db", "update"]).exits(-1);
        assert!(unfinished_files(&sandbox) > 0);
        let status = sandbox.run(&["db", "status", "--format", "json"]).exits(0).json();
        assert_eq!(status["feeds"][0]["entries"], 2);
    }
    sandbox.run(&["db", "update"]).exits(0);
    assert_eq!(unfinished_files(&sandbox), 0);
    check(&sandbox, &[]).exits(1);
}

#[test]
fn an_update_in_progress_holds_no_one_up_and_can_be_killed() {
    let sandbox = passing_project();
    let server = Server::mirror(&sandbox.feeds);
    check(&sandbox, &["--feeds", &server.url]).exits(0);
    enlarge_mirror(&sandbox);
    let export = fs::read(sandbox.feeds.join(EXPORT)).unwrap();
    server.take_requests();
    server.once(EXPORT, Reply::ok(export).manner(Manner::StallsMidway));
    let mut update = sandbox.command(&["db", "update", "--feeds", &server.url]);
    let update = update.env("KEVGRAPH_HTTP_TIMEOUT", "600").stdout(Stdio::null());
    let mut update = update.spawn().unwrap();
    while server.take_log(EXPORT).is_empty() {
        assert!(update.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }

    let due = ["--feeds", &server.url, "--today", "2026-08-24"];
    let meanwhile = check(&sandbox, &due);
    update.kill().unwrap();
    update.wait().unwrap();
    assert_eq!(found(&meanwhile.exits(0)), ["flawed"]);
    check(&sandbox, &due).exits(1);
}

#[test]
#[cfg(unix)]
fn a_read_only_cache_serves_checks_and_fails_updates() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let sandbox = passing_project();
    check(&sandbox, &[]).exits(0);
    let set_mode = |path: &std::path::Path, mode| {
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap()
    };
    set_mode(&index_folder(&sandbox), 0o555);
    set_mode(&sandbox.scratch(""), 0o755);
    // Permissions do not bind root, and another user may not reach the build folder.
    let binary = sandbox.scratch("kevgraph");
    Run::of(std::process::Command::new("cp").arg(env!("CARGO_BIN_EXE_kevgraph")).arg(&binary))
        .exits(0);
    let run = |args: &[&str]| {
        let mut command = std::process::Command::new(&binary);
        if binary.metadata().unwrap().uid() == 0 {
            command.uid(65534);
        }
        Run::of(with_setting_of(command.args(args), &sandbox.command(&[])))
    };

    assert_eq!(run(&["check", "--today", "2026-09-05"]).exits(0).stderr, "");
    enlarge_mirror(&sandbox);
    says(&run(&["check"]).exits(1), "cannot write");
    says(&run(&["db", "update"]).exits(2), "Permission denied");
    set_mode(&index_folder(&sandbox), 0o755);
}

#[test]
fn eight_processes_share_one_index_and_one_download() {
    let sandbox = failing_project();
    let server = Server::mirror(&sandbox.feeds);
    let feeds = ["--feeds", server.url.as_str()];
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                sandbox.run(&["db", "update", "--ecosystem", "npm", feeds[0], feeds[1]]).exits(0)
            });
            scope.spawn(|| {
                assert_eq!(found(&check(&sandbox, &feeds).exits(1)), ["exploited", "flawed"])
            });
        }
    });
    assert_eq!(server.take_log(EXPORT).iter().filter(|it| it.starts_with("200")).count(), 1);
}
