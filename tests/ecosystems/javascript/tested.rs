//! `fix --test` with the real npm.

use serde_json::json;

use crate::support::project::flaw;
use crate::support::registry::release;
use crate::support::workshop::Workshop;

/// Upgrading `p` is the cheapest way to a fixed `a`, but its new release fails the project's test.
fn project() -> Workshop {
    let workshop =
        Workshop::new(&["a 1.0.0", "p 1.0.0 a:1.0.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let manifest =
        json!({ "scripts": { "test": "node test.js" }, "dependencies": { "p": "^1.0.0" } });
    workshop.sandbox.write("package.json", manifest.to_string());
    workshop.sandbox.write("test.js", "require('assert').ok(!require('p/package.json').isBroken)");
    workshop.shell("npm install && rm -r ../cache");
    let broken = release("p 1.1.0 a:1.1.0").with(json!({ "isBroken": true }));
    workshop.registry.publish([release("a 1.1.0"), broken]);
    workshop
}

#[test]
#[ignore = "needs npm"]
fn an_override_replaces_the_upgrade_that_fails_npm_test() {
    for command in ["npm test", "npm ci && npm test"] {
        let workshop = project();
        let installed = workshop.sandbox.read("node_modules/a/package.json");
        let page = workshop.run(&["fix", "--test", command]).exits(0).stdout;
        let undone = format!("Undone\n  p 1.0.0 -> 1.1.0 (upgrade): `{command}` exited with 1\n\n");
        assert!(page.contains(&undone), "{page}");
        assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0", "p 1.0.0"]);
        assert_eq!(workshop.sandbox.read("node_modules/a/package.json"), installed);
        workshop.shell("npm ci && npm test");
    }
}
