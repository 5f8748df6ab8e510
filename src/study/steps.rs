//! A plan's steps, as the JSON files and the page show them.

use std::collections::BTreeSet;

use serde::Serialize;

use super::Campaign;
use super::campaign::Upgrade;
use super::instance::{FixId, Instance};
use super::metrics::MeasuredPlan;

#[derive(Serialize)]
pub(super) struct Step<'a> {
    pub(super) step: usize,
    fix_id: &'a str,
    pub(super) ecosystem: &'a str,
    pub(super) package: &'a str,
    pub(super) from: Vec<&'a str>,
    pub(super) to: &'a str,
    /// The vulnerabilities that it is the first to take out of some lockfile.
    pub(super) covers: BTreeSet<&'a str>,
    /// The vulnerabilities that are gone from everywhere once it is done.
    pub(super) clears: BTreeSet<&'a str>,
    /// Those of `covers` that are in KEV.
    pub(super) kev: BTreeSet<&'a str>,
    pub(super) findings: usize,
    #[serde(flatten)]
    pub(super) impact: Option<Impact<'a>>,
}

/// What a campaign's step touches.
#[derive(Serialize)]
pub(super) struct Impact<'a> {
    pub(super) repositories: BTreeSet<&'a str>,
    /// Whether any of the upgrades is breaking.
    pub(super) breaking: bool,
    pub(super) introduces: BTreeSet<&'a str>,
    #[serde(skip)]
    pub(super) upgrades: Vec<Upgrade<'a>>,
}

pub(super) fn of<'a>(
    instance: &'a Instance,
    campaign: Option<&Campaign<'a>>,
    plan: &MeasuredPlan,
) -> Vec<Step<'a>> {
    let mut upgrades = campaign.map(|campaign| campaign.upgrades(plan)).into_iter().flatten();
    let step = |(number, &fix): (usize, &FixId)| {
        let fix = &instance.fixes[fix];
        let impact = upgrades.next().map(impact);
        let upgraded = impact.iter().flat_map(|impact| &impact.upgrades);
        let from = upgraded.map(|upgrade| &upgrade.package.version);
        let from = from.collect::<BTreeSet<_>>().into_iter().map(|version| version.as_str());
        let mut step = Step {
            step: number,
            fix_id: &fix.id,
            ecosystem: fix.covers.first().map_or("", |&id| &instance.elements[id].ecosystem),
            package: &fix.package,
            from: from.chain(fix.from.as_deref()).collect(),
            to: &fix.to,
            covers: BTreeSet::new(),
            clears: BTreeSet::new(),
            kev: BTreeSet::new(),
            findings: 0,
            impact,
        };
        for &id in fix.covers.iter().filter(|&&id| plan.covered_at[id] == Some(number)) {
            let (element, vulnerability) = (&instance.elements[id], instance.vulnerability_of(id));
            step.findings += element.findings;
            step.covers.insert(&vulnerability.id);
            step.kev.extend(vulnerability.kev.map(|_| vulnerability.id.as_str()));
            if plan.cleared_at[element.vulnerability] == Some(number) {
                step.clears.insert(&vulnerability.id);
            }
        }
        step
    };
    (1..).zip(&plan.order).map(step).collect()
}

fn impact(upgrades: Vec<Upgrade>) -> Impact {
    let introduces = upgrades.iter().flat_map(|upgrade| &upgrade.target.introduces);
    Impact {
        repositories: upgrades.iter().map(|upgrade| upgrade.repository).collect(),
        breaking: upgrades.iter().any(|upgrade| upgrade.target.breaking),
        introduces: introduces.map(String::as_str).collect(),
        upgrades,
    }
}

impl Step<'_> {
    /// The versions that it starts from, or the ends of a longer list.
    pub(super) fn origin(&self) -> String {
        match self.from[..] {
            [first, _, _, .., last] => format!("{first} … {last}"),
            _ => self.from.join(", "),
        }
    }
}
