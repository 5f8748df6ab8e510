//! The report as one self-contained page.

pub(crate) mod page;

use std::collections::BTreeMap;

use itertools::Itertools;
use jiff::civil::Date;

use self::page::{Cell, Html, folded, link, list, section, table, tag};
use super::contents::{Entries, Entry};
use super::headline::headline;
use super::remarks::{self, Cause};
use super::row::{Row, group_by};
use super::task::{self, Task};
use super::{Report, coverage, wording};
use crate::advisory::Vulnerability;
use crate::gate::{Verdict, days_left};
use crate::model::{GraphIndex, PackageId};
use crate::plan::Plan;

const MAX_PATHS: usize = 5;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let entries = report.entries();
    let verdict = report.gate.verdict();
    let (word, headline) = (wording::verdict(verdict), headline(report, &entries));
    let banner = match verdict {
        Verdict::Pass => "header.calm",
        Verdict::Fail => "header.alarm",
        Verdict::Incomplete => "header.caution",
    };
    let tail = wording::beyond_gate_plan(report, &entries).map(|text| tag("p", text));
    let (policy_title, policy_changes) = wording::policy_changes(report);
    let (gate_plan, plan) = (report.gate_plan, report.plan);
    let sized = |goal: &str, plan| format!("{goal} ({})", wording::plan_size(plan));
    let outlook = match gate_plan.steps.len() {
        0 => Html::default(),
        _ => {
            tag("p", format!("{}: {}.", wording::gate_goal(report), wording::plan_size(gate_plan)))
        }
    } + tail.unwrap_or_default();
    let unfixable = |plan| remarks::unfixable(plan, &entries, usize::MAX);
    let whole_plan = fold(plan.steps.len(), "step", steps(plan, "kevgraph fix --all", report));
    let stuck = plan.unfixable.iter().unique_by(|stuck| entries[stuck.finding].vulnerability.id());
    let causes = Cause::all(report).into_iter().map(|cause| cause.line(usize::MAX));
    let rows = Row::all(&entries);
    let unchecked = remarks::each_unchecked(&remarks::unchecked(report));
    let warnings = report.file_warnings();
    let (data, version) = (wording::data(report), env!("CARGO_PKG_VERSION"));
    let footer = format!("{data}. Judged on {} by kevgraph {version}.", report.today);

    let body = tag(banner, tag("h1", tag("strong", word) + " " + &headline) + outlook)
        + section(policy_title, list(policy_changes))
        + section("Could not judge", sentences(causes.chain(coverage::way_out(report))))
        + section("Deadlines", deadlines(&rows, &entries, report.today))
        + section(
            &sized(wording::gate_goal(report), gate_plan),
            steps(gate_plan, "kevgraph fix", report),
        )
        + section("Failing, and no step clears it", sentences(unfixable(gate_plan)))
        + section("Not wholly checked", sentences(remarks::tolerated_gaps(report, usize::MAX)))
        + section(
            "Exploited, but left out by --omit",
            list(remarks::omitted_kev(report, usize::MAX)),
        )
        + section("Dependency paths", paths(&entries))
        + section("Waivers to look at", list(&report.gate.notices))
        + section("Cleared by this change", list(remarks::cleared(report, usize::MAX)))
        + section("Vulnerabilities", findings(&rows))
        + section(&sized("The whole plan", plan), whole_plan)
        + section("No fix", fold(stuck.count(), "vulnerability", sentences(unfixable(plan))))
        + section("Unchecked", sentences(unchecked))
        + section("Warnings", list(report.data.warnings.iter().chain(warnings)))
        + tag("footer", footer);
    Ok(page::document(&format!("kevgraph {word}: {headline}"), body))
}

/// Folds content away under its count, such as `3 steps`; nothing if the count is 0.
fn fold(number: usize, noun: &str, content: Html) -> Html {
    if number == 0 { Html::default() } else { folded(wording::count(number, noun), content) }
}

/// A KEV due date, which sorts by the days that are left.
pub(crate) fn due(date: Date, today: Date) -> Cell {
    let left = days_left(date, today);
    let style = if left < 0 { "b.whole.alarm" } else { "b.whole" };
    let words = wording::deadline(date, today);
    let (date, time) = words.split_once(", ").unwrap_or((&words, ""));
    Cell::ranked(left as f64, tag(style, date) + " " + tag("small.whole", time))
}

/// `nightmare 2.10.0 → electron 1.6.11`
pub(crate) fn path(packages: impl IntoIterator<Item = String>) -> String {
    packages.into_iter().join(" → ")
}

fn vulnerability(row: &Row, description: &str) -> Html {
    let entry = row.lead();
    let Vulnerability { kev, malware, possibly_kev, .. } = entry.vulnerability;
    let is_possibly_kev = kev.is_none() && !possibly_kev.is_empty();
    let marks = [
        kev.is_some().then(|| tag("span.tag.alarm", "KEV")),
        malware.then(|| tag("span.tag.alarm", "malware")),
        is_possibly_kev.then(|| tag("span.tag.caution", "possibly KEV")),
    ];
    let marks: Html = marks.into_iter().flatten().collect();
    let advisory = |entry: &Entry| link(&entry.url(), entry.vulnerability.id());
    if row.component().is_some() {
        return folded(
            Html::from(row.title()) + marks,
            list(row.members().into_iter().map(advisory)),
        );
    }
    tag("span.whole", advisory(entry) + marks) + tag("small", description)
}

/// Each version of each package, and where it is.
fn packages(row: &Row) -> Html {
    let package = |part: &Row| {
        let lead = part.lead();
        let advisory = link(&lead.url(), wording::package(lead));
        let is_one_of_several = row.component().is_none() && lead.url() != row.lead().url();
        let label = if is_one_of_several { advisory } else { wording::package(lead).into() };
        tag("div", label + places(part.locations()))
    };
    row.by_package().iter().map(package).collect()
}

/// A few locations, or their count with the list folded away.
fn places(locations: Vec<String>) -> Html {
    match locations.len() {
        0..=2 => locations.into_iter().map(|location| tag("small", location)).collect(),
        count => tag("small", folded(format!("{count} files"), list(locations))),
    }
}

fn status(entry: &Entry) -> Html {
    let style = if entry.is_failing() { "b.whole.alarm" } else { "span.whole" };
    tag(style, wording::status(entry.decision.status))
}

fn deadlines(rows: &[Row], entries: &Entries, today: Date) -> Html {
    let rows = rows.iter().filter_map(|row| {
        let lead = row.lead();
        let due = due(lead.vulnerability.kev.as_ref()?.due_date, today);
        let details = match row.component() {
            Some(_) => ["the earliest of their deadlines".to_owned()]
                .into_iter()
                .chain(wording::waiver(lead))
                .collect(),
            None => wording::details(lead),
        };
        let details = details.into_iter().map(|text| tag("small", text)).collect();
        let cells = [vulnerability(row, row.name()), packages(row), status(lead), details];
        let [vulnerability, package, status, details] = cells.map(Cell::from);
        Some([due, vulnerability, package, status, details])
    });
    let heads = ["CISA's deadline", "Vulnerability", "Package", "Status", "Details"];
    let assumptions = wording::assumptions(entries).map(|text| tag("p", tag("small", text)));
    table("deadlines", false, heads, rows) + assumptions.unwrap_or_default()
}

/// `command` is the call of `fix` that would apply the plan.
fn steps(plan: &Plan, command: &str, report: &Report) -> Html {
    let tasks = Task::all(&plan.steps, Some(report.fix));
    let offer = task::offer(&tasks, command, report.fix);
    let offer = offer.map(|offer| tag("p", with_code(&offer.replacen("run", "Run", 1)) + ":"));
    let items: Html = tasks.iter().map(|task| step(task, report)).collect();
    let legend =
        task::legend(&tasks).map(|legend| tag("small", with_code(legend))).unwrap_or_default();
    if tasks.is_empty() { items } else { offer.unwrap_or_default() + tag("ol", items) + legend }
}

fn step(task: &Task, report: &Report) -> Html {
    let change = task.change(|name| name).replace(" -> ", " → ");
    let (manner, effect) = (task.manner(), task.effect(report.scan));
    let facts = format!("{}; {manner}; {effect}", task.locations().join(", "));
    let mut content = tag("b", format!("{}. {change}", task.label())) + tag("small", facts);
    for (position, hunk) in task.hunks().iter().enumerate() {
        if position > 0 {
            content += tag("small", &hunk.location);
        }
        let line = |line: String| tag(if line.starts_with('-') { "del" } else { "ins" }, line);
        content += tag("pre.diff", hunk.lines().map(line).collect::<Html>());
    }
    let words = if task.hunks().is_empty() { task.words() } else { task.afterwards() };
    content += task.command(usize::MAX).map(|command| tag("pre", command)).unwrap_or_default();
    tag("li", content + sentences(words.into_iter().chain(task.cautions())))
}

fn sentences(items: impl IntoIterator<Item = String>) -> Html {
    list(items.into_iter().map(|text| with_code(&text)))
}

/// Text in which what stands between backticks is code.
fn with_code(text: &str) -> Html {
    if text.matches('`').count() % 2 == 1 {
        return text.into();
    }
    let part = |(position, part): (usize, &str)| match position % 2 {
        0 => Html::from(part),
        _ => tag("code", part),
    };
    text.split('`').enumerate().map(part).collect()
}

/// The dependency paths to each package that fails the gate or is otherwise notable.
fn paths(entries: &Entries) -> Html {
    let mut indexes = BTreeMap::new();
    let notable = entries.iter().filter(|entry| entry.is_notable());
    let installed = notable.unique_by(|entry| entry.finding.package_ref()).map(|entry| {
        let Entry { finding, graph, .. } = entry;
        let index = indexes.entry(finding.graph).or_insert_with(|| GraphIndex::new(graph));
        let chains = index.chains(finding.package);
        let label = |&id: &PackageId| {
            format!(
                "{} {}",
                wording::short_name(&graph.packages[id].name),
                graph.packages[id].version
            )
        };
        let shown = chains.iter().take(MAX_PATHS).map(|chain| match chain.len() {
            1 => wording::origin(entry),
            _ => path(chain.iter().map(label)),
        });
        let hidden = chains.len().saturating_sub(MAX_PATHS);
        let lines = shown.chain((hidden > 0).then(|| format!("and {hidden} more")));
        (wording::package(entry), lines.collect_vec(), wording::location(entry))
    });
    // Modules that install a package in the same way share a row.
    let groups = group_by(installed, |(package, lines, _)| (package.clone(), lines.clone()));
    let rows = groups.iter().map(|group| {
        let (package, lines, _) = &group[0];
        let locations = group.iter().map(|(.., location)| location.clone()).collect();
        let lines: Html = lines.iter().map(|line| tag("div", line)).collect();
        [(Html::from(package) + places(locations)).into(), lines.into()]
    });
    table("paths", false, ["Package", "Installed through"], rows)
}

fn findings(rows: &[Row]) -> Html {
    let cells = |row: &Row| {
        let entry = row.lead();
        let mut origin = Html::from(row.origin(wording::short_name));
        if entry.route.len() > 1 && !entry.package.direct {
            let names = entry.route.iter().map(|package| wording::short_name(&package.name));
            origin += tag("small", path(names.map(str::to_owned)));
        }
        let aliases = entry.vulnerability.own_aliases().filter(|_| row.component().is_none());
        let fixes = row.by_package().into_iter().map(|part| part.fix().replace("fixed in ", ""));
        let waiver = entry.waiver.map(|waiver| tag("small", &waiver.reason)).unwrap_or_default();
        [
            (vulnerability(row, &entry.vulnerability.summary)
                + tag("small", aliases.format(", ").to_string()))
            .into(),
            packages(row).into(),
            origin.into(),
            Cell::cvss(entry.vulnerability.cvss),
            Cell::epss(entry.vulnerability.epss),
            fixes.unique().map(|fix| tag("div", fix)).collect::<Html>().into(),
            (status(entry) + waiver).into(),
        ]
    };
    let heads = ["Vulnerability", "Package", "Path", "#CVSS", "#EPSS", "Fixed in", "Status"];
    table("findings", true, heads, rows.iter().map(cells))
}
