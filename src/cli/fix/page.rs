//! The text that `fix` prints.

use itertools::{Itertools, chain};

use crate::cli::exit::Exit;
use crate::fix::{self, Outcome, PackageManagers, Rewrite};
use crate::plan::Step;
use crate::report::{escape, text, wording};
use crate::scan::Scan;
use crate::system::paths::slashed;

/// How many moved packages are listed for one lockfile.
const MOVES_SHOWN: usize = 15;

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
    let Outcome { applied, undone, unlockable, state, left } = outcome;
    let after = &state.scan;
    let name = |step: &Step| {
        let file =
            (before.inventory.graphs.len() > 1).then(|| format!(" in {}", slashed(&step.file)));
        let held = if step.claims.is_empty() { ", to undo a downgrade" } else { "" };
        let (change, manner) = (wording::change(step), wording::manner(step));
        format!("{change} ({manner}{held}){}", file.unwrap_or_default())
    };
    let verb = if dry_run { "Would apply" } else { "Applied" };
    let title = format!("{verb} {}", wording::count(applied.len(), "step"));
    let mut page = section(&title, applied.iter().map(name));
    page += &section("Undone", undone.iter().map(|(step, why)| format!("{}: {why}", name(step))));
    page += &section("Files", rewrites.iter().map(|rewrite| slashed(&rewrite.path)));
    let differences = fix::differences(before, after);
    for file in differences.chunk_by(|a, b| a.file == b.file) {
        let (mut moved, rest): (Vec<_>, Vec<_>) =
            file.iter().partition(|change| !change.removed.is_empty() && !change.added.is_empty());
        moved.sort_by_key(|change| !applied.iter().any(|step| step.package == change.package));
        let added = rest.iter().filter(|change| change.removed.is_empty()).count();
        let counts =
            format!("{} moved, {added} added, {} removed", moved.len(), rest.len() - added);
        let lines = moved.iter().take(MOVES_SHOWN).map(ToString::to_string);
        page += &section(&format!("Packages in {}", slashed(file[0].file)), chain([counts], lines));
    }
    let lowered = differences.iter().filter(|change| change.is_downgrade());
    page += &section("Lowered along with a step", lowered.map(ToString::to_string));
    let tally = |scan: &Scan| {
        let kev =
            scan.findings.iter().filter(|finding| finding.vulnerability.kev.is_some()).count();
        format!("{} ({kev} KEV)", scan.findings.len())
    };
    if !applied.is_empty() {
        page += &section("Findings", [format!("{} before, {} after", tally(before), tally(after))]);
    }

    let unlockable = unlockable.iter().map(|(file, why)| format!("{}: {why}", slashed(file)));
    page += &section("Cannot be locked", unlockable);
    let unsupported = left.steps.iter().filter(|step| !fix::can_apply(managers, step));
    page +=
        &section("Of a kind that fix does not edit", unsupported.map(|step| slashed(&step.file)));
    if !left.steps.is_empty() {
        page += &format!("To do by hand\n{}\n", text::steps(&left.steps, after));
    }
    let unfixable = left.unfixable.iter().map(|unfixable| {
        let finding = &after.findings[unfixable.finding];
        let (id, package) = (finding.vulnerability.id(), after.package(finding));
        format!("{id} in {} {}: {}", package.name, package.version, unfixable.reason)
    });
    page + &section("No step clears", unfixable)
}

/// A title over indented lines, or nothing if there are no lines. Repeats are dropped.
fn section(title: &str, lines: impl IntoIterator<Item = String>) -> String {
    let lines = lines.into_iter().unique();
    let body: String = lines.map(|line| format!("  {}\n", escape::line(&line))).collect();
    if body.is_empty() { body } else { format!("{}\n{body}\n", escape::line(title)) }
}

/// The unified diff of one file.
pub(super) fn diff(rewrite: &Rewrite) -> String {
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
    let escaped = |part: &str| part.split('\n').map(escape::line).join("\n");
    diff.split('\t').map(escaped).join("\t") + "\n"
}
