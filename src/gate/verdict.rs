//! The status of each finding, and the verdict that follows from them.

use std::collections::HashSet;
use std::path::Path;

use itertools::Itertools;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use super::base::BaseComparison;
use super::waiver::WaiverMatcher;
use super::waiver_target::WaiverTarget;
use super::{ClearedFinding, GapStatus, Policy, Rule, WaiverId, gaps};
use crate::db;
use crate::inventory::Inventory;
use crate::model::{Ecosystem, FindingId, Unchecked, UncheckedReason};
use crate::scan::{Finding, Scan, UncheckedDependency};
use crate::syntax::InputError;
use crate::system::paths::slashed;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Pass,
    Fail,
    /// Nothing fails, but not everything could be judged: see [`IncompleteReason`].
    Incomplete,
}

/// How a finding counts towards the verdict.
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

/// The status of one finding, and the reasons for it.
#[derive(Clone, Debug)]
pub(crate) struct Decision {
    pub(crate) status: Status,
    /// The rules that it breaks, whether or not it is excused.
    pub(crate) broken_rules: Vec<Rule>,
    /// Which of the policy's waivers excuses it.
    pub(crate) waiver: Option<WaiverId>,
}

/// A reason why the gate cannot pass, other than a finding.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum IncompleteReason {
    #[error("{0}")]
    Unreadable(InputError),
    #[error("the base cannot be read: {0}")]
    UnreadableBase(String),
    #[error(
        "no lockfile was found, nor a manifest; if there are no dependencies here, pass --allow-empty"
    )]
    NoProject,
    #[error("{files}: no package was checked; if that is right, pass --allow-empty")]
    NoPackage { files: String },
    #[error("{file}: {reason}")]
    Gap { file: String, reason: UncheckedReason },
    /// A gap in the advisory data, as the database describes it.
    #[error("{0}")]
    MissingData(String),
    #[error("there is no current OSV data for {0}, and no other package was checked")]
    NothingChecked(Ecosystem),
    #[error(
        "there is no current OSV data for {0}, and the policy has a rule that is not about KEV"
    )]
    NoDataForRule(Ecosystem),
    /// A report or certificate that was asked for could not be written.
    #[error("{0}")]
    UnwrittenReport(String),
    #[error("the policy has an epss rule, and there are no EPSS scores")]
    NoEpssScores,
    #[error("{file}: {count} unchecked, and strict mode allows none")]
    UncheckedInStrictMode { file: String, count: usize },
    #[error("{file}: {package} is unchecked and may have the known exploited {ids} ({reason})")]
    PossibleKev { file: String, package: String, ids: String, reason: String },
}

impl IncompleteReason {
    /// The file that an accepted gap would have to name to end it.
    pub(crate) fn file(&self) -> Option<String> {
        match self {
            Self::Unreadable(error) => Some(slashed(&error.file)),
            Self::Gap { file, .. }
            | Self::UncheckedInStrictMode { file, .. }
            | Self::PossibleKev { file, .. } => Some(file.clone()),
            _ => None,
        }
    }
}

/// The result of applying a policy to a scan.
#[derive(Clone, Debug)]
pub(crate) struct GateResult {
    pub(crate) decisions: TiVec<FindingId, Decision>,
    /// One for each of the inventory's projects.
    pub(crate) gaps: Vec<GapStatus>,
    pub(crate) incomplete_reasons: Vec<IncompleteReason>,
    /// Warnings about waivers that are expired, about to expire, refused or unused.
    pub(crate) notices: Vec<String>,
    /// The base's findings that are gone.
    pub(crate) cleared: Vec<ClearedFinding>,
    /// How the change edits the policy, in words. Set by the caller, which has the base's policy.
    pub(crate) policy_changes: Vec<String>,
}

impl GateResult {
    /// With a `base`, a finding that it has too is pre-existing and does not fail.
    pub(crate) fn new(
        scan: &Scan,
        base: Option<&Scan>,
        data: &db::Status,
        policy: &Policy,
        today: Date,
    ) -> Self {
        let mut waivers = WaiverMatcher::new(&policy.waivers, today);
        let comparison = base.map(|base| BaseComparison::new(scan, base)).unwrap_or_default();
        let decide = |(id, finding): (FindingId, &Finding)| {
            let mut broken_rules = policy.fail_on.broken_by(&finding.vulnerability, today);
            if policy.only_fixable && finding.fixed_in.is_none() {
                broken_rules.clear();
            }
            let waiver = waivers.find(&WaiverTarget::of_finding(scan, finding));
            let status = match waiver {
                Some(_) => Status::Waived,
                None if comparison.preexisting.contains(&id) => Status::Preexisting,
                None if broken_rules.is_empty() => Status::Open,
                None => Status::Failing,
            };
            Decision { status, broken_rules, waiver }
        };
        let decisions = scan.findings.iter_enumerated().map(decide).collect();

        let gaps = gaps::statuses(scan, base, policy, today);
        let mut incomplete_reasons = coverage_reasons(scan, &gaps, policy, today);
        incomplete_reasons.extend(data_reasons(scan, data, policy));
        let samples = scan.inventory.projects.iter().filter(|project| project.is_sample);
        let samples: HashSet<_> = samples.map(|project| &project.file).collect();
        for unchecked in &scan.unchecked {
            let file = &unchecked.entry.file;
            if let Some(reason) = possible_kev(unchecked, &mut waivers)
                && !unchecked.entry.reason.allows_pass()
                && !samples.contains(file)
                && policy.accepted_gap(file, today).is_none()
                && !comparison.was_unchecked(&unchecked.entry)
            {
                incomplete_reasons.push(reason);
            }
        }
        let notices =
            [waivers.notices(), gaps::notices(scan, policy, today), comparison.notices].concat();
        let cleared = comparison.cleared;
        Self { decisions, gaps, incomplete_reasons, notices, cleared, policy_changes: Vec::new() }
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

    /// The text of each reason why the gate could not judge.
    pub(crate) fn errors(&self) -> Vec<String> {
        self.incomplete_reasons.iter().map(ToString::to_string).collect()
    }

    /// The findings that the gate plan must clear.
    pub(crate) fn failing(&self) -> Vec<FindingId> {
        self.findings_with(|status| status == Status::Failing)
    }

    /// The findings that the whole plan must clear.
    pub(crate) fn unwaived(&self) -> Vec<FindingId> {
        self.findings_with(|status| status != Status::Waived)
    }

    fn findings_with(&self, wanted: impl Fn(Status) -> bool) -> Vec<FindingId> {
        self.decisions.keys().filter(|&id| wanted(self.decisions[id].status)).collect()
    }
}

/// What the files lack for a pass.
fn coverage_reasons(
    scan: &Scan,
    statuses: &[GapStatus],
    policy: &Policy,
    today: Date,
) -> Vec<IncompleteReason> {
    let Inventory { errors, projects, .. } = &scan.inventory;
    let is_open = |file: &Path| policy.accepted_gap(file, today).is_none();
    let errors = errors.iter().filter(|error| is_open(&error.file));
    let mut reasons = errors.cloned().map(IncompleteReason::Unreadable).collect_vec();
    let mut named = HashSet::new();
    for (project, status) in projects.iter().zip(statuses) {
        if let (Some(reason), GapStatus::Blocking, false) =
            (project.coverage.reason(), status, gaps::is_error(project))
        {
            named.insert(&project.file);
            reasons.push(IncompleteReason::Gap {
                file: slashed(&project.file),
                reason: reason.clone(),
            });
        }
    }
    if policy.strict {
        let entries = scan.unchecked.iter().map(|unchecked| &unchecked.entry);
        let files = entries.filter(|entry| !entry.reason.allows_pass()).map(|entry| &entry.file);
        let counts =
            files.filter(|file| is_open(file) && !named.contains(file)).sorted().dedup_with_count();
        reasons.extend(counts.map(|(count, file)| IncompleteReason::UncheckedInStrictMode {
            file: slashed(file),
            count,
        }));
    }
    let has_excused_gap = statuses
        .iter()
        .any(|status| matches!(status, GapStatus::Accepted | GapStatus::Preexisting));
    if reasons.is_empty()
        && !policy.allow_empty
        && !has_excused_gap
        && !has_checked_any(&scan.inventory)
    {
        reasons.push(
            match projects.iter().take(3).map(|project| slashed(&project.file)).join(", ") {
                files if files.is_empty() => IncompleteReason::NoProject,
                files => IncompleteReason::NoPackage { files },
            },
        );
    }
    reasons
}

/// Whether any version, or any declared range of a project that counts, was compared with the
/// advisories.
fn has_checked_any(inventory: &Inventory) -> bool {
    let is_sample =
        |file: &Path| inventory.projects.iter().any(|it| it.is_sample && it.file == file);
    let is_range = |entry: &Unchecked| {
        matches!(
            entry.reason,
            UncheckedReason::NotLocked
                | UncheckedReason::NotPinned
                | UncheckedReason::StaleLockfile { .. }
        )
    };
    let mut graphs = inventory.graphs.iter().filter(|graph| graph.format.is_of_project());
    graphs.any(|graph| {
        !graph.packages.is_empty()
            || (graph.unchecked.iter().any(is_range) && !is_sample(&graph.file))
    }) || inventory.depends_only_on_copies()
        || inventory.depends_only_on_images()
}

/// What the advisory data lacks for a pass.
fn data_reasons(scan: &Scan, data: &db::Status, policy: &Policy) -> Vec<IncompleteReason> {
    let mut reasons = data.gaps.iter().cloned().map(IncompleteReason::MissingData).collect_vec();
    reasons.extend(advisory_gaps(scan, policy));
    let has_epss = data.feeds.iter().any(|feed| feed.name == "EPSS");
    if policy.fail_on.need_epss() && !has_epss && !scan.findings.is_empty() {
        reasons.push(IncompleteReason::NoEpssScores);
    }

    reasons
}

/// The advisories of an ecosystem without KEV entries may be missing only if the rules are about
/// KEV alone and some other package was checked.
fn advisory_gaps(scan: &Scan, policy: &Policy) -> Vec<IncompleteReason> {
    let (lacking, omitted) = (scan.ecosystems_without_data(), policy.omitted_scopes());
    let graphs = scan.inventory.graphs.iter().filter(|graph| graph.format.is_of_project());
    let has_checked_any = (graphs.flat_map(|graph| &graph.packages))
        .any(|package| !package.is_omitted(&omitted) && !lacking.contains(&package.ecosystem));
    let reason = if !has_checked_any {
        IncompleteReason::NothingChecked
    } else if policy.fail_on.reach_beyond_kev() {
        IncompleteReason::NoDataForRule
    } else {
        return Vec::new();
    };
    lacking.into_iter().map(reason).collect()
}

/// Rules out a pass if an unchecked dependency may have a KEV vulnerability that is not waived.
fn possible_kev(
    UncheckedDependency { entry, possible_kev }: &UncheckedDependency,
    waivers: &mut WaiverMatcher,
) -> Option<IncompleteReason> {
    let (file, ecosystem, name) = (&entry.file, entry.ecosystem?, entry.package.as_ref()?);
    let unwaived = possible_kev.iter().filter(|vulnerability| {
        let target = WaiverTarget::of_unchecked(vulnerability, file, ecosystem, name);
        waivers.find(&target).is_none()
    });
    let ids = unwaived.map(|vulnerability| vulnerability.id()).join(", ");
    let (file, package, reason) = (slashed(file), name.clone(), entry.reason.to_string());
    (!ids.is_empty()).then_some(IncompleteReason::PossibleKev { file, package, ids, reason })
}
