//! `kevgraph fix`.

use std::collections::BTreeSet;
use std::path::Path;

use super::data::DataArgs;
use super::input::InputArgs;
use super::judging::{self, PolicyArgs};
use super::planning::PlanArgs;
use super::progress::Terminal;
use super::{Exit, output};
use crate::ecosystems::Table;
use crate::fix::{self, Fixer, Outcome, PackageManagers, Rewrite, ScratchCopy, State, Tools};
use crate::gate::{GateResult, Verdict};
use crate::inventory::FileTree;
use crate::plan::{self, Step};
use crate::report::{escape, text, wording};
use crate::scan::Scan;
use crate::system::paths::slashed;

/// How many moved packages are listed for one lockfile.
const MOVES_SHOWN: usize = 15;

#[derive(clap::Args)]
#[command(after_help = "Exits 0 only if the files, as they are afterwards, pass the gate.

Examples:
  kevgraph fix --dry-run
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
    /// Let uv run a package's build where that is the only way to learn its dependencies
    #[arg(long)]
    allow_builds: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    planning: PlanArgs,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    let policy = args.policy.load()?;
    // Relative paths mean the same in the scratch copy.
    let mut input = args.input.clone();
    let here = FileTree::new(Path::new("."));
    input
        .paths
        .iter_mut()
        .filter(|it| it.is_absolute())
        .for_each(|it| *it = Path::new(".").join(here.relative(it)));

    let before = judging::judge(&input, &policy, &options)?;
    before.print_warnings();
    let wanted =
        |judgement: &GateResult| if args.all { judgement.unwaived() } else { judgement.failing() };
    let start = State { scan: before.scan.clone(), wanted: wanted(&before.judgement) };
    if start.wanted.is_empty() {
        before.print_incomplete_reasons();
        output::print(&format!("Nothing to fix. {}\n", verdict(before.exit())))?;
        return Ok(before.exit());
    }

    ctrlc::set_handler(|| {
        let _nothing_more = fix::abandon();
        output::error("interrupted");
        std::process::exit(Exit::CannotJudge as i32);
    })?;
    let Table { tool_needs, package_managers: managers, .. } = input.ecosystems(&options);
    let scratch = ScratchCopy::new(&before.files, tool_needs)?;
    let survey = |tree: &FileTree| {
        let (scan, judgement) = judging::judge_tree(tree, &input, &policy, &options, &before.db)?;
        Ok(State { wanted: wanted(&judgement), scan })
    };
    let outcome =
        args.planning.with_options(true, &policy, &input, &options, |table, options| {
            let options = plan::Options { no_breaking: args.no_breaking, ..options };
            let tools = Tools {
                managers: &managers,
                scratch: &scratch,
                registries: options.registries,
                allow_builds: args.allow_builds,
            };
            Fixer {
                tools,
                db: &before.db,
                rules: &table.planning,
                options,
                survey: &survey,
                progress: &Terminal,
            }
            .run(start)
        })?;
    let rewrites = if outcome.applied.is_empty() { Vec::new() } else { scratch.rewrites()? };

    let mut page = account(&before.scan, &outcome, &rewrites, &managers, args.dry_run);
    if args.dry_run {
        page.extend(rewrites.iter().map(diff));
        let staged = judging::judge_tree(&scratch.tree(), &input, &policy, &options, &before.db)?.1;
        let would = if staged.verdict() == Verdict::Pass { "would" } else { "would not" };
        page += &format!("With these edits the gate {would} pass.\nDry run: no file was changed. ");
    } else {
        scratch.commit(&rewrites)?;
    }
    let after = if args.dry_run { before } else { judging::judge(&input, &policy, &options)? };
    after.print_incomplete_reasons();
    output::print(&format!("{page}{}\n", verdict(after.exit())))?;
    Ok(after.exit())
}

fn verdict(exit: Exit) -> &'static str {
    match exit {
        Exit::Pass => "The gate passes.",
        Exit::Fail => "The gate still fails.",
        Exit::CannotJudge => "The gate cannot judge.",
    }
}

/// What was done, what really changed, and what is left.
fn account(
    before: &Scan,
    outcome: &Outcome,
    rewrites: &[Rewrite],
    managers: &PackageManagers,
    dry_run: bool,
) -> String {
    let Outcome { applied, undone, stuck, state, left } = outcome;
    let after = &state.scan;
    let name = |step: &Step| {
        let file =
            (before.inventory.graphs.len() > 1).then(|| format!(" in {}", slashed(&step.file)));
        let held = if step.claims.is_empty() { ", to undo a downgrade" } else { "" };
        format!(
            "{} ({}{held}){}",
            wording::change(step),
            wording::manner(step),
            file.unwrap_or_default()
        )
    };
    let steps = wording::count(applied.len(), "step");
    let mut page = section(
        &format!("{} {steps}", if dry_run { "Would apply" } else { "Applied" }),
        applied.iter().map(name),
    );
    page += &section("Undone", undone.iter().map(|(step, why)| format!("{}: {why}", name(step))));
    page += &section("Files", rewrites.iter().map(|it| slashed(&it.path)));
    let differences = fix::differences(before, after);
    for file in differences.chunk_by(|a, b| a.file == b.file) {
        let (mut moved, rest): (Vec<_>, Vec<_>) =
            file.iter().partition(|it| !it.left.is_empty() && !it.came.is_empty());
        moved.sort_by_key(|it| !applied.iter().any(|step| step.package == it.package));
        let added = rest.iter().filter(|it| it.left.is_empty()).count();
        let counts =
            format!("{} moved, {added} added, {} removed", moved.len(), rest.len() - added);
        let lines = moved.iter().take(MOVES_SHOWN).map(ToString::to_string);
        page += &section(
            &format!("Packages in {}", slashed(file[0].file)),
            [counts].into_iter().chain(lines),
        );
    }
    let lowered = differences.iter().filter(|it| it.is_downgrade());
    page += &section("Lowered along with a step", lowered.map(ToString::to_string));
    let tally = |scan: &Scan| {
        let kev = scan.findings.iter().filter(|it| it.vulnerability.kev.is_some()).count();
        format!("{} ({kev} KEV)", scan.findings.len())
    };
    page += &section(
        "Findings",
        (!applied.is_empty()).then(|| format!("{} before, {} after", tally(before), tally(after))),
    );

    page += &section(
        "Cannot be locked",
        stuck.iter().map(|(file, why)| format!("{}: {why}", slashed(file))),
    );
    let foreign = left.steps.iter().filter(|it| !fix::can_apply(managers, it));
    page += &section("Of a kind that fix does not edit", foreign.map(|it| slashed(&it.file)));
    if !left.steps.is_empty() {
        page += &format!("To do by hand\n{}\n", text::steps(&left.steps, after));
    }
    let unfixable = left.unfixable.iter().map(|it| {
        let finding = &after.findings[it.finding];
        let package = after.package(finding);
        format!(
            "{} in {} {}: {}",
            finding.vulnerability.id(),
            package.name,
            package.version,
            it.reason
        )
    });
    page + &section("No step clears", unfixable)
}

/// Nothing, if there are no lines. A line that repeats is given once.
fn section(title: &str, lines: impl IntoIterator<Item = String>) -> String {
    let mut seen = BTreeSet::new();
    let lines = lines.into_iter().filter(|line| seen.insert(line.clone()));
    let body: String = lines.map(|line| format!("  {}\n", escape::line(&line))).collect();
    if body.is_empty() { body } else { format!("{}\n{body}\n", escape::line(title)) }
}

fn diff(rewrite: &Rewrite) -> String {
    let [old, new] = [rewrite.old.clone().unwrap_or_default(), rewrite.new.clone()]
        .map(|bytes| crate::syntax::text::decode_any_code_page(bytes).unwrap_or_default());
    let path = slashed(&rewrite.path);
    let from = if rewrite.old.is_some() { format!("a/{path}") } else { "/dev/null".to_owned() };
    let diff = diffy::DiffOptions::new()
        .set_original_filename(from)
        .set_modified_filename(format!("b/{path}"))
        .create_patch(&old, &new)
        .to_string();
    // Tabs are kept, so that the diff still applies.
    diff.split('\t')
        .map(|part| part.split('\n').map(escape::line).collect::<Vec<_>>().join("\n"))
        .collect::<Vec<_>>()
        .join("\t")
        + "\n"
}
