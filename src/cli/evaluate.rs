//! `kevgraph evaluate`: one plan for many repositories, beside the strategies that it replaces.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};

use super::data::DataArgs;
use super::input::InputArgs;
use super::progress::Terminal;
use super::{Exit, output};
use crate::db::{self, Database};
use crate::ecosystems::Table;
use crate::gate::{Omit, Policy};
use crate::report::escape;
use crate::study::survey::{self, Repository, Survey};
use crate::study::{self, Campaign, Evaluation, Study, paper};
use crate::system::paths::slashed;
use crate::system::progress::{Progress, Unit};
use crate::system::threads::in_parallel;

const AFTER_HELP: &str = "\
Exit codes: 0 done, 2 no lockfile could be read or advisory data is missing.

Examples:
  kevgraph evaluate repos --out study             each folder in repos is a repository
  kevgraph evaluate --instance npm --out study    the paper's vulns.json and fixes.json";

/// Each repository that is being read holds its whole graph in memory.
const MOST_THREADS: usize = 8;

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
#[command(mut_arg("paths", |it| {
    it.value_name("FOLDER").help("Folders of repositories, or repositories").required_unless_present("instance")
}))]
pub(super) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// Plan the vulns.json and fixes.json in this folder by the paper's model; repeat it to compare several
    #[arg(long, value_name = "DIR", conflicts_with_all = ["paths", "omit", "strict"])]
    instance: Vec<PathBuf>,
    /// Where the results, plans, figures and page go
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Leave out a scope
    #[arg(long, value_enum, value_name = "SCOPE", value_delimiter = ',')]
    omit: Vec<Omit>,
    /// Exit 2 if any file is unreadable or any dependency is unchecked
    #[arg(long)]
    strict: bool,
    /// Time for solving; when it runs out, the best valid plan is used
    #[arg(long, value_name = "MS", default_value_t = 2000)]
    budget_ms: u32,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    ensure!(!args.out.is_file(), "--out {} is a file, not a folder", args.out.display());
    let budget = Duration::from_millis(args.budget_ms.into());
    match args.instance[..] {
        [] => campaign(args, &options, budget),
        _ => instances(args, &options, budget),
    }
}

fn instances(args: &Args, options: &db::Options, budget: Duration) -> anyhow::Result<Exit> {
    let mut folders = Vec::new();
    let mut instances = Vec::new();
    for folder in &args.instance {
        instances.push(paper::read(folder)?);
        let real = folder.canonicalize()?;
        let name = real.file_name().filter(|_| args.instance.len() > 1);
        let out = name.map_or_else(|| args.out.clone(), |it| args.out.join(it));
        ensure!(
            !folders.contains(&out),
            "two instances cannot both be written to {}",
            out.display()
        );
        // The author's own results lie beside an instance, under the names that ours get.
        let is_input = out.canonicalize().is_ok_and(|it| it == real);
        ensure!(!is_input, "will not write into {}, which is an input", out.display());
        folders.push(out);
    }
    let evaluations = instances.iter().map(|it| Evaluation::new(it, budget));
    let evaluations = evaluations.collect::<anyhow::Result<Vec<_>>>()?;
    let mut standings = Vec::new();
    for evaluation in &evaluations {
        standings.extend(evaluation.standings()?);
    }
    for (evaluation, out) in evaluations.iter().zip(&folders) {
        let (standings, today) = (&standings, options.today);
        publish(&Study { evaluation, campaign: None, data: None, standings, today }, out)?;
    }
    Ok(Exit::Pass)
}

fn campaign(args: &Args, options: &db::Options, budget: Duration) -> anyhow::Result<Exit> {
    let table = args.input.ecosystems(options);
    let mut repositories = survey::repositories(&args.input.paths, &table.files)?;
    // The results of an earlier run are no repository.
    let out = args.out.canonicalize().ok().filter(|it| it.join("random_ci.json").is_file());
    repositories.retain(|it| {
        out.is_none()
            || it.folder.canonicalize().ok() != out
            || args.input.paths.contains(&it.folder)
    });
    let db = Database::open(options, &[], &Terminal)?;
    let surveys = surveys(args, &table, &db, &repositories);
    let data = db.status();
    data.warnings.iter().for_each(|it| output::warning(it));
    for survey in &surveys {
        let named = survey.errors.iter().map(|error| format!("{}: {error}", survey.name));
        named.for_each(|it| output::warning(&escape::line(&it)));
    }

    let campaign = Campaign::new(&surveys);
    let places: BTreeSet<_> = args.input.paths.iter().map(|it| slashed(it)).collect();
    ensure!(
        campaign.lockfiles() > 0,
        "no lockfile could be read in {}",
        Vec::from_iter(places).join(", ")
    );
    let evaluation = &Evaluation::new(&campaign.instance, budget)?;
    let (standings, today) = (&evaluation.standings()?, options.today);
    publish(
        &Study { evaluation, campaign: Some(&campaign), data: Some(&data), standings, today },
        &args.out,
    )?;

    let mut incomplete_reasons = data.gaps.clone();
    if args.strict && surveys.iter().any(|it| !it.errors.is_empty() || !it.unchecked.is_empty()) {
        incomplete_reasons
            .push("not everything was checked, and strict mode allows no gap".to_owned());
    }
    incomplete_reasons.iter().for_each(|it| output::error(it));
    Ok(if incomplete_reasons.is_empty() { Exit::Pass } else { Exit::CannotJudge })
}

fn surveys(args: &Args, table: &Table, db: &Database, all: &[Repository]) -> Vec<Survey> {
    let omit = Policy { omit: args.omit.clone(), ..Policy::default() }.omitted_scopes();

    let task = Terminal.start("Reading repositories", Unit::Items, Some(all.len() as u64));
    let threads = std::thread::available_parallelism().map_or(1, |it| it.get().min(MOST_THREADS));
    let surveys = in_parallel(all, threads, |repository| {
        let inventory = repository.read(&table.files);
        let survey = Survey::new(&repository.name, inventory, db, &table.planning, &omit);
        task.advance(1);
        (!(repository.is_loose && survey.is_empty())).then_some(survey)
    });
    surveys.into_iter().flatten().collect()
}

fn publish(study: &Study, out: &Path) -> anyhow::Result<()> {
    study.write(&|name, content| {
        let path = out.join(name);
        let folder = path.parent().unwrap_or(out);
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot make {}", folder.display()))?;
        output::save(&path, content)
    })?;
    let page = slashed(&out.join(study::PAGE));
    output::print(&format!("{}The plan and the figures: {}\n", study.text(), escape::line(&page)))
}
