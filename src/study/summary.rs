//! An evaluation in a few lines: the phrases of the page, and the text for a terminal.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::Study;
use super::campaign::Campaign;
use super::instance::StudiedVulnerability;
use super::steps::Step;
use super::strategy::Strategy;
use crate::report::escape;
use crate::report::wording::count;

const STEPS_SHOWN: usize = 10;

pub(super) const COMPARISON: [&str; 7] =
    ["Strategy", "Steps", "First KEV", "Last KEV", "AUCC", "T1", "T5"];

impl Study<'_> {
    /// Every vulnerability that is in KEV, whether or not it can be cleared.
    pub(super) fn kev(&self) -> impl Iterator<Item = (usize, &StudiedVulnerability)> {
        let vulnerabilities = self.evaluation.instance.vulnerabilities.iter().enumerate();
        vulnerabilities.filter(|it| it.1.kev.is_some())
    }

    pub(super) fn headline(&self) -> String {
        let kev = count(self.kev().count(), "known exploited vulnerability");
        let Some(campaign) = self.campaign else {
            return format!("{kev} among {}", self.evaluation.instance.vulnerabilities.len());
        };
        let repositories = count(campaign.surveys.len(), "repository");
        let exposed = campaign
            .places()
            .filter(|it| it.installed.vulnerabilities().any(|it| it.kev.is_some()));
        match exposed.map(|it| it.repository).collect::<BTreeSet<_>>().len() {
            0 => format!("no known exploited vulnerabilities found in {repositories}"),
            exposed => format!("{kev} in {exposed} of {repositories}"),
        }
    }

    /// What the exact plan achieves, a sentence each.
    pub(super) fn upgrade_options(&self, steps: &[Step]) -> Vec<String> {
        let (evaluation, instance) = (self.evaluation, self.evaluation.instance);
        let mut sentences = Vec::new();
        if self.data.is_some_and(|it| !it.gaps.is_empty()) {
            sentences.push("Advisory data is missing or old, so this is incomplete.".to_owned());
        }
        if let Some(last) = steps.iter().rfind(|it| !it.kev.is_empty()) {
            let (all, cleared) = (self.kev().count(), instance.kev().len());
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
        let (vulnerabilities, all) = (instance.universe().len(), instance.vulnerabilities.len());
        let mut whole = format!(
            "The whole plan has {} ({proof}) and clears {vulnerabilities} of {}",
            count(steps.len(), "step"),
            count(all, "flaw")
        );
        if self.campaign.is_some() {
            let covered: usize = steps.iter().map(|it| it.findings).sum();
            let all = instance.elements.iter().map(|it| it.findings).sum();
            whole += &format!(" and {covered} of {}", count(all, "finding"));
        }
        sentences.push(whole + ".");
        sentences.extend(self.campaign.and_then(shortfall));
        sentences
    }

    /// A row of [`COMPARISON`] for each strategy.
    pub(super) fn comparison(&self) -> [[String; 7]; 6] {
        let share = |it: Option<f64>| it.map_or("-".to_owned(), |it| format!("{it:.4}"));
        let rank = |it: Option<usize>| it.map_or("-".to_owned(), |it| it.to_string());
        Strategy::SHOWN.map(|strategy| {
            let outcome = self.evaluation.outcome(strategy);
            let it = &outcome.metrics;
            [
                strategy.label().to_owned(),
                outcome.order.len().to_string(),
                rank(it.kev_first_rank),
                rank(it.kev_last_rank),
                share(it.aucc),
                share(it.t1),
                share(it.t5),
            ]
        })
    }

    pub(crate) fn text(&self) -> String {
        let steps = self.exact_steps();
        let mut text =
            format!("{}\n{}\n\n", self.headline(), self.upgrade_options(&steps).join("\n"));
        for step in steps.iter().take(STEPS_SHOWN) {
            let mut facts = Vec::new();
            if let Some(reach) = &step.reach {
                facts.push(count(reach.repositories.len(), "repository"));
                facts.extend(reach.breaking.then(|| "breaking".to_owned()));
            }
            facts.push(match step.kev.len() {
                0 => count(step.covers.len(), "flaw"),
                kev => format!("{}, {kev} in KEV", count(step.covers.len(), "flaw")),
            });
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
                let numbers: String = row[1..].iter().map(|it| format!("{it:>11}")).collect();
                let _ = writeln!(text, "{:<17}{numbers}", row[0]);
            }
            text.push('\n');
        }
        text
    }
}

/// What the campaign does not cover.
fn shortfall(campaign: &Campaign) -> Option<String> {
    let surveys = campaign.surveys.iter();
    let unreadable = surveys.clone().filter(|it| !it.errors.is_empty()).count();
    let empty = surveys.clone().filter(|it| it.errors.is_empty() && it.lockfiles == 0).count();
    let unchecked = surveys.map(|it| it.unchecked.len()).sum();
    let parts = [
        (unreadable, "repository", "with an unreadable file"),
        (empty, "repository", "with no lockfile"),
        (unchecked, "dependency", "unchecked"),
    ];
    let parts = parts.iter().filter(|it| it.0 > 0);
    let parts: Vec<_> =
        parts.map(|(number, noun, state)| format!("{} {state}", count(*number, noun))).collect();
    (!parts.is_empty()).then(|| format!("Not covered: {}.", parts.join(", ")))
}
