//! A whole `check` with SARIF, on a warm index.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::measure::Job;
use crate::{Bench, Row, floor, peers};

pub(crate) const LOCKFILE: &str = "package-lock.json";
const RUNS: usize = 101;

/// The corpus's largest lockfile of each other common format.
const LARGEST: [(&str, &str); 4] = [
    ("babel__babel-polyfills", "yarn.lock"),
    ("shadcn-ui__taxonomy", "pnpm-lock.yaml"),
    ("pallets__flask", "uv.lock"),
    ("google__osv.dev/gcp/website", "poetry.lock"),
];

/// The project with the corpus's largest lockfile of all.
pub(crate) fn largest_project(bench: &Bench) -> PathBuf {
    bench.shared.join("corpus/real/facebook__create-react-app")
}

pub(crate) fn with_sarif(bench: &Bench, project: &Path, path: &str) -> Job {
    bench.kevgraph(project, &["check", path, "--sarif"]).arg(bench.scratch.path().join("out.sarif"))
}

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let project = largest_project(bench);
    let floor = Job::new(std::env::current_exe()?, &project).args(&[floor::FLAG, LOCKFILE]);
    let [ours, floor] =
        Job::measure_in_turn([&with_sarif(bench, &project, LOCKFILE), &floor], RUNS)?;
    let ratio = ours.seconds / floor.seconds;
    let cve_lite = peers::cve_lite_scan(bench, &project)?.map(|it| it.measure(5)).transpose()?;
    let osv_scanner =
        peers::osv_scanner_scan(bench, &project)?.map(|it| it.measure_once()).transpose()?;
    Ok(vec![
        Row::new("`check` with SARIF, create-react-app (2 MB)", ours)
            .goal("under 200 ms and 40 MB", ours.seconds < 0.2 && ours.megabytes < 40.0),
        Row::new("↳ the floor", format!("{floor}; kevgraph takes {ratio:.2} times as long"))
            .goal("at most 3.5 times", ratio <= 3.5),
        peers::comparison(peers::CVE_LITE, ours, cve_lite, 25.0)?,
        peers::comparison(peers::OSV_SCANNER, ours, osv_scanner, 50.0)?,
    ])
}

pub(crate) fn format_rows(bench: &Bench) -> Result<Vec<Row>> {
    let row = |(project, file): (&str, &str)| {
        let project = bench.shared.join("corpus/real").join(project);
        let kilobytes = project.join(file).metadata()?.len() / 1000;
        let cost = with_sarif(bench, &project, file).measure(RUNS)?;
        Ok(Row::new(format!("The largest `{file}` ({kilobytes} kB)"), cost)
            .goal("under 30 ms", cost.seconds < 0.03))
    };
    LARGEST.into_iter().map(row).collect()
}
