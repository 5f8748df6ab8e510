//! An evaluation as one self-contained page.

use std::cmp::Ordering::Equal;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::campaign::{Occurrence, Upgrade};
use super::evaluation::SEEDS;
use super::figures::Figure;
use super::instance::{StudiedVulnerability, VulnerabilityId};
use super::metrics::Interval;
use super::records::json_name;
use super::repository::{RepositoryScan, VulnerablePackage};
use super::steps::Step;
use super::strategy::Strategy;
use super::summary::COMPARISON;
use super::{Campaign, Study};
use crate::report::html::page::{self, Cell, Html, folded, list, section, table, tag};
use crate::report::html::{due, path};
use crate::report::wording::count;

/// The page stays small enough to open for any number of repositories; the files have the rest.
const MOST_LISTED: usize = 25;

const MEASURES: &str = "First and last KEV are the steps that clear the first and the last known exploited flaw. AUCC is the share of them that is cleared, averaged over the plan's steps. T1 and T5 are the shares of all clearable flaws that one step and five steps clear.";

pub(super) fn render(study: &Study, steps: &[Step], figures: &[Figure]) -> String {
    let headline = study.headline();
    let gaps = study.data.map_or(&[][..], |data| &data.gaps);
    let is_whole = |campaign: &Campaign| campaign.scans.iter().all(RepositoryScan::is_complete);
    let banner = match study.kev().next() {
        Some(_) => "header.alarm",
        None if gaps.is_empty() && study.campaign.is_none_or(is_whole) => "header.calm",
        None => "header.caution",
    };
    let achievements: Html = study.achievements(steps).iter().map(|line| tag("p", line)).collect();
    let exposure = exposure(study);
    let figures: Html =
        figures.iter().map(|figure| page::figure(figure.title, &figure.svg)).collect();
    let of_campaign = |part: fn(&Campaign) -> Html| study.campaign.map(part).unwrap_or_default();

    let body = tag(banner, tag("h1", &headline) + achievements)
        + section("Gaps in the advisory data", list(gaps))
        + section("Strategies compared", comparison(study) + tag("div.figures", figures))
        + section("Deadlines", deadlines(study, &exposure))
        + section("The plan", plan(steps))
        + section("Dependency paths of KEV findings", of_campaign(paths))
        + section("Flaws", vulnerabilities(study, &exposure))
        + section("Repositories", of_campaign(repositories))
        + tag("footer", footer(study));
    page::document(&format!("kevgraph: {headline}"), body)
}

fn footer(study: &Study) -> String {
    let feeds = study.data.iter().flat_map(|data| &data.feeds);
    let feeds = feeds.map(|feed| format!("{} {}", feed.name, feed.version)).join(", ");
    let model = match study.campaign {
        Some(_) => {
            format!("A flaw is cleared when it is gone from every repository. Data: {feeds}.")
        }
        None => "By the paper's model, one fix anywhere clears a flaw everywhere.".to_owned(),
    };
    format!("{model} Made on {} by kevgraph {}.", study.today, env!("CARGO_PKG_VERSION"))
}

/// The first few items, and where the others are.
fn some_of(items: impl ExactSizeIterator<Item = String>, file: &str) -> Html {
    let more = items.len().saturating_sub(MOST_LISTED);
    list(items.take(MOST_LISTED).chain((more > 0).then(|| format!("and {more} more in {file}"))))
}

fn name(vulnerability: &StudiedVulnerability) -> Html {
    let marks = [vulnerability.kev.map(|_| "KEV"), vulnerability.malware.then_some("malware")];
    let marks: Html = marks.into_iter().flatten().map(|mark| tag("span.tag.alarm", mark)).collect();
    tag("span.whole", Html::from(&vulnerability.id) + marks) + tag("small", &vulnerability.summary)
}

/// Where a vulnerability is found.
#[derive(Default)]
struct Exposure<'a> {
    repositories: BTreeSet<&'a str>,
    /// The first package that no upgrade clears of it, and why.
    unfixable: Option<String>,
}

type ExposureById<'a> = BTreeMap<&'a str, Exposure<'a>>;

fn exposure<'a>(study: &Study<'a>) -> ExposureById<'a> {
    let mut by_id = ExposureById::new();
    let occurrences = study.campaign.into_iter().flat_map(Campaign::occurrences);
    for Occurrence { repository, package } in occurrences {
        for vulnerability in package.vulnerabilities() {
            by_id.entry(vulnerability.id()).or_default().repositories.insert(repository);
        }
        for (vulnerability, why) in &package.unfixable {
            let reason = || format!("{} {}: {why}", package.name, package.version);
            by_id.entry(vulnerability.id()).or_default().unfixable.get_or_insert_with(reason);
        }
    }
    by_id
}

/// A vulnerability's cells in the columns "Repositories" and "Cleared".
fn status_cells(study: &Study, exposure: &ExposureById, id: VulnerabilityId) -> [Cell; 2] {
    let exposure = exposure.get(study.evaluation.instance.vulnerabilities[id].id.as_str());
    let cleared = match study.evaluation.plan(Strategy::Exact).cleared_at[id] {
        Some(step) => Cell::ranked(step as f64, tag("span.whole", format!("by step {step}"))),
        None => {
            let why = exposure.and_then(|exposure| exposure.unfixable.as_deref());
            let why = tag("small", why.unwrap_or("no fix covers it"));
            Cell::ranked(u32::MAX.into(), Html::from("stays") + why)
        }
    };
    [exposure.map_or("-".into(), |exposure| Cell::count(exposure.repositories.len())), cleared]
}

fn deadlines(study: &Study, exposure: &ExposureById) -> Html {
    let due_date = |vulnerability: &StudiedVulnerability| vulnerability.kev?.due;
    let kev = study.kev().sorted_by_key(|(_, vulnerability)| due_date(vulnerability));
    let rows = kev.map(|(id, vulnerability)| {
        let [repositories, cleared] = status_cells(study, exposure, id);
        let date = due_date(vulnerability).map_or("not given".into(), |day| due(day, study.today));
        let packages = vulnerability.packages.join(", ");
        [date, name(vulnerability).into(), packages.into(), repositories, cleared]
    });
    let headings = ["CISA's deadline", "Flaw", "Packages", "#Repositories", "Cleared"];
    table("deadlines", true, headings, rows)
}

fn plan(steps: &[Step]) -> Html {
    let describe = |Upgrade { repository, package, target }: &Upgrade| {
        let kind = json_name(&target.kind);
        let breaking = if target.breaking { ", breaking" } else { "" };
        format!("{repository}/{}: {kind} from {}{breaking}", package.file, package.version)
    };
    let row = |step: &Step| {
        let mut change = Html::from(format!("{} → ", step.origin())) + tag("b", step.to);
        let mut touches = Cell::from("-");
        if let Some(impact) = &step.impact {
            if impact.breaking {
                change += tag("span.tag.caution", "breaking");
            }
            if !impact.introduces.is_empty() {
                let introduced = count(impact.introduces.len(), "new flaw");
                change += tag("small", format!("brings in {introduced}"));
            }
            let number = impact.repositories.len();
            let upgrades = some_of(impact.upgrades.iter().map(describe), "campaign.csv");
            touches = Cell::ranked(number as f64, folded(count(number, "repository"), upgrades));
        }
        let kev: Html = step.kev.iter().map(|id| tag("div", tag("b.whole.alarm", id))).collect();
        [
            Cell::count(step.step),
            (tag("b", step.package) + tag("span.tag", step.ecosystem)).into(),
            change.into(),
            touches,
            Cell::ranked(step.kev.len() as f64, kev),
            Cell::count(step.findings),
        ]
    };
    let headings = ["#Step", "Package", "Upgrade", "Touches", "KEV", "#Findings"];
    table("plan", true, headings, steps.iter().map(row))
}

fn comparison(study: &Study) -> Html {
    // `#` marks a column of numbers, which all but the first are.
    let mut headings = COMPARISON.map(str::to_owned);
    headings[1..].iter_mut().for_each(|heading| heading.insert(0, '#'));
    let cell = |text: String| match text.parse() {
        Ok(number) => Cell::ranked(number, text),
        Err(_) => text.into(),
    };
    let rows = study.comparison().map(|row| row.map(cell));
    let random = study.evaluation.random.steps.map(|Interval { mean, low, high }| {
        let steps = format!("{mean:.1} steps on average ({low:.1} to {high:.1})");
        format!(" Over {SEEDS} seeds, a random order takes {steps}.")
    });
    table("strategies", false, headings.each_ref().map(String::as_str), rows)
        + tag("p", tag("small", Html::from(MEASURES) + random.unwrap_or_default()))
}

fn paths(campaign: &Campaign) -> Html {
    let exposed = campaign.occurrences().filter(|found| found.package.kev().next().is_some());
    let rows = exposed.map(|Occurrence { repository, package }| {
        [
            (Html::from(repository) + tag("small", &package.file)).into(),
            format!("{} {}", package.name, package.version).into(),
            package.kev().map(|kev| tag("div.whole", kev.id())).collect::<Html>().into(),
            json_name(&package.scope).into(),
            match package.path.len() {
                0 | 1 if package.direct => "direct".into(),
                0 | 1 => "not recorded".into(),
                _ => path(package.path.iter().cloned()).into(),
            },
        ]
    });
    table("paths", true, ["Repository", "Package", "KEV", "Scope", "Installed through"], rows)
}

fn vulnerabilities(study: &Study, exposure: &ExposureById) -> Html {
    let urgency = |of: &StudiedVulnerability| (of.kev.is_some(), of.malware, of.cvss, of.epss);
    let all = study.evaluation.instance.vulnerabilities.iter_enumerated();
    let all = all.sorted_by(|(_, a), (_, b)| urgency(b).partial_cmp(&urgency(a)).unwrap_or(Equal));
    let rows = all.map(|(id, vulnerability)| {
        let [repositories, cleared] = status_cells(study, exposure, id);
        let packages = vulnerability.packages.join(", ");
        let (cvss, epss) = (Cell::cvss(vulnerability.cvss), Cell::epss(vulnerability.epss));
        [name(vulnerability).into(), packages.into(), cvss, epss, repositories, cleared]
    });
    let headings = ["Flaw", "Packages", "#CVSS", "#EPSS", "#Repositories", "Cleared"];
    table("findings", true, headings, rows)
}

fn repositories(campaign: &Campaign) -> Html {
    let unreadable = |error| tag("b.alarm", "unreadable") + tag("small", error);
    let rows = campaign.scans.iter().sorted_by_key(|scan| scan.errors.is_empty()).map(|scan| {
        let mut gaps: Html = scan.errors.iter().map(unreadable).collect();
        if !scan.unchecked.is_empty() {
            let unchecked = some_of(scan.unchecked.iter().cloned(), "repositories.json");
            gaps += folded(format!("{} unchecked", scan.unchecked.len()), unchecked);
        } else if scan.is_empty() {
            gaps += "no lockfile";
        }
        let kev = scan.packages.iter().flat_map(VulnerablePackage::kev).count();
        let [lockfiles, findings, kev] = [scan.lockfiles, scan.findings(), kev].map(Cell::count);
        [Cell::from(&scan.name), lockfiles, findings, kev, gaps.into()]
    });
    let headings = ["Repository", "#Lockfiles", "#Findings", "#KEV", "Not covered"];
    table("repositories", true, headings, rows)
}
