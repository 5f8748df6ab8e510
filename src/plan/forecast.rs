//! What a package's tree would hold after an upgrade, worked out from registry metadata.
//!
//! Package managers keep what is locked for as long as it fits. So a range that an installed
//! version meets is taken to keep it, with all below it, and any other range gets its newest
//! release.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::PlanContext;
use crate::model::{GraphIndex, PackageId, Version};
use crate::resolve::{self, Presence, RegistryClient, ReleaseDependency};
use crate::system::threads::{Memo, in_parallel};

/// Forecasts the trees of one lockfile's packages.
pub(super) struct Forecaster<'a> {
    context: &'a PlanContext<'a>,
    index: &'a GraphIndex<'a>,
    registry: Arc<RegistryClient>,
    resolutions: Memo<ReleaseDependency, Option<Resolution>>,
}

/// What the package manager would install for a range.
#[derive(Clone)]
enum Resolution {
    Kept(Vec<PackageId>),
    New(Version),
}

/// The tree below an upgraded package.
#[derive(Default)]
pub(super) struct Forecast {
    /// The installed packages that are still in the tree.
    pub(super) kept: BTreeSet<PackageId>,
    pub(super) new: BTreeSet<NewPackage>,
    pub(super) edges: Vec<NewEdge>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NewPackage {
    pub(super) name: String,
    pub(super) version: Version,
}

/// A dependency of the upgraded package, or of a new one.
pub(super) struct NewEdge {
    pub(super) from: NewPackage,
    pub(super) need: ReleaseDependency,
}

impl<'a> Forecaster<'a> {
    pub(super) fn new(
        context: &'a PlanContext<'a>,
        index: &'a GraphIndex<'a>,
        registry: Arc<RegistryClient>,
    ) -> Self {
        Self { context, index, registry, resolutions: Memo::default() }
    }

    /// The tree of `package` at version `to`; `None` if some part of it cannot be known. With
    /// `only`, it follows just the packages of those names, which is quick but may miss a path.
    pub(super) fn forecast(
        &self,
        package: PackageId,
        to: &Version,
        only: Option<&BTreeSet<&str>>,
    ) -> Option<Forecast> {
        let (graph, registry) = (self.index.graph, &self.registry);
        let name = &graph.packages[package].name;
        let threads = if only.is_some() { 1 } else { resolve::THREADS };
        let mut forecast = Forecast::default();
        // The new packages at one depth, each with whether it is bundled.
        let mut level = vec![(NewPackage { name: name.clone(), version: to.clone() }, false)];
        while !level.is_empty() {
            let lists = in_parallel(&level, threads, |(new, _)| {
                registry.dependencies(&new.name, &new.version)
            });
            let start = forecast.edges.len();
            for ((from, bundled), needs) in level.drain(..).zip(lists) {
                for need in needs?.iter().filter(|need| need.name != *name) {
                    let is_wanted = only.is_none_or(|names| names.contains(need.name.as_str()));
                    if is_wanted && self.is_installed_with(&from.name, need) {
                        let mut need = need.clone();
                        need.bundled |= bundled;
                        forecast.edges.push(NewEdge { from: from.clone(), need });
                    }
                }
            }
            let needs = || forecast.edges[start..].iter().map(|edge| &edge.need);
            if only.is_none() {
                let unmet = needs().filter(|need| self.kept_by(need).is_empty());
                registry.prefetch(unmet.map(|need| need.name.as_str()));
            }
            for need in needs() {
                match self.resolutions.get(need.clone(), || self.resolve(need, package))? {
                    Resolution::Kept(mut pending) => {
                        while let Some(next) = pending.pop() {
                            if next != package && forecast.kept.insert(next) {
                                pending.extend(graph.edges_from(next).iter().map(|edge| edge.to));
                            }
                        }
                    }
                    Resolution::New(version) => {
                        let new = NewPackage { name: need.name.clone(), version };
                        if forecast.new.insert(new.clone()) {
                            level.push((new, need.bundled));
                        }
                    }
                }
            }
        }
        Some(forecast)
    }

    /// Whether a dependency would be installed. Extras and features are taken to stay as they are.
    fn is_installed_with(&self, dependant: &str, need: &ReleaseDependency) -> bool {
        let graph = self.index.graph;
        match need.presence {
            Presence::Always => true,
            Presence::Conditional => self.index.named(&need.name).next().is_some(),
            Presence::Requested => {
                let mut edges = self.index.named(dependant).flat_map(|id| graph.edges_from(id));
                edges.any(|edge| graph.packages[edge.to].name == need.name)
            }
        }
    }

    /// The installed versions that meet a dependency.
    fn kept_by(&self, need: &ReleaseDependency) -> Vec<PackageId> {
        let fits = |&id: &PackageId| {
            let package = &self.index.graph.packages[id];
            !need.bundled && self.context.allows(package.ecosystem, &need.range, &package.version)
        };
        self.index.named(&need.name).filter(fits).collect()
    }

    fn resolve(&self, need: &ReleaseDependency, parent: PackageId) -> Option<Resolution> {
        let kept = self.kept_by(need);
        if !kept.is_empty() {
            return Some(Resolution::Kept(kept));
        }
        let range = self.context.range(self.index.graph.packages[parent].ecosystem, &need.range)?;
        let releases = self.registry.releases(&need.name)?;
        let is_available = |version| self.registry.refusal(&need.name, version, None).is_none();
        let versions = releases.all().iter().map(|release| &release.version);
        let mut fitting = versions.filter(|version| range.allows(version) && is_available(version));
        // A bundle may hold the oldest version that its range allows.
        let version = if need.bundled {
            fitting.next()
        } else {
            fitting
                .clone()
                .rfind(|version| !version.is_prerelease())
                .or_else(|| fitting.next_back())
        };
        version.cloned().map(Resolution::New)
    }
}
