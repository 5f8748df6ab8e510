//! Plans from the lockfile alone: overrides, bundled copies and peer dependencies.

use serde_json::json;

use crate::support::Sandbox;
use crate::support::project::{assert_unfixable, flaw, report, steps, text, write_npm};

const KEV: &[&str] = &["CVE-2020-1001", "CVE-2020-1002"];

#[test]
fn an_override_that_pins_the_flaw_is_what_changes() {
    let sandbox = Sandbox::with_advisories(&[flaw(1001, "a", &[("0", "1.5.0")])], KEV);
    let manifest =
        json!({ "dependencies": { "p": "1.0.0" }, "overrides": { "p": { "a": "1.1.0" } } });
    let installed = json!({
        "a": { "version": "1.1.0" },
        "p": { "version": "1.0.0", "dependencies": { "a": "^1.0.0" } },
    });
    write_npm(&sandbox, &manifest, &installed);
    let report = report(&sandbox, &[]);
    assert_eq!(steps(&report["gate_plan"]), ["override a 1.1.0 -> 1.5.0"]);
    let command = text(&report["gate_plan"]["steps"][0]["command"]);
    assert!(command.starts_with("npm pkg set 'overrides[p][a]=1.5.0' && "), "{command}");
}

#[test]
fn a_bundled_copy_is_named_as_the_obstacle() {
    let sandbox = Sandbox::with_advisories(&[flaw(1001, "a", &[("0", "1.5.0")])], KEV);
    let installed = json!({
        "p": { "version": "1.0.0", "dependencies": { "a": "^1.0.0" }, "bundleDependencies": ["a"] },
        "p/a": { "version": "1.0.0", "inBundle": true },
    });
    write_npm(&sandbox, &json!({ "dependencies": { "p": "1.0.0" } }), &installed);
    assert_unfixable(&sandbox, "a copy is bundled inside p");
}

#[test]
fn a_peer_range_that_the_target_leaves_is_named() {
    let sandbox = Sandbox::with_advisories(&[flaw(1001, "a", &[("0", "2.0.0")])], KEV);
    let installed = json!({
        "a": { "version": "1.0.0" },
        "p": { "version": "1.0.0", "peerDependencies": { "a": "^1.0.0" } },
    });
    write_npm(&sandbox, &json!({ "dependencies": { "a": "^1.0.0", "p": "1.0.0" } }), &installed);
    let page = sandbox.run(&["check"]).exits(1).stdout;
    assert!(page.contains("p 1.0.0 has the peer range ^1.0.0"), "{page}");
}

#[test]
fn react_and_react_dom_are_one_step() {
    let sandbox = Sandbox::with_advisories(&[flaw(1001, "react-dom", &[("0", "17.0.2")])], KEV);
    let installed = json!({
        "react": { "version": "16.0.0" },
        "react-dom": { "version": "16.0.0", "peerDependencies": { "react": "^16.0.0" } },
    });
    let manifest = json!({ "dependencies": { "react": "^16.0.0", "react-dom": "^16.0.0" } });
    write_npm(&sandbox, &manifest, &installed);
    let plan = &report(&sandbox, &[])["gate_plan"];
    assert_eq!(steps(plan), ["upgrade react-dom 16.0.0 -> 17.0.2!"]);
    assert_eq!(
        plan["steps"][0]["command"],
        "npm install react-dom@17.0.2 react@17.0.2 --package-lock-only --ignore-scripts"
    );
}
