//! Compares the scans before and after some steps with what the steps promised.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::batch::Batch;
use crate::model::{Format, Graph, GraphIndex, Node, Version};
use crate::plan::{Step, StepKind};
use crate::scan::{Finding, Scan};
use crate::syntax::InputError;

/// Why `fix` undid a step, or cannot lock a file.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum FailureReason {
    /// The package manager's error, with its causes.
    #[error("{0}")]
    PackageManager(String),
    #[error("afterwards a file could not be read: {0}")]
    Unreadable(InputError),
    #[error("afterwards {0} was gone")]
    FileGone(PathBuf),
    #[error(
        "the tool on PATH would change the version of {file} from {from} to {to}; \
         use the project's own"
    )]
    FormatChanged { file: PathBuf, from: String, to: String },
    #[error("{package} still had {id}")]
    StillVulnerable { package: String, id: String },
    #[error("it would downgrade {dependant}'s {package} from {from} to {to}")]
    Downgrade { dependant: String, package: String, from: String, to: String },
    #[error("it brought in {package}, whose {id} is {}",
        if *.is_malware { "malware" } else { "being exploited" })]
    Introduced { package: String, id: String, is_malware: bool },
    #[error(
        "its package manager ignores it, because its project is in the workspace of {0}; delete it"
    )]
    InsideWorkspace(PathBuf),
}

impl FailureReason {
    /// Whether the package manager wrote a sound file, and only what it chose is at fault.
    pub(super) fn is_about_versions(&self) -> bool {
        matches!(
            self,
            Self::StillVulnerable { .. } | Self::Downgrade { .. } | Self::Introduced { .. }
        )
    }
}

/// A batch of steps that has to be undone.
pub(super) struct BatchFailure<'a> {
    pub(super) reason: FailureReason,
    /// The steps that look to be at fault.
    pub(super) suspects: Vec<&'a Step>,
    /// The package manager ran and left the lockfile as it was.
    pub(super) is_lockfile_unchanged: bool,
}

impl<'a> BatchFailure<'a> {
    fn new(reason: FailureReason, suspects: Vec<&'a Step>) -> Self {
        Self { reason, suspects, is_lockfile_unchanged: false }
    }

    /// Suspects the steps whose packages the error names, as a package manager's usually does.
    pub(super) fn of_package_manager(error: &anyhow::Error, steps: &[&'a Step]) -> Self {
        let message = format!("{error:#}");
        let is_separator = |next: char| next.is_whitespace() || "@=<>\"'`,()".contains(next);
        let words: BTreeSet<&str> = message.split(is_separator).collect();
        let is_named = |step: &&Step| words.contains(step.package.trim_start_matches('@'));
        let suspects = steps.iter().copied().filter(is_named).collect();
        Self::new(FailureReason::PackageManager(message), suspects)
    }
}

/// Finds what is wrong, unless the steps cleared what they claimed and made nothing worse.
pub(super) fn audit<'a>(batch: &Batch<'a>, old: &Scan, new: &Scan) -> Option<BatchFailure<'a>> {
    if let Some(reason) = damaged_file(old, new) {
        return Some(BatchFailure::new(reason, Vec::new()));
    }
    let [old_findings, new_findings] = [old, new].map(FindingIndex::new);
    let introduced = introduced_finding(&old_findings, &new_findings);
    let culprits = introduced.map(|finding| ancestor_names(new, finding)).unwrap_or_default();
    let introduced = introduced.map(|finding| FailureReason::Introduced {
        package: name_and_version(new, finding),
        id: finding.vulnerability.id().to_owned(),
        is_malware: finding.vulnerability.malware,
    });
    let faults = batch.steps.iter().filter_map(|&step| {
        let reason = introduced.clone().filter(|_| culprits.contains(step.package.as_str()));
        let reason = reason.or_else(|| unmet_claim(step, batch, old, &new_findings));
        Some((step, reason.or_else(|| downgrade(step, old, new))?))
    });
    let (suspects, reasons): (Vec<_>, Vec<_>) = faults.unzip();
    Some(BatchFailure::new(reasons.into_iter().next().or(introduced)?, suspects))
}

/// A joined step as it turned out: `None` if its package did not reach the target, and a refresh if
/// its override was not needed.
pub(super) fn as_it_turned_out(step: &Step, before: &Scan, after: &Scan) -> Option<Step> {
    let lockfile = &step.changes[0].lockfile;
    let (old, new) = (before.inventory.graph_of(lockfile)?, after.inventory.graph_of(lockfile)?);
    let versions = |graph: &Graph| {
        let copies = graph.packages.iter().filter(|copy| copy.name == step.package);
        copies.map(|copy| copy.version.clone()).collect::<BTreeSet<_>>()
    };
    let overrides =
        |graph: &Graph| graph.overrides.iter().filter(|pin| pin.package == step.package).count();
    let (had, has) = (versions(old), versions(new));
    let has_left = step.from.iter().any(|from| !has.contains(from));
    let has_arrived = has.contains(&step.to) || (&has - &had).iter().any(|new| *new > step.to);
    let is_overridden = overrides(new) > overrides(old);
    let mut step = step.clone();
    if step.kind == StepKind::Override && !is_overridden {
        // A move to another release line is the doing of the step above.
        step.from.iter().all(|from| from.is_compatible(&step.to)).then_some(())?;
        (step.kind, step.breaking) = (StepKind::Refresh, false);
    }
    (step.kind != StepKind::Refresh || has_left && has_arrived).then_some(step)
}

/// A file that is no longer readable, or not in the format that it had.
pub(super) fn damaged_file(before: &Scan, after: &Scan) -> Option<FailureReason> {
    let was_unreadable = |file: &Path| before.inventory.errors.iter().any(|old| old.file == file);
    if let Some(error) = after.inventory.errors.iter().find(|error| !was_unreadable(&error.file)) {
        return Some(FailureReason::Unreadable(error.clone()));
    }
    // A manifest has a graph of its own only until its lockfile is up to date.
    let mut lockfiles = before.inventory.graphs.iter().filter(|old| old.format != Format::MANIFEST);
    lockfiles.find_map(|old| {
        let file = old.file.clone();
        let Some(new) = after.inventory.graph_of(&file) else {
            return Some(FailureReason::FileGone(file));
        };
        let [from, to] =
            [old, new].map(|graph| graph.format_version.clone().unwrap_or("none".into()));
        let is_changed = (old.format, &old.format_version) != (new.format, &new.format_version);
        is_changed.then_some(FailureReason::FormatChanged { file, from, to })
    })
}

/// A file, a package's name and a vulnerability's id: what a finding keeps when a version changes.
pub(super) type FindingKey<'a> = (&'a Path, &'a str, &'a str);

pub(super) fn finding_key<'a>(scan: &'a Scan, finding: &'a Finding) -> FindingKey<'a> {
    (&scan.graph(finding).file, &scan.package(finding).name, finding.vulnerability.id())
}

/// A scan's findings, grouped so that those of another scan can be looked up.
struct FindingIndex<'a> {
    scan: &'a Scan,
    by_key: HashMap<FindingKey<'a>, Vec<&'a Finding>>,
}

impl<'a> FindingIndex<'a> {
    fn new(scan: &'a Scan) -> Self {
        let by_key = scan.findings.iter().into_group_map_by(|&finding| finding_key(scan, finding));
        Self { scan, by_key }
    }

    fn get<'s>(&'s self, key: FindingKey<'s>) -> &'s [&'s Finding] {
        self.by_key.get(&key).map_or(&[], Vec::as_slice)
    }
}

fn name_and_version(scan: &Scan, finding: &Finding) -> String {
    format!("{} {}", scan.package(finding).name, scan.package(finding).version)
}

/// The names of a finding's package and of all that lead to it.
fn ancestor_names<'a>(scan: &'a Scan, finding: &Finding) -> BTreeSet<&'a str> {
    let graph = scan.graph(finding);
    let ancestors = GraphIndex::new(graph).ancestors(finding.package, None);
    ancestors.into_iter().map(|id| graph.packages[id].name.as_str()).collect()
}

/// A claimed vulnerability that is still there, in the same version or in one that is new.
fn unmet_claim(
    step: &Step,
    batch: &Batch,
    before: &Scan,
    after: &FindingIndex,
) -> Option<FailureReason> {
    step.claims.iter().filter(|_| !batch.is_joined(step)).find_map(|claim| {
        let old = &before.findings[claim.finding];
        let (packages, package) = (&before.graph(old).packages, before.package(old));
        let copies = packages.iter().filter(|copy| copy.name == package.name);
        let other_versions =
            copies.map(|copy| &copy.version).filter(|&version| *version != package.version);
        let root = claim.below.map(|root| packages[root].name.as_str());
        // Where the step moves the package itself, a third version came with another step.
        let own = step.changes.iter().find(|change| change.package == package.name);
        let is_anothers = |version: &Version| {
            let is_third = own.is_some_and(|own| *version != own.to && *version != package.version);
            is_third && batch.steps.len() > 1
        };
        let remaining = after.get(finding_key(before, old)).iter().find(|new| {
            let version = &after.scan.package(new).version;
            !other_versions.clone().contains(version)
                && !is_anothers(version)
                && root.is_none_or(|root| ancestor_names(after.scan, new).contains(root))
        })?;
        let package = name_and_version(after.scan, remaining);
        Some(FailureReason::StillVulnerable { package, id: old.vulnerability.id().to_owned() })
    })
}

/// An override can catch a dependant that was already on a later version.
fn downgrade(step: &Step, before: &Scan, after: &Scan) -> Option<FailureReason> {
    step.changes.iter().find_map(|change| {
        let used = |scan| newest_by_dependant(scan, &change.lockfile, &change.package);
        let (old_versions, new_versions) = (used(before)?, used(after)?);
        old_versions.into_iter().find_map(|(dependant @ (name, _), old)| {
            let new = new_versions.get(&dependant).filter(|&&new| new < old)?;
            let (package, from, to) = (change.package.clone(), old.to_string(), new.to_string());
            Some(FailureReason::Downgrade { dependant: name.to_owned(), package, from, to })
        })
    })
}

/// The newest version of a package that each dependant uses, by the dependant's name and version.
fn newest_by_dependant<'a>(
    scan: &'a Scan,
    lockfile: &Path,
    name: &str,
) -> Option<BTreeMap<(&'a str, &'a Version), &'a Version>> {
    let Graph { edges, packages, .. } = scan.inventory.graph_of(lockfile)?;
    let mut used = BTreeMap::<_, &Version>::new();
    for edge in edges.iter().filter(|edge| packages[edge.to].name == name) {
        let Node::Package(from) = edge.from else { continue };
        let (dependant, version) = (&packages[from], &packages[edge.to].version);
        let newest = used.entry((dependant.name.as_str(), &dependant.version)).or_insert(version);
        *newest = version.max(newest);
    }
    Some(used)
}

/// A KEV or malware finding that is one more of its kind. A parent that takes a vulnerable package
/// to another vulnerable version has introduced nothing; a later step clears that.
fn introduced_finding<'a>(before: &FindingIndex, after: &FindingIndex<'a>) -> Option<&'a Finding> {
    after.scan.findings.iter().filter(|new| new.vulnerability.is_kev_or_malware()).find(|new| {
        let (key, version) = (finding_key(after.scan, new), &after.scan.package(new).version);
        before.get(key).iter().all(|old| before.scan.package(old).version != *version)
            && after.get(key).len() > before.get(key).len()
    })
}
