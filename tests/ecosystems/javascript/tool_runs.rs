//! Which package manager `fix` runs, and how often.

use serde_json::{Value, json};

use super::registry::pnpm_project;
use crate::support::project::flaw;
use crate::support::registry::release;
use crate::support::workshop::Workshop;

/// Makes `npm` note each run, and then be the real one.
fn count_runs(workshop: &Workshop) {
    let log = workshop.sandbox.scratch("runs");
    workshop
        .shim("npm", &format!("echo $1 >> {}; PATH=${{PATH#*:}} exec npm \"$@\"", log.display()));
}

#[test]
#[ignore = "needs npm"]
fn a_whole_plan_is_one_run_and_leaves_what_npm_itself_would() {
    for (version, runs) in [(1, "install\ninstall\n"), (2, "install\n"), (3, "install\n")] {
        let flawed = (1001..).zip(["p", "loose", "held"]);
        let records = flawed.map(|(number, name)| flaw(number, name, &[("0", "1.1.0")]));
        let first = ["loose 1.0.0", "held 1.0.0", "p 1.0.0 loose:^1.0.0 held:1.0.0"];
        let workshop = Workshop::new(&first, &Vec::from_iter(records));
        let manifest = json!({ "dependencies": { "p": "^1.0.0" } });
        workshop.sandbox.write("package.json", format!("{manifest:#}"));
        let lock = format!("npm install --package-lock-only --lockfile-version={version}");
        let later = ["loose 1.1.0", "loose 1.2.0", "held 1.1.0", "p 1.1.0 loose:^1.0.0 held:1.0.0"];
        workshop.lock_then_publish(&lock, &later);
        count_runs(&workshop);
        workshop.run(&["fix"]).exits(0);
        assert_eq!(workshop.sandbox.read("../runs"), runs);
        assert_eq!(Vec::from_iter(workshop.installed()), ["held 1.1.0", "loose 1.1.0", "p 1.1.0"]);
        workshop.shell(&format!(
            "cp package-lock.json ../kept; {lock}; diff ../kept package-lock.json"
        ));
    }
}

#[test]
#[ignore = "needs npm"]
fn an_override_that_an_upgrade_makes_needless_is_not_left_behind() {
    let records = [flaw(1001, "p", &[("0", "1.1.0")]), flaw(1002, "a", &[("0", "1.1.0")])];
    let first = ["a 1.0.0", "m 1.0.0 a:1.0.0", "p 1.0.0 m:1.0.0", "q 1.0.0 m:^1.0.0"];
    let workshop = Workshop::new(&first, &records);
    let manifest = json!({ "dependencies": { "p": "^1.0.0", "q": "^1.0.0" } });
    workshop.sandbox.write("package.json", format!("{manifest:#}"));
    let later = ["a 1.1.0", "m 1.1.0 a:^1.0.0", "p 1.1.0 m:1.1.0"];
    workshop.lock_then_publish("npm install --package-lock-only", &later);
    let page = workshop.run(&["fix"]).exits(0).stdout;
    let manifest: Value = workshop.sandbox.read("package.json").parse().unwrap();
    assert!(manifest["overrides"].is_null() && !page.contains("override"), "{page}{manifest:#}");
    workshop.shell("npm ci");
}

#[test]
#[ignore = "needs npm"]
fn a_stale_cache_costs_no_step() {
    let workshop = Workshop::new(&["a 1.0.0"], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    workshop
        .sandbox
        .write("package.json", json!({ "dependencies": { "a": "^1.0.0" } }).to_string());
    workshop.shell("npm install --package-lock-only");
    workshop.registry.publish([release("a 1.1.0")]);
    let page = workshop.run(&["fix"]).exits(0).stdout;
    assert!(!page.contains("Undone"), "{page}");
}

#[test]
fn npm_fetches_a_pnpm_that_keeps_the_lockfiles_version() {
    for (stated, fetched) in [(Value::Null, "10.18.0"), (json!("pnpm@9.1.0+sha512.ab"), "9.1.0")] {
        let workshop = pnpm_project("^1.0.0");
        workshop.registry.publish([release("a 1.1.0")]);
        let manifest = json!({ "packageManager": stated, "dependencies": { "a": "^1.0.0" } });
        workshop.sandbox.write("package.json", manifest.to_string());
        workshop.shim("pnpm", "echo 8.15.0");
        workshop.shim("npm", "echo \"no $3\"; exit 1");
        let page = workshop.run(&["fix"]).exits(1).stdout;
        let says =
            ["pnpm 8.15.0 would change its format".to_owned(), format!("--package=pnpm@{fetched}")];
        assert!(says.iter().all(|text| page.contains(text)), "{page}");

        let bump = "sed s/1.0.0/1.1.0/g pnpm-lock.yaml > new; mv new pnpm-lock.yaml";
        workshop
            .shim("npm", &format!("if [ $6 = --version ]; then echo {fetched}; else {bump}; fi"));
        workshop.run(&["fix"]).exits(0);
    }
}
