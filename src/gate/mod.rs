//! Findings and a policy in, verdict out.

mod base;
mod checkout;
mod config;
mod directive;
mod policy;
mod repository;
pub(crate) mod vex;
mod waiver;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use self::base::Pairing;
pub(crate) use self::base::{Base, Cleared};
pub(crate) use self::checkout::Checkout;
#[cfg(fuzzing)]
pub(crate) use self::config::fuzz;
pub(crate) use self::config::{CONFIG_FILE, Overrides};
pub(crate) use self::directive::{Exposure, Factor, Timeline};
pub(crate) use self::policy::{Omit, Policy, Rule, Rules, least_score};
pub(crate) use self::repository::Repository;
pub(crate) use self::waiver::Waiver;
use self::waiver::{Ledger, Subject};
use crate::db;
use crate::scan::{Finding, Scan, UncheckedDependency};
use crate::syntax::InputError;
use crate::system::paths::slashed;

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
pub(crate) struct Decision {
    pub(crate) status: Status,
    /// The rules that it breaks, whether or not it is excused.
    pub(crate) broken: Vec<Rule>,
    /// Which of the policy's waivers excuses it.
    pub(crate) waiver: Option<usize>,
}

/// A reason why the gate cannot pass, other than a finding.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum IncompleteReason {
    #[error("{0}")]
    Unreadable(InputError),
    #[error("the base cannot be read: {0}")]
    UnreadableBase(String),
    #[error("no lockfile was found")]
    NoLockfile,
    /// A gap in the advisory data, as the database describes it.
    #[error("{0}")]
    MissingData(String),
    #[error("the policy has an epss rule, and there are no EPSS scores")]
    NoEpssScores,
    #[error("{count} unchecked, and strict mode allows none")]
    UncheckedInStrictMode { count: usize },
    #[error("{file}: {package} is unchecked and may have the known exploited {ids} ({reason})")]
    PossibleKev { file: String, package: String, ids: String, reason: String },
}

#[derive(Clone, Debug)]
pub(crate) struct GateResult {
    /// One for each of the scan's findings.
    pub(crate) decisions: Vec<Decision>,
    pub(crate) incomplete_reasons: Vec<IncompleteReason>,
    /// About waivers that are expired, about to expire, refused or unused.
    pub(crate) notices: Vec<String>,
    /// The base's findings that are gone.
    pub(crate) cleared: Vec<Cleared>,
    /// How the change edits the policy, in words. Filled in by whoever has the earlier policy.
    pub(crate) policy_changes: Vec<String>,
}

impl GateResult {
    /// With a `base`, what it has too is pre-existing and does not fail.
    pub(crate) fn new(
        scan: &Scan,
        base: Option<&Scan>,
        data: &db::Status,
        policy: &Policy,
        today: Date,
    ) -> Self {
        let mut ledger = Ledger::new(&policy.waivers, today);
        let pairing = base.map(|base| Pairing::new(scan, base));
        let rule_on = |(index, finding): (usize, &Finding)| {
            let spared = policy.only_fixable && finding.fixed_in.is_none();
            let broken = if spared {
                Vec::new()
            } else {
                policy.fail_on.broken_by(&finding.vulnerability, today)
            };
            let waiver = ledger.excuse(&subject(scan, finding));
            let status = match waiver {
                Some(_) => Status::Waived,
                None if pairing.as_ref().is_some_and(|it| it.preexisting[index]) => {
                    Status::Preexisting
                }
                None if broken.is_empty() => Status::Open,
                None => Status::Failing,
            };
            Decision { status, broken, waiver }
        };
        let decisions = scan.findings.iter().enumerate().map(rule_on).collect();

        let mut incomplete_reasons = incomplete_reasons(scan, data, policy);
        for doubt in &scan.unchecked {
            let cause = possible_kev(doubt, &mut ledger);
            let is_new =
                |_: &IncompleteReason| !base.is_some_and(|base| base::had_doubt(base, doubt));
            incomplete_reasons.extend(cause.filter(is_new));
        }
        let base_errors = base.iter().flat_map(|base| &base.inventory.errors);
        incomplete_reasons
            .extend(base_errors.map(|error| IncompleteReason::UnreadableBase(error.to_string())));
        let cleared = pairing.map(|it| it.cleared).unwrap_or_default();
        Self {
            decisions,
            incomplete_reasons,
            notices: ledger.notices(),
            cleared,
            policy_changes: Vec::new(),
        }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        if self.decisions.iter().any(|decision| decision.status == Status::Failing) {
            Verdict::Fail
        } else if self.incomplete_reasons.is_empty() {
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
        (0..self.decisions.len()).filter(|&index| wanted(self.decisions[index].status)).collect()
    }
}

/// Negative once the date has passed.
pub(crate) fn days_left(due: Date, today: Date) -> i64 {
    today.duration_until(due).as_hours() / 24
}

fn subject<'a>(scan: &'a Scan, finding: &'a Finding) -> Subject<'a> {
    let (graph, package) = (scan.graph(finding), scan.package(finding));
    Subject {
        vulnerability: &finding.vulnerability,
        file: &graph.file,
        ecosystem: package.ecosystem,
        name: &package.name,
        version: Some(&package.version),
        graph: Some(graph),
    }
}

fn incomplete_reasons(scan: &Scan, data: &db::Status, policy: &Policy) -> Vec<IncompleteReason> {
    let inventory = &scan.inventory;
    let mut causes = Vec::new();
    if inventory.graphs.is_empty() && inventory.errors.is_empty() {
        causes.push(IncompleteReason::NoLockfile);
    }
    causes.extend(data.gaps.iter().cloned().map(IncompleteReason::MissingData));
    let has_epss = data.feeds.iter().any(|feed| feed.name == "EPSS");
    if policy.fail_on.need_epss() && !has_epss && !scan.findings.is_empty() {
        causes.push(IncompleteReason::NoEpssScores);
    }
    if policy.strict && !scan.unchecked.is_empty() {
        let count = scan.unchecked.len();
        causes.push(IncompleteReason::UncheckedInStrictMode { count });
    }
    let unreadable = inventory.errors.iter().cloned().map(IncompleteReason::Unreadable);
    unreadable.chain(causes).collect()
}

fn possible_kev(doubt: &UncheckedDependency, ledger: &mut Ledger) -> Option<IncompleteReason> {
    let UncheckedDependency { entry: unchecked, possible_kev } = doubt;
    let (file, ecosystem, name) =
        (&unchecked.file, unchecked.ecosystem?, unchecked.package.as_ref()?);
    let subjects = possible_kev.iter().map(|vulnerability| Subject {
        vulnerability,
        file,
        ecosystem,
        name,
        version: None,
        graph: None,
    });
    let ids: Vec<_> =
        subjects.filter(|it| ledger.excuse(it).is_none()).map(|it| it.vulnerability.id()).collect();
    let (file, ids, reason) = (slashed(file), ids.join(", "), unchecked.reason.to_string());
    (!ids.is_empty()).then(|| IncompleteReason::PossibleKev {
        file,
        package: name.clone(),
        ids,
        reason,
    })
}
