//! The report as one self-contained page.

pub(crate) mod page;

use std::collections::BTreeMap;

use jiff::civil::Date;

use self::page::{Cell, Html, folded, link, list, section, table, tag};
use super::{Entry, Report, wording};
use crate::gate::{Status, Verdict, days_left};
use crate::model::GraphIndex;
use crate::plan::{Plan, Step};
use crate::system::paths::slashed;

const MOST_PATHS: usize = 5;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let entries = report.entries();
    let verdict = report.judgement.verdict();
    let (word, headline) = (wording::verdict(verdict), wording::headline(report, &entries));
    let banner = match verdict {
        Verdict::Pass => "header.calm",
        Verdict::Fail => "header.alarm",
        Verdict::Incomplete => "header.caution",
    };
    let tail = wording::long_tail(report, &entries).map(|it| tag("p", it)).unwrap_or_default();
    let (policy_title, policy_changes) = wording::policy_changes(report);
    let (gate_plan, plan) = (report.gate_plan, report.plan);
    let sized = |goal: &str, plan| format!("{goal} ({})", wording::plan_size(plan));
    let outlook = match (gate_plan.steps.len(), entries.len()) {
        (_, 0) => Html::default(),
        (0, findings) => tag("p", format!("{} in all.", wording::count(findings, "finding"))),
        _ => {
            tag("p", format!("{}: {}.", wording::gate_goal(report), wording::plan_size(gate_plan)))
                + tail
        }
    };
    let stuck = |plan: &Plan| {
        list(plan.unfixable.iter().map(|it| wording::unfixable(&entries[it.finding], it)))
    };
    let unchecked = report.scan.unchecked.iter().map(|it| wording::unchecked(&it.entry));
    let warnings = report.scan.inventory.graphs.iter().flat_map(|it| &it.warnings);
    let footer = format!(
        "{}. Judged on {} by kevgraph {}.",
        wording::data(report),
        report.today,
        env!("CARGO_PKG_VERSION")
    );

    let body = tag(banner, tag("h1", tag("strong", word) + " " + &headline) + outlook)
        + section(policy_title, list(policy_changes))
        + section(
            "Could not judge",
            list(report.judgement.incomplete_reasons.iter().map(ToString::to_string)),
        )
        + section("Deadlines", deadlines(&entries, report.today))
        + section(&sized(wording::gate_goal(report), gate_plan), steps(gate_plan, report))
        + section("Failing, and no step clears it", stuck(gate_plan))
        + section("Dependency paths", paths(&entries))
        + section("Waivers to look at", list(&report.judgement.notices))
        + section(
            "Cleared by this change",
            list(report.judgement.cleared.iter().map(wording::cleared)),
        )
        + section("Findings", findings(&entries))
        + section(
            &sized("The whole plan", plan),
            unless_empty(plan.steps.len(), "step", steps(plan, report)),
        )
        + section("No fix", unless_empty(plan.unfixable.len(), "finding", stuck(plan)))
        + section("Unchecked", list(unchecked))
        + section("Warnings", list(report.data.warnings.iter().chain(warnings)))
        + tag("footer", footer);
    Ok(page::document(&format!("kevgraph {word}: {headline}"), body))
}

fn unless_empty(number: usize, noun: &str, content: Html) -> Html {
    match number {
        0 => Html::default(),
        _ => folded(wording::count(number, noun), content),
    }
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
    packages.into_iter().collect::<Vec<_>>().join(" → ")
}

fn vulnerability(entry: &Entry) -> Html {
    let it = entry.vulnerability;
    let marks = [
        it.kev.is_some().then(|| tag("span.tag.alarm", "KEV")),
        it.malware.then(|| tag("span.tag.alarm", "malware")),
        (it.kev.is_none() && !it.possibly_kev.is_empty())
            .then(|| tag("span.tag.caution", "possibly KEV")),
    ];
    let name = link(&entry.url(), it.id()) + marks.into_iter().flatten().collect::<Html>();
    tag("span.whole", name) + tag("small", &it.summary)
}

fn package(entry: &Entry) -> Html {
    let place = format!("{}:{}", slashed(&entry.graph.file), entry.package.span.line.max(1));
    Html::from(wording::package(entry)) + tag("small", place)
}

fn status(entry: &Entry) -> Html {
    let style =
        if entry.decision.status == Status::Failing { "b.whole.alarm" } else { "span.whole" };
    tag(style, wording::status(entry.decision.status))
}

fn deadlines(entries: &[Entry], today: Date) -> Html {
    let rows = entries.iter().filter_map(|entry| {
        let due = due(entry.vulnerability.kev.as_ref()?.due_date, today);
        let particulars: Html =
            wording::particulars(entry).into_iter().map(|it| tag("small", it)).collect();
        Some([
            due,
            vulnerability(entry).into(),
            package(entry).into(),
            status(entry).into(),
            particulars.into(),
        ])
    });
    table("deadlines", false, ["CISA's deadline", "Flaw", "Package", "Status", "Details"], rows)
}

fn steps(plan: &Plan, report: &Report) -> Html {
    let step = |step: &Step| {
        let facts = format!(
            "{}; {}; {}",
            slashed(&step.file),
            wording::manner(step),
            wording::effect(step, report.scan)
        );
        let remarks = step.edit.iter().cloned().chain(wording::cautions(step));
        let command = step.command.iter().map(|it| tag("pre", it)).collect::<Html>();
        let change = wording::change(step).replace(" -> ", " → ");
        tag("li", tag("b", change) + tag("small", facts) + list(remarks) + command)
    };
    if plan.steps.is_empty() {
        Html::default()
    } else {
        tag("ol", plan.steps.iter().map(step).collect::<Html>())
    }
}

/// Every way in, for the packages that fail the gate or are otherwise worth a look.
fn paths(entries: &[Entry]) -> Html {
    let mut links = BTreeMap::new();
    let mut seen = std::collections::BTreeSet::new();
    let notable = entries
        .iter()
        .filter(|it| it.is_notable() && seen.insert((it.finding.graph, it.finding.package)));
    let rows = notable.map(|entry| {
        let links =
            links.entry(entry.finding.graph).or_insert_with(|| GraphIndex::new(entry.graph));
        let chains = links.chains(entry.finding.package);
        let shown = chains.iter().take(MOST_PATHS).map(|chain| match chain.len() {
            1 => wording::origin(entry),
            _ => path(
                chain
                    .iter()
                    .map(|&it| &entry.graph.packages[it])
                    .map(|it| format!("{} {}", it.name, it.version)),
            ),
        });
        let more = chains.len().checked_sub(MOST_PATHS).filter(|&it| it > 0);
        let lines = shown.chain(more.map(|it| format!("and {it} more"))).map(|it| tag("div", it));
        [package(entry).into(), lines.collect::<Html>().into()]
    });
    table("paths", false, ["Package", "Installed through"], rows)
}

fn findings(entries: &[Entry]) -> Html {
    let row = |entry: &Entry| {
        let route = path(entry.route.iter().map(|it| it.name.clone()));
        let route = if entry.route.len() > 1 && !entry.package.direct {
            tag("small", route)
        } else {
            Html::default()
        };
        let others: Vec<&str> = entry
            .vulnerability
            .ids
            .iter()
            .map(String::as_str)
            .filter(|it| *it != entry.vulnerability.id())
            .collect();
        let waiver = entry.waiver.map(|it| tag("small", &it.reason)).unwrap_or_default();
        [
            (vulnerability(entry) + tag("small", others.join(", "))).into(),
            package(entry).into(),
            (Html::from(wording::origin(entry)) + route).into(),
            Cell::cvss(entry.vulnerability.cvss),
            Cell::epss(entry.vulnerability.epss),
            entry.finding.fixed_in.as_ref().map_or("no fix known", |it| it.as_str()).into(),
            (status(entry) + waiver).into(),
        ]
    };
    let heads = ["Flaw", "Package", "Path", "#CVSS", "#EPSS", "Fixed in", "Status"];
    table("findings", true, heads, entries.iter().map(row))
}
