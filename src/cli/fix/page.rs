//! The text that `fix` prints.

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use crate::cli::exit::Exit;
use crate::fix::{self, BrokenStep, Outcome, PackageManagers, Rewrite, TestResult};
use crate::plan::{Step, Unfixable};
use crate::report::{escape, text, wording};
use crate::scan::Scan;
use crate::system::paths::slashed;

const COLUMNS: usize = 100;
/// How many of a package's vulnerabilities are named where they share a reason.
const IDS_SHOWN: usize = 3;

pub(super) fn verdict(exit: Exit) -> &'static str {
    match exit {
        Exit::Pass => "The gate passes.",
        Exit::Fail => "The gate still fails.",
        Exit::CannotJudge => "The gate cannot judge.",
    }
}

/// What was done, what really changed, and what is left.
pub(super) fn summary(
    before: &Scan,
    outcome: &Outcome,
    rewrites: &[Rewrite],
    managers: &PackageManagers,
    dry_run: bool,
) -> String {
    let page = Page { before, outcome };
    [
        page.applied(dry_run),
        page.changes(rewrites),
        page.undone(),
        page.left_to_do(managers),
        page.unfixable(),
        page.totals(),
    ]
    .concat()
}

struct Page<'a> {
    before: &'a Scan,
    outcome: &'a Outcome,
}

impl Page<'_> {
    /// The name of steps of one package, with their file if the repository has several.
    fn located(&self, steps: &[&Step]) -> String {
        match self.before.inventory.graphs.len() {
            1 => name(steps),
            _ => format!("{} in {}", name(steps), slashed(&steps[0].file)),
        }
    }

    /// The steps, under their files if those are several.
    fn applied(&self, dry_run: bool) -> String {
        let steps = &self.outcome.applied;
        let verb = if dry_run { "Would apply" } else { "Applied" };
        let title = format!("{verb} {}", wording::count(steps.len(), "step"));
        let files = grouped(steps, |step| step.file.clone());
        if files.len() == 1 {
            return section(&title, steps.iter().map(|step| entry(&name(&[step]))));
        }
        let under_file = |steps: &Vec<&Step>| {
            let lines = steps.iter().map(|step| wrapped(&name(&[step]), 4));
            entry(&slashed(&steps[0].file)) + &lines.collect::<String>()
        };
        section(&title, files.iter().map(under_file))
    }

    fn changes(&self, rewrites: &[Rewrite]) -> String {
        let differences = fix::differences(self.before, &self.outcome.state.scan);
        let packages = differences.iter().unique_by(ToString::to_string);
        let sides =
            packages.counts_by(|change| (change.removed.is_empty(), change.added.is_empty()));
        let count = |sides_empty| sides.get(&sides_empty).copied().unwrap_or(0);
        let moved = wording::count(count((false, false)), "package");
        let (added, removed) = (count((true, false)), count((false, true)));
        let files = Rewrite::names(rewrites).join(", ");
        let lines = [files, format!("{moved} moved, {added} added, {removed} removed")];
        let lines = lines.iter().filter(|_| !rewrites.is_empty());
        let lowered = differences.iter().filter(|change| change.is_downgrade());
        section("Changes", lines.map(|line| entry(line)))
            + &section(
                "Lowered along with a step",
                lowered.map(|change| entry(&change.to_string())),
            )
    }

    /// Steps that failed alike share a line. The tests' output is shown where a finding stays.
    fn undone(&self) -> String {
        let Outcome { undone, tests, .. } = self.outcome;
        let alike = |step: &Step| {
            (
                step.file.clone(),
                step.package.clone(),
                step.from.iter().join(" "),
                wording::manner(step),
            )
        };
        let refused = grouped(undone, |(step, why)| (alike(step), why.to_string()));
        let refused = refused.into_iter().map(|group| {
            let steps = group.iter().map(|(step, _)| step).collect_vec();
            entry(&format!("{}: {}", self.located(&steps), group[0].1))
        });
        let broken = tests.iter().flat_map(|tests| &tests.broken);
        let broken = grouped(broken, |broken| (alike(&broken.step), broken.failure.cause.clone()));
        let mut shown = Vec::new();
        let broken = broken.into_iter().map(|group| {
            let steps = group.iter().map(|broken| &broken.step).collect_vec();
            let BrokenStep { failure, is_replaced, .. } = group[0];
            let mut text = entry(&format!("{}: {}", self.located(&steps), failure.cause));
            if !is_replaced && !shown.contains(&&failure.output) {
                shown.push(&failure.output);
                text.extend(failure.output.iter().map(|line| quoted(line)));
            }
            text
        });
        section("Undone", refused.chain(broken))
    }

    fn left_to_do(&self, managers: &PackageManagers) -> String {
        let Outcome { unlockable, left, state, .. } = self.outcome;
        let unlockable = unlockable.iter().map(|(file, why)| format!("{}: {why}", slashed(file)));
        let unsupported = left.steps.iter().filter(|step| !fix::can_apply(managers, step));
        let unsupported = unsupported.map(|step| entry(&slashed(&step.file)));
        section("Cannot be locked", unlockable.map(|line| entry(&line)))
            + &section("Of a kind that fix does not edit", unsupported)
            + &section("To do by hand", [text::steps(&left.steps, &state.scan)])
    }

    /// One line for each package and reason.
    fn unfixable(&self) -> String {
        let scan = &self.outcome.state.scan;
        let package_and_reason = |Unfixable { finding, reason }: &Unfixable| {
            let package = scan.package(&scan.findings[*finding]);
            format!("{} {}: {reason}", package.name, package.version)
        };
        let groups = grouped(&self.outcome.left.unfixable, package_and_reason);
        let lines = groups.into_iter().map(|group| {
            let ids = group.iter().map(|left| scan.findings[left.finding].vulnerability.id());
            let ids = ids.unique().collect_vec();
            let hidden = ids.len().checked_sub(IDS_SHOWN).filter(|&hidden| hidden > 0);
            let more = hidden.map(|hidden| format!(" and {hidden} more")).unwrap_or_default();
            let named = ids.iter().take(IDS_SHOWN).join(", ");
            entry(&format!("{named}{more} in {}", package_and_reason(group[0])))
        });
        section("No step clears", lines)
    }

    fn totals(&self) -> String {
        let Outcome { applied, state, tests, .. } = self.outcome;
        let tally = |scan: &Scan| {
            let all = scan.findings.iter().map(|finding| &finding.vulnerability);
            let kev = all.clone().filter(|found| found.kev.is_some());
            let [all, kev] = [
                all.map(|found| found.id()).unique().count(),
                kev.map(|found| found.id()).unique().count(),
            ];
            format!("{all} ({kev} KEV)")
        };
        let mut text = String::new();
        if !applied.is_empty() {
            let (before, after) = (tally(self.before), tally(&state.scan));
            text += &format!("Vulnerabilities: {before} before, {after} after.\n");
        }
        if tests.is_none() && applied.iter().any(|step| step.breaking) {
            text += "A breaking step may need changes to your code. `--test COMMAND` tries each.\n";
        }
        if let Some(TestResult { command, runs, is_cut_short, .. }) = tests {
            let files =
                if applied.is_empty() { "on the untouched files" } else { "with these steps" };
            let runs = wording::count(*runs, "run");
            let limit =
                if *is_cut_short { ", which is the limit; run fix again to go on" } else { "" };
            text += &wrapped(&format!("`{command}` passes {files} ({runs}{limit})."), 0);
        }
        text
    }
}

/// `a 1.0.0 -> 1.1.0, 1.2.0 (upgrade)`, for steps of one package.
fn name(steps: &[&Step]) -> String {
    let step = steps[0];
    let more: String = steps[1..].iter().map(|other| format!(", {}", other.to)).collect();
    let purpose = if step.claims.is_empty() { ", to undo a downgrade" } else { "" };
    format!("{}{more} ({}{purpose})", wording::change(step), wording::manner(step))
}

/// The items that share a key, in the order of each key's first item.
fn grouped<'a, T, K: Eq + std::hash::Hash>(
    items: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<&'a T>> {
    let groups = items.into_iter().enumerate().into_group_map_by(|(_, item)| key(item));
    let groups = groups.into_values().sorted_by_key(|group| group[0].0);
    groups.map(|group| group.into_iter().map(|(_, item)| item).collect()).collect()
}

/// A title over its entries, or nothing if there are none. Repeats are dropped.
fn section(title: &str, entries: impl IntoIterator<Item = String>) -> String {
    let body: String = entries.into_iter().unique().collect();
    if body.is_empty() { body } else { format!("{title}\n{body}\n") }
}

fn entry(text: &str) -> String {
    wrapped(text, 2)
}

/// Outside text, escaped and broken between words. Its further lines are indented more.
fn wrapped(text: &str, indent: usize) -> String {
    let (mut lines, mut line) = (String::new(), " ".repeat(indent));
    for word in escape::line(text).split_whitespace() {
        if line.trim().is_empty() {
            line += word;
        } else if line.width() + 1 + word.width() <= COLUMNS {
            line += &format!(" {word}");
        } else {
            lines += &format!("{line}\n");
            line = format!("{}{word}", " ".repeat(indent + 2));
        }
    }
    lines + &line + "\n"
}

/// A line of a command's output.
fn quoted(line: &str) -> String {
    const MARGIN: &str = "    | ";
    format!("{MARGIN}{}\n", escape::clip(&escape::line(line), COLUMNS - MARGIN.len()))
}

/// The unified diff of one file.
pub(super) fn diff(rewrite: &Rewrite) -> String {
    let [old, new] = [&rewrite.old, &rewrite.new]
        .map(|bytes| bytes.clone().unwrap_or_default())
        .map(|bytes| crate::syntax::text::decode_any_code_page(bytes).unwrap_or_default());
    let path = slashed(&rewrite.path);
    let from = if rewrite.old.is_some() { format!("a/{path}") } else { "/dev/null".to_owned() };
    let diff = diffy::DiffOptions::new()
        .set_original_filename(from)
        .set_modified_filename(format!("b/{path}"))
        .create_patch(&old, &new)
        .to_string();
    // Tabs are kept, so that the diff still applies.
    let escaped = |part: &str| part.split('\n').map(escape::line).join("\n");
    diff.split('\t').map(escaped).join("\t") + "\n"
}
