//! `kevgraph evaluate`: one plan for many repositories, beside the strategies that it replaces.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::ensure;
use itertools::Itertools;

use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::output;
use super::progress::Terminal;
use crate::db::{self, Database};
use crate::ecosystems::Table;
use crate::gate::{Omit, Policy};
use crate::report::escape;
use crate::study::repository::{self, Repository, RepositoryScan};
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
#[command(mut_arg("paths", |arg| {
    arg.value_name("FOLDER").help("Folders of repositories, or repositories").required_unless_present("instance")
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

impl Args {
    fn budget(&self) -> Duration {
        Duration::from_millis(self.budget_ms.into())
    }
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    ensure!(!args.out.is_file(), "--out {} is a file, not a folder", args.out.display());
    match args.instance[..] {
        [] => evaluate_repositories(args, &options),
        _ => evaluate_instances(args, &options),
    }
}

fn evaluate_instances(args: &Args, options: &db::Options) -> anyhow::Result<Exit> {
    let (mut folders, mut instances) = (Vec::new(), Vec::new());
    for folder in &args.instance {
        instances.push(paper::read(folder)?);
        let real = folder.canonicalize()?;
        let name = real.file_name().filter(|_| args.instance.len() > 1);
        let out = name.map_or_else(|| args.out.clone(), |name| args.out.join(name));
        let shown = out.display();
        ensure!(!folders.contains(&out), "two instances cannot both be written to {shown}");
        // The paper's own results lie beside an instance, under the names that ours get.
        let is_input = out.canonicalize().is_ok_and(|out| out == real);
        ensure!(!is_input, "will not write into {shown}, which is an input");
        folders.push(out);
    }
    let evaluations = instances.iter().map(|instance| Evaluation::new(instance, args.budget()));
    let evaluations: Vec<_> = evaluations.try_collect()?;
    let ecosystems = evaluations.iter().map(Evaluation::by_ecosystem).flatten_ok();
    let ecosystems: Vec<_> = ecosystems.try_collect()?;
    for (evaluation, out) in evaluations.iter().zip(&folders) {
        let (ecosystems, today) = (&ecosystems, options.today);
        publish(&Study { evaluation, campaign: None, data: None, ecosystems, today }, out)?;
    }
    Ok(Exit::Pass)
}

fn evaluate_repositories(args: &Args, options: &db::Options) -> anyhow::Result<Exit> {
    let table = args.input.ecosystems(options);
    let mut repositories = repository::find(&args.input.paths, &table.files)?;
    // The results of an earlier run are no repository.
    let out = args.out.canonicalize().ok().filter(|out| out.join("random_ci.json").is_file());
    let is_out = |folder: &Path| out.is_some() && folder.canonicalize().ok() == out;
    repositories.retain(|found| !is_out(&found.folder) || args.input.paths.contains(&found.folder));
    let db = Database::open(options, &[], &Terminal)?;
    let scans = scan_all(args, &table, &db, &repositories);
    let data = db.status();
    data.warnings.iter().for_each(|warning| output::warning(warning));
    for RepositoryScan { name, errors, .. } in &scans {
        errors.iter().for_each(|error| output::warning(&escape::line(&format!("{name}: {error}"))));
    }

    let campaign = Campaign::new(&scans);
    let paths = args.input.paths.iter().map(|path| slashed(path)).sorted().dedup().join(", ");
    ensure!(campaign.lockfiles() > 0, "no lockfile could be read in {paths}");
    let evaluation = &Evaluation::new(&campaign.instance, args.budget())?;
    let (ecosystems, today) = (&evaluation.by_ecosystem()?, options.today);
    let study =
        Study { evaluation, campaign: Some(&campaign), data: Some(&data), ecosystems, today };
    publish(&study, &args.out)?;

    let mut errors = data.blocking_gaps();
    if args.strict && !scans.iter().all(RepositoryScan::is_complete) {
        errors.push("not everything was checked, and strict mode allows no gap".to_owned());
    }
    errors.iter().for_each(|error| output::error(error));
    Ok(Exit::pass_unless(&errors))
}

fn scan_all(args: &Args, table: &Table, db: &Database, all: &[Repository]) -> Vec<RepositoryScan> {
    let omit = Policy { omit: args.omit.clone(), ..Policy::default() }.omitted_scopes();

    let task = Terminal.start("Reading repositories", Unit::Items, Some(all.len() as u64));
    let threads =
        std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS));
    let scans = in_parallel(all, threads, |repository| {
        let inventory = repository.read(&table.files);
        let scan = RepositoryScan::new(&repository.name, inventory, db, &table.planning, &omit);
        task.advance(1);
        (!(repository.is_loose && scan.is_empty())).then_some(scan)
    });
    scans.into_iter().flatten().collect()
}

/// Writes the study's files into `out`, and prints its summary.
fn publish(study: &Study, out: &Path) -> anyhow::Result<()> {
    study.write(&|name, content| {
        let path = out.join(name);
        output::create_folder(path.parent().unwrap_or(out))?;
        output::save(&path, content)
    })?;
    let page = slashed(&out.join(study::PAGE));
    output::print(&format!("{}The plan and the figures: {}\n", study.text(), escape::line(&page)))
}
