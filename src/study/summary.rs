//! An evaluation in a few lines: the phrases of the page, and the text for a terminal.

use std::fmt::Write;

use itertools::Itertools;
use jiff::civil::Date;

use super::evaluation::EcosystemAucc;
use super::instance::{StudiedVulnerability, VulnerabilityId};
use super::steps::{self, Step};
use super::strategy::Strategy;
use super::{Campaign, Evaluation};
use crate::db;
use crate::report::escape;
use crate::report::wording::count;

const STEPS_SHOWN: usize = 10;

/// The headings of the table that compares strategies.
pub(super) const COMPARISON: [&str; 7] =
    ["Strategy", "Steps", "First KEV", "Last KEV", "AUCC", "T1", "T5"];

/// An evaluation, with the context that its reports give.
pub(crate) struct Study<'a> {
    pub(crate) evaluation: &'a Evaluation<'a>,
    /// `None` for one of the paper's instances, as is `data`.
    pub(crate) campaign: Option<&'a Campaign<'a>>,
    pub(crate) data: Option<&'a db::Status>,
    /// The ecosystems to compare, which may come from other instances too.
    pub(crate) ecosystems: &'a [EcosystemAucc],
    pub(crate) today: Date,
}

impl<'a> Study<'a> {
    pub(super) fn steps(&self, strategy: Strategy) -> Vec<Step<'a>> {
        steps::of(self.evaluation.instance, self.campaign, self.evaluation.plan(strategy))
    }

    /// Every vulnerability that is in KEV, whether or not it can be cleared.
    pub(super) fn kev(&self) -> impl Iterator<Item = (VulnerabilityId, &StudiedVulnerability)> {
        let vulnerabilities = self.evaluation.instance.vulnerabilities.iter_enumerated();
        vulnerabilities.filter(|(_, vulnerability)| vulnerability.kev.is_some())
    }

    pub(super) fn headline(&self) -> String {
        let kev = count(self.kev().count(), "known exploited vulnerability");
        let Some(campaign) = self.campaign else {
            return format!("{kev} among {}", self.evaluation.instance.vulnerabilities.len());
        };
        let repositories = count(campaign.scans.len(), "repository");
        let exposed = campaign.occurrences().filter(|found| found.package.kev().next().is_some());
        match exposed.map(|found| found.repository).unique().count() {
            0 => format!("no known exploited vulnerabilities found in {repositories}"),
            exposed => format!("{kev} in {exposed} of {repositories}"),
        }
    }

    /// What the exact plan achieves, a sentence each.
    pub(super) fn achievements(&self, steps: &[Step]) -> Vec<String> {
        let (evaluation, instance) = (self.evaluation, self.evaluation.instance);
        let mut sentences = Vec::new();
        if self.data.is_some_and(|data| !data.gaps.is_empty()) {
            sentences.push("Advisory data is missing or old, so this is incomplete.".to_owned());
        }
        if let Some(last) = steps.iter().rfind(|step| !step.kev.is_empty()) {
            let (all, cleared) = (self.kev().count(), instance.clearable_kev().len());
            sentences.push(match all - cleared {
                0 => format!("Every KEV flaw is gone after step {}.", last.step),
                stay => format!(
                    "The KEV steps end at step {} and clear {cleared} of {all}; {stay} cannot be cleared everywhere.",
                    last.step
                ),
            });
        }
        let proof = match evaluation.optimal {
            true => "proved minimal".to_owned(),
            false => format!("not proved minimal; at least {}", evaluation.lower_bound),
        };
        let (cleared, all) = (instance.clearable().len(), instance.vulnerabilities.len());
        let (length, all) = (count(steps.len(), "step"), count(all, "flaw"));
        let mut whole =
            format!("The whole plan has {length} ({proof}) and clears {cleared} of {all}");
        if self.campaign.is_some() {
            let covered: usize = steps.iter().map(|step| step.findings).sum();
            let all = instance.elements.iter().map(|element| element.findings).sum();
            whole += &format!(" and {covered} of {}", count(all, "finding"));
        }
        sentences.push(whole + ".");
        sentences.extend(self.campaign.and_then(not_covered));
        sentences
    }

    /// A row of [`COMPARISON`] for each strategy.
    pub(super) fn comparison(&self) -> [[String; 7]; 6] {
        let share = |share: Option<f64>| share.map_or("-".into(), |share| format!("{share:.4}"));
        let rank = |rank: Option<usize>| rank.map_or("-".to_owned(), |rank| rank.to_string());
        Strategy::SHOWN.map(|strategy| {
            let plan = self.evaluation.plan(strategy);
            let metrics = &plan.metrics;
            [
                strategy.label().to_owned(),
                plan.order.len().to_string(),
                rank(metrics.kev_first_rank),
                rank(metrics.kev_last_rank),
                share(metrics.aucc),
                share(metrics.t1),
                share(metrics.t5),
            ]
        })
    }

    /// The summary for a terminal.
    pub(crate) fn text(&self) -> String {
        let steps = self.steps(Strategy::Exact);
        let mut text = format!("{}\n{}\n\n", self.headline(), self.achievements(&steps).join("\n"));
        for step in steps.iter().take(STEPS_SHOWN) {
            let mut facts = Vec::new();
            if let Some(impact) = &step.impact {
                facts.push(count(impact.repositories.len(), "repository"));
                facts.extend(impact.breaking.then(|| "breaking".to_owned()));
            }
            facts.push(count(step.covers.len(), "flaw"));
            facts.extend((!step.kev.is_empty()).then(|| format!("{} in KEV", step.kev.len())));
            let line =
                format!("{} {} -> {}   {}", step.package, step.origin(), step.to, facts.join(", "));
            let _ = writeln!(text, "{:>4}. {}", step.step, escape::line(&line));
        }
        if steps.len() > STEPS_SHOWN {
            let _ = writeln!(text, "      and {} more", steps.len() - STEPS_SHOWN);
        }
        if !steps.is_empty() {
            text.push('\n');
            for row in [COMPARISON.map(str::to_owned)].iter().chain(&self.comparison()) {
                let numbers: String = row[1..].iter().map(|cell| format!("{cell:>11}")).collect();
                let _ = writeln!(text, "{:<17}{numbers}", row[0]);
            }
            text.push('\n');
        }
        text
    }
}

/// A sentence on what the campaign could not read or check.
fn not_covered(campaign: &Campaign) -> Option<String> {
    let readable = campaign.scans.iter().filter(|scan| scan.errors.is_empty());
    let unreadable = campaign.scans.len() - readable.clone().count();
    let empty = readable.filter(|scan| scan.lockfiles == 0).count();
    let unchecked = campaign.scans.iter().map(|scan| scan.unchecked.len()).sum();
    let parts = [
        (unreadable, "repository", "with an unreadable file"),
        (empty, "repository", "with no lockfile"),
        (unchecked, "dependency", "unchecked"),
    ];
    let parts = parts.into_iter().filter(|&(number, ..)| number > 0);
    let text =
        parts.map(|(number, noun, state)| format!("{} {state}", count(number, noun))).join(", ");
    (!text.is_empty()).then(|| format!("Not covered: {text}."))
}
