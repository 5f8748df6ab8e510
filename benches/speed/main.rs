//! Measures kevgraph against its speed goals and its peers, and prints a Markdown table.
//!
//! `cargo bench` runs every section and `cargo bench -- NAME...` those named. It needs `../shared`,
//! Python, uv, npm, ripgrep and GNU time; `cve-lite` and `osv-scanner` are measured if they are on PATH.

#![allow(clippy::print_stdout, clippy::print_stderr)]

mod check;
mod copied;
mod floor;
mod gradle;
mod index;
mod measure;
mod pack;
mod peers;
mod planner;
mod scale;
mod study;
mod unlocked;
mod waivers;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::measure::Job;

type Section = fn(&Bench) -> Result<Vec<Row>>;

const SECTIONS: &[(&str, Section)] = &[
    ("index", index::rows),
    ("pack", pack::rows),
    ("check", check::rows),
    ("formats", check::format_rows),
    ("gradle", gradle::rows),
    ("unlocked", unlocked::rows),
    ("scale", scale::rows),
    ("copied", copied::rows),
    ("waivers", waivers::rows),
    ("study", study::rows),
    // Last, since its solver thread may outlive the budget.
    ("planner", planner::rows),
];

/// What every section works with.
struct Bench {
    shared: PathBuf,
    /// The mirror whose npm export has the real size.
    feeds: PathBuf,
    scratch: tempfile::TempDir,
}

/// A line of the table.
struct Row {
    work: String,
    result: String,
    /// The goal and whether it is met; `None` for a row that is there for scale.
    goal: Option<(String, bool)>,
}

impl Row {
    fn new(work: impl ToString, result: impl ToString) -> Self {
        Self { work: work.to_string(), result: result.to_string(), goal: None }
    }

    fn goal(self, goal: impl ToString, is_met: bool) -> Self {
        Self { goal: Some((goal.to_string(), is_met)), ..self }
    }
}

impl Bench {
    fn new() -> Result<Self> {
        let shared = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
        let shared = shared.canonicalize().context("the benchmark needs ../shared")?;
        let kept = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let feeds = kept.join("full-size-feed");
        if !feeds.exists() {
            eprintln!("Writing the full-size mirror, which later runs reuse");
            let unfinished = feeds.with_extension("part");
            Job::new(shared.join("tools/full-size-feed"), kept).arg(&unfinished).run()?;
            std::fs::rename(unfinished, &feeds)?;
        }
        Ok(Self { shared, feeds, scratch: tempfile::tempdir()? })
    }

    /// A folder in the scratch space.
    fn folder(&self, name: &str) -> Result<PathBuf> {
        let path = self.scratch.path().join(name);
        std::fs::create_dir_all(&path)?;
        Ok(path)
    }

    /// kevgraph, to be run in `folder` on the full-size mirror. It may exit 0 or 1.
    fn kevgraph(&self, folder: &Path, args: &[&str]) -> Job {
        let job = Job::new(env!("CARGO_BIN_EXE_kevgraph"), folder).args(args).accept(&[0, 1]);
        job.env("KEVGRAPH_FEEDS", &self.feeds)
            .env("KEVGRAPH_DB", self.scratch.path().join("db"))
            .env("KEVGRAPH_TODAY", "2026-08-22")
            .env("KEVGRAPH_OFFLINE", "1")
    }
}

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if let [flag, lockfile] = &args[..]
        && flag == floor::FLAG
    {
        return floor::run(lockfile);
    }
    let names: Vec<&str> = SECTIONS.iter().map(|(name, _)| *name).collect();
    ensure!(
        args.iter().all(|arg| names.contains(&&**arg)),
        "the sections are {}",
        names.join(", ")
    );

    let bench = Bench::new()?;
    println!("| Work | Result | Goal | Met |\n|---|---|---|---|");
    for (name, section) in
        SECTIONS.iter().filter(|it| args.is_empty() || args.contains(&it.0.into()))
    {
        for Row { work, result, goal } in
            section(&bench).with_context(|| format!("in section {name}"))?
        {
            let met = goal.as_ref().map_or("", |goal| if goal.1 { "yes" } else { "**no**" });
            println!("| {work} | {result} | {} | {met} |", goal.unwrap_or_default().0);
        }
    }
    Ok(())
}
