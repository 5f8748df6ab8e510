//! Planning the paper's npm instance, and a campaign of 1,000 lockfiles.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::{Bench, Row};

const LOCKFILES: usize = 1000;

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let folder = bench.folder("study")?;
    let instance = bench.kevgraph(&folder, &["evaluate", "--out", "paper", "--instance"]);
    instance.arg(bench.shared.join("paper/npm")).run()?;
    let timings = fs::read_to_string(folder.join("paper/timing.csv"))?;
    let whole = timings.lines().last().unwrap_or_default().split(',').map(str::parse);
    let [fixes, exact, greedy] = whole.collect::<Result<Vec<f64>, _>>()?[..] else {
        anyhow::bail!("timing.csv does not have three columns");
    };

    let bytes = write_fleet(&bench.shared.join("corpus/real"), &folder.join("repos"))?;
    bench.kevgraph(&folder, &["db", "update", "--ecosystem", "npm"]).run()?;
    let cost = bench.kevgraph(&folder, &["evaluate", "repos", "--out", "fleet"]).measure_once()?;
    let report: Value = serde_json::from_slice(&fs::read(folder.join("fleet/repositories.json"))?)?;
    let repositories = report["repositories"].as_array().context("there are no repositories")?;
    let total = |key: &str| repositories.iter().filter_map(|it| it[key].as_u64()).sum::<u64>();
    // The pins of a manifest that is ahead of its lockfile count as a second file.
    let read = repositories.iter().filter(|repository| repository["lockfiles"].as_u64() > Some(0));
    ensure!(read.count() == LOCKFILES, "not every lockfile was read");

    let paper = |planner| format!("The paper's npm instance ({fixes} fixes), {planner}");
    let fleet = format!(
        "`evaluate`, {LOCKFILES} npm lockfiles ({} MB, {} findings)",
        bytes / 1_000_000,
        total("findings")
    );
    let is_met = cost.seconds < 10.0 && cost.megabytes < 1000.0;
    Ok(vec![
        Row::new(paper("exact"), format!("{exact:.1} ms")).goal("under 10 ms", exact < 10.0),
        Row::new(paper("greedy"), format!("{greedy:.1} ms")).goal("under 5 ms", greedy < 5.0),
        Row::new(fleet, cost).goal("under 10 s and 1 GB", is_met),
    ])
}

/// Copies the corpus's npm projects in turn, and returns the size of the lockfiles.
fn write_fleet(corpus: &Path, fleet: &Path) -> Result<u64> {
    let mut projects =
        fs::read_dir(corpus)?.map(|it| Ok(it?.path())).collect::<Result<Vec<_>>>()?;
    projects.retain(|it| it.join("package-lock.json").is_file());
    projects.sort();
    let mut bytes = 0;
    for (number, project) in projects.iter().cycle().take(LOCKFILES).enumerate() {
        let repository = fleet.join(number.to_string());
        fs::create_dir_all(&repository)?;
        fs::copy(project.join("package.json"), repository.join("package.json"))?;
        bytes += fs::copy(project.join("package-lock.json"), repository.join("package-lock.json"))?;
    }
    Ok(bytes)
}
