//! What `-v` says about registries, plans and fixes.

use serde_json::json;

use crate::support::project::{flaw, write_npm};
use crate::support::workshop::{Workshop, one_direct_dependency};
use crate::support::{Run, advisory, write};

const RELEASES: [&str; 2] = ["a 1.0.0", "a 1.1.0"];

#[test]
fn a_request_to_a_registry_is_logged_and_then_a_cache_hit() {
    let workshop = one_direct_dependency(&RELEASES);
    let check = || workshop.run(&["check", "--resolve", "-v"]).exits(1);
    let address = format!("{}/npm/a", workshop.registry.url);
    check().logs(&[&address]);
    check().logs(&["cache", &address]);
    assert_eq!(workshop.registry.requests().len(), 1);
}

#[test]
fn the_users_npm_token_is_sent_and_never_logged() {
    let workshop = one_direct_dependency(&RELEASES);
    let url = &workshop.registry.url;
    let npmrc = format!("registry={url}/npm/\n{}/npm/:_authToken=hunter2\n", &url["http:".len()..]);
    write(&workshop.sandbox.scratch("npmrc"), npmrc);
    workshop.shim("npm", "exit 1");
    let mut command = workshop.command(&["fix", "-v"]);
    let run = Run::of(command.env_remove("npm_config_registry")).exits(1);
    assert_eq!(workshop.registry.requests(), [("/npm/a".to_owned(), "Bearer hunter2".to_owned())]);
    run.logs(&[url]);
    run.never_shows("hunter2");
}

#[test]
fn fix_logs_the_command_that_it_runs_and_its_output() {
    let workshop = one_direct_dependency(&RELEASES);
    let bump = r#"sed 's/"version": "1.0.0"/"version": "1.1.0"/' package-lock.json > new"#;
    let talk = "echo said on stdout; echo said on stderr >&2";
    workshop.shim("npm", &format!("{talk}; {bump} && mv new package-lock.json"));
    let quiet = workshop.run(&["fix", "--dry-run"]).exits(1);
    quiet.never_shows("said on");

    let run = workshop.run(&["fix", "--dry-run", "-v"]).exits(1);
    assert_eq!(run.stdout, quiet.stdout);
    run.logs(&["npm", "--package-lock-only"]);
    run.logs(&["said on stdout"]);
    run.logs(&["said on stderr"]);
}

#[test]
fn a_refused_target_is_named() {
    let malware = advisory("MAL-2025-1", "", "npm", "widget", &[("1.1.0", "1.2.0")]);
    let workshop = Workshop::new(
        &["widget 1.0.0", "widget 1.1.0", "widget 1.2.0"],
        &[flaw(1001, "widget", &[("0", "1.1.0")]), malware],
    );
    write_npm(
        &workshop.sandbox,
        &json!({ "dependencies": { "widget": "^1.0.0" } }),
        &json!({ "widget": { "version": "1.0.0" } }),
    );
    let run = workshop.run(&["check", "--resolve", "-v"]).exits(1);
    assert!(run.stdout.contains("-> 1.2.0"), "{}", run.stdout);
    run.logs(&["widget", "1.1.0"]);
}
