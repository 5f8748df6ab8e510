//! The report for a terminal: the verdict, then what to do, on one screen.

use std::collections::BTreeMap;

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use super::bundle::Bundle;
use super::contents::{Entries, Entry};
use super::headline::headline;
use super::{Report, coverage, escape, wording};
use crate::gate::{IncompleteReason, Status, Verdict};
use crate::plan::{Plan, Step};
use crate::scan::Scan;
use crate::syntax::InputError;
use crate::system::paths::slashed;

const PLAIN: Style = Style::new();
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const RED: Style = AnsiColor::Red.on_default();
const GREEN: Style = AnsiColor::Green.on_default();
const YELLOW: Style = AnsiColor::Yellow.on_default();
const CYAN: Style = AnsiColor::Cyan.on_default();

/// How many failing findings and gate steps, and how many rows of any other list, fit the screen.
const URGENT_ROWS: usize = 6;
const OTHER_ROWS: usize = 3;
/// A longer cell pushes its own row out of line, not every other row.
const WIDEST_COLUMN: usize = 56;

/// With `all`, nothing is left out to fit the screen.
pub(crate) fn render(report: &Report, all: bool) -> String {
    let entries = report.entries();
    let mut screen = Screen { report, all, text: String::new() };
    screen.verdict(&entries);
    let (title, changes) = wording::policy_changes(report);
    screen.list(title, changes);
    let (failing, rest): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.is_failing());
    screen.findings("", &failing, URGENT_ROWS);
    screen.incomplete_reasons();
    screen.plan(wording::gate_goal(report), report.gate_plan, &entries);
    let (notable, others): (Vec<_>, Vec<_>) = rest.iter().partition(|entry| entry.is_notable());
    screen.findings("Not failing the gate", &notable, OTHER_ROWS);
    if all {
        screen.findings("Other findings", &others, OTHER_ROWS);
        if rest.iter().any(|entry| entry.decision.status != Status::Waived) {
            screen.plan("To clear everything", report.plan, &entries);
        }
    }
    let cleared = report.gate.cleared.iter().map(wording::cleared);
    screen.list(&format!("Cleared by this change ({})", cleared.len()), cleared.collect());
    screen.list("Waivers to look at", report.gate.notices.clone());
    screen.list("Exploited, but left out by --omit", coverage::omitted_kev(report));
    screen.list("Not wholly checked", coverage::tolerated_gaps(report));
    let unchecked = coverage::unchecked(report);
    screen.list(&format!("Unchecked ({})", unchecked.len()), unchecked);
    screen.footer(&entries);
    screen.text
}

/// Numbered steps with their commands, in colour. `scan` is the one that they were planned for.
pub(crate) fn steps<'a>(steps: impl IntoIterator<Item = &'a Step>, scan: &Scan) -> String {
    let steps: Vec<_> = steps.into_iter().collect();
    let cells = steps.iter().map(|step| {
        let mut cells = vec![
            (BOLD, wording::change(step)),
            (if step.breaking { YELLOW } else { PLAIN }, wording::manner(step)),
            (PLAIN, wording::effect(step, scan)),
        ];
        cells.extend((scan.inventory.graphs.len() > 1).then(|| (DIM, slashed(&step.file))));
        cells
    });
    let width = steps.len().to_string().len();
    let indent = " ".repeat(width + 4);
    let mut text = String::new();
    for (number, (step, row)) in (1..).zip(steps.iter().zip(columns(cells.collect()))) {
        text += &format!("  {number:>width$}. {row}\n");
        let edit = step.edit.iter().map(|edit| paint(PLAIN, edit));
        let command = step.command.iter().map(|command| paint(CYAN, command));
        let cautions = wording::cautions(step);
        let cautions = cautions.iter().map(|caution| paint(DIM, &format!("note: {caution}")));
        text.extend(edit.chain(command).chain(cautions).map(|line| format!("{indent}{line}\n")));
    }
    text
}

/// The line at fault in an unreadable file, to go under the error.
pub(crate) fn excerpt(error: &InputError) -> Option<String> {
    let text = escape::clip(error.excerpt.as_ref()?.trim_end(), 120);
    Some(format!("{:>6} | {text}", error.line?))
}

/// The report as it is being written.
struct Screen<'a> {
    report: &'a Report<'a>,
    all: bool,
    text: String,
}

impl Screen<'_> {
    fn line(&mut self, indent: usize, painted: &str) {
        self.text += &format!("{:indent$}{painted}\n", "");
    }

    fn heading(&mut self, title: &str) {
        self.text.push('\n');
        if !title.is_empty() {
            self.line(0, &paint(BOLD, title));
        }
    }

    /// The items that get a row. A single one more takes no more room than saying so.
    fn fitting<'t, T>(&self, items: &'t [T], rows: usize) -> &'t [T] {
        if self.all || items.len() <= rows + 1 { items } else { &items[..rows] }
    }

    fn more(&mut self, hidden: usize) {
        if hidden > 0 {
            self.line(2, &paint(DIM, &format!("... and {hidden} more; see them with --all")));
        }
    }

    fn list(&mut self, title: &str, items: Vec<String>) {
        if items.is_empty() {
            return;
        }
        self.heading(title);
        let shown = self.fitting(&items, OTHER_ROWS);
        shown.iter().for_each(|item| self.line(2, &paint(PLAIN, item)));
        self.more(items.len() - shown.len());
    }

    fn verdict(&mut self, entries: &Entries) {
        let verdict = self.report.gate.verdict();
        let colour = match verdict {
            Verdict::Pass => GREEN,
            Verdict::Fail => RED,
            Verdict::Incomplete => YELLOW,
        };
        let word = paint(colour.bold(), wording::verdict(verdict));
        let headline = paint(BOLD, &headline(self.report, entries));
        self.line(0, &format!("{word}  {headline}"));
    }

    fn incomplete_reasons(&mut self) {
        let reasons = &self.report.gate.incomplete_reasons;
        if reasons.is_empty() {
            return;
        }
        let failed = self.report.gate.verdict() == Verdict::Fail;
        self.heading(if failed { "Could not be judged, so there may be more" } else { "" });
        let shown = self.fitting(reasons, if failed { OTHER_ROWS } else { URGENT_ROWS });
        for reason in shown {
            self.line(2, &paint(YELLOW, &reason.to_string()));
            if let IncompleteReason::Unreadable(error) = reason
                && let Some(excerpt) = excerpt(error)
            {
                self.line(2, &paint(DIM, &excerpt));
            }
        }
        self.more(reasons.len() - shown.len());
        if let Some(way_out) = coverage::way_out(self.report) {
            self.line(2, &paint(DIM, &way_out));
        }
    }

    fn findings(&mut self, title: &str, entries: &[&Entry], rows: usize) {
        if entries.is_empty() {
            return;
        }
        self.heading(title);
        let bundles = Bundle::all(entries, self.all);
        let shown = self.fitting(&bundles, rows);
        let rows = columns(shown.iter().map(|bundle| self.cells(bundle)).collect());
        let mut by_file = BTreeMap::<_, Vec<_>>::new();
        for (bundle, row) in shown.iter().zip(rows) {
            by_file.entry(&bundle.first().graph.file).or_default().push((bundle, row));
        }
        for (file, rows) in by_file {
            if self.report.scan.inventory.graphs.len() > 1 {
                self.line(2, &paint(PLAIN.underline(), &slashed(file)));
            }
            for (bundle, row) in rows {
                self.line(2, &row);
                self.details(bundle).iter().for_each(|detail| self.line(4, &paint(DIM, detail)));
            }
        }
        self.more(bundles[shown.len()..].iter().map(Bundle::len).sum());
    }

    fn cells(&self, bundle: &Bundle) -> Vec<(Style, String)> {
        let entry = bundle.first();
        let alarm = match (entry.is_failing(), entry.is_notable()) {
            (true, _) => RED,
            (false, true) => YELLOW,
            (false, false) => PLAIN,
        };
        let mut cells = vec![
            (alarm, bundle.name()),
            (BOLD, wording::package(entry)),
            (PLAIN, wording::origin(entry)),
            (if entry.finding.fixed_in.is_some() { GREEN } else { YELLOW }, bundle.fix()),
            (alarm, wording::urgency(entry.vulnerability, self.report.today)),
        ];
        if matches!(entry.decision.status, Status::Waived | Status::Preexisting) {
            cells.push((CYAN, wording::status(entry.decision.status).to_owned()));
        }
        cells
    }

    fn details(&self, bundle: &Bundle) -> Vec<String> {
        let entry = bundle.first();
        if bundle.len() > 1 {
            return Vec::from_iter(wording::waiver(entry));
        }
        let mut details = Vec::new();
        if self.all && !entry.vulnerability.summary.is_empty() {
            details.push(escape::clip(&entry.vulnerability.summary, 110).into_owned());
        }
        details.extend(wording::details(entry));
        details
    }

    fn plan(&mut self, goal: &str, plan: &Plan, entries: &Entries) {
        if !plan.steps.is_empty() {
            self.heading(&format!("{goal} ({})", wording::plan_size(plan)));
            let shown = self.fitting(&plan.steps, URGENT_ROWS);
            self.text += &steps(shown, self.report.scan);
            self.more(plan.steps.len() - shown.len());
        }
        self.list("No step clears", wording::unfixable(plan, entries));
    }

    fn footer(&mut self, entries: &Entries) {
        self.text.push('\n');
        if let Some(tail) = wording::beyond_gate_plan(self.report, entries).filter(|_| !self.all) {
            self.line(0, &format!("{tail} See them with --all."));
        }
        self.line(0, &paint(DIM, &wording::data(self.report)));
    }
}

/// All outside text reaches the screen through here or through [`columns`].
fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", escape::line(text))
}

/// Lines up rows of cells, by the terminal columns that their text takes.
fn columns(rows: Vec<Vec<(Style, String)>>) -> Vec<String> {
    let length = |text: &str| escape::line(text).width();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        for (width, (_, text)) in widths.iter_mut().zip(row) {
            *width = length(text).min(WIDEST_COLUMN).max(*width);
        }
    }
    let line = |row: &Vec<(Style, String)>| {
        let padded = row.iter().zip(&widths).map(|((style, text), width)| {
            paint(*style, text) + &" ".repeat(width.saturating_sub(length(text)) + 3)
        });
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_character_takes_two_columns() {
        let row = |text: &str| vec![(PLAIN, text.to_owned()), (PLAIN, "|".to_owned())];
        assert_eq!(columns(vec![row("日本"), row("abcd")]), ["日本   |", "abcd   |"]);
    }
}
