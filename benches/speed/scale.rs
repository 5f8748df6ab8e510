//! How time and memory grow with the size of a lockfile and with the number of them.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};

use crate::check::{LOCKFILE, largest_project, with_sarif};
use crate::{Bench, Row};

const STEP: usize = 10;
/// Growth counts as linear up to this, which allows for sorting and for the processor's caches.
const MAX_GROWTH: f64 = 1.5 * STEP as f64;
const MAX_MEGABYTES: f64 = 200.0;
const MONOREPO_MEMBER: &str = "corpus/real/ExactTarget__fuelux";

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let row = |work: &str, [small, large]: [PathBuf; 2], runs| -> Result<Row> {
        let small = with_sarif(bench, &small, ".").measure(3 * runs)?;
        let large = with_sarif(bench, &large, ".").measure(runs)?;
        let (time, memory) = (large.seconds / small.seconds, large.megabytes / small.megabytes);
        let result = format!("{large}; {time:.1} and {memory:.1} times a tenth of it");
        let goal = format!("linear: at most {MAX_GROWTH} times; under {MAX_MEGABYTES} MB");
        let is_met = time.max(memory) <= MAX_GROWTH && large.megabytes < MAX_MEGABYTES;
        Ok(Row::new(work, result).goal(goal, is_met))
    };
    Ok(vec![
        row(
            "A lockfile ten times the largest",
            [multiplied(bench, 1)?, multiplied(bench, STEP)?],
            5,
        )?,
        row(
            "A monorepo of 500 lockfiles",
            [monorepo(bench, 500 / STEP)?, monorepo(bench, 500)?],
            1,
        )?,
    ])
}

/// A lockfile with several copies of the largest one's tree, each in a workspace of its own and
/// with its own patch numbers, so that they are distinct packages with much the same flaws.
fn multiplied(bench: &Bench, copies: usize) -> Result<PathBuf> {
    let original: Value =
        serde_json::from_slice(&fs::read(largest_project(bench).join(LOCKFILE))?)?;
    let entries = original["packages"].as_object().context("the lockfile has no packages")?;
    let mut packages = Map::new();
    packages.insert(String::new(), json!({ "workspaces": ["copy-*"] }));
    for copy in 0..copies {
        let folder = format!("copy-{copy}");
        packages
            .insert(format!("node_modules/{folder}"), json!({ "link": true, "resolved": folder }));
        for (path, entry) in entries {
            let mut entry = entry.clone();
            if let Some(mut version) =
                entry["version"].as_str().and_then(|it| semver::Version::parse(it).ok())
            {
                version.patch += 100 * copy as u64;
                entry["version"] = version.to_string().into();
            }
            if entry["link"] == true {
                entry["resolved"] =
                    format!("{folder}/{}", entry["resolved"].as_str().unwrap_or_default()).into();
            }
            packages.insert(format!("{folder}/{path}").trim_end_matches('/').into(), entry);
        }
    }
    // The older half of the format makes up much of the file, so it is multiplied too.
    let legacy: Map<_, _> = (0..copies)
        .map(|copy| (format!("copy-{copy}"), json!({ "dependencies": original["dependencies"] })))
        .collect();
    let lockfile = json!({ "lockfileVersion": 2, "packages": packages, "dependencies": legacy });
    let project = bench.folder(&format!("times-{copies}"))?;
    fs::write(project.join(LOCKFILE), format!("{lockfile:#}"))?;
    Ok(project)
}

fn monorepo(bench: &Bench, members: usize) -> Result<PathBuf> {
    for member in 0..members {
        let folder = bench.folder(&format!("monorepo-{members}/app-{member}"))?;
        for file in [LOCKFILE, "package.json"] {
            fs::copy(bench.shared.join(MONOREPO_MEMBER).join(file), folder.join(file))?;
        }
    }
    bench.folder(&format!("monorepo-{members}"))
}
