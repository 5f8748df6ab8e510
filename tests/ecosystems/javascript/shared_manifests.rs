//! Lockfiles that share a manifest.

use serde_json::json;

use crate::support::project::flaw;
use crate::support::workshop::Workshop;

/// A workspace whose member `docs` has a lockfile of its own too. Both hold the flawed `a` 1.0.0.
fn member_with_a_lockfile(lock: &str, later: &[&str]) -> Workshop {
    let workshop = Workshop::new(&["a 1.0.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let member = json!({ "name": "docs", "version": "1.0.0", "dependencies": { "a": "1.0.0" } });
    workshop.sandbox.write("docs/package.json", member.to_string());
    workshop.shell(&format!("cd docs && {lock} && rm -rf node_modules"));
    let root = json!({ "private": true, "workspaces": ["docs"] });
    workshop.sandbox.write("package.json", root.to_string());
    workshop.lock_then_publish(lock, later);
    workshop
}

const NPM: &str = "npm install --package-lock-only";

#[test]
#[ignore = "needs npm"]
fn npm_fixes_a_members_own_lockfile() {
    let workshop = member_with_a_lockfile(NPM, &["a 1.1.0"]);
    let page = workshop.run(&["fix"]).exits(0).stdout;
    assert!(!page.contains("Undone"), "{page}");
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0"]);
    workshop.shell("npm ci && cd docs && npm ci --workspaces=false");
}

#[test]
#[ignore = "needs npm"]
fn the_printed_command_reaches_a_members_own_lockfile() {
    let workshop = member_with_a_lockfile(NPM, &["a 1.1.0"]);
    let report = workshop.report(&["docs/package-lock.json"]);
    workshop.shell(report["gate_plan"]["steps"][0]["command"].as_str().unwrap());
    workshop.run(&["check", "docs/package-lock.json"]).exits(0);
}

#[test]
#[ignore = "needs yarn"]
fn a_lockfile_that_yarn_ignores_is_named() {
    let workshop = member_with_a_lockfile("yarn install", &["a 1.1.0"]);
    let page = workshop.run(&["fix"]).exits(1).stdout;
    let why = "docs/yarn.lock: its package manager ignores it, because its project is in the \
               workspace of yarn.lock";
    let page = Vec::from_iter(page.split_whitespace()).join(" ");
    assert!(page.contains(why) && !page.contains("Undone"), "{page}");
    workshop.run(&["check", "yarn.lock"]).exits(0);
}

#[test]
#[ignore = "needs npm and yarn"]
fn a_lockfile_with_no_finding_follows_the_manifest_that_it_shares() {
    let workshop = Workshop::new(&["a 1.0.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    workshop
        .sandbox
        .write("package.json", json!({ "dependencies": { "a": "^1.0.0" } }).to_string());
    workshop.lock_then_publish(NPM, &["a 1.1.0"]);
    workshop.lock_then_publish("yarn install", &[]);
    workshop.run(&["fix"]).exits(0);
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0"]);
    assert!(workshop.sandbox.read("yarn.lock").contains("a@^1.1.0"));
    workshop.shell("yarn install --frozen-lockfile && npm ci");
}
