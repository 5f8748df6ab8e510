//! The report for a terminal: the verdict, then what to do, on one screen.

mod detail;
mod layout;
mod rows;
mod tasks;

use self::detail::{Detail, HEIGHT, Notes, WIDTH, fitting};
use self::layout::{BOLD, DIM, GREEN, Lines, PLAIN, RED, YELLOW};
use super::contents::Entries;
use super::headline::headline;
use super::remarks::{self, Cause};
use super::row::Row;
use super::task::{self, Task};
use super::{FixContext, Report, coverage, escape, wording};
use crate::gate::{Status, Verdict};
use crate::plan::{Plan, Step};
use crate::scan::Scan;
use crate::syntax::InputError;

/// Warnings go to standard error, but share the terminal. This many lines are kept free for them.
const MAX_WARNING_LINES: usize = 10;
/// How many warnings about files are shown.
const FILE_WARNINGS: usize = 2;
const WAIVER_NOTICES: &str = "Waivers to look at";

/// With `all`, nothing is left out or wrapped to fit the screen.
pub(crate) fn render(report: &Report, all: bool) -> String {
    let entries = report.entries();
    fit(&Contents::new(report, &entries, all), all, 0)
}

/// Like [`render`], when the causes of exit 2 and the notices about waivers go to standard error.
pub(crate) fn beside_errors(report: &Report, all: bool) -> String {
    let entries = report.entries();
    let mut contents = Contents::new(report, &entries, all);
    contents.causes = Vec::from_iter(Cause::logged(report));
    contents.asides.retain(|(title, _)| title != WAIVER_NOTICES);
    fit(&contents, all, report.gate.incomplete_reasons.len() + report.gate.notices.len())
}

/// The most detail that fits the screen beside the warnings and this many `errors`.
fn fit(contents: &Contents, all: bool, errors: usize) -> String {
    if all {
        return contents.write(Detail::ALL).text;
    }
    let warnings = warnings(contents.report, false);
    let warnings = warnings.iter().map(|text| text.lines().count()).sum::<usize>();
    let height = HEIGHT - (warnings + errors).min(MAX_WARNING_LINES);
    let mut screen = Lines::new(WIDTH);
    for detail in Detail::levels() {
        screen = contents.write(detail);
        if screen.height() <= height {
            break;
        }
    }
    screen.text
}

/// What goes to standard error beside the screen, each to follow `warning: `.
pub(crate) fn warnings(report: &Report, all: bool) -> Vec<String> {
    let detail = if all { Detail::ALL } else { Detail::FULLEST };
    let of_files = report.file_warnings();
    let (shown, hidden) = fitting(&of_files, if all { usize::MAX } else { FILE_WARNINGS });
    let wrapped = |warning: &&String| {
        let mut lines = Lines::new(detail.width() - "warning: ".len());
        lines.wrapped(0, PLAIN, warning);
        lines.text.trim_end().to_owned()
    };
    let of_data = report.data.warnings.iter().map(|warning| escape::line(warning).into_owned());
    let more =
        (!hidden.is_empty()).then(|| format!("and {} more; see them with --all", hidden.len()));
    of_data.chain(shown.iter().map(wrapped)).chain(more).collect()
}

/// Numbered steps with their commands, in colour. `scan` is the one that they were planned for.
pub(crate) fn steps<'a>(steps: impl IntoIterator<Item = &'a Step>, scan: &Scan) -> String {
    let mut lines = Lines::new(Detail::ALL.width());
    tasks::write(&mut lines, &Task::all(steps, None), scan, Detail::ALL);
    lines.text
}

/// A whole plan under its goal, with diffs. `command` is the call of `fix` that would apply it.
pub(crate) fn plan(goal: &str, plan: &Plan, command: &str, scan: &Scan, fix: FixContext) -> String {
    let (mut lines, tasks) = (Lines::new(Detail::ALL.width()), Task::all(&plan.steps, Some(fix)));
    lines.wrapped(0, BOLD, &plan_heading(goal, plan, task::offer(&tasks, command, fix)));
    tasks::write(&mut lines, &tasks, scan, Detail::ALL);
    lines.text
}

/// The line at fault in an unreadable file, to go under the error.
pub(crate) fn excerpt(error: &InputError) -> Option<String> {
    let text = escape::clip(error.excerpt.as_ref()?.trim_end(), 88);
    Some(format!("{:>6} | {text}", error.line?))
}

fn plan_heading(goal: &str, plan: &Plan, offer: Option<String>) -> String {
    let offer = offer.map(|offer| format!(": {offer}")).unwrap_or_default();
    format!("{goal} ({}){offer}", wording::plan_size(plan))
}

/// All that a screen may say. It is worked out once, and written as often as it takes to fit.
struct Contents<'a> {
    report: &'a Report<'a>,
    entries: &'a Entries<'a>,
    headline: String,
    failing: Vec<Row<'a>>,
    notable: Vec<Row<'a>>,
    causes: Vec<Cause<'a>>,
    tasks: Vec<Task<'a>>,
    unfixable: Vec<String>,
    /// The lists after the findings, each under its title.
    asides: Vec<(String, Vec<String>)>,
    beyond_gate_plan: Option<String>,
}

impl<'a> Contents<'a> {
    fn new(report: &'a Report<'a>, entries: &'a Entries<'a>, all: bool) -> Self {
        let named = if all { usize::MAX } else { remarks::NAMED };
        let (cleared, unchecked) = (remarks::cleared(report, named), remarks::unchecked(report));
        let list_unchecked =
            if all { remarks::each_unchecked } else { remarks::unchecked_by_reason };
        let asides = vec![
            (format!("Cleared by this change ({})", cleared.len()), cleared),
            (WAIVER_NOTICES.to_owned(), report.gate.notices.clone()),
            ("Exploited, but left out by --omit".to_owned(), remarks::omitted_kev(report, named)),
            ("Not wholly checked".to_owned(), remarks::tolerated_gaps(report, named)),
            (format!("Unchecked ({})", unchecked.len()), list_unchecked(&unchecked)),
        ];
        Self {
            report,
            entries,
            headline: headline(report, entries),
            failing: Row::all(entries.iter().filter(|entry| entry.is_failing())),
            notable: Row::all(
                entries.iter().filter(|entry| !entry.is_failing() && entry.is_notable()),
            ),
            causes: Cause::all(report),
            tasks: Task::all(&report.gate_plan.steps, Some(report.fix)),
            unfixable: remarks::unfixable(report.gate_plan, entries, named),
            asides,
            beyond_gate_plan: wording::beyond_gate_plan(report, entries).filter(|_| !all),
        }
    }

    fn write(&self, detail: Detail) -> Lines {
        let report = self.report;
        let mut screen =
            Screen { report, headline: &self.headline, detail, lines: Lines::new(detail.width()) };
        screen.verdict();
        let (title, changes) = wording::policy_changes(report);
        screen.list(title, &changes, detail.asides.max(Detail::FULLEST.asides));
        screen.rows("", &self.failing, detail.failing);
        screen.causes(&self.causes);
        screen.plan(wording::gate_goal(report), report.gate_plan, &self.tasks, "kevgraph fix");
        screen.list("No step clears", &self.unfixable, detail.causes);
        screen.rows("Not failing the gate", &self.notable, detail.asides);
        if detail.all {
            self.write_less_urgent(&mut screen);
        }
        self.asides.iter().for_each(|(title, items)| screen.list(title, items, detail.asides));
        screen.lines.blank();
        if let Some(tail) = &self.beyond_gate_plan {
            screen.lines.wrapped(0, PLAIN, &format!("{tail} See them with --all."));
        }
        if let Some(assumptions) = wording::assumptions(self.entries).filter(|_| detail.all) {
            screen.lines.wrapped(0, DIM, &assumptions);
        }
        screen.lines.wrapped(0, DIM, &wording::data(report));
        screen.lines
    }

    fn write_less_urgent(&self, screen: &mut Screen) {
        let (report, entries) = (self.report, self.entries);
        let rest = || entries.iter().filter(|entry| !entry.is_failing());
        let others = Row::all(rest().filter(|entry| !entry.is_notable()));
        screen.rows("Other vulnerabilities", &others, usize::MAX);
        if rest().any(|entry| entry.decision.status != Status::Waived) {
            let tasks = Task::all(&report.plan.steps, Some(report.fix));
            screen.plan("To clear everything", report.plan, &tasks, "kevgraph fix --all");
            let unfixable = remarks::unfixable(report.plan, entries, usize::MAX);
            screen.list("No step clears", &unfixable, usize::MAX);
        }
    }
}

/// The report as it is being written, in one level of detail.
struct Screen<'a> {
    report: &'a Report<'a>,
    headline: &'a str,
    detail: Detail,
    lines: Lines,
}

impl Screen<'_> {
    fn heading(&mut self, title: &str) {
        self.lines.blank();
        if !title.is_empty() {
            self.lines.wrapped(0, BOLD, title);
        }
    }

    /// A list for which there is no room: its title and its length.
    fn folded(&mut self, title: &str, length: usize) {
        if !self.lines.text.ends_with("--all\n") {
            self.lines.blank();
        }
        let count = if title.ends_with(')') { String::new() } else { format!(" ({length})") };
        self.lines.wrapped(0, PLAIN, &format!("{title}{count}: see --all"));
    }

    fn more(&mut self, hidden: usize) {
        if hidden > 0 {
            self.lines.wrapped(2, DIM, &format!("... and {hidden} more; see them with --all"));
        }
    }

    fn list(&mut self, title: &str, items: &[String], rows: usize) {
        match fitting(items, rows) {
            ([], []) => {}
            ([], hidden) => self.folded(title, hidden.len()),
            (shown, hidden) => {
                self.heading(title);
                shown.iter().for_each(|item| self.lines.wrapped(2, PLAIN, item));
                self.more(hidden.len());
            }
        }
    }

    fn rows(&mut self, title: &str, rows: &[Row], limit: usize) {
        let count = |rows: &[Row]| rows.iter().map(|row| row.members().len()).sum();
        match fitting(rows, limit) {
            ([], []) => {}
            ([], hidden) => self.folded(title, count(hidden)),
            (shown, hidden) => {
                self.heading(title);
                rows::write(&mut self.lines, shown, self.report, self.headline, self.detail);
                self.more(count(hidden));
            }
        }
    }

    fn verdict(&mut self) {
        let verdict = self.report.gate.verdict();
        let colour = match verdict {
            Verdict::Pass => GREEN,
            Verdict::Fail => RED,
            Verdict::Incomplete => YELLOW,
        };
        let word = wording::verdict(verdict);
        let cells = [(colour.bold(), word.to_owned()), (BOLD, self.headline.to_owned())];
        self.lines.flowing(0, word.len() + 2, &cells);
    }

    fn causes(&mut self, causes: &[Cause]) {
        if causes.is_empty() {
            return;
        }
        let failed = self.report.gate.verdict() == Verdict::Fail;
        self.heading(if failed { "Could not be judged, so there may be more" } else { "" });
        let (shown, hidden) = fitting(causes, self.detail.causes);
        for cause in shown {
            self.lines.wrapped(2, YELLOW, &cause.line(self.detail.causes));
            if let Some(excerpt) = cause.error.and_then(excerpt) {
                self.lines.unbroken(2, DIM, &excerpt);
            }
        }
        self.more(hidden.len());
        if let Some(way_out) = coverage::way_out(self.report) {
            self.lines.wrapped(2, DIM, &way_out);
        }
    }

    fn plan(&mut self, goal: &str, plan: &Plan, tasks: &[Task], command: &str) {
        if tasks.is_empty() {
            return;
        }
        self.heading(&plan_heading(goal, plan, task::offer(tasks, command, self.report.fix)));
        let (shown, hidden) = fitting(tasks, self.detail.tasks);
        tasks::write(&mut self.lines, shown, self.report.scan, self.detail);
        self.more(hidden.iter().map(|task| task.steps().len()).sum());
        if self.detail.notes == Notes::None && shown.iter().any(|task| !task.cautions().is_empty())
        {
            self.lines.wrapped(2, DIM, "Some steps have notes; see them with --all");
        }
    }
}
