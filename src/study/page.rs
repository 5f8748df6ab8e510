//! An evaluation as one self-contained page.

use std::collections::{BTreeMap, BTreeSet};

use super::Study;
use super::campaign::{Campaign, Move, Place};
use super::evaluation::SEEDS;
use super::figures::Figure;
use super::instance::StudiedVulnerability;
use super::records::word;
use super::steps::Step;
use super::strategy::Strategy;
use super::summary::COMPARISON;
use crate::report::html::page::{self, Cell, Html, folded, list, section, table, tag};
use crate::report::html::{due, path};
use crate::report::wording::count;

/// The page stays small enough to open for any number of repositories; the files have the rest.
const MOST_LISTED: usize = 25;

const MEASURES: &str = "First and last KEV are the steps that clear the first and the last known exploited flaw. AUCC is the share of them that is cleared, averaged over the plan's steps. T1 and T5 are the shares of all clearable flaws that one step and five steps clear.";

pub(super) fn render(study: &Study, steps: &[Step], figures: &[Figure]) -> String {
    let headline = study.headline();
    let gaps = study.data.map_or(&[][..], |it| &it.gaps);
    let is_whole =
        |it: &Campaign| it.surveys.iter().all(|it| it.errors.is_empty() && it.unchecked.is_empty());
    let banner = match study.kev().next() {
        Some(_) => "header.alarm",
        None if gaps.is_empty() && study.campaign.is_none_or(is_whole) => "header.calm",
        None => "header.caution",
    };
    let upgrade_options: Html =
        study.upgrade_options(steps).into_iter().map(|it| tag("p", it)).collect();
    let figures: Html = figures.iter().map(|it| page::figure(it.title, &it.svg)).collect();
    let of_campaign = |part: fn(&Campaign) -> Html| study.campaign.map(part).unwrap_or_default();

    let body = tag(banner, tag("h1", &headline) + upgrade_options)
        + section("Gaps in the advisory data", list(gaps))
        + section("Deadlines", deadlines(study))
        + section("The plan", plan(steps))
        + section("Strategies compared", comparison(study) + tag("div.figures", figures))
        + section("Dependency paths of KEV findings", of_campaign(paths))
        + section("Flaws", vulnerabilities(study))
        + section("Repositories", of_campaign(repositories))
        + tag("footer", footer(study));
    page::document(&format!("kevgraph: {headline}"), body)
}

fn footer(study: &Study) -> String {
    let feeds = study.data.iter().flat_map(|it| &it.feeds);
    let feeds: Vec<_> = feeds.map(|it| format!("{} {}", it.name, it.version)).collect();
    let model = match study.campaign {
        Some(_) => format!(
            "A flaw is cleared when it is gone from every repository. Data: {}.",
            feeds.join(", ")
        ),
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
    let marks: Html = marks.into_iter().flatten().map(|it| tag("span.tag.alarm", it)).collect();
    tag("span.whole", Html::from(&vulnerability.id) + marks) + tag("small", &vulnerability.summary)
}

/// For each vulnerability's id, the repositories that have it, and why it stays in some of them.
type Spread<'a> = BTreeMap<&'a str, (BTreeSet<&'a str>, Option<String>)>;

fn spread<'a>(study: &Study<'a>) -> Spread<'a> {
    let mut spread = Spread::new();
    for Place { repository, installed } in study.campaign.iter().flat_map(|it| it.places()) {
        for vulnerability in installed.vulnerabilities() {
            spread.entry(vulnerability.id()).or_default().0.insert(repository);
        }
        for (vulnerability, why) in &installed.stays {
            let reason = || format!("{} {}: {why}", installed.package, installed.version);
            spread.entry(vulnerability.id()).or_default().1.get_or_insert_with(reason);
        }
    }
    spread
}

/// The cells that say how far a vulnerability has spread and when it goes.
fn fate(study: &Study, spread: &Spread, vulnerability: usize) -> [Cell; 2] {
    let known = spread.get(study.evaluation.instance.vulnerabilities[vulnerability].id.as_str());
    let cleared = match study.evaluation.outcome(Strategy::Exact).cleared_at[vulnerability] {
        Some(step) => Cell::ranked(step as f64, tag("span.whole", format!("by step {step}"))),
        None => {
            let why = known.and_then(|it| it.1.as_deref()).unwrap_or("no fix covers it");
            Cell::ranked(u32::MAX.into(), Html::from("stays") + tag("small", why))
        }
    };
    [known.map_or("-".into(), |it| Cell::count(it.0.len())), cleared]
}

fn deadlines(study: &Study) -> Html {
    let spread = spread(study);
    let mut kev: Vec<_> =
        study.kev().map(|(at, it)| (it.kev.and_then(|it| it.due), at, it)).collect();
    kev.sort_by_key(|it| (it.0, it.1));
    let rows = kev.into_iter().map(|(date, at, vulnerability)| {
        let [repositories, cleared] = fate(study, &spread, at);
        let date = date.map_or("not given".into(), |it| due(it, study.today));
        [
            date,
            name(vulnerability).into(),
            vulnerability.packages.join(", ").into(),
            repositories,
            cleared,
        ]
    });
    table(
        "deadlines",
        false,
        ["CISA's deadline", "Flaw", "Packages", "#Repositories", "Cleared"],
        rows,
    )
}

fn plan(steps: &[Step]) -> Html {
    let moved = |it: &Move| {
        let (installed, kind) = (it.place.installed, word(&it.destination.kind));
        let breaking = if it.destination.breaking { ", breaking" } else { "" };
        format!(
            "{}/{}: {kind} from {}{breaking}",
            it.place.repository, installed.file, installed.version
        )
    };
    let row = |step: &Step| {
        let mut change = Html::from(format!("{} → ", step.origin())) + tag("b", step.to);
        let mut reach = Cell::from("-");
        if let Some(it) = &step.reach {
            if it.breaking {
                change += tag("span.tag.caution", "breaking");
            }
            if !it.introduces.is_empty() {
                change +=
                    tag("small", format!("brings in {}", count(it.introduces.len(), "new flaw")));
            }
            let (repositories, moves) =
                (it.repositories.len(), some_of(it.moves.iter().map(moved), "campaign.csv"));
            reach =
                Cell::ranked(repositories as f64, folded(count(repositories, "repository"), moves));
        }
        let kev: Html = step.kev.iter().map(|it| tag("div", tag("b.whole.alarm", it))).collect();
        [
            Cell::count(step.step),
            (tag("b", step.package) + tag("span.tag", step.ecosystem)).into(),
            change.into(),
            reach,
            Cell::ranked(step.kev.len() as f64, kev),
            Cell::count(step.findings),
        ]
    };
    table(
        "plan",
        true,
        ["#Step", "Package", "Upgrade", "Touches", "KEV", "#Findings"],
        steps.iter().map(row),
    )
}

fn comparison(study: &Study) -> Html {
    let heads: [String; 7] =
        std::array::from_fn(|at| format!("{}{}", if at > 0 { "#" } else { "" }, COMPARISON[at]));
    let cell = |text: String| match text.parse() {
        Ok(number) => Cell::ranked(number, text),
        Err(_) => text.into(),
    };
    let rows = study.comparison().map(|row| row.map(cell));
    let random = study.evaluation.random.steps.map(|it| {
        format!(
            " Over {SEEDS} seeds, a random order takes {:.1} steps on average ({:.1} to {:.1}).",
            it.mean, it.low, it.high
        )
    });
    table("strategies", false, heads.each_ref().map(String::as_str), rows)
        + tag("p", tag("small", Html::from(MEASURES) + random.unwrap_or_default()))
}

fn paths(campaign: &Campaign) -> Html {
    let rows = campaign.places().filter_map(|Place { repository, installed }| {
        let kev: Vec<&str> =
            installed.vulnerabilities().filter(|it| it.kev.is_some()).map(|it| it.id()).collect();
        (!kev.is_empty()).then(|| {
            [
                (Html::from(repository) + tag("small", &installed.file)).into(),
                format!("{} {}", installed.package, installed.version).into(),
                kev.iter().map(|it| tag("div.whole", it)).collect::<Html>().into(),
                word(&installed.scope).into(),
                match installed.path.len() {
                    0 | 1 if installed.direct => "direct".into(),
                    0 | 1 => "not recorded".into(),
                    _ => path(installed.path.iter().cloned()).into(),
                },
            ]
        })
    });
    table("paths", true, ["Repository", "Package", "KEV", "Scope", "Installed through"], rows)
}

fn vulnerabilities(study: &Study) -> Html {
    let spread = spread(study);
    let mut vulnerabilities: Vec<_> =
        study.evaluation.instance.vulnerabilities.iter().enumerate().collect();
    let urgency = |it: &StudiedVulnerability| (it.kev.is_some(), it.malware, it.cvss, it.epss);
    vulnerabilities.sort_by(|a, b| {
        urgency(b.1).partial_cmp(&urgency(a.1)).unwrap_or(std::cmp::Ordering::Equal)
    });
    let rows = vulnerabilities.into_iter().map(|(at, vulnerability)| {
        let [repositories, cleared] = fate(study, &spread, at);
        let packages = vulnerability.packages.join(", ");
        [
            name(vulnerability).into(),
            packages.into(),
            Cell::cvss(vulnerability.cvss),
            Cell::epss(vulnerability.epss),
            repositories,
            cleared,
        ]
    });
    table(
        "findings",
        true,
        ["Flaw", "Packages", "#CVSS", "#EPSS", "#Repositories", "Cleared"],
        rows,
    )
}

fn repositories(campaign: &Campaign) -> Html {
    let mut surveys: Vec<_> = campaign.surveys.iter().collect();
    surveys.sort_by_key(|it| it.errors.is_empty());
    let rows = surveys.into_iter().map(|survey| {
        let vulnerabilities = survey.installed.iter().flat_map(|it| it.vulnerabilities());
        let mut gaps: Html = survey
            .errors
            .iter()
            .map(|it| tag("b.alarm", "unreadable") + tag("small", it))
            .collect();
        if !survey.unchecked.is_empty() {
            let unchecked = some_of(survey.unchecked.iter().cloned(), "repositories.json");
            gaps += folded(format!("{} unchecked", survey.unchecked.len()), unchecked);
        } else if survey.lockfiles == 0 && survey.errors.is_empty() {
            gaps += "no lockfile";
        }
        [
            Cell::from(&survey.name),
            Cell::count(survey.lockfiles),
            Cell::count(survey.findings()),
            Cell::count(vulnerabilities.filter(|it| it.kev.is_some()).count()),
            gaps.into(),
        ]
    });
    table(
        "repositories",
        true,
        ["Repository", "#Lockfiles", "#Findings", "#KEV", "Not covered"],
        rows,
    )
}
