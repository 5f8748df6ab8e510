//! What holds for the verdict of any mix of projects. Each run tries the same seeded cases.

use std::fs;

use fastrand::Rng;
use serde_json::Value;

use crate::coverage::{LIBRARY, UNRESOLVED_POM, repository};
use crate::project::{install, items};
use crate::support::Sandbox;

const SEEDS: std::ops::Range<u64> = 0..30;
const FOLDERS: [&str; 5] = [".", "api", "api/worker", "examples/demo", "tools"];
const OPTIONS: [&[&str]; 4] = [&[], &["--strict"], &["--omit", "dev"], &["--allow-empty"]];

/// Projects of one file: clean, exploited, empty, unresolved and unreadable ones.
const FILES: [(&str, &str); 12] = [
    ("package.json", LIBRARY),
    ("package.json", r#"{"dependencies": {"jquery": "3.2.1"}}"#),
    ("package.json", r#"{"dependencies": {"jquery": "^3"}}"#),
    ("package.json", "{"),
    ("package-lock.json", "{"),
    ("pom.xml", UNRESOLVED_POM),
    ("requirements.txt", ""),
    ("requirements.txt", "imaging==1.0"),
    ("requirements.txt", "imaging>=1"),
    ("pyproject.toml", "[project]\ndependencies = ['imaging<2']"),
    ("bom.json", r#"{"bomFormat": "CycloneDX", "specVersion": "1.5", "components": []}"#),
    ("bun.lockb", "binary"),
];

/// The exit code and the JSON report.
fn judge(sandbox: &Sandbox, options: &[&str]) -> (i32, Value) {
    let run = sandbox.run(&[&["check", "--offline", "--format", "json"], options].concat());
    (run.code, run.json())
}

#[test]
fn adding_a_clean_unrelated_project_never_improves_a_verdict() {
    let mut verdicts_seen = [false; 3];
    for seed in SEEDS {
        let (mut random, sandbox) = (Rng::with_seed(seed), repository());
        // Each repository has a project that counts, since one with none is `--allow-empty`'s matter.
        sandbox.write("core/package.json", LIBRARY);
        let count = random.usize(1..=3);
        for folder in random.choose_multiple(FOLDERS, count) {
            let (name, content) = random.choice(FILES).unwrap();
            sandbox.write(&format!("{folder}/{name}"), content);
        }
        let options = random.choice(OPTIONS).unwrap();
        let (before, _) = judge(&sandbox, options);
        verdicts_seen[before as usize] = true;

        // It has fixed versions of the very packages that the others leave open.
        let folder = format!("{}/added", random.choice(FOLDERS).unwrap());
        if random.bool() {
            install(&sandbox, &folder, &["jquery@3.5.0", "lodash@4.17.21"]);
        } else {
            sandbox.write(&format!("{folder}/requirements.txt"), "imaging==2.0\n    # via app\n");
        }
        let (after, report) = judge(&sandbox, options);
        assert_eq!(after, before, "seed {seed}: {report:#}");
    }
    assert_eq!(verdicts_seen, [true; 3]);
}

#[test]
fn deleting_a_lockfile_never_turns_a_failure_into_a_complete_pass() {
    let exploited: [&[&str]; 4] = [
        &["jquery@3.2.1"],
        &["widget@1.0.0", "widget>jquery@3.2.1"],
        &["jquery@3.5.0", "widget@1.0.0", "widget>jquery@2.0.0"],
        &["dev:electron@1.6.11"],
    ];
    for seed in SEEDS {
        let (mut random, sandbox) = (Rng::with_seed(seed), repository());
        let mut folders = FOLDERS;
        random.shuffle(&mut folders);
        install(&sandbox, folders[0], random.choice(exploited).unwrap());
        for clean in &folders[1..random.usize(1..=4)] {
            install(&sandbox, clean, &["jquery@3.5.0", "widget@1.0.0"]);
        }
        let options = random.choice(OPTIONS).unwrap();
        assert_eq!(judge(&sandbox, options).0, 1, "seed {seed}");

        fs::remove_file(sandbox.path(folders[0]).join("package-lock.json")).unwrap();
        let (code, report) = judge(&sandbox, options);
        let is_complete =
            items(&report["projects"]).iter().all(|project| project["coverage"] == "complete");
        assert!(code != 0 || !is_complete, "seed {seed}: {report:#}");
    }
}
