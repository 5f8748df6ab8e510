//! Upgrades of a declared dependency, a parent or a BOM that take vulnerable packages along.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tracing::debug;

use super::edit::{Edit, EditLocation};
use super::group::{EditGroup, Placement};
use super::java;
use super::products::Generation;
use super::proposal::Proposal;
use super::releases;
use super::simulate::Simulator;
use crate::model::Ecosystem::Maven;
use crate::model::{Graph, GraphId, PackageRef, Version};
use crate::plan::{StepKind, prefer};

/// How many release lines to step back from the newest to find one that resolves.
const LINES_TRIED: usize = 3;

/// A declared dependency, a parent or a BOM whose version decides those of other packages.
pub(super) struct Ancestor<'a> {
    simulator: &'a Simulator<'a>,
    name: String,
    from: Version,
    /// The first module that it was found in.
    module: &'a Graph,
    /// All get the new version.
    locations: Vec<EditLocation>,
}

impl<'a> Ancestor<'a> {
    /// Those that might move one of these packages; parents and BOMs come first.
    pub(super) fn all(simulator: &'a Simulator<'a>, vulnerable: &[PackageRef]) -> Vec<Self> {
        let Simulator { context, builds, .. } = simulator;
        let mut all = Vec::<Self>::new();
        let mut add = |module: GraphId, name: String, from: &str, locations: Vec<EditLocation>| {
            let is_new = !locations.is_empty() && all.iter().all(|it| it.locations != locations);
            if is_new && let Ok(from) = Version::parse(Maven, from) {
                all.push(Self { simulator, name, from, module: context.graph(module), locations });
            }
        };
        // Of a published parent's many BOMs, only those that set a vulnerable version.
        let matters = |bom: &EditLocation| {
            bom.is_existing() || vulnerable.iter().any(|&id| builds.location(id) == Some(bom))
        };
        for graph in vulnerable.iter().map(|id| id.graph).sorted().dedup() {
            if let Some(parent) = builds.published_parent(graph) {
                add(graph, parent.name, parent.version, vec![parent.location]);
            }
            let Some(local) = builds.models.get(&graph) else { continue };
            let Ok(model) = simulator.models.of(local.document()) else { continue };
            for bom in &model.boms {
                let location = bom.version_source.as_ref().and_then(|source| builds.locate(source));
                add(graph, bom.key.name(), &bom.version, Vec::from_iter(location.filter(matters)));
            }
        }
        for id in vulnerable.iter().flat_map(|&id| builds.ancestors(id)).sorted().dedup() {
            let package = context.package(id);
            let Some(location) = builds.location(id).filter(|_| package.direct) else { continue };
            let placement = Placement { pom: &location.file, always_manage: false };
            let Some(group) = EditGroup::around(builds, id, placement) else { continue };
            // Where the family needs new entries too, this is an override and no mere upgrade.
            let written = group.locations.into_keys().filter(|location| !location.is_new_entry());
            add(id.graph, package.name.clone(), package.version.as_str(), written.collect());
        }
        all
    }

    fn edits(&self, to: &Version) -> Vec<Edit> {
        self.locations.iter().map(|location| Edit::new(location, to)).collect()
    }

    /// Modules differ little, and each costs a resolution for every version that is tried. These
    /// few hold, between them, every vulnerable version that the ancestor might move.
    fn sample_modules(&self) -> Vec<GraphId> {
        let Simulator { context, wanted, .. } = self.simulator;
        let vulnerable = wanted.iter().map(|&id| context.scan.findings[id].package_ref());
        let mut reached = vulnerable.sorted().dedup().collect_vec();
        // A parent or BOM is above nothing in the tree, and may set any version.
        prefer(&mut reached, |&id| {
            self.simulator
                .builds
                .ancestors(id)
                .into_iter()
                .any(|up| context.package(up).name == self.name)
        });
        let modules = reached.chunk_by(|a, b| a.graph == b.graph);
        let mut seen = BTreeSet::new();
        let adding = modules.sorted_by_key(|module| Reverse(module.len())).filter(|module| {
            let known = seen.len();
            let packages = module.iter().map(|&id| context.package(id));
            seen.extend(packages.map(|package| (&package.name, &package.version)));
            seen.len() > known
        });
        adding.map(|module| module[0].graph).collect()
    }

    /// Searches on a few modules and tries the results on all. Only if one fails there does it
    /// search on all.
    pub(super) fn search(&self) -> Vec<Proposal> {
        let sample = self.sample_modules();
        let on_sample = || {
            let found = self.best_versions(Some(&sample)).into_iter();
            found.map(|found| self.try_version(&found.to, None)).collect()
        };
        let saves_time = self.simulator.builds.models.len() + self.simulator.builds.scripts.len()
            > 2 * sample.len();
        saves_time.then(on_sample).flatten().unwrap_or_else(|| self.best_versions(None))
    }

    /// The upgrade to one version, as simulated on all modules or `only` some, if it works.
    fn try_version(&self, to: &Version, only: Option<&[GraphId]>) -> Option<Proposal> {
        let (package, from, edits) = (self.name.clone(), vec![self.from.clone()], self.edits(to));
        let result = self.simulator.run(&edits, only);
        let mut effect = result.inspect_err(|why| debug!("refused {package} {to}: {why}")).ok()?;
        effect.has_flawed_target = !effect.introduces.is_empty();
        Some(Proposal { kind: StepKind::Upgrade, package, from, to: to.clone(), edits, effect })
    }

    /// The lowest version that clears as much as the newest of the installed release line does,
    /// and the lowest beyond that line, if it clears more. The change from javax to jakarta may
    /// prove impossible, so each side of it has its own.
    fn best_versions(&self, only: Option<&[GraphId]>) -> Vec<Proposal> {
        let mut later =
            self.simulator.builds.releases.after(&self.name, &self.from).unwrap_or_default();
        later.retain(|to| java::newer_by_table(self.module, &self.name, to).is_none());
        let (near, far): (Vec<_>, Vec<_>) =
            later.iter().partition(|to| releases::is_same_line(&self.name, &self.from, to));
        let mut found = Vec::from_iter(self.lowest(only, &near, 0));
        // A parent is not made for the next major version of what it manages.
        let may_leave_line = self.locations.iter().all(EditLocation::is_existing);
        let namespace = |to| Generation::of(&self.name, to).and_then(|known| known.namespace);
        for versions in far.chunk_by(|a, b| namespace(*a) == namespace(*b)) {
            let cleared = found.last().map_or(0, |lower| lower.effect.clears.len());
            if may_leave_line && cleared < self.simulator.wanted.len() {
                found.extend(self.lowest(only, versions, cleared));
            }
        }
        found
    }

    /// The lowest version that clears as much as the newest, if that is more than `to_beat`. Each
    /// try costs a tree of downloads, so this bisects: a fixed vulnerability rarely returns.
    fn lowest(
        &self,
        only: Option<&[GraphId]>,
        versions: &[&Version],
        to_beat: usize,
    ) -> Option<Proposal> {
        let in_time = || !self.simulator.context.is_out_of_time();
        let java = self.simulator.published_java();
        let fits = |index: usize| {
            java.newer(self.module, &self.name, &self.from, versions[index]).is_none()
        };
        let run = |index: usize| {
            (in_time() && fits(index)).then(|| self.try_version(versions[index], only))?
        };
        let lines = versions.iter().map(|version| version.release()[..2].to_vec());
        let newest_of_line: BTreeMap<_, usize> = lines.zip(0..).collect();
        let mut newest =
            newest_of_line.into_values().rev().filter(|&index| fits(index)).take(LINES_TRIED);
        let (mut high, mut best) = newest.find_map(|index| Some((index, run(index)?)))?;
        if best.effect.clears.len() <= to_beat {
            return None;
        }
        let mut low = 0;
        while low < high {
            let middle = low.midpoint(high);
            match run(middle).filter(|lower| lower.effect.clears.is_superset(&best.effect.clears)) {
                Some(lower) => (high, best) = (middle, lower),
                None => low = middle + 1,
            }
        }
        Some(best)
    }
}
