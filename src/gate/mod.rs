//! Findings and a policy in, verdict out.

mod policy;
mod repository;

use std::fmt;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

pub(crate) use policy::{Omit, Policy, Rule, Rules, least_score};
pub(crate) use repository::Repository;

use crate::db;
use crate::lockfile::InputError;
use crate::scan::{Doubt, Finding, Scan};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Pass,
    Fail,
    /// Nothing fails, but something stands in the way of saying that nothing would.
    Incomplete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Failing,
    /// It breaks no rule.
    Open,
    Waived,
    /// The base commit has it too.
    Preexisting,
}

/// What the gate makes of one finding.
#[derive(Clone, Debug)]
pub(crate) struct Ruling {
    pub(crate) status: Status,
    /// The rules that it breaks, whether or not it is excused.
    pub(crate) broken: Vec<Rule>,
}

/// A reason why the gate cannot pass, other than a finding.
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    Unreadable(InputError),
    Other(String),
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(error) => error.fmt(f),
            Self::Other(cause) => f.write_str(cause),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    /// One for each of the scan's findings.
    pub(crate) rulings: Vec<Ruling>,
    pub(crate) obstacles: Vec<Obstacle>,
}

impl Judgement {
    pub(crate) fn new(scan: &Scan, data: &db::Status, policy: &Policy, today: Date) -> Self {
        let rulings = scan.findings.iter().map(|finding| rule_on(finding, policy, today)).collect();
        Self { rulings, obstacles: obstacles(scan, data, policy) }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        if self.rulings.iter().any(|ruling| ruling.status == Status::Failing) {
            Verdict::Fail
        } else if self.obstacles.is_empty() {
            Verdict::Pass
        } else {
            Verdict::Incomplete
        }
    }

    /// The indices of the findings that the gate plan must clear.
    pub(crate) fn failing(&self) -> Vec<usize> {
        self.indices(|status| status == Status::Failing)
    }

    /// The indices of the findings that the whole plan must clear.
    pub(crate) fn unwaived(&self) -> Vec<usize> {
        self.indices(|status| status != Status::Waived)
    }

    fn indices(&self, wanted: impl Fn(Status) -> bool) -> Vec<usize> {
        (0..self.rulings.len()).filter(|&index| wanted(self.rulings[index].status)).collect()
    }
}

fn rule_on(finding: &Finding, policy: &Policy, today: Date) -> Ruling {
    let spared = policy.only_fixable && finding.fixed_in.is_none();
    let broken = if spared { Vec::new() } else { policy.fail_on.broken_by(&finding.flaw, today) };
    Ruling { status: if broken.is_empty() { Status::Open } else { Status::Failing }, broken }
}

fn obstacles(scan: &Scan, data: &db::Status, policy: &Policy) -> Vec<Obstacle> {
    let inventory = &scan.inventory;
    let mut causes = Vec::new();
    if inventory.graphs.is_empty() && inventory.errors.is_empty() {
        causes.push("no lockfile was found".to_owned());
    }
    causes.extend(data.gaps.iter().cloned());
    let has_epss = data.feeds.iter().any(|feed| feed.name == "EPSS");
    if policy.fail_on.need_epss() && !has_epss && !scan.findings.is_empty() {
        causes.push("the policy has an epss rule, and there are no EPSS scores".to_owned());
    }
    causes.extend(scan.doubts.iter().filter_map(possible_kev));
    if policy.strict && !scan.doubts.is_empty() {
        let count = scan.doubts.len();
        causes.push(format!("{count} unchecked, and strict mode allows none"));
    }
    let unreadable = inventory.errors.iter().cloned().map(Obstacle::Unreadable);
    unreadable.chain(causes.into_iter().map(Obstacle::Other)).collect()
}

fn possible_kev(doubt: &Doubt) -> Option<String> {
    let ids: Vec<&str> = doubt.possible_kev.iter().map(|flaw| flaw.id()).collect();
    let unchecked = &doubt.unchecked;
    (!ids.is_empty()).then(|| {
        format!(
            "{}: {} is unchecked and may have the known exploited {} ({})",
            unchecked.file.display(),
            unchecked.package.as_deref().unwrap_or("the file"),
            ids.join(", "),
            unchecked.reason,
        )
    })
}
