//! The versions that an installed package may move to.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::context::Context;
use crate::advisory::Vulnerability;
use crate::model::{Package, Version};
use crate::resolve::RegistryClient;

pub(crate) const BREAKING: &str = "that is a breaking change, which --no-breaking rules out";

/// An installed version with findings to clear.
pub(crate) struct VulnerablePackage {
    pub(crate) graph: usize,
    pub(crate) package: usize,
    /// The findings to clear.
    pub(crate) wanted: Vec<usize>,
    /// The most that one move clears, and every target does. A copy moves only once, so there is
    /// no use in a target that clears less.
    pub(crate) clears: Vec<usize>,
    /// Ascending. On the installed release line, if any is.
    pub(crate) targets: Vec<Target>,
    /// The newest versions of the targets' release line have a KEV or malware vulnerability, so "the newest in
    /// range" is no safe thing to ask for.
    pub(crate) newest_in_line_is_unsafe: bool,
    /// Why each wanted finding outside `clears` has no target.
    pub(crate) refusals: Vec<(usize, String)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) version: Version,
    /// Ids of the vulnerabilities that it has and the installed version has not.
    pub(crate) introduces: Vec<String>,
}

impl VulnerablePackage {
    /// One for each installed version that the findings concern, in graph and package order.
    pub(crate) fn all(context: &Context, wanted: &[usize]) -> anyhow::Result<Vec<Self>> {
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for &index in wanted {
            let finding = &context.scan.findings[index];
            groups.entry((finding.graph, finding.package)).or_default().push(index);
        }
        groups.into_iter().map(|(at, wanted)| Self::new(context, at, wanted)).collect()
    }

    fn new(
        context: &Context,
        (graph, package): (usize, usize),
        wanted: Vec<usize>,
    ) -> anyhow::Result<Self> {
        let installed = context.package(graph, package);
        let history = PackageHistory::of(context, graph, package)?;
        let vulnerability = |finding: usize| &context.scan.findings[finding].vulnerability;
        let cleared = |version: &Version| -> Vec<usize> {
            wanted.iter().copied().filter(|&it| !vulnerability(it).affects(version)).collect()
        };

        let offers = history.offers();
        let open = offers.iter().filter(|it| it.refusal.is_none());
        let open: Vec<(&Version, Vec<usize>)> =
            open.map(|it| (&it.version, cleared(&it.version))).collect();
        // Every target is free of KEV and malware, so only the number cleared tells them apart.
        let best = open.iter().rev().max_by_key(|it| it.1.len());
        let clears = best.map(|it| it.1.clone()).unwrap_or_default();
        let mut versions: Vec<&Version> = (open.iter())
            .filter(|it| !clears.is_empty() && it.1 == clears)
            .map(|it| it.0)
            .collect();
        prefer(&mut versions, |it| !history.would_fail(it));
        prefer(&mut versions, |it| installed.version.is_compatible(it));
        let targets: Vec<Target> = versions.into_iter().map(|it| history.target(it)).collect();

        let refusals = (wanted.iter().filter(|it| !clears.contains(it)))
            .map(|&finding| (finding, why_not(&offers, vulnerability(finding))))
            .collect();
        let [major, minor, _] =
            targets.first().map_or(&installed.version, |it| &it.version).release();
        let end = if major == 0 { format!("0.{minor}.99999") } else { format!("{major}.99999.0") };
        let end = Version::parse(installed.ecosystem, &end).ok();
        let newest_in_line_is_unsafe =
            end.is_some_and(|end| history.kev_or_malware_in(&end).is_some());
        Ok(Self { graph, package, wanted, clears, targets, newest_in_line_is_unsafe, refusals })
    }

    pub(crate) fn target(&self, version: &Version) -> Option<&Target> {
        let at = self.targets.binary_search_by(|it| it.version.cmp(version)).ok()?;
        self.targets.get(at)
    }
}

/// Keeps the items that pass, unless none does.
fn prefer<T>(items: &mut Vec<T>, passes: impl Fn(&T) -> bool) {
    if items.iter().any(&passes) {
        items.retain(passes);
    }
}

fn why_not(offers: &[Offer], vulnerability: &Vulnerability) -> String {
    let mut fixes: Vec<&Offer> =
        offers.iter().filter(|it| !vulnerability.affects(&it.version)).collect();
    prefer(&mut fixes, |it| it.refusal.is_none());
    match fixes.first() {
        None if vulnerability.malware => {
            "it is malware and no clean version is known; remove it".to_owned()
        }
        None => "no fixed version is known".to_owned(),
        Some(Offer { version, refusal: Some(refusal) }) => {
            let newest = fixes.last().and_then(|it| {
                Some((&it.version, it.refusal.as_ref().filter(|it| *it != refusal)?))
            });
            let also =
                newest.map(|(version, refusal)| format!("; {version} fixes it, but {refusal}"));
            format!("{version} fixes it, but {refusal}{}", also.unwrap_or_default())
        }
        Some(Offer { version, refusal: None }) => {
            format!(
                "{version} fixes it, but no one version fixes both it and the package's other flaws"
            )
        }
    }
}

/// A later version, and what rules it out, if anything.
pub(crate) struct Offer {
    pub(crate) version: Version,
    pub(crate) refusal: Option<String>,
}

/// All vulnerabilities and releases of a package, seen from its installed version.
pub(crate) struct PackageHistory<'a> {
    context: &'a Context<'a>,
    graph: usize,
    package: usize,
    installed: &'a Package,
    vulnerabilities: Vec<Arc<Vulnerability>>,
    registry: Option<Arc<RegistryClient>>,
}

impl<'a> PackageHistory<'a> {
    pub(crate) fn of(
        context: &'a Context<'a>,
        graph: usize,
        package: usize,
    ) -> anyhow::Result<Self> {
        let installed = context.package(graph, package);
        let vulnerabilities = context.db.vulnerabilities(installed.ecosystem, &installed.name)?;
        Ok(Self {
            context,
            graph,
            package,
            installed,
            vulnerabilities,
            registry: context.registry(graph),
        })
    }

    /// The advisories' fixed versions and the registry's releases above the installed one,
    /// ascending.
    pub(crate) fn offers(&self) -> Vec<Offer> {
        let releases = self.registry.as_ref().and_then(|it| it.releases(&self.installed.name));
        let releases =
            releases.iter().flat_map(|it| it.after(&self.installed.version)).map(|it| &it.version);
        // The registry's spelling of a version comes first, and is the one that stays.
        let mut versions: Vec<&Version> = releases.filter(|it| !it.is_prerelease()).collect();
        let fixed = self.vulnerabilities.iter().flat_map(|it| it.fixed_versions());
        versions.extend(fixed.filter(|it| **it > self.installed.version));
        versions.sort();
        versions.dedup();
        let offer =
            |version: &Version| Offer { version: version.clone(), refusal: self.refusal(version) };
        versions.into_iter().map(offer).collect()
    }

    /// What rules out moving to a later version.
    pub(crate) fn refusal(&self, version: &Version) -> Option<String> {
        let Package { name, version: installed, .. } = self.installed;
        if version.is_prerelease() && !installed.is_prerelease() {
            return Some("it is a pre-release".to_owned());
        }
        if let Some(vulnerability) = self.kev_or_malware_in(version) {
            return Some(match vulnerability.malware {
                true => format!("it is malware ({})", vulnerability.id()),
                false => format!("it has {}, which is being exploited", vulnerability.id()),
            });
        }
        let options = &self.context.options;
        let file = &self.context.graph(self.graph).file;
        let objector = || {
            self.context.dependants(self.graph, self.package, version).iter().any(|it| it.objects())
        };
        (self.registry.as_ref().and_then(|it| it.refusal(name, version, Some(installed))))
            .or_else(|| options.tried?.why_not(file, name, version))
            .or_else(|| {
                let breaks = || !installed.is_compatible(version) || objector();
                (options.no_breaking && breaks()).then(|| BREAKING.to_owned())
            })
    }

    /// A KEV or malware vulnerability that a version has, or may have.
    pub(crate) fn kev_or_malware_in(&self, version: &Version) -> Option<&Arc<Vulnerability>> {
        let mut grave = self.vulnerabilities.iter().filter(|it| it.is_kev_or_malware());
        grave.find(|it| it.affects(version) || it.is_unsure_about(version))
    }

    /// Whether a version has a vulnerability that the installed one has not, and that fails the gate.
    pub(crate) fn would_fail(&self, version: &Version) -> bool {
        self.gained(version).any(|vulnerability| (self.context.options.fails)(vulnerability))
    }

    pub(crate) fn target(&self, version: &Version) -> Target {
        let introduces =
            self.gained(version).map(|vulnerability| vulnerability.id().to_owned()).collect();
        Target { version: version.clone(), introduces }
    }

    fn gained(&self, version: &Version) -> impl Iterator<Item = &Arc<Vulnerability>> {
        self.vulnerabilities
            .iter()
            .filter(|it| it.affects(version) && !it.affects(&self.installed.version))
    }
}
