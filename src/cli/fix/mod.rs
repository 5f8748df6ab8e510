//! `kevgraph fix`: applies a plan in a scratch copy, checks the result and writes it back.

mod page;
mod request;

use std::path::Path;
use std::time::Duration;

use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::judging::{PolicyArgs, Settings};
use super::output;
use super::planning::PlanArgs;
use super::progress::Terminal;
use crate::ecosystems::Table;
use crate::fix::{self, ApplyContext, Fixer, ScanState, ScratchCopy, TestCommand};
use crate::gate::{GateResult, Verdict};
use crate::inventory::FileTree;
use crate::plan;
use crate::report::request::Proposal;

#[derive(clap::Args)]
#[command(after_help = "Exits 0 only if the files, as they are afterwards, pass the gate.

Examples:
  kevgraph fix --dry-run
  kevgraph fix --test 'npm test'
  kevgraph fix --pull-request
  kevgraph fix --all --no-breaking")]
pub(super) struct Args {
    /// Clear every finding that can be, not only those that fail the gate
    #[arg(long)]
    all: bool,
    /// Print the diff and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Leave out breaking steps
    #[arg(long)]
    no_breaking: bool,
    /// Let uv or PDM build a package to learn its dependencies, and Bundler, Gradle or dotnet run the project's files
    #[arg(long)]
    allow_builds: bool,
    /// Keep only the steps after which this shell command succeeds; implies --allow-builds
    #[arg(long, value_name = "COMMAND", value_parser = command_line)]
    test: Option<String>,
    /// Time for each run of the --test command, and for each install before it
    #[arg(long, value_name = "SECONDS", default_value_t = 1200, requires = "test")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    test_seconds: u64,
    #[command(flatten)]
    request: request::RequestArgs,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    planning: PlanArgs,
}

/// A blank command, as an unset variable leaves, would pass every step.
fn command_line(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("it is blank") } else { Ok(text.to_owned()) }
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    let policy = args.policy.load()?;
    // Relative paths mean the same in the scratch copy.
    let mut input = args.input.clone();
    let here = FileTree::new(Path::new("."));
    for path in input.paths.iter_mut().filter(|path| path.is_absolute()) {
        *path = Path::new(".").join(here.relative(path));
    }

    let settings = Settings { input: &input, policy: &policy, options: &options };
    let before = settings.judge(None)?;
    before.print_warnings();
    let publisher = args.request.open(&input, &before)?;
    let wanted = |result: &GateResult| if args.all { result.unwaived() } else { result.failing() };
    let start = ScanState { scan: before.scan.clone(), wanted: wanted(&before.result) };
    if start.wanted.is_empty() {
        before.print_incomplete_reasons();
        output::print(&format!("Nothing to fix. {}\n", page::verdict(before.exit())))?;
        publisher.map(|publisher| publisher.nothing_to_fix(before.exit())).transpose()?;
        return Ok(before.exit());
    }

    ctrlc::set_handler(|| {
        let _no_more_writes = fix::abandon();
        output::error("interrupted");
        std::process::exit(Exit::CannotJudge as i32);
    })?;
    let Table { mut tool_needs, package_managers: managers, .. } = input.ecosystems(&options);
    // The one runs the dependencies' code, and the other has a token that can push.
    if args.test.is_some() || publisher.is_some() {
        tool_needs.withhold_forge_tokens();
    }
    let copied = before.scan.inventory.uneditable_files();
    let editable = before.files.iter().filter(|file| !copied.contains(file.as_path()));
    let scratch = ScratchCopy::new(&Vec::from_iter(editable.cloned()), tool_needs)?;
    let rescan = |tree: &FileTree| {
        let (scan, result) = settings.judge_copy(tree, &before)?;
        Ok(ScanState { wanted: wanted(&result), scan })
    };
    let time_limit = Duration::from_secs(args.test_seconds);
    let tests = args.test.clone().map(|line| TestCommand { line, time_limit });
    let outcome = args.planning.with_options(true, &settings, |table, options| {
        let options = plan::Options { no_breaking: args.no_breaking, ..options };
        let (registries, allow_builds) = (options.registries, args.allow_builds || tests.is_some());
        let tools =
            ApplyContext { managers: &managers, scratch: &scratch, registries, allow_builds };
        let (db, rules) = (&before.db, &table.planning);
        let fixer = Fixer { tools, db, rules, options, rescan: &rescan, progress: &Terminal };
        fix::run(&fixer, start, tests.as_ref())
    })?;
    let rewrites = if outcome.applied.is_empty() { Vec::new() } else { scratch.rewrites()? };

    let mut text = page::summary(&before.scan, &outcome, &rewrites, &managers, args.dry_run);
    if let Some(publisher) = publisher {
        output::print(&text)?;
        let (_, result) = &settings.judge_copy(&scratch.tree(), &before)?;
        let (wanted, outcome, rewrites) = (&wanted(&before.result), &outcome, &rewrites);
        let today = options.today;
        let proposal = Proposal { before: &before.scan, wanted, outcome, rewrites, result, today };
        return publisher.publish(&proposal, before.exit());
    }
    if args.dry_run {
        text.extend(rewrites.iter().filter(|file| file.vendored_in.is_none()).map(page::diff));
        let (_, staged) = settings.judge_copy(&scratch.tree(), &before)?;
        let would = if staged.verdict() == Verdict::Pass { "would" } else { "would not" };
        text += &format!("With these edits the gate {would} pass.\nDry run: no file was changed. ");
    } else {
        scratch.commit(&rewrites)?;
    }
    let after = if args.dry_run { before } else { settings.judge(None)? };
    after.print_incomplete_reasons();
    output::print(&format!("{text}{}\n", page::verdict(after.exit())))?;
    Ok(after.exit())
}
