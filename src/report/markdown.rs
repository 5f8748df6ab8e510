//! The report for a pull-request comment or a job summary: what fails and how to pass, with the
//! rest folded away.

use super::{Entry, Report, escape, wording};
use crate::gate::{Status, Verdict};
use crate::plan::{Plan, Step};
use crate::system::paths::slashed;

/// GitHub drops a job summary over 1 MiB.
pub(crate) const LONGEST_SUMMARY: usize = 1_000_000;
const LONGEST_CELL: usize = 300;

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

struct Page<'a> {
    report: &'a Report<'a>,
    entries: &'a [Entry<'a>],
    is_folded: bool,
    blocks: Vec<Block>,
}

impl Page<'_> {
    fn write(mut self) -> Vec<Block> {
        let (report, entries) = (self.report, self.entries);
        let verdict = report.judgement.verdict();
        let sign = match verdict {
            Verdict::Pass => "✅",
            Verdict::Fail => "❌",
            Verdict::Incomplete => "⚠️",
        };
        let headline = prose(&wording::headline(report, entries));
        self.block(&format!("## {sign} kevgraph {}: {headline}", wording::verdict(verdict)));

        let (title, changes) = wording::policy_changes(report);
        self.list(&format!("⚠️ {title}"), changes);
        let incomplete_reasons =
            report.judgement.incomplete_reasons.iter().map(ToString::to_string);
        self.list("Could not judge", incomplete_reasons.collect());
        self.table(entries.iter().filter(|it| it.is_failing()).collect());
        self.gate_plan();
        let rest = entries.iter().filter(|it| !it.is_failing());
        let (notable, others): (Vec<_>, Vec<_>) = rest.partition(|it| it.is_notable());
        if !notable.is_empty() {
            self.block("### Not failing the gate");
            self.table(notable);
        }
        self.list("Waivers to look at", report.judgement.notices.clone());
        self.credit();
        self.long_tail(others);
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
        let stuck =
            plan.unfixable.iter().map(|it| wording::unfixable(&self.entries[it.finding], it));
        self.list("No step clears", stuck.collect());
    }

    fn credit(&mut self) {
        let cleared = &self.report.judgement.cleared;
        if !cleared.is_empty() {
            let kev = cleared.iter().filter(|it| it.vulnerability.kev.is_some()).count();
            let title = format!(
                "Cleared by this change: {}, {kev} in KEV",
                wording::count(cleared.len(), "finding")
            );
            self.folded(&title, |page| page.bullets(cleared.iter().map(wording::cleared)));
        }
    }

    fn long_tail(&mut self, others: Vec<&Entry>) {
        let report = self.report;
        if let Some(tail) = wording::long_tail(report, self.entries) {
            self.block(&tail);
            if !report.plan.steps.is_empty() {
                let title = format!("To clear everything ({})", wording::plan_size(report.plan));
                self.folded(&title, |page| page.steps(report.plan));
            }
        }
        if !others.is_empty() {
            self.folded(&format!("Other findings ({})", others.len()), |page| page.table(others));
        }
        let unchecked = &report.scan.unchecked;
        if !unchecked.is_empty() {
            self.folded(&format!("Unchecked ({})", unchecked.len()), |page| {
                page.bullets(unchecked.iter().map(|doubt| wording::unchecked(&doubt.entry)));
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
        self.rows(head, entries.iter().map(|entry| finding(entry, self.report)).collect());
    }

    fn steps(&mut self, plan: &Plan) {
        let steps = (1..).zip(&plan.steps).map(|(number, it)| step(number, it, self.report));
        self.rows("", steps.collect());
    }
}

fn finding(entry: &Entry, report: &Report) -> String {
    let mut vulnerability = format!("[{}]({})", prose(entry.vulnerability.id()), entry.url());
    if matches!(entry.decision.status, Status::Waived | Status::Preexisting) {
        vulnerability += &format!(" **{}**", wording::status(entry.decision.status));
    }
    if !entry.vulnerability.summary.is_empty() {
        vulnerability +=
            &format!("<br>{}", prose(&escape::clip(&entry.vulnerability.summary, 120)));
    }
    let place = format!("{}:{}", slashed(&entry.graph.file), entry.package.span.line.max(1));
    let mut urgency = vec![wording::urgency(entry.vulnerability, report.today)];
    urgency.extend(wording::particulars(entry));
    format!(
        "| {vulnerability} | {} | {}<br>{} | {} | {} |\n",
        name(&wording::package(entry)),
        name(&place),
        prose(&wording::origin(entry)),
        prose(&wording::fix(entry)),
        urgency.iter().map(|it| prose(it)).collect::<Vec<_>>().join("<br>"),
    )
}

fn step(number: usize, step: &Step, report: &Report) -> String {
    let marker = format!("{number}. ");
    let indent = " ".repeat(marker.len());
    let mut text = format!(
        "{marker}**{}** in {}: {}; {}\n",
        prose(&wording::change(step).replace(" -> ", " → ")),
        name(&slashed(&step.file)),
        wording::manner(step),
        wording::effect(step, report.scan),
    );
    for remark in step.edit.iter().chain(&wording::cautions(step)) {
        text += &format!("{indent}{}", bullet(remark));
    }
    if let Some(command) = &step.command {
        let command = escape::line(command);
        let longest_run = command.split(|it| it != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        text += &format!("{indent}{fence}sh\n{indent}{command}\n{indent}{fence}\n");
    }
    text
}

fn bullet(text: &str) -> String {
    format!("- {}\n", escape::markdown(&escape::clip(text, 3 * LONGEST_CELL)))
}

fn prose(text: &str) -> String {
    escape::markdown(&escape::clip(text, LONGEST_CELL))
}

fn name(text: &str) -> String {
    escape::markdown_name(&escape::clip(text, LONGEST_CELL))
}
