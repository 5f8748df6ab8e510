//! A flawed package that only an unchecked one needs, so that the graph has no edge to it.

use serde_json::json;

use crate::support::project::flaw;
use crate::support::workshop::Workshop;

fn is_overridden(lock: &str, frozen: &str) {
    for use_fix in [true, false] {
        let workshop = Workshop::new(&["a 1.0.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
        let packed = json!({ "name": "p", "version": "1.0.0", "dependencies": { "a": "1.0.0" } });
        workshop.sandbox.write("package/package.json", packed.to_string());
        workshop.shell("tar czf p.tgz package && rm -r package");
        let manifest =
            json!({ "dependencies": { "p": "file:p.tgz" }, "pnpm": { "overrides": {} } });
        workshop.sandbox.write("package.json", manifest.to_string());
        workshop.lock_then_publish(lock, &["a 1.1.0"]);
        if use_fix {
            workshop.run(&["fix"]).exits(0);
        } else {
            let report = workshop.report(&[]);
            workshop.shell(report["gate_plan"]["steps"][0]["command"].as_str().unwrap());
        }
        assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.1.0"]);
        workshop.shell(frozen);
    }
}

#[test]
#[ignore = "needs npm"]
fn npm_overrides_it() {
    is_overridden("npm install --package-lock-only", "npm ci");
}

#[test]
#[ignore = "needs pnpm"]
fn pnpm_overrides_it() {
    is_overridden("pnpm install --lockfile-only", "pnpm install --frozen-lockfile");
}

#[test]
#[ignore = "needs yarn"]
fn yarn_overrides_it() {
    is_overridden("yarn install", "yarn install --frozen-lockfile");
}
