//! The versions that an installed package may move to.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::context::Context;
use crate::advisory::Flaw;
use crate::lockfile::Package;
use crate::version::Version;

/// An installed version with findings to clear.
pub(super) struct Flawed {
    pub(super) graph: usize,
    pub(super) package: usize,
    /// The findings to clear.
    pub(super) wanted: Vec<usize>,
    /// The most that one move clears, and every target does. A copy moves only once, so there is
    /// no use in a target that clears less.
    pub(super) clears: Vec<usize>,
    /// Ascending. On the installed release line, if any is.
    pub(super) targets: Vec<Target>,
    /// Why each wanted finding outside `clears` has no target.
    pub(super) obstacles: Vec<(usize, String)>,
}

#[derive(Clone, Debug)]
pub(super) struct Target {
    pub(super) version: Version,
    /// Ids of the flaws that it has and the installed version has not.
    pub(super) introduces: Vec<String>,
}

impl Flawed {
    /// One for each installed version that the findings concern, in graph and package order.
    pub(super) fn all(context: &Context, wanted: &[usize]) -> anyhow::Result<Vec<Self>> {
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
        let history = History::of(context, installed)?;
        let flaw = |finding: usize| &context.scan.findings[finding].flaw;
        let cleared = |version: &Version| -> Vec<usize> {
            wanted.iter().copied().filter(|&it| !flaw(it).affects(version)).collect()
        };

        let offers = history.offers();
        let open = offers.iter().filter(|it| it.obstacle.is_none());
        let open: Vec<(&Version, Vec<usize>)> =
            open.map(|it| (&it.version, cleared(&it.version))).collect();
        // Every target is free of KEV and malware, so only the number cleared tells them apart.
        let best = open.iter().rev().max_by_key(|it| it.1.len());
        let clears = best.map(|it| it.1.clone()).unwrap_or_default();
        let mut versions: Vec<&Version> = (open.iter())
            .filter(|it| !clears.is_empty() && it.1 == clears)
            .map(|it| it.0)
            .collect();
        prefer(&mut versions, |it| history.gained(it).all(|flaw| !(context.fails)(flaw)));
        prefer(&mut versions, |it| installed.version.is_compatible(it));
        let targets = versions.into_iter().map(|it| history.target(it)).collect();

        let obstacles = (wanted.iter().filter(|it| !clears.contains(it)))
            .map(|&finding| (finding, why_not(&offers, flaw(finding))))
            .collect();
        Ok(Self { graph, package, wanted, clears, targets, obstacles })
    }

    pub(super) fn target(&self, version: &Version) -> Option<&Target> {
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

fn why_not(offers: &[Offer], flaw: &Flaw) -> String {
    let mut fixes: Vec<&Offer> = offers.iter().filter(|it| !flaw.affects(&it.version)).collect();
    prefer(&mut fixes, |it| it.obstacle.is_none());
    match fixes.first() {
        None if flaw.malware => "it is malware and no clean version is known; remove it".to_owned(),
        None => "no fixed version is known".to_owned(),
        Some(Offer { version, obstacle: Some(obstacle) }) => {
            format!("{version} fixes it, but {obstacle}")
        }
        Some(Offer { version, obstacle: None }) => {
            format!(
                "{version} fixes it, but no one version fixes both it and the package's other flaws"
            )
        }
    }
}

/// A later version, and what rules it out, if anything.
pub(super) struct Offer {
    pub(super) version: Version,
    pub(super) obstacle: Option<String>,
}

/// All flaws of a package, seen from its installed version.
pub(super) struct History<'a> {
    installed: &'a Package,
    flaws: Vec<Arc<Flaw>>,
}

impl<'a> History<'a> {
    pub(super) fn of(context: &Context, installed: &'a Package) -> anyhow::Result<Self> {
        Ok(Self { installed, flaws: context.db.flaws(installed.ecosystem, &installed.name)? })
    }

    /// The advisories' fixed versions above the installed one, ascending.
    pub(super) fn offers(&self) -> Vec<Offer> {
        let mut versions: Vec<&Version> =
            self.flaws.iter().flat_map(|it| it.fixed_versions()).collect();
        versions.retain(|it| **it > self.installed.version);
        versions.sort();
        versions.dedup();
        let offer = |version: &Version| Offer {
            version: version.clone(),
            obstacle: self.obstacle(version),
        };
        versions.into_iter().map(offer).collect()
    }

    /// What rules out moving to a later version.
    pub(super) fn obstacle(&self, version: &Version) -> Option<String> {
        if version.is_prerelease() && !self.installed.version.is_prerelease() {
            return Some("it is a pre-release".to_owned());
        }
        let mut grave = self.flaws.iter().filter(|it| it.kev.is_some() || it.malware);
        grave.find(|it| it.affects(version) || it.is_unsure_about(version)).map(|flaw| {
            match flaw.malware {
                true => format!("it is malware ({})", flaw.id()),
                false => format!("it has {}, which is being exploited", flaw.id()),
            }
        })
    }

    pub(super) fn target(&self, version: &Version) -> Target {
        let introduces = self.gained(version).map(|flaw| flaw.id().to_owned()).collect();
        Target { version: version.clone(), introduces }
    }

    fn gained(&self, version: &Version) -> impl Iterator<Item = &Arc<Flaw>> {
        self.flaws.iter().filter(|it| it.affects(version) && !it.affects(&self.installed.version))
    }
}
