//! A long VEX document, read on both sides of `--base`.

use std::fs;

use anyhow::Result;
use serde_json::json;

use crate::check::{LOCKFILE, largest_project};
use crate::measure::Job;
use crate::{Bench, Row};

const STATEMENTS: usize = 10_000;

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let project = bench.folder("waivers")?;
    fs::copy(largest_project(bench).join(LOCKFILE), project.join(LOCKFILE))?;
    let statement = |number| {
        json!({
            "vulnerability": { "name": format!("CVE-2021-{}", 20_000 + number) },
            "products": [{ "@id": format!("pkg:npm/package-{number}@1.0.0") }],
            "status": "fixed",
        })
    };
    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "timestamp": "2026-08-01T00:00:00Z",
        "statements": (0..STATEMENTS).map(statement).collect::<Vec<_>>(),
    });
    fs::write(project.join("vex.json"), format!("{document:#}"))?;
    let git = Job::new("git", &project).args(&[
        "-c",
        "user.name=bench",
        "-c",
        "user.email=bench@mail.invalid",
    ]);
    for args in [&["init"][..], &["add", "--all"], &["commit", "--no-gpg-sign", "--message=base"]] {
        git.clone().args(args).run()?;
    }

    let args = ["check", "--vex", "vex.json", "--base", "HEAD", "--base-policy"];
    let cost = bench.kevgraph(&project, &args).measure(11)?;
    Ok(vec![
        Row::new("10,000 VEX statements with `--base`", cost).goal("under 1 s", cost.seconds < 1.0),
    ])
}
