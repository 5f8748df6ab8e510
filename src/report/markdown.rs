//! The report for a pull-request comment or a job summary: what fails and how to pass, with the
//! rest folded away.

use super::{Entry, Report, escape, slashed, wording};
use crate::gate::{Status, Verdict};
use crate::plan::{Plan, Step};

/// GitHub drops a job summary over 1 MiB.
pub(crate) const LONGEST_SUMMARY: usize = 1_000_000;
const LONGEST_CELL: usize = 300;

/// At most `limit` bytes: rows go from the least urgent end until it fits, and the page says so.
pub(crate) fn render(report: &Report, limit: usize) -> String {
    let entries = report.entries();
    let page = |urgent_rows, folded_rows| {
        Page { report, entries: &entries, urgent_rows, folded_rows, text: String::new() }.write()
    };
    let whole = page(usize::MAX, usize::MAX);
    if whole.len() <= limit {
        return whole;
    }
    // No row is shorter than 8 bytes, so no more than this can fit.
    let counts: Vec<usize> = (1..limit / 8).collect();
    if page(usize::MAX, 0).len() <= limit {
        page(usize::MAX, counts.partition_point(|&rows| page(usize::MAX, rows).len() <= limit))
    } else {
        page(counts.partition_point(|&rows| page(rows, 0).len() <= limit), 0)
    }
}

struct Page<'a> {
    report: &'a Report<'a>,
    entries: &'a [Entry<'a>],
    /// The most rows in each list that is in view.
    urgent_rows: usize,
    /// The most rows in each list that is folded away.
    folded_rows: usize,
    text: String,
}

impl Page<'_> {
    fn write(mut self) -> String {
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
        let obstacles = report.judgement.obstacles.iter().map(ToString::to_string);
        self.list("Could not judge", obstacles.collect());
        self.table(entries.iter().filter(|it| it.is_failing()).collect(), self.urgent_rows);
        self.gate_plan();
        let rest = entries.iter().filter(|it| !it.is_failing());
        let (notable, others): (Vec<_>, Vec<_>) = rest.partition(|it| it.is_notable());
        if !notable.is_empty() {
            self.block("### Not failing the gate");
            self.table(notable, self.urgent_rows);
        }
        self.list("Waivers to look at", report.judgement.notices.clone());
        self.credit();
        self.long_tail(others);
        self.block(&format!("<sub>{}</sub>", prose(&wording::data(report))));
        self.text.pop();
        self.text
    }

    fn gate_plan(&mut self) {
        let plan = self.report.gate_plan;
        if !plan.steps.is_empty() {
            let goal = wording::gate_goal(self.report);
            self.block(&format!("### {goal} ({})", wording::plan_size(plan)));
            self.steps(plan, self.urgent_rows);
        }
        let stuck =
            plan.unfixable.iter().map(|it| wording::unfixable(&self.entries[it.finding], it));
        self.list("No step clears", stuck.collect());
    }

    fn credit(&mut self) {
        let (cleared, rows) = (&self.report.judgement.cleared, self.folded_rows);
        if !cleared.is_empty() {
            let kev = cleared.iter().filter(|it| it.flaw.kev.is_some()).count();
            let title = format!(
                "Cleared by this change: {}, {kev} in KEV",
                wording::count(cleared.len(), "finding")
            );
            self.folded(&title, |page| {
                page.rows("", cleared, rows, |it| bullet(&wording::cleared(it)))
            });
        }
    }

    fn long_tail(&mut self, others: Vec<&Entry>) {
        let (report, rows) = (self.report, self.folded_rows);
        if let Some(tail) = wording::long_tail(report, self.entries) {
            self.block(&tail);
            if !report.plan.steps.is_empty() {
                let title = format!("To clear everything ({})", wording::plan_size(report.plan));
                self.folded(&title, |page| page.steps(report.plan, rows));
            }
        }
        if !others.is_empty() {
            self.folded(&format!("Other findings ({})", others.len()), |page| {
                page.table(others, rows)
            });
        }
        let doubts = &report.scan.doubts;
        if !doubts.is_empty() {
            self.folded(&format!("Unchecked ({})", doubts.len()), |page| {
                page.rows("", doubts, rows, |doubt| bullet(&wording::unchecked(&doubt.unchecked)));
            });
        }
    }

    fn block(&mut self, markdown: &str) {
        self.text.extend([markdown.trim_end(), "\n\n"]);
    }

    fn folded(&mut self, title: &str, content: impl FnOnce(&mut Self)) {
        self.block(&format!("<details><summary>{title}</summary>"));
        content(self);
        self.block("</details>");
    }

    fn rows<T>(&mut self, head: &str, items: &[T], most: usize, row: impl FnMut(&T) -> String) {
        let rows: String = items.iter().take(most).map(row).collect();
        if !rows.is_empty() {
            self.block(&format!("{head}{rows}"));
        }
        if items.len() > most {
            let cut = items.len() - most;
            self.block(&format!(
                "_Cut to fit the size limit: {cut} more, shown by `kevgraph check --all`._"
            ));
        }
    }

    fn list(&mut self, title: &str, items: Vec<String>) {
        if !items.is_empty() {
            self.block(&format!("### {title}"));
            self.rows("", &items, self.urgent_rows, |item| bullet(item));
        }
    }

    fn table(&mut self, entries: Vec<&Entry>, most: usize) {
        let head = "| Flaw | Package | Where | Fix | Urgency |\n|---|---|---|---|---|\n";
        let report = self.report;
        self.rows(head, &entries, most, |entry| finding(entry, report));
    }

    fn steps(&mut self, plan: &Plan, most: usize) {
        let (report, mut number) = (self.report, 0);
        self.rows("", &plan.steps, most, |it| {
            number += 1;
            step(number, it, report)
        });
    }
}

fn finding(entry: &Entry, report: &Report) -> String {
    let mut flaw = format!("[{}]({})", prose(entry.flaw.id()), entry.url());
    if matches!(entry.ruling.status, Status::Waived | Status::Preexisting) {
        flaw += &format!(" **{}**", wording::status(entry.ruling.status));
    }
    if !entry.flaw.summary.is_empty() {
        flaw += &format!("<br>{}", prose(&escape::clip(&entry.flaw.summary, 120)));
    }
    let place = format!("{}:{}", slashed(&entry.graph.file), entry.package.span.line.max(1));
    let mut urgency = vec![wording::urgency(entry.flaw, report.today)];
    urgency.extend(wording::particulars(entry));
    format!(
        "| {flaw} | {} | {}<br>{} | {} | {} |\n",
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
