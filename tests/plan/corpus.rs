//! Findings and plans for the real projects of the shared corpus.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::project::{list, report, steps, text, write_npm};
use crate::support::{Sandbox, shared};

fn projects(corpus: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(shared("corpus").join(corpus)).unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn fuelux_passes_the_gate_in_two_steps() {
    let sandbox = Sandbox::with_shared_feeds();
    sandbox.copy(&shared("corpus/real/ExactTarget__fuelux"));
    let graph = sandbox.run(&["graph", "--format", "json"]).exits(0).json();
    // The lockfile's 806, and one that only the manifest pins.
    assert_eq!(list(&graph["packages"]).len(), 807);

    let report = sandbox.run(&["check", "--format", "json"]).exits(1).json();
    let name = |it: &Value| format!("{} {}", text(&it["package"]), text(&it["version"]));
    let findings = list(&report["findings"]);
    assert_eq!(findings.iter().map(name).collect::<BTreeSet<_>>().len(), 74);
    let kev: BTreeSet<_> = findings.iter().filter(|it| !it["kev"].is_null()).map(name).collect();
    assert_eq!(Vec::from_iter(kev), ["electron 1.6.11", "jquery 3.2.1"]);
    assert_eq!(
        steps(&report["gate_plan"]),
        ["override electron 1.6.11 -> 41.8.0!", "upgrade jquery 3.2.1 -> 3.5.0"]
    );
}

#[test]
#[ignore = "needs ../shared"]
fn every_plan_is_proved_optimal_and_the_known_projects_fail() {
    let sandbox = Sandbox::with_shared_feeds();
    for (corpus, expected) in [("real", 12), ("pypi", 3), ("maven", 0)] {
        let mut with_kev = BTreeSet::new();
        for project in projects(corpus) {
            let report = report(&sandbox, &["--offline", project.to_str().unwrap()]);
            for plan in ["gate_plan", "plan"] {
                assert_eq!(report[plan]["optimal"], true, "{}", project.display());
            }
            let by_alias = |it: &&Value| it["kev"].is_object() && it["kev"]["evidence"].is_null();
            let files =
                list(&report["findings"]).iter().filter(by_alias).map(|it| text(&it["file"]));
            let counted =
                |file: &&str| file.ends_with("package-lock.json") || file.ends_with("poetry.lock");
            with_kev.extend(files.filter(counted).map(str::to_owned));
        }
        assert_eq!(with_kev.len(), expected, "{with_kev:#?}");
        assert_eq!(with_kev.iter().any(|it| it.contains("sweet-js__sweet-core")), corpus == "real");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn next_fails_the_gate_though_its_advisory_has_no_alias() {
    let sandbox = Sandbox::with_shared_feeds();
    let manifest = json!({ "dependencies": { "next": "15.3.2" } });
    write_npm(&sandbox, &manifest, &json!({ "next": { "version": "15.3.2" } }));
    let report = sandbox.run(&["check", "--format", "json"]).exits(1).json();
    assert_eq!(report["findings"][0]["kev"]["cve"], "CVE-2025-55182");
    assert!(text(&report["gate_plan"]["steps"][0]["to"]).starts_with("15."));
}
