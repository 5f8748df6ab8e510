//! A plan as people and programs are shown it.

use std::collections::BTreeSet;

use serde::Serialize;

use super::campaign::{Campaign, Move};
use super::instance::Instance;
use super::metrics::Outcome;

#[derive(Serialize)]
pub(super) struct Step<'a> {
    pub(super) step: usize,
    fix_id: &'a str,
    pub(super) ecosystem: &'a str,
    pub(super) package: &'a str,
    pub(super) from: Vec<&'a str>,
    pub(super) to: &'a str,
    /// The vulnerabilities that it is the first to take out of some place.
    pub(super) covers: BTreeSet<&'a str>,
    /// The vulnerabilities that are gone from everywhere once it is done.
    pub(super) clears: BTreeSet<&'a str>,
    /// Those of `covers` that are in KEV.
    pub(super) kev: BTreeSet<&'a str>,
    pub(super) findings: usize,
    #[serde(flatten)]
    pub(super) reach: Option<Reach<'a>>,
}

/// What a campaign's step touches.
#[derive(Serialize)]
pub(super) struct Reach<'a> {
    pub(super) repositories: BTreeSet<&'a str>,
    /// Whether it is so for any of them.
    pub(super) breaking: bool,
    pub(super) introduces: BTreeSet<&'a str>,
    #[serde(skip)]
    pub(super) moves: Vec<Move<'a>>,
}

pub(super) fn of<'a>(
    instance: &'a Instance,
    campaign: Option<&Campaign<'a>>,
    outcome: &Outcome,
) -> Vec<Step<'a>> {
    let mut moves = campaign.map(|it| it.moves(outcome)).into_iter().flatten();
    let step = |(number, &fix): (usize, &usize)| {
        let fix = &instance.fixes[fix];
        let reach = moves.next().map(reach);
        let from = reach.iter().flat_map(|it| &it.moves).map(|it| &it.place.installed.version);
        let from = from.collect::<BTreeSet<_>>().into_iter().map(|it| it.as_str());
        let mut step = Step {
            step: number,
            fix_id: &fix.id,
            ecosystem: fix.covers.first().map_or("", |&it| &instance.elements[it].ecosystem),
            package: &fix.package,
            from: from.chain(fix.from.as_deref()).collect(),
            to: &fix.to,
            covers: BTreeSet::new(),
            clears: BTreeSet::new(),
            kev: BTreeSet::new(),
            findings: 0,
            reach,
        };
        for &at in fix.covers.iter().filter(|&&it| outcome.covered_at[it] == Some(number)) {
            let (element, vulnerability) = (&instance.elements[at], instance.vulnerability_of(at));
            step.findings += element.findings;
            step.covers.insert(&vulnerability.id);
            step.kev.extend(vulnerability.kev.map(|_| vulnerability.id.as_str()));
            if outcome.cleared_at[element.vulnerability] == Some(number) {
                step.clears.insert(&vulnerability.id);
            }
        }
        step
    };
    (1..).zip(&outcome.order).map(step).collect()
}

fn reach(moves: Vec<Move>) -> Reach {
    let introduces = moves.iter().flat_map(|it| &it.destination.introduces);
    Reach {
        repositories: moves.iter().map(|it| it.place.repository).collect(),
        breaking: moves.iter().any(|it| it.destination.breaking),
        introduces: introduces.map(String::as_str).collect(),
        moves,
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
