//! The report for a pull-request comment or a job summary: what fails and how to pass, with the
//! rest folded away.

use itertools::Itertools;

use super::contents::{Entries, Entry};
use super::headline::headline;
use super::{Report, coverage, escape, wording};
use crate::gate::{Status, Verdict};
use crate::plan::{Plan, Step};
use crate::system::paths::slashed;

/// GitHub drops a job summary over 1 MiB.
pub(crate) const MAX_SUMMARY_BYTES: usize = 1_000_000;
const MAX_CELL_LENGTH: usize = 300;

/// At most `limit` bytes: rows go from the least urgent end until it fits, and the page says so.
pub(crate) fn render(report: &Report, limit: usize) -> String {
    let entries = report.entries();
    let blocks = Page { report, entries: &entries, is_folded: false, blocks: Vec::new() }.write();
    let fits = |in_view, folded| join(&blocks, in_view, folded).len() <= limit;
    let longest = blocks.iter().map(|block| block.rows.len()).max().unwrap_or(0);
    let counts: Vec<usize> = (1..=longest).collect();
    if fits(longest, 0) {
        join(&blocks, longest, counts.partition_point(|&rows| fits(longest, rows)))
    } else {
        join(&blocks, counts.partition_point(|&rows| fits(rows, 0)), 0)
    }
}

/// A paragraph, or a list or table that may lose rows.
#[derive(Default)]
struct Block {
    head: String,
    rows: Vec<String>,
    is_folded: bool,
}

/// The page, with at most this many rows in each list that is in view or folded away.
fn join(blocks: &[Block], in_view: usize, folded: usize) -> String {
    let mut text = String::new();
    for block in blocks {
        let most = if block.is_folded { folded } else { in_view };
        let (kept, cut) = block.rows.split_at(most.min(block.rows.len()));
        if !kept.is_empty() || cut.is_empty() {
            text.extend([&block.head].into_iter().chain(kept).map(String::as_str).chain(["\n"]));
        }
        if !cut.is_empty() {
            let more = cut.len();
            text += &format!(
                "_Cut to fit the size limit: {more} more, shown by `kevgraph check --all`._\n\n"
            );
        }
    }
    text.pop();
    text
}

/// The blocks as they are being written. Lists added while `is_folded` are the first to be cut.
struct Page<'a> {
    report: &'a Report<'a>,
    entries: &'a Entries<'a>,
    is_folded: bool,
    blocks: Vec<Block>,
}

impl Page<'_> {
    fn write(mut self) -> Vec<Block> {
        let (report, entries) = (self.report, self.entries);
        let verdict = report.gate.verdict();
        let sign = match verdict {
            Verdict::Pass => "✅",
            Verdict::Fail => "❌",
            Verdict::Incomplete => "⚠️",
        };
        let headline = prose(&headline(report, entries));
        self.block(&format!("## {sign} kevgraph {}: {headline}", wording::verdict(verdict)));

        let (title, changes) = wording::policy_changes(report);
        self.list(&format!("⚠️ {title}"), changes);
        self.list("Could not judge", report.gate.errors());
        if let Some(way_out) = coverage::way_out(report) {
            self.block(&prose(&way_out));
        }
        self.table(entries.iter().filter(|entry| entry.is_failing()).collect());
        self.gate_plan();
        let rest = entries.iter().filter(|entry| !entry.is_failing());
        let (notable, others): (Vec<_>, Vec<_>) = rest.partition(|entry| entry.is_notable());
        if !notable.is_empty() {
            self.block("### Not failing the gate");
            self.table(notable);
        }
        self.list("Waivers to look at", report.gate.notices.clone());
        self.list("Exploited, but left out by --omit", coverage::omitted_kev(report));
        self.list("Not wholly checked", coverage::tolerated_gaps(report));
        self.cleared();
        self.less_urgent(others);
        self.block(&format!("<sub>{}</sub>", prose(&wording::data(report))));
        self.blocks
    }

    fn gate_plan(&mut self) {
        let plan = self.report.gate_plan;
        if !plan.steps.is_empty() {
            let goal = wording::gate_goal(self.report);
            self.block(&format!("### {goal} ({})", wording::plan_size(plan)));
            self.steps(plan);
        }
        self.list("No step clears", wording::unfixable(plan, self.entries));
    }

    fn cleared(&mut self) {
        let cleared = &self.report.gate.cleared;
        if !cleared.is_empty() {
            let kev = cleared.iter().filter(|gone| gone.vulnerability.kev.is_some()).count();
            let findings = wording::count(cleared.len(), "finding");
            let title = format!("Cleared by this change: {findings}, {kev} in KEV");
            self.folded(&title, |page| page.bullets(cleared.iter().map(wording::cleared)));
        }
    }

    fn less_urgent(&mut self, others: Vec<&Entry>) {
        let report = self.report;
        if let Some(tail) = wording::beyond_gate_plan(report, self.entries) {
            self.block(&tail);
            if !report.plan.steps.is_empty() {
                let title = format!("To clear everything ({})", wording::plan_size(report.plan));
                self.folded(&title, |page| page.steps(report.plan));
            }
        }
        if !others.is_empty() {
            self.folded(&format!("Other findings ({})", others.len()), |page| page.table(others));
        }
        let unchecked = coverage::unchecked(report);
        if !unchecked.is_empty() {
            self.folded(&format!("Unchecked ({})", unchecked.len()), |page| {
                page.bullets(unchecked)
            });
        }
    }

    fn block(&mut self, markdown: &str) {
        self.blocks.push(Block { head: format!("{markdown}\n"), ..Block::default() });
    }

    fn folded(&mut self, title: &str, content: impl FnOnce(&mut Self)) {
        self.block(&format!("<details><summary>{title}</summary>"));
        self.is_folded = true;
        content(self);
        self.is_folded = false;
        self.block("</details>");
    }

    fn rows(&mut self, head: &str, rows: Vec<String>) {
        if !rows.is_empty() {
            self.blocks.push(Block { head: head.to_owned(), rows, is_folded: self.is_folded });
        }
    }

    fn bullets(&mut self, items: impl IntoIterator<Item = String>) {
        self.rows("", items.into_iter().map(|item| bullet(&item)).collect());
    }

    fn list(&mut self, title: &str, items: Vec<String>) {
        if !items.is_empty() {
            self.block(&format!("### {title}"));
            self.bullets(items);
        }
    }

    fn table(&mut self, entries: Vec<&Entry>) {
        let head = "| Flaw | Package | Where | Fix | Urgency |\n|---|---|---|---|---|\n";
        self.rows(head, entries.iter().map(|entry| finding_row(entry, self.report)).collect());
    }

    fn steps(&mut self, plan: &Plan) {
        let steps =
            (1..).zip(&plan.steps).map(|(number, step)| step_item(number, step, self.report));
        self.rows("", steps.collect());
    }
}

fn finding_row(entry: &Entry, report: &Report) -> String {
    let mut vulnerability = format!("[{}]({})", prose(entry.vulnerability.id()), entry.url());
    if matches!(entry.decision.status, Status::Waived | Status::Preexisting) {
        vulnerability += &format!(" **{}**", wording::status(entry.decision.status));
    }
    if !entry.vulnerability.summary.is_empty() {
        let summary = escape::clip(&entry.vulnerability.summary, 120);
        vulnerability += &format!("<br>{}", prose(&summary));
    }
    let mut urgency = vec![wording::urgency(entry.vulnerability, report.today)];
    urgency.extend(wording::details(entry));
    let urgency = urgency.iter().map(|text| prose(text)).join("<br>");
    let (package, location) = (name(&wording::package(entry)), name(&wording::location(entry)));
    let (origin, fix) = (prose(&wording::origin(entry)), prose(&wording::fix(entry)));
    format!("| {vulnerability} | {package} | {location}<br>{origin} | {fix} | {urgency} |\n")
}

fn step_item(number: usize, step: &Step, report: &Report) -> String {
    let marker = format!("{number}. ");
    let indent = " ".repeat(marker.len());
    let change = prose(&wording::change(step).replace(" -> ", " → "));
    let (manner, effect) = (wording::manner(step), wording::effect(step, report.scan));
    let file = name(&slashed(&step.file));
    let mut text = format!("{marker}**{change}** in {file}: {manner}; {effect}\n");
    for remark in step.edit.iter().chain(&wording::cautions(step)) {
        text += &format!("{indent}{}", bullet(remark));
    }
    if let Some(command) = &step.command {
        let command = escape::line(command);
        let backtick_runs = command.split(|character| character != '`');
        let longest_run = backtick_runs.map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        text += &format!("{indent}{fence}sh\n{indent}{command}\n{indent}{fence}\n");
    }
    text
}

fn bullet(text: &str) -> String {
    format!("- {}\n", escape::markdown(&escape::clip(text, 3 * MAX_CELL_LENGTH)))
}

fn prose(text: &str) -> String {
    escape::markdown(&escape::clip(text, MAX_CELL_LENGTH))
}

fn name(text: &str) -> String {
    escape::markdown_name(&escape::clip(text, MAX_CELL_LENGTH))
}
