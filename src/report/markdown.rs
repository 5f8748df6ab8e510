//! The report for a pull-request comment or a job summary: what fails and how to pass, with the
//! rest folded away.

use itertools::Itertools;

use super::contents::{Entries, Entry};
use super::headline::headline;
use super::remarks::{self, Cause};
use super::row::Row;
use super::task::{self, Task};
use super::{Report, coverage, escape, wording};
use crate::gate::Verdict;
use crate::plan::Plan;

/// GitHub drops a job summary over 1 MiB.
pub(crate) const MAX_SUMMARY_BYTES: usize = 1_000_000;
const MAX_CELL_LENGTH: usize = 300;
/// How many packages or files a row names, and how many folders a command enters.
const NAMED: usize = 5;
const FOLDERS: usize = 50;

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

impl<'a> Page<'a> {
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
        self.list(
            "Could not judge",
            Cause::all(report).iter().map(|cause| cause.line(NAMED)).collect(),
        );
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
        self.list("Exploited, but left out by --omit", remarks::omitted_kev(report, NAMED));
        self.list("Not wholly checked", remarks::tolerated_gaps(report, NAMED));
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
            self.steps(plan, "kevgraph fix");
        }
        self.list("No step clears", remarks::unfixable(plan, self.entries, NAMED));
    }

    fn cleared(&mut self) {
        let cleared = self.report.gate.cleared.iter().map(|gone| &gone.vulnerability);
        let cleared = cleared.unique_by(|vulnerability| vulnerability.id()).collect_vec();
        if !cleared.is_empty() {
            let kev = cleared.iter().filter(|vulnerability| vulnerability.kev.is_some()).count();
            let all = wording::count(cleared.len(), "vulnerability");
            let title = format!("Cleared by this change: {all}, {kev} in KEV");
            self.folded(&title, |page| page.bullets(remarks::cleared(page.report, NAMED)));
        }
    }

    fn less_urgent(&mut self, others: Vec<&'a Entry<'a>>) {
        let report = self.report;
        if let Some(tail) = wording::beyond_gate_plan(report, self.entries) {
            self.block(&tail);
            if !report.plan.steps.is_empty() {
                let title = format!("To clear everything ({})", wording::plan_size(report.plan));
                self.folded(&title, |page| page.steps(report.plan, "kevgraph fix --all"));
            }
        }
        if !others.is_empty() {
            let count = others.iter().unique_by(|entry| entry.vulnerability.id()).count();
            self.folded(&format!("Other vulnerabilities ({count})"), |page| page.table(others));
        }
        let unchecked = remarks::unchecked(report);
        if !unchecked.is_empty() {
            self.folded(&format!("Unchecked ({})", unchecked.len()), |page| {
                page.bullets(remarks::each_unchecked(&unchecked))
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

    fn table(&mut self, entries: Vec<&'a Entry<'a>>) {
        let head = "| Vulnerability | Package | Where | Urgency |\n|---|---|---|---|\n";
        let rows = Row::all(entries);
        self.rows(head, rows.iter().map(|row| table_row(row, self.report)).collect());
    }

    /// `command` is the call of `fix` that would apply the plan.
    fn steps(&mut self, plan: &Plan, command: &str) {
        let fix = self.report.fix;
        let tasks = Task::all(&plan.steps, Some(fix));
        if let Some(offer) = task::offer(&tasks, command, fix) {
            self.block(&format!("{}:", offer.replacen("run", "Run", 1)));
        }
        let mut items = tasks.iter().map(|task| task_item(task, self.report)).collect_vec();
        // The block ends in a blank line of its own.
        items.last_mut().and_then(String::pop);
        self.rows("", items);
        if let Some(legend) = task::legend(&tasks) {
            self.block(&format!("<sub>{legend}</sub>"));
        }
    }
}

fn table_row(row: &Row, report: &Report) -> String {
    let lead = row.lead();
    let link = |entry: &Entry| format!("[{}]({})", prose(entry.vulnerability.id()), entry.url());
    let excuse = row.excuse().map(|excuse| format!(" **{excuse}**")).unwrap_or_default();
    let vulnerability = if row.component().is_some() {
        let links = row.members().into_iter().map(link).join(", ");
        format!("<details><summary>{}</summary>{links}</details>{excuse}", prose(&row.title()))
    } else {
        format!("{}{excuse}<br>{}", link(lead), prose(&escape::clip(row.name(), 120)))
    };
    let package = |part: &Row| {
        let Entry { package, .. } = part.lead();
        let label = format!("{} {}", wording::short_name(&package.name), package.version);
        // The plan below has the version that fixes what fails.
        match part.lead().is_failing() && part.has_steps() {
            true => name(&label),
            false => format!("{}<br>{}", name(&label), prose(&part.fix())),
        }
    };
    let packages = lines_of(row.by_package().iter().map(package).collect(), NAMED);
    let files = match row.locations().iter().map(|location| name(location)).collect_vec() {
        few if few.len() <= 2 => few.join("<br>") + "<br>",
        many => {
            let (count, list) = (many.len(), lines_of(many, FOLDERS));
            format!("<details><summary>{count} files</summary>{list}</details>")
        }
    };
    let origin = prose(&row.origin(wording::short_name));
    let mut urgency = vec![wording::brief_urgency(lead.vulnerability, report.today)];
    urgency.extend(wording::ransomware(lead).map(str::to_owned));
    let timeline = lead.timeline.filter(|_| report.policy.exposure.is_some());
    urgency.extend(timeline.iter().map(wording::timeline).chain(wording::waiver(lead)));
    let urgency = urgency.iter().map(|text| prose(text)).join("<br>");
    // A narrow cell would break the date at a hyphen.
    let urgency = urgency.replacen("overdue since ", "overdue since<br>", 1);
    format!("| {vulnerability} | {packages} | {files}{origin} | {urgency} |\n")
}

/// Lines of a cell, and a count of those that are left out.
fn lines_of(mut lines: Vec<String>, shown: usize) -> String {
    if lines.len() > shown + 1 {
        let more = lines.split_off(shown).len();
        return format!("{} and {more} more", lines.join("<br>"));
    }
    lines.join("<br>")
}

fn task_item(task: &Task, report: &Report) -> String {
    // A list numbers its own items, so each task is a paragraph: it may hold several steps.
    let change = prose(&task.change(wording::short_name).replace(" -> ", " → "));
    let (manner, effect) = (task.manner(), task.effect(report.scan));
    let files = wording::some_of(task.locations().iter().map(|location| name(location)), NAMED);
    let mut text = format!("**{}. {change}** in {files}: {manner}; {effect}\n\n", task.label());
    let mut diff = Vec::new();
    for (position, hunk) in task.hunks().iter().enumerate() {
        diff.extend((position > 0).then(|| format!("@@ {} @@", hunk.location)));
        diff.extend(hunk.lines());
    }
    let words = if diff.is_empty() { task.words() } else { task.afterwards() };
    text += &code_block("diff", &diff);
    text += &code_block("sh", task.command(FOLDERS).as_slice());
    let cautions = task.cautions().into_iter().map(|note| wording::with_short_names(&note));
    let mut remarks = words.into_iter().chain(cautions).collect_vec();
    if task.first().command.is_some() && task.steps().len() > FOLDERS {
        remarks.push("`kevgraph check --all` has the other folders".to_owned());
    }
    if !remarks.is_empty() {
        text.extend(remarks.iter().map(|remark| bullet(remark)).chain(["\n".to_owned()]));
    }
    text
}

/// Nothing if there are no lines. No line can end the fence early.
fn code_block(language: &str, lines: &[String]) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let code = lines.iter().map(|line| escape::line(line)).join("\n");
    let longest_run = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}{language}\n{code}\n{fence}\n\n")
}

/// A command in backticks stays code, if it is made of ordinary characters.
pub(super) fn bullet(text: &str) -> String {
    let text = escape::clip(text, 3 * MAX_CELL_LENGTH);
    let is_ordinary = |symbol: char| symbol.is_ascii_alphanumeric() || " @/._-:=".contains(symbol);
    let is_code =
        |part: &str| part.starts_with(char::is_alphabetic) && part.chars().all(is_ordinary);
    let parts = text.split('`').collect_vec();
    if parts.len().is_multiple_of(2)
        || !parts.iter().skip(1).step_by(2).all(|part| is_code(part))
        || text.contains("``")
    {
        return format!("- {}\n", escape::markdown(&text));
    }
    let part = |(position, part): (usize, &str)| match position % 2 {
        0 => escape::markdown(part),
        _ => escape::line(part).into_owned(),
    };
    format!("- {}\n", parts.into_iter().enumerate().map(part).join("`"))
}

pub(super) fn prose(text: &str) -> String {
    escape::markdown(&escape::clip(text, MAX_CELL_LENGTH))
}

pub(super) fn name(text: &str) -> String {
    escape::markdown_name(&escape::clip(text, MAX_CELL_LENGTH))
}
