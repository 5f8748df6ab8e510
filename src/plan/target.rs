//! The versions that an installed package may move to.

use std::sync::Arc;

use itertools::Itertools;
use tracing::debug;

use super::reason::RefusedFix;
use super::{Dependant, PlanContext, Refusal, Unfixable, UnfixableReason};
use crate::advisory::Vulnerability;
use crate::model::{FindingId, Package, PackageRef, Version};
use crate::resolve::RegistryClient;

/// An installed version with findings to clear.
pub(crate) struct VulnerablePackage {
    pub(crate) id: PackageRef,
    /// The findings to clear.
    pub(crate) wanted: Vec<FindingId>,
    /// The most findings that one version clears. Every target clears them: a package moves only
    /// once in a plan, so a target that clears fewer is of no use.
    pub(crate) clears: Vec<FindingId>,
    /// Ascending. On the installed release line, if any is.
    pub(super) targets: Vec<Target>,
    /// The newest versions of the targets' release line have a KEV or malware vulnerability, so
    /// it is not safe to ask for "the newest in range".
    pub(crate) newest_in_line_is_unsafe: bool,
    /// The wanted findings outside `clears`.
    pub(super) unfixable: Vec<Unfixable>,
}

/// A version that a vulnerable package may move to.
pub(crate) struct Target {
    pub(super) version: Version,
    /// Ids of the vulnerabilities that it has and the installed version has not.
    pub(super) introduces: Vec<String>,
}

impl VulnerablePackage {
    /// One for each installed version that the findings concern, in graph and package order.
    pub(super) fn all(context: &PlanContext, wanted: &[FindingId]) -> anyhow::Result<Vec<Self>> {
        let package = |&finding: &FindingId| context.scan.findings[finding].package_ref();
        let groups = wanted.iter().copied().into_group_map_by(package);
        groups.into_iter().sorted().map(|(id, wanted)| Self::new(context, id, wanted)).collect()
    }

    fn new(context: &PlanContext, id: PackageRef, wanted: Vec<FindingId>) -> anyhow::Result<Self> {
        let installed = context.package(id);
        let history = PackageHistory::of(context, id)?;
        let cleared_by = |version: &Version| {
            wanted.iter().copied().filter(|&finding| context.fixes(version, finding)).collect_vec()
        };
        let later = history.later_versions();
        let allowed = later.iter().filter(|later| later.refusal.is_none());
        let allowed = allowed.map(|it| (&it.version, cleared_by(&it.version))).collect_vec();
        // Every target is free of KEV and malware, so only the number cleared tells them apart.
        let most = allowed.iter().rev().map(|(_, cleared)| cleared).max_by_key(|ids| ids.len());
        let clears = most.cloned().unwrap_or_default();
        let best = allowed.iter().filter(|(_, cleared)| !clears.is_empty() && *cleared == clears);
        let mut versions = best.map(|(version, _)| *version).collect_vec();
        prefer(&mut versions, |version| !history.would_fail(version));
        prefer(&mut versions, |version| installed.stays_on_line(version));

        let [major, minor, _] = versions.first().unwrap_or(&&installed.version).release();
        let end = if major == 0 { format!("0.{minor}.99999") } else { format!("{major}.99999.0") };
        let newest_in_line_is_unsafe = Version::parse(installed.ecosystem, &end)
            .is_ok_and(|end| history.kev_or_malware_in(&end).is_some());
        let target =
            |to: &Version| Target { version: to.clone(), introduces: history.introduced(to) };
        let targets = versions.into_iter().map(target).collect();
        let left = wanted.iter().filter(|finding| !clears.contains(finding)).map(|&finding| {
            let reason = why_unfixable(&later, &context.scan.findings[finding].vulnerability);
            Unfixable { finding, reason: reason.into() }
        });
        let unfixable = left.collect();
        Ok(Self { id, wanted, clears, targets, newest_in_line_is_unsafe, unfixable })
    }

    pub(crate) fn target(&self, version: &Version) -> Option<&Target> {
        self.targets.get(self.targets.binary_search_by(|target| target.version.cmp(version)).ok()?)
    }
}

/// The findings that any move of a package must clear: none, unless it is among `vulnerable`.
pub(super) fn must_clear(vulnerable: &[&VulnerablePackage], id: PackageRef) -> Vec<FindingId> {
    let package = vulnerable.iter().find(|package| package.id == id);
    package.map(|package| package.clears.clone()).unwrap_or_default()
}

/// Keeps the items that pass, unless none does.
pub(crate) fn prefer<T>(items: &mut Vec<T>, passes: impl Fn(&T) -> bool) {
    if items.iter().any(&passes) {
        items.retain(passes);
    }
}

fn why_unfixable(later: &[LaterVersion], vulnerability: &Vulnerability) -> UnfixableReason {
    let mut fixes = later.iter().filter(|fix| !vulnerability.affects(&fix.version)).collect_vec();
    prefer(&mut fixes, |fix| fix.refusal.is_none());
    let refused = |fix: &LaterVersion| {
        RefusedFix(fix.version.clone(), fix.refusal.clone().unwrap_or(Refusal::LeavesOtherFindings))
    };
    // A version that is unsafe itself is no way out. If the first safe one needs a newer platform,
    // later ones only need one that is newer still.
    let is_unsafe = |fix: &&&LaterVersion| {
        matches!(
            fix.refusal,
            Some(Refusal::Prerelease | Refusal::Malware(_) | Refusal::Exploited(_))
        )
    };
    if let Some(first_safe) = fixes.iter().find(|fix| !is_unsafe(fix))
        && matches!(first_safe.refusal, Some(Refusal::Platform(_)))
    {
        return UnfixableReason::Refused(refused(first_safe));
    }
    match fixes[..] {
        [] if vulnerability.malware => UnfixableReason::NoCleanVersion,
        [] => UnfixableReason::NoFixedVersion,
        [oldest, .., newest] if oldest.refusal != newest.refusal => {
            UnfixableReason::AllRefused { oldest: refused(oldest), newest: refused(newest) }
        }
        [oldest, ..] => UnfixableReason::Refused(refused(oldest)),
    }
}

/// A version above the installed one, and what rules it out, if anything.
pub(crate) struct LaterVersion {
    pub(crate) version: Version,
    pub(super) refusal: Option<Refusal>,
}

/// All vulnerabilities and releases of a package, seen from its installed version.
pub(crate) struct PackageHistory<'a> {
    context: &'a PlanContext<'a>,
    id: PackageRef,
    installed: &'a Package,
    vulnerabilities: Vec<Arc<Vulnerability>>,
    registry: Option<Arc<RegistryClient>>,
}

impl<'a> PackageHistory<'a> {
    pub(crate) fn of(context: &'a PlanContext<'a>, id: PackageRef) -> anyhow::Result<Self> {
        let installed = context.package(id);
        let vulnerabilities = context.db.vulnerabilities(installed.ecosystem, &installed.name)?;
        Ok(Self { context, id, installed, vulnerabilities, registry: context.registry(id.graph) })
    }

    /// The advisories' fixed versions and the registry's releases, ascending.
    pub(crate) fn later_versions(&self) -> Vec<LaterVersion> {
        let Package { name, version: installed, .. } = self.installed;
        let releases = self.registry.as_ref().and_then(|registry| registry.releases(name));
        let released = releases.iter().flat_map(|releases| releases.versions_after(installed));
        let fixed = self.vulnerabilities.iter().flat_map(|known| known.fixed_versions());
        // The registry's spelling of a version comes first, and is the one that stays.
        let stable = released.filter(|version| !version.is_prerelease());
        let versions = stable.chain(fixed.filter(|&fixed| fixed > installed)).sorted().dedup();
        versions.map(|to| LaterVersion { version: to.clone(), refusal: self.refusal(to) }).collect()
    }

    /// What rules out moving to a later version.
    pub(crate) fn refusal(&self, to: &Version) -> Option<Refusal> {
        let Package { name, version: from, .. } = self.installed;
        let (options, file) = (&self.context.options, &self.context.graph(self.id.graph).file);
        let breaks = || {
            !self.installed.stays_on_line(to)
                || self.context.dependants(self.id, to).iter().any(Dependant::objects)
        };
        let refusal = if to.is_prerelease() && !from.is_prerelease() {
            Refusal::Prerelease
        } else if let Some(vulnerability) = self.kev_or_malware_in(to) {
            let id = vulnerability.id().to_owned();
            if vulnerability.malware { Refusal::Malware(id) } else { Refusal::Exploited(id) }
        } else {
            let registry = self.registry.as_ref();
            (registry.and_then(|registry| registry.refusal(name, to, Some(from))))
                .map(Refusal::from)
                .or_else(|| {
                    (self.context.newer_platform)(self.context, self.id, to).map(Refusal::Platform)
                })
                .or_else(|| options.failed_attempts?.refusal(file, name, to))
                .or_else(|| (options.no_breaking && breaks()).then_some(Refusal::Breaking))?
        };
        debug!("refused {name} {from} -> {to}: {refusal}");
        Some(refusal)
    }

    /// A KEV or malware vulnerability that a version has, or may have.
    fn kev_or_malware_in(&self, version: &Version) -> Option<&Arc<Vulnerability>> {
        self.vulnerabilities.iter().find(|known| {
            known.is_kev_or_malware() && (known.affects(version) || known.is_unsure_about(version))
        })
    }

    /// Whether moving to a version brings in a vulnerability that fails the gate.
    pub(crate) fn would_fail(&self, to: &Version) -> bool {
        self.gained(to).any(|vulnerability| (self.context.options.fails_gate)(vulnerability))
    }

    /// Ids of the vulnerabilities that moving to a version brings in.
    pub(crate) fn introduced(&self, to: &Version) -> Vec<String> {
        self.gained(to).map(|vulnerability| vulnerability.id().to_owned()).collect()
    }

    fn gained(&self, to: &Version) -> impl Iterator<Item = &Arc<Vulnerability>> {
        let from = &self.installed.version;
        self.vulnerabilities.iter().filter(|known| known.affects(to) && !known.affects(from))
    }
}
