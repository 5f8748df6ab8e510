//! `fix` with what each package manager treats in its own way: nested copies, peers, shrinkwraps
//! and named registries.

use serde_json::json;

use crate::support::project::{flaw, write_npm};
use crate::support::registry::{Registry, release};
use crate::support::workshop::{Workshop, one_direct_dependency};

#[test]
#[ignore = "needs npm"]
fn a_nested_copy_is_overridden_under_a_declared_range_that_also_allows_it() {
    for use_fix in [true, false] {
        let releases = ["a 1.0.0", "a 1.1.0", "a 1.2.0", "p 1.0.0 a:1.0.0"];
        let workshop = Workshop::new(&releases, &[flaw(1001, "a", &[("0", "1.1.0")])]);
        workshop.sandbox.write(
            "package.json",
            json!({ "dependencies": { "a": "^1.0.0", "p": "1.0.0" } }).to_string(),
        );
        workshop.lock_then_publish("npm install --package-lock-only", &[]);
        if use_fix {
            workshop.run(&["fix"]).exits(0);
        } else {
            workshop
                .shell(workshop.report(&[])["gate_plan"]["steps"][0]["command"].as_str().unwrap());
        }
        assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0", "a 1.2.0", "p 1.0.0"]);
        workshop.shell("npm ci");
    }
}

#[test]
#[ignore = "needs npm"]
fn a_peer_that_a_version_1_lockfile_does_not_record_is_moved_along() {
    let workshop = Workshop::new(&["a 1.0.0"], &[flaw(1001, "a", &[("0", "2.0.0")])]);
    let plugin = |version: &str| {
        let peers = json!({ "peerDependencies": { "a": format!("^{version}") } });
        [release(&format!("p {version}")).with(peers)]
    };
    workshop.registry.publish(plugin("1.0.0"));
    workshop.sandbox.write(
        "package.json",
        json!({ "dependencies": { "a": "^1.0.0", "p": "^1.0.0" } }).to_string(),
    );
    workshop
        .lock_then_publish("npm install --package-lock-only --lockfile-version=1", &["a 2.0.0"]);
    workshop.registry.publish(plugin("2.0.0"));
    workshop.run(&["fix"]).exits(0);
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 2.0.0", "p 2.0.0"]);
    workshop.shell("npm ci");
}

#[test]
#[ignore = "needs npm"]
fn a_stale_version_1_lockfile_whose_peers_never_agreed_is_fixed() {
    let workshop = Workshop::new(&["a 1.0.0", "b 1.0.0"], &[flaw(1001, "b", &[("0", "1.1.0")])]);
    let peers = json!({ "peerDependencies": { "a": "~0.4.0" } });
    workshop.registry.publish([release("p 1.0.0").with(peers)]);
    let manifest = |a: &str| json!({ "dependencies": { "a": a, "b": "^1.0.0", "p": "^1.0.0" } });
    workshop.sandbox.write("package.json", manifest("^1.0.0").to_string());
    let lock = "npm install --package-lock-only --lockfile-version=1 --legacy-peer-deps";
    workshop.lock_then_publish(lock, &["a 0.4.0", "a 1.1.0", "b 1.1.0"]);
    workshop.sandbox.write("package.json", manifest("^1.1.0").to_string());
    workshop.run(&["fix"]).exits(0);
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0", "b 1.1.0", "p 1.0.0"]);
}

#[test]
#[ignore = "needs npm"]
fn a_version_1_lockfile_is_converted_again_only_if_its_files_have_changed() {
    let workshop = Workshop::new(&["a 1.0.0", "b 1.0.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let declare =
        |all| workshop.sandbox.write("package.json", json!({ "dependencies": all }).to_string());
    declare(json!({ "a": "^1.0.0" }));
    workshop
        .lock_then_publish("npm install --package-lock-only --lockfile-version=1", &["a 1.1.0"]);
    let npm_runs = || {
        let log = workshop.run(&["fix", "--dry-run", "-v"]).exits(1).stderr;
        log.matches("running `npm").count()
    };
    assert_eq!([npm_runs(), npm_runs()], [2, 1]);
    declare(json!({ "a": "^1.0.0", "b": "^1.0.0" }));
    assert_eq!(npm_runs(), 2);
    workshop.run(&["fix"]).exits(0);
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0", "b 1.0.0"]);
    workshop.shell("npm ci");
}

#[test]
#[ignore = "needs npm"]
fn a_nested_copy_below_a_later_hoisted_one_is_refreshed() {
    let releases = ["a 1.0.0", "a 1.1.0", "a 1.2.0", "p 1.0.0 a:^1.0.0", "q 1.0.0 a:1.2.0"];
    let workshop = Workshop::new(&releases, &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let installed = json!({
        "a": { "version": "1.2.0" },
        "p": { "version": "1.0.0", "dependencies": { "a": "^1.0.0" } },
        "p/a": { "version": "1.0.0" },
        "q": { "version": "1.0.0", "dependencies": { "a": "1.2.0" } },
    });
    write_npm(
        &workshop.sandbox,
        &json!({ "dependencies": { "p": "1.0.0", "q": "1.0.0" } }),
        &installed,
    );
    workshop.run(&["fix"]).exits(0);
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.2.0", "p 1.0.0", "q 1.0.0"]);
}

#[test]
#[ignore = "needs npm"]
fn a_nested_copy_goes_to_the_version_that_another_override_has_hoisted() {
    let copies = ["a 1.0.0 b:1.0.0", "a 1.0.1 b:1.0.0", "a 1.1.0 b:1.0.0", "a 1.1.1 b:1.0.0"];
    let others = ["b 1.0.0", "p 1.0.0 a:1.0.1", "q 1.0.0 a:1.0.0", "r 1.0.0 a:^1.0.1"];
    let workshop = Workshop::new(&[copies, others].concat(), &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let manifest = json!({
        "dependencies": { "p": "1.0.0", "q": "1.0.0", "r": "1.0.0" },
        "overrides": { "a@1.0.1": "1.1.0" },
    });
    workshop.sandbox.write("package.json", manifest.to_string());
    workshop.lock_then_publish("npm install --package-lock-only", &[]);
    let page = workshop.run(&["fix"]).exits(0).stdout;
    assert!(!page.contains("Undone"), "{page}");
    let installed = Vec::from_iter(workshop.installed());
    assert_eq!(installed, ["a 1.1.0", "b 1.0.0", "p 1.0.0", "q 1.0.0", "r 1.0.0"]);
    workshop.shell("npm ci");
}

#[test]
#[ignore = "needs yarn"]
fn yarn_classic_refreshes_below_an_upgrade() {
    let records = [flaw(1001, "p", &[("0", "1.1.0")]), flaw(1002, "a", &[("0", "1.1.0")])];
    let workshop = Workshop::new(&["a 1.0.0", "p 1.0.0 a:^1.0.0"], &records);
    workshop
        .sandbox
        .write("package.json", json!({ "dependencies": { "p": "^1.0.0" } }).to_string());
    workshop.lock_then_publish("yarn install", &["a 1.1.0", "p 1.1.0 a:^1.0.0"]);
    workshop.run(&["fix"]).exits(0);
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0", "p 1.1.0"]);
}

#[test]
#[ignore = "needs npm"]
fn every_npm_fixes_a_shrinkwrap_and_a_lockfile_beside_it() {
    for (is_npm_12, verb) in [(true, "mv"), (true, "cp"), (false, "cp")] {
        let workshop = one_direct_dependency(&["a 1.0.0", "a 1.1.0"]);
        if is_npm_12 {
            workshop.shim("npm", "exec npm-12 \"$@\"");
        }
        workshop.shell(&format!("{verb} package-lock.json npm-shrinkwrap.json"));
        let names = Vec::from_iter(workshop.files().into_keys());
        workshop.run(&["fix"]).exits(0);
        assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0"]);
        assert_eq!(Vec::from_iter(workshop.files().into_keys()), names);
    }
}

#[test]
#[ignore = "needs pnpm"]
fn a_package_stays_in_its_named_registry() {
    let workshop = Workshop::new(&[], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let work = Registry::start(&["a 1.0.0"]);
    workshop.shim("pnpm", "exec pnpm-12 \"$@\"");
    let settings = format!("registries:\n  {}/npm/:\n    prefix: work\n", work.url);
    workshop.sandbox.write("pnpm-workspace.yaml", settings);
    workshop.sandbox.write("package.json", r#"{ "dependencies": { "a": "work:~1.0.0" } }"#);
    workshop.lock_then_publish("pnpm install --lockfile-only", &[]);
    work.publish([release("a 1.1.0")]);
    workshop.run(&["fix"]).exits(0);
    assert_eq!(
        workshop.sandbox.read("package.json"),
        r#"{ "dependencies": { "a": "work:~1.1.0" } }"#
    );
    assert!(workshop.sandbox.read("pnpm-lock.yaml").contains("a@work:1.1.0"));
    workshop.shell("pnpm install --frozen-lockfile");
}
