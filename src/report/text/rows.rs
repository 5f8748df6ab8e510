//! The table of vulnerabilities.

use std::collections::HashSet;

use anstyle::Style;
use itertools::Itertools;

use super::detail::Detail;
use super::layout::{BOLD, CYAN, Cell, DIM, GREEN, Lines, PLAIN, RED, YELLOW, width};
use crate::report::row::Row;
use crate::report::wording::{self, some_of};
use crate::report::{Report, escape};

/// The positions of the columns that give way when a row is too wide.
const NAME: usize = 1;
const ORIGIN: usize = 3;
const URGENCY: usize = 4;
const LONGEST_NAME: usize = 34;
const SHORTEST_NAME: usize = 12;

pub(super) fn write(
    lines: &mut Lines,
    rows: &[Row],
    report: &Report,
    headline: &str,
    detail: Detail,
) {
    if detail.all {
        return rows.iter().for_each(|row| write_in_full(lines, row, report));
    }
    let mut table = rows.iter().map(|row| cells(row, report, headline)).collect_vec();
    let mut origins = Vec::new();
    if lines.excess(2, &table) > 0 {
        origins.extend(table.iter_mut().map(|cells| std::mem::take(&mut cells[ORIGIN].1)));
    }
    shorten(lines, &mut table);
    let mut said = HashSet::new();
    lines.table(2, &table, |lines, position| {
        let lead = rows[position].lead();
        let origin = origins.get(position).filter(|_| detail.origins);
        if let Some(origin) = origin.filter(|&origin| said.insert((&lead.package.name, origin))) {
            lines.wrapped(4, DIM, origin);
        }
        // Only someone who states their exposure goes by the directive.
        let timeline = lead.timeline.filter(|_| report.policy.exposure.is_some() && detail.origins);
        let remarks = timeline.iter().map(wording::timeline).chain(wording::waiver(lead));
        remarks.for_each(|remark| lines.wrapped(4, DIM, &remark));
    });
}

fn alarm(row: &Row) -> Style {
    match (row.lead().is_failing(), row.lead().is_notable()) {
        (true, _) => RED,
        (false, true) => YELLOW,
        (false, false) => PLAIN,
    }
}

fn cells(row: &Row, report: &Report, headline: &str) -> Vec<Cell> {
    let lead = row.lead();
    let name = if lead.is_failing() || lead.kev_name.is_some() { row.name() } else { "" };
    let package = format!("{} {}", wording::short_name(&lead.package.name), lead.package.version);
    let others = match row.by_package().len() - 1 {
        0 => String::new(),
        others => format!(" +{others} more"),
    };
    vec![
        (alarm(row), row.title()),
        (PLAIN, escape::clip(name, LONGEST_NAME).into_owned()),
        (BOLD, package + &others),
        (DIM, origin(row, report, headline)),
        (alarm(row), wording::brief_urgency(lead.vulnerability, report.today)),
        (CYAN, row.excuse().unwrap_or_default().to_owned()),
    ]
}

/// `via nightmare, in web/package-lock.json`, and the fix unless the plan below has it.
fn origin(row: &Row, report: &Report, headline: &str) -> String {
    let mut facts = vec![row.origin(wording::short_name)];
    let headline_applies = row.lead().is_failing() || report.scan.inventory.graphs.len() == 1;
    match &row.files()[..] {
        [only] if headline_applies && headline.contains(&format!(" in {only} ")) => {}
        [only] => facts.push(format!("in {only}")),
        files => facts.push(format!("in {} files", files.len())),
    }
    if !(row.lead().is_failing() && row.has_steps()) {
        facts.push(row.fix());
    }
    facts.extend(wording::ransomware(row.lead()).map(str::to_owned));
    facts.join(", ")
}

/// Shortens deadlines, and clips the names until the table fits, or drops them if too little would be left.
fn shorten(lines: &Lines, table: &mut [Vec<Cell>]) {
    if lines.excess(2, table) > 0 {
        for (_, urgency) in table.iter_mut().map(|cells| &mut cells[URGENCY]) {
            *urgency = urgency.replace("overdue since", "was due");
        }
    }
    let excess = lines.excess(2, table);
    let longest = table.iter().map(|cells| width(&cells[NAME].1)).max().unwrap_or(0);
    let room = longest.saturating_sub(excess);
    for (_, name) in table.iter_mut().map(|cells| &mut cells[NAME]).filter(|_| excess > 0) {
        *name = if room < SHORTEST_NAME { String::new() } else { escape::clip(name, room).into() };
    }
}

/// The vulnerability, then each package that has it, then what else is known.
fn write_in_full(lines: &mut Lines, row: &Row, report: &Report) {
    let lead = row.lead();
    let title = [
        (alarm(row), row.title()),
        (PLAIN, escape::clip(row.name(), 110).into_owned()),
        (alarm(row), wording::urgency(lead.vulnerability, report.today)),
        (CYAN, row.excuse().unwrap_or_default().to_owned()),
    ];
    lines.flowing(2, 2, &title);
    let package = |part: &Row| {
        vec![
            (BOLD, wording::package(part.lead())),
            (PLAIN, part.origin(|name| name)),
            (if part.lead().finding.fixed_in.is_some() { GREEN } else { YELLOW }, part.fix()),
            (DIM, part.locations().join(", ")),
        ]
    };
    lines.table(4, &row.by_package().iter().map(package).collect_vec(), |_, _| {});
    let mut facts = Vec::new();
    if row.component().is_some() {
        let members = row.members();
        facts.push(some_of(members.iter().map(|entry| entry.vulnerability.id()), usize::MAX));
        facts.extend(wording::waiver(lead));
    } else {
        facts.extend(lead.kev_name.map(|_| escape::clip(&lead.vulnerability.summary, 110).into()));
        facts.extend(wording::details(lead));
    }
    facts.iter().for_each(|fact| lines.unbroken(4, DIM, fact));
}
