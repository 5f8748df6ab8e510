//! `fix` when things go wrong, and what it leaves alone.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::project::{flaw, write_npm};
use crate::support::workshop::Workshop;
use crate::support::{Run, advisory};

/// A project that needs `a` upgraded, with this script for npm.
fn with_npm(script: &str) -> Workshop {
    let workshop = Workshop::new(&["a 1.0.0", "a 1.1.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    write_npm(
        &workshop.sandbox,
        &json!({ "dependencies": { "a": "^1.0.0" } }),
        &json!({ "a": { "version": "1.0.0" } }),
    );
    workshop.shim("npm", script);
    workshop
}

#[track_caller]
fn assert_untouched(workshop: &Workshop, args: &[&str], says: &str) {
    let files = workshop.files();
    let page = workshop.run(args).exits(1).stdout;
    assert!(page.contains(says), "{page}");
    assert!(workshop.files() == files);
}

const BUMP: &str = r#"sed 's/"version": "1.0.0"/"version": "1.1.0"/' package-lock.json > new && mv new package-lock.json"#;

#[test]
fn a_package_manager_that_fails_halfway_changes_nothing() {
    let workshop = with_npm(
        "echo junk > package-lock.json; touch litter; echo 'npm error disk on fire'; exit 1",
    );
    assert_untouched(&workshop, &["fix"], "package-lock.json: `npm install` failed: disk on fire");
}

#[test]
fn a_command_that_is_accepted_and_ignored_is_undone() {
    assert_untouched(&with_npm("true"), &["fix"], "a 1.0.0 still had CVE-2020-1001");
}

#[test]
fn a_change_of_lockfile_version_is_refused() {
    let workshop = with_npm(&format!(
        "{BUMP}; sed 's/: 3,/: 2,/' package-lock.json > new; mv new package-lock.json"
    ));
    assert_untouched(
        &workshop,
        &["fix"],
        "would change the version of package-lock.json from 3 to 2",
    );
}

#[test]
fn a_dry_run_prints_the_diff_and_the_gate_still_fails() {
    assert_untouched(
        &with_npm(BUMP),
        &["fix", "--dry-run"],
        "-    \"a\": \"^1.0.0\"\n+    \"a\": \"^1.1.0\"\n",
    );
}

#[test]
#[cfg(unix)]
fn an_interrupt_changes_nothing_and_leaves_no_copy() {
    let workshop = with_npm(&format!("{BUMP}; touch \"$STARTED\"; exec sleep 600"));
    let (files, started, temporary) =
        (workshop.files(), workshop.sandbox.scratch("started"), workshop.sandbox.scratch("tmp"));
    std::fs::create_dir(&temporary).unwrap();
    let mut command = workshop.command(&["fix"]);
    let mut child = command
        .env("STARTED", &started)
        .env("TMPDIR", &temporary)
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    while !started.exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    workshop.shell(&format!("kill -INT {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(2));
    assert!(workshop.files() == files && temporary.read_dir().unwrap().next().is_none());
}

#[test]
fn a_file_that_someone_edits_meanwhile_is_not_overwritten() {
    let workshop = with_npm(&format!("{BUMP}; echo >> \"$REAL\""));
    let lockfile = workshop.sandbox.read("package-lock.json");
    let run =
        Run::of(workshop.command(&["fix"]).env("REAL", workshop.sandbox.path("package.json")))
            .exits(2);
    assert!(run.stderr.contains("package.json changed while fix ran"), "{}", run.stderr);
    assert_eq!(workshop.sandbox.read("package-lock.json"), lockfile);
}

#[test]
fn a_project_elsewhere_is_fixed_and_keeps_its_line_ends() {
    let workshop = with_npm(BUMP);
    let windows = |text: String| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let manifest = windows(workshop.sandbox.read("package.json"));
    workshop.sandbox.write("package.json", &manifest);
    let mut command = workshop.command(&["fix", workshop.sandbox.path("").to_str().unwrap()]);
    let page = Run::of(command.current_dir(workshop.sandbox.scratch("bin"))).exits(0).stdout;
    assert_eq!(workshop.sandbox.read("package.json"), manifest.replace("^1.0.0", "^1.1.0"));
    insta::assert_snapshot!(page);
}

#[test]
fn steps_for_another_format_are_printed() {
    let workshop =
        Workshop::new(&[], &[advisory("GHSA-1", "CVE-2020-1001", "Maven", "g:a", &[("0", "1.1")])]);
    workshop.sandbox.write("gradle.lockfile", "g:a:1.0=runtimeClasspath\nempty=\n");
    let says = "fix does not edit\n  gradle.lockfile\n\nTo do by hand\n  1. g:a 1.0 -> 1.1";
    assert_untouched(&workshop, &["fix"], says);
}

/// A real npm project that declares `a` and `b` at 1.0.0.
fn real(later: &[&str], records: &[Value]) -> Workshop {
    let workshop = Workshop::new(&["a 1.0.0", "b 1.0.0"], records);
    workshop.sandbox.write(
        "package.json",
        json!({ "dependencies": { "a": "^1.0.0", "b": "^1.0.0" } }).to_string(),
    );
    workshop.lock_then_publish("npm install --package-lock-only", later);
    workshop
}

#[test]
#[ignore = "needs npm"]
fn a_step_that_brings_in_malware_is_undone_and_the_rest_is_planned_again() {
    let malware = advisory("MAL-2025-1", "", "npm", "evil", &[("0", "")]);
    let records = [flaw(1001, "a", &[("0", "1.1.0")]), flaw(1002, "b", &[("0", "1.1.0")]), malware];
    let workshop = real(&["a 1.1.0 evil:1.0.0", "a 1.2.0", "b 1.1.0", "evil 1.0.0"], &records);
    let page = workshop.run(&["fix"]).exits(0).stdout;
    assert!(page.contains("a 1.0.0 -> 1.1.0 (upgrade): it brought in evil 1.0.0"), "{page}");
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.2.0", "b 1.1.0"]);
}

#[test]
#[ignore = "needs npm"]
fn all_goes_beyond_the_gate_and_no_breaking_stops_at_the_release_line() {
    let records = [flaw(2001, "a", &[("0", "1.1.0")]), flaw(2002, "a", &[("0", "2.0.0")])];
    let workshop = real(&["a 1.1.0", "a 2.0.0"], &records);
    assert!(workshop.run(&["fix"]).exits(0).stdout.starts_with("Nothing to fix"));
    let page = workshop.run(&["fix", "--all", "--no-breaking"]).exits(0).stdout;
    assert!(
        workshop.installed().contains("a 1.1.0")
            && page.contains("2.0.0 fixes it, but that is a breaking"),
        "{page}"
    );
    workshop.run(&["fix", "--all"]).exits(0);
    assert!(workshop.installed().contains("a 2.0.0"));
    assert_eq!(workshop.report(&["--resolve"])["plan"]["steps"], json!([]));
}

#[test]
#[ignore = "needs npm"]
fn a_step_that_takes_a_flaw_to_another_flawed_version_is_kept() {
    let records = [flaw(1001, "p", &[("0", "1.1.0")]), flaw(1002, "a", &[("0", "2.0.0")])];
    let workshop = Workshop::new(&["a 1.0.0", "p 1.0.0 a:1.0.0"], &records);
    workshop
        .sandbox
        .write("package.json", json!({ "dependencies": { "p": "^1.0.0" } }).to_string());
    workshop.lock_then_publish(
        "npm install --package-lock-only",
        &["a 1.1.0", "a 2.0.0", "p 1.1.0 a:1.1.0"],
    );
    let page = workshop.run(&["fix"]).exits(0).stdout;
    assert!(!page.contains("Undone"), "{page}");
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 2.0.0", "p 1.1.0"]);
}

#[test]
fn npm_gets_no_source_code() {
    let workshop = with_npm(&format!("test ! -e src/app.ts -a -f a.tgz && {BUMP}"));
    workshop.sandbox.write("src/app.ts", "").write("a.tgz", "");
    Run::of(&mut workshop.command(&["fix"])).exits(0);
}

#[test]
fn a_package_manager_gets_a_forge_token_for_its_registry_unless_tests_run() {
    for (arguments, expected) in [(&["fix"][..], "secret"), (&["fix", "--test", "true"], "")] {
        let script =
            format!("test $1 != ci || exit 0; test x$GITHUB_TOKEN = x{expected} && {BUMP}");
        Run::of(with_npm(&script).command(arguments).env("GITHUB_TOKEN", "secret")).exits(0);
    }
}

#[test]
fn a_long_reason_is_wrapped_and_said_once() {
    let words = "disk on fire ".repeat(12);
    let workshop = with_npm(&format!("grep -q 1.1.0 package.json || exit 0; echo {words}; exit 1"));
    let page = workshop.run(&["fix"]).exits(1).stdout;
    assert!(page.lines().all(|line| line.len() <= 100), "{page}");
    assert_eq!(page.matches("fire").count(), 12, "{page}");
}
