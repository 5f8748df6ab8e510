//! The phrases that all reports share. They hold outside text as it is; each format escapes it.

use foldhash::HashSet;
use itertools::Itertools;
use jiff::civil::Date;
use typed_index_collections::TiVec;

use super::Report;
use super::contents::{Entries, Entry};
use crate::advisory::{Kev, Severity, Vulnerability};
use crate::gate::{Factor, Status, Timeline, Verdict, days_left};
use crate::model::{FindingId, Unchecked};
use crate::plan::{Plan, Step, StepKind};
use crate::scan::Scan;
use crate::system::paths::slashed;

/// A number and its noun: `1 step`, `2 steps`, `3 vulnerabilities`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) if !stem.ends_with(['a', 'e', 'o']) => format!("{number} {stem}ies"),
        _ => format!("{number} {noun}s"),
    }
}

/// `a, b and 3 more`, without repeats. One more name takes no more room than saying so.
pub(crate) fn some_of(items: impl IntoIterator<Item = impl AsRef<str>>, named: usize) -> String {
    let items = items.into_iter().map(|item| item.as_ref().to_owned()).unique().collect_vec();
    match items.len().saturating_sub(named) {
        0 | 1 => items.join(", "),
        more => format!("{} and {more} more", items[..named].join(", ")),
    }
}

/// A package's name without its group: `log4j-core` for `org.apache.logging.log4j:log4j-core`.
pub(super) fn short_name(name: &str) -> &str {
    name.rsplit_once(':').filter(|_| !name.contains('/')).map_or(name, |(_, artifact)| artifact)
}

/// A sentence in which each `group:artifact` has lost its group.
pub(super) fn with_short_names(text: &str) -> String {
    fn shorten(word: &str) -> &str {
        let is_name = word.split_once(':').is_some_and(|(group, artifact)| {
            group.contains('.')
                && artifact.starts_with(char::is_alphabetic)
                && !artifact.contains(':')
        });
        if is_name && word.starts_with(char::is_alphabetic) { short_name(word) } else { word }
    }
    text.split(' ').map(shorten).join(" ")
}

pub(crate) fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "PASS",
        Verdict::Fail => "FAIL",
        Verdict::Incomplete => "INCOMPLETE",
    }
}

pub(crate) fn status(status: Status) -> &'static str {
    match status {
        Status::Failing => "failing",
        Status::Open => "open",
        Status::Waived => "waived",
        Status::Preexisting => "pre-existing",
    }
}

/// `jquery 3.2.1`
pub(super) fn package(entry: &Entry) -> String {
    format!("{} {}", entry.package.name, entry.package.version)
}

/// `CVE-2020-11023 in jquery 3.2.1`
pub(super) fn title(entry: &Entry) -> String {
    format!("{} in {}", entry.vulnerability.id(), package(entry))
}

/// `package-lock.json:12`
pub(super) fn location(entry: &Entry) -> String {
    format!("{}:{}", slashed(&entry.graph.file), entry.line())
}

/// `dev, via nightmare`
pub(super) fn origin(entry: &Entry) -> String {
    origin_of(entry, entry.is_dev(), |name| name)
}

/// [`origin`], with the declared package called by `name`.
pub(super) fn origin_of(entry: &Entry, is_dev: bool, name: fn(&str) -> &str) -> String {
    let dev = if is_dev { "dev, " } else { "" };
    let today = if entry.package.floats { ", as resolved today" } else { "" };
    match entry.route.first() {
        _ if entry.package.direct => format!("{dev}direct{today}"),
        Some(declared) => format!("{dev}via {}{today}", name(&declared.name)),
        None => format!("{dev}transitive{today}"),
    }
}

pub(super) fn fix(entry: &Entry) -> String {
    match &entry.finding.fixed_in {
        Some(version) => format!("fixed in {version}"),
        None => "no fix known".to_owned(),
    }
}

/// `due 2025-02-13, 12 days overdue`
pub(crate) fn deadline(due: Date, today: Date) -> String {
    let days = days_left(due, today);
    let span = count(days.unsigned_abs() as usize, "day");
    match days {
        0 => format!("due {due}, today"),
        1.. => format!("due {due}, {span} left"),
        _ => format!("due {due}, {span} overdue"),
    }
}

/// Why a finding matters, in a few words: its KEV deadline, else its scores.
pub(crate) fn urgency(vulnerability: &Vulnerability, today: Date) -> String {
    let Vulnerability { kev, possibly_kev, .. } = vulnerability;
    match kev {
        Some(kev) => deadline(kev.due_date, today),
        None if vulnerability.malware => "malware".to_owned(),
        None if possibly_kev.is_empty() => scores(vulnerability),
        None => format!("possibly KEV ({}), {}", possibly_kev.join(", "), scores(vulnerability)),
    }
}

/// [`urgency`] for a narrow column: `overdue since 2025-02-13`.
pub(super) fn brief_urgency(vulnerability: &Vulnerability, today: Date) -> String {
    match (&vulnerability.kev, &vulnerability.possibly_kev[..]) {
        (Some(kev), _) if kev.due_date < today => format!("overdue since {}", kev.due_date),
        (None, cves @ [_, ..]) if !vulnerability.malware => {
            format!("possibly KEV ({})", some_of(cves, 1))
        }
        _ => urgency(vulnerability, today),
    }
}

/// `CVSS 9.8, EPSS 12.3%`
pub(crate) fn scores(vulnerability: &Vulnerability) -> String {
    let severity = match (vulnerability.cvss, vulnerability.severity) {
        (Some(score), _) => format!("CVSS {score:.1}"),
        (None, Some(Severity::Low)) => "low".to_owned(),
        (None, Some(Severity::Medium)) => "medium".to_owned(),
        (None, Some(Severity::High)) => "high".to_owned(),
        (None, Some(Severity::Critical)) => "critical".to_owned(),
        (None, None) => "unrated".to_owned(),
    };
    match vulnerability.epss {
        Some(chance) => format!("{severity}, EPSS {:.1}%", chance * 100.0),
        None => severity,
    }
}

/// What the KEV catalogue says besides the due date.
pub(crate) fn listing(kev: &Kev) -> String {
    let ransomware = if kev.ransomware == Some(true) { "known" } else { "unknown" };
    let triage = match kev.forensic_triage {
        Some(true) => "required",
        Some(false) => "not required",
        None => "not stated",
    };
    let added = kev.date_added;
    format!("added to KEV {added}, ransomware use {ransomware}, forensic triage {triage}")
}

pub(super) fn ransomware(entry: &Entry) -> Option<&'static str> {
    (entry.vulnerability.kev.as_ref()?.ransomware?).then_some("used by ransomware")
}

/// The factors of a timeline in words, each with whether it is assumed.
fn factors(timeline: &Timeline) -> [(&'static str, bool); 3] {
    let factor = |factor: Factor, yes, no| (if factor.value { yes } else { no }, factor.assumed);
    [
        factor(timeline.exposed, "exposed", "not exposed"),
        factor(timeline.automatable, "automatable", "not automatable"),
        factor(timeline.total_impact, "total impact", "partial impact"),
    ]
}

/// `BOD 26-04: 3 days + triage, by 2025-01-26`, and then these factors.
fn timeline_with(timeline: &Timeline, factors: &str) -> String {
    let Timeline { days, due_date, .. } = timeline;
    let triage = if timeline.triage { " + triage" } else { "" };
    let separator = if factors.is_empty() { "" } else { "; " };
    format!("BOD 26-04: {days} days{triage}, by {due_date}{separator}{factors}")
}

/// A timeline with the factors that are known. [`assumptions`] states the others, once.
pub(super) fn timeline(timeline: &Timeline) -> String {
    let known = factors(timeline).into_iter().filter(|&(_, assumed)| !assumed);
    timeline_with(timeline, &known.map(|(words, _)| words).join(", "))
}

/// A timeline with every factor, for an alert that stands alone.
fn whole_timeline(timeline: &Timeline) -> String {
    let factor = |(words, assumed)| format!("{words}{}", if assumed { " (assumed)" } else { "" });
    timeline_with(timeline, &factors(timeline).map(factor).join(", "))
}

/// What the timelines of these findings assume, if anything.
pub(super) fn assumptions(entries: &Entries) -> Option<String> {
    let timelines = entries.iter().filter_map(|entry| entry.timeline.as_ref());
    let assumed = timelines.flat_map(factors).filter(|&(_, assumed)| assumed);
    let assumed = assumed.map(|(words, _)| words).sorted().dedup().join(", ");
    (!assumed.is_empty())
        .then(|| format!("BOD 26-04 factors that are not stated are assumed: {assumed}."))
}

/// A finding's place in KEV, its timeline and its waiver, as far as it has them.
pub(super) fn details(entry: &Entry) -> Vec<String> {
    details_with(entry, timeline)
}

fn details_with(entry: &Entry, timeline: fn(&Timeline) -> String) -> Vec<String> {
    let listing = entry.vulnerability.kev.as_ref().map(listing);
    [listing, entry.timeline.as_ref().map(timeline), waiver(entry)].into_iter().flatten().collect()
}

/// `waived until 2027-01-31: It is never loaded`
pub(super) fn waiver(entry: &Entry) -> Option<String> {
    let waiver = entry.waiver?;
    let until = waiver.expires.map(|date| format!(" until {date}")).unwrap_or_default();
    Some(format!("waived{until}: {}", waiver.reason))
}

/// The heading and the list that call out a change to the policy.
pub(super) fn policy_changes(report: &Report) -> (&'static str, Vec<String>) {
    let changes = report.gate.policy_changes.clone();
    if report.base.is_some_and(|base| base.policy_commit.is_some()) {
        ("This change edits the policy; it was judged by the base's", changes)
    } else {
        ("This change edits the policy that judges it", changes)
    }
}

/// A finding in full sentences, for an alert that stands alone.
pub(super) fn alert(entry: &Entry, today: Date) -> String {
    let vulnerability = entry.vulnerability;
    let kind = match vulnerability.kev {
        Some(_) => ", which is known to be exploited",
        None if vulnerability.malware => ", which is malware",
        None => "",
    };
    let mut facts = vec![origin(entry), fix(entry), urgency(vulnerability, today)];
    facts.extend(details_with(entry, whole_timeline));
    format!("{} has {}{kind} ({}).", package(entry), vulnerability.id(), facts.join("; "))
}

/// What to do about a finding, if a step clears it.
pub(super) fn remedy(entry: &Entry) -> Option<String> {
    let step = entry.step?;
    let how = step.edit.iter().chain(&step.command).join("; ");
    Some(format!("To fix, {} {}: {how}", step_kind(step.kind), change(step)))
}

/// The alert and its remedy.
pub(super) fn advice(entry: &Entry, today: Date) -> String {
    std::iter::once(alert(entry, today)).chain(remedy(entry)).join(" ")
}

/// `2 steps, proved minimal`
pub(crate) fn plan_size(plan: &Plan) -> String {
    let steps = count(plan.steps.len(), "step");
    if plan.optimal {
        format!("{steps}, proved minimal")
    } else {
        format!("{steps}, not proved minimal; at least {}", plan.lower_bound)
    }
}

/// The heading of the gate plan, which must not promise a pass that its steps cannot give.
pub(super) fn gate_goal(report: &Report) -> &'static str {
    if report.gate_plan.unfixable.is_empty() && report.gate.incomplete_reasons.is_empty() {
        "To pass the gate"
    } else {
        "Towards passing the gate"
    }
}

/// `jquery 3.2.1 -> 3.5.0`
pub(crate) fn change(step: &Step) -> String {
    let from = step.from.iter().map(|version| version.as_str()).join(", ");
    format!("{} {from} -> {}", step.package, step.to)
}

fn step_kind(kind: StepKind) -> &'static str {
    match kind {
        StepKind::Refresh => "refresh",
        StepKind::Upgrade => "upgrade",
        StepKind::Override => "override",
    }
}

/// `override, breaking`
pub(crate) fn manner(step: &Step) -> String {
    format!("{}{}", step_kind(step.kind), if step.breaking { ", breaking" } else { "" })
}

/// `clears 1 KEV, 3 others`, counted by vulnerability.
pub(super) fn effect<'a>(cleared: impl Iterator<Item = &'a FindingId>, scan: &Scan) -> String {
    let cleared = cleared.map(|&id| &scan.findings[id].vulnerability);
    let cleared = cleared.unique_by(|vulnerability| vulnerability.id()).collect_vec();
    let kev = cleared.iter().filter(|vulnerability| vulnerability.kev.is_some()).count();
    match (kev, cleared.len() - kev) {
        (0, others) => format!("clears {}", count(others, "vulnerability")),
        (_, 0) => format!("clears {kev} KEV"),
        (_, others) => format!("clears {kev} KEV, {}", count(others, "other")),
    }
}

/// What else to know before taking a step.
pub(super) fn cautions(step: &Step) -> Vec<String> {
    const NAMED: usize = 3;
    let mut cautions = step.notes.clone();
    let named = step.introduces.iter().take(NAMED).join(", ");
    match step.introduces.len() {
        0 => {}
        1..=NAMED => cautions.push(format!("brings in {named}")),
        all => cautions.push(format!("brings in {named} and {} more", all - NAMED)),
    }
    cautions
}

/// What the whole plan does beyond the gate plan. `None` if there is nothing beyond it.
pub(super) fn beyond_gate_plan(report: &Report, entries: &Entries) -> Option<String> {
    let mut beyond: TiVec<FindingId, _> = entries.iter().map(|entry| !entry.is_failing()).collect();
    let gate_steps = &report.gate_plan.steps;
    gate_steps.iter().flat_map(|step| &step.clears).for_each(|&id| beyond[id] = false);
    let is_beyond = |id: &&FindingId| beyond[**id];
    let vulnerability = |&id: &FindingId| entries[id].vulnerability.id();
    let stuck = report.plan.unfixable.iter().map(|stuck| &stuck.finding);
    let stuck: HashSet<_> = stuck.filter(is_beyond).map(vulnerability).collect();
    let steps = report.plan.steps.iter();
    let cleared = steps.clone().flat_map(|step| &step.clears).filter(is_beyond).map(vulnerability);
    let cleared = cleared.collect::<HashSet<_>>().difference(&stuck).count();
    let steps =
        steps.filter(|step| cleared > 0 && step.clears.iter().any(|&id| beyond[id])).count();
    let stuck = stuck.len();

    let (then, more) = if gate_steps.is_empty() { ("", "step") } else { ("Then ", "more step") };
    let clear = if steps == 1 { "clears" } else { "clear" };
    let have = if stuck == 1 { "has" } else { "have" };
    let planned =
        format!("{then}{} {clear} {}", count(steps, more), count(cleared, "other vulnerability"));
    match (steps, stuck) {
        (0, 0) => None,
        (0, _) => Some(format!("{} {have} no fix.", count(stuck, "other vulnerability"))),
        (_, 0) => Some(format!("{planned}.")),
        _ => Some(format!("{planned}; {stuck} {have} no fix.")),
    }
}

/// `requirements.txt:3: flask: not pinned`
pub(crate) fn unchecked(unchecked: &Unchecked) -> String {
    format!("{}: {}", subject(unchecked), unchecked.reason)
}

/// `requirements.txt:3: flask`
pub(super) fn subject(unchecked: &Unchecked) -> String {
    let line = unchecked.line.map(|line| format!(":{line}")).unwrap_or_default();
    let package = unchecked.package.as_ref().map(|name| format!(": {name}")).unwrap_or_default();
    format!("{}{line}{package}", slashed(&unchecked.file))
}

/// `Data: OSV npm 2026-08-21, KEV 2026.08.21`
pub(super) fn data(report: &Report) -> String {
    let feeds = report.data.feeds.iter();
    let feeds = feeds.map(|feed| format!("{} {}", feed.name, feed.version)).join(", ");
    let base = report.base.map(|base| format!("; base {:.10}", base.commit)).unwrap_or_default();
    format!("Data: {}{base}", if feeds.is_empty() { "none" } else { &feeds })
}
