//! Plans and `fix` for a `package.json` that has no lockfile.

use serde_json::json;

use super::fresh_install::project;
use crate::support::project::{list, text};
use crate::support::registry::release;
use crate::support::workshop::{Workshop, gate_steps};

const RELEASES: [&str; 5] =
    ["a 1.0.0", "a 1.1.0", "p 1.0.0 a:1.0.0", "p 2.0.0 a:^1.1.0", "stuck 1.0.0 a:1.0.0"];

/// A workspace whose member needs `a` through a package that has no fixed release.
fn workspace() -> Workshop {
    let workshop = project(json!({ "workspaces": ["apps/*"] }), &RELEASES);
    workshop.sandbox.write("apps/web/package.json", r#"{ "dependencies": { "stuck": "^1.0.0" } }"#);
    workshop
}

#[test]
fn fix_edits_the_manifest_and_writes_no_lockfile() {
    for (mut manifest, table, expected) in [
        (json!({ "dependencies": { "a": "~1.0.0" } }), "dependencies", json!({ "a": "~1.1.0" })),
        (
            json!({ "dependencies": { "stuck": "^1.0.0" } }),
            "overrides",
            json!({ "a@1.0.0": "1.1.0" }),
        ),
        (
            json!({ "packageManager": "yarn@1.22.22", "dependencies": { "stuck": "^1.0.0" } }),
            "resolutions",
            json!({ "**/stuck/a": "1.1.0" }),
        ),
    ] {
        let workshop = project(manifest.clone(), &RELEASES);
        workshop.run(&["fix"]).exits(0);
        manifest[table] = expected;
        assert_eq!(workshop.sandbox.read("package.json"), format!("{manifest:#}\n"));
        assert_eq!(workshop.files().len(), 1);
        workshop.run(&["check", "--strict"]).exits(0);
    }
}

#[test]
fn a_parent_can_be_upgraded() {
    let workshop = project(json!({ "dependencies": { "p": "~1.0.0" } }), &RELEASES);
    workshop.registry.publish([release("p 1.1.0 a:1.1.0")]);
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade p 1.0.0 -> 1.1.0"]);
}

#[test]
fn a_members_override_goes_to_the_root() {
    let workshop = workspace();
    workshop.run(&["fix"]).exits(0);
    assert!(workshop.sandbox.read("package.json").contains("\"overrides\""));
    assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0", "stuck 1.0.0"]);
}

#[test]
#[ignore = "needs npm"]
fn the_printed_commands_clear_what_npm_then_installs() {
    for workshop in [workspace(), project(json!({ "dependencies": { "a": "~1.0.0" } }), &RELEASES)]
    {
        for step in list(&workshop.report(&[])["gate_plan"]["steps"]) {
            workshop.shell(text(&step["command"]));
        }
        workshop.run(&["check"]).exits(0);
        workshop.shell("test ! -e package-lock.json && npm install --package-lock-only");
        workshop.run(&["check"]).exits(0);
    }
}
