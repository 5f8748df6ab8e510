//! The report as one self-contained page.

pub(crate) mod page;

use std::collections::BTreeMap;

use itertools::Itertools;
use jiff::civil::Date;

use self::page::{Cell, Html, folded, link, list, section, table, tag};
use super::contents::{Entries, Entry};
use super::headline::headline;
use super::{Report, wording};
use crate::advisory::Vulnerability;
use crate::gate::{Verdict, days_left};
use crate::model::{GraphIndex, PackageId, Version};
use crate::plan::{Plan, Step};
use crate::system::paths::slashed;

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
    let outlook = match (gate_plan.steps.len(), entries.len()) {
        (_, 0) => Html::default(),
        (0, findings) => tag("p", format!("{} in all.", wording::count(findings, "finding"))),
        _ => {
            tag("p", format!("{}: {}.", wording::gate_goal(report), wording::plan_size(gate_plan)))
                + tail.unwrap_or_default()
        }
    };
    let unfixable = |plan| list(wording::unfixable(plan, &entries));
    let whole_plan = fold(plan.steps.len(), "step", steps(plan, report));
    let cleared = report.gate.cleared.iter().map(wording::cleared);
    let warnings = report.scan.inventory.graphs.iter().flat_map(|graph| &graph.warnings);
    let (data, version) = (wording::data(report), env!("CARGO_PKG_VERSION"));
    let footer = format!("{data}. Judged on {} by kevgraph {version}.", report.today);

    let body = tag(banner, tag("h1", tag("strong", word) + " " + &headline) + outlook)
        + section(policy_title, list(policy_changes))
        + section("Could not judge", list(report.gate.errors()))
        + section("Deadlines", deadlines(&entries, report.today))
        + section(&sized(wording::gate_goal(report), gate_plan), steps(gate_plan, report))
        + section("Failing, and no step clears it", unfixable(gate_plan))
        + section("Dependency paths", paths(&entries))
        + section("Waivers to look at", list(&report.gate.notices))
        + section("Cleared by this change", list(cleared))
        + section("Findings", findings(&entries))
        + section(&sized("The whole plan", plan), whole_plan)
        + section("No fix", fold(plan.unfixable.len(), "finding", unfixable(plan)))
        + section("Unchecked", list(wording::all_unchecked(report.scan)))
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

fn vulnerability(entry: &Entry) -> Html {
    let Vulnerability { kev, malware, possibly_kev, summary, .. } = entry.vulnerability;
    let is_possibly_kev = kev.is_none() && !possibly_kev.is_empty();
    let marks = [
        kev.is_some().then(|| tag("span.tag.alarm", "KEV")),
        malware.then(|| tag("span.tag.alarm", "malware")),
        is_possibly_kev.then(|| tag("span.tag.caution", "possibly KEV")),
    ];
    let marks: Html = marks.into_iter().flatten().collect();
    tag("span.whole", link(&entry.url(), entry.vulnerability.id()) + marks) + tag("small", summary)
}

fn package(entry: &Entry) -> Html {
    Html::from(wording::package(entry)) + tag("small", wording::location(entry))
}

fn status(entry: &Entry) -> Html {
    let style = if entry.is_failing() { "b.whole.alarm" } else { "span.whole" };
    tag(style, wording::status(entry.decision.status))
}

fn deadlines(entries: &Entries, today: Date) -> Html {
    let rows = entries.iter().filter_map(|entry| {
        let due = due(entry.vulnerability.kev.as_ref()?.due_date, today);
        let details = wording::details(entry).into_iter().map(|text| tag("small", text)).collect();
        let cells = [vulnerability(entry), package(entry), status(entry), details];
        let [vulnerability, package, status, details] = cells.map(Cell::from);
        Some([due, vulnerability, package, status, details])
    });
    table("deadlines", false, ["CISA's deadline", "Flaw", "Package", "Status", "Details"], rows)
}

fn steps(plan: &Plan, report: &Report) -> Html {
    let step = |step: &Step| {
        let (manner, effect) = (wording::manner(step), wording::effect(step, report.scan));
        let facts = format!("{}; {manner}; {effect}", slashed(&step.file));
        let remarks = step.edit.iter().cloned().chain(wording::cautions(step));
        let command = step.command.iter().map(|command| tag("pre", command)).collect::<Html>();
        let change = wording::change(step).replace(" -> ", " → ");
        tag("li", tag("b", change) + tag("small", facts) + list(remarks) + command)
    };
    let items: Html = plan.steps.iter().map(step).collect();
    if plan.steps.is_empty() { items } else { tag("ol", items) }
}

/// The dependency paths to each package that fails the gate or is otherwise notable.
fn paths(entries: &Entries) -> Html {
    let mut indexes = BTreeMap::new();
    let notable = entries.iter().filter(|entry| entry.is_notable());
    let rows = notable.unique_by(|entry| entry.finding.package_ref()).map(|entry| {
        let Entry { finding, graph, .. } = entry;
        let index = indexes.entry(finding.graph).or_insert_with(|| GraphIndex::new(graph));
        let chains = index.chains(finding.package);
        let label =
            |&id: &PackageId| format!("{} {}", graph.packages[id].name, graph.packages[id].version);
        let shown = chains.iter().take(MAX_PATHS).map(|chain| match chain.len() {
            1 => wording::origin(entry),
            _ => path(chain.iter().map(label)),
        });
        let hidden = chains.len().saturating_sub(MAX_PATHS);
        let lines = shown.chain((hidden > 0).then(|| format!("and {hidden} more")));
        [package(entry).into(), lines.map(|line| tag("div", line)).collect::<Html>().into()]
    });
    table("paths", false, ["Package", "Installed through"], rows)
}

fn findings(entries: &Entries) -> Html {
    let row = |entry: &Entry| {
        let mut origin = Html::from(wording::origin(entry));
        if entry.route.len() > 1 && !entry.package.direct {
            origin += tag("small", path(entry.route.iter().map(|package| package.name.clone())));
        }
        let waiver = entry.waiver.map(|waiver| tag("small", &waiver.reason)).unwrap_or_default();
        [
            (vulnerability(entry) + tag("small", entry.aliases().join(", "))).into(),
            package(entry).into(),
            origin.into(),
            Cell::cvss(entry.vulnerability.cvss),
            Cell::epss(entry.vulnerability.epss),
            entry.finding.fixed_in.as_ref().map_or("no fix known", Version::as_str).into(),
            (status(entry) + waiver).into(),
        ]
    };
    let heads = ["Flaw", "Package", "Path", "#CVSS", "#EPSS", "Fixed in", "Status"];
    table("findings", true, heads, entries.iter().map(row))
}
