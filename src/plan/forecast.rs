//! What a package's tree would hold after an upgrade, worked out from registry metadata.
//!
//! Package managers keep what is locked for as long as it fits. So a range that an installed
//! version meets is taken to keep it, with all below it, and any other range gets its newest
//! release.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::context::Context;
use crate::model::{GraphIndex, Version};
use crate::resolve::{self, Presence, RegistryClient, ReleaseDependency};
use crate::system::threads::{Memo, in_parallel};

pub(crate) struct Forecaster<'a> {
    context: &'a Context<'a>,
    links: &'a GraphIndex<'a>,
    registry: Arc<RegistryClient>,
    picks: Memo<ReleaseDependency, Option<Pick>>,
}

#[derive(Clone)]
enum Pick {
    Kept(Vec<usize>),
    New(Version),
}

#[derive(Default)]
pub(crate) struct Forecast {
    /// The installed packages that are still in the tree.
    pub(crate) kept: BTreeSet<usize>,
    pub(crate) new: BTreeSet<(String, Version)>,
    /// What the upgraded package and the new ones ask for, each with the one that asks.
    pub(crate) needs: Vec<(String, Version, ReleaseDependency)>,
}

impl<'a> Forecaster<'a> {
    pub(crate) fn new(
        context: &'a Context<'a>,
        graph: usize,
        registry: Arc<RegistryClient>,
    ) -> Self {
        let links = context.links(graph);
        Self { context, links, registry, picks: Memo::default() }
    }

    /// The tree of `package` at `version`; `None` if some part of it cannot be known. With
    /// `only`, it follows just the packages of those names, which is quick but may miss a way.
    pub(crate) fn forecast(
        &self,
        package: usize,
        version: &Version,
        only: Option<&BTreeSet<&str>>,
    ) -> Option<Forecast> {
        let own_name = &self.links.graph.packages[package].name;
        let mut forecast = Forecast::default();
        let mut level = vec![(own_name.clone(), version.clone(), false)];
        while !level.is_empty() {
            let threads = if only.is_some() { 1 } else { resolve::THREADS };
            let lists = in_parallel(&level, threads, |it| self.registry.needs(&it.0, &it.1));
            let start = forecast.needs.len();
            for ((name, version, bundled), needs) in level.drain(..).zip(lists) {
                let needs = needs?;
                let followed = needs.iter().filter(|need| {
                    need.name != *own_name
                        && only.is_none_or(|it| it.contains(need.name.as_str()))
                        && self.is_followed(&name, need)
                });
                let inherited = followed.map(|need| ReleaseDependency {
                    bundled: need.bundled || bundled,
                    ..need.clone()
                });
                forecast.needs.extend(inherited.map(|need| (name.clone(), version.clone(), need)));
            }
            let needs = || forecast.needs[start..].iter().map(|it| &it.2);
            if only.is_none() {
                self.registry.prefetch(
                    needs().filter(|it| self.kept_by(it).is_empty()).map(|it| it.name.as_str()),
                );
            }
            for need in needs() {
                match self.picks.get(need.clone(), || self.pick(need, package))? {
                    Pick::Kept(mut open) => {
                        while let Some(next) = open.pop() {
                            if next != package && forecast.kept.insert(next) {
                                open.extend(
                                    self.links.graph.edges_from(next).iter().map(|it| it.to),
                                );
                            }
                        }
                    }
                    Pick::New(version) => {
                        if forecast.new.insert((need.name.clone(), version.clone())) {
                            level.push((need.name.clone(), version, need.bundled));
                        }
                    }
                }
            }
        }
        Some(forecast)
    }

    /// Extras and features are taken to stay as they are.
    fn is_followed(&self, holder: &str, need: &ReleaseDependency) -> bool {
        match need.presence {
            Presence::Always => true,
            Presence::Conditional => self.links.named(&need.name).next().is_some(),
            Presence::Requested => self
                .links
                .named(holder)
                .flat_map(|it| self.links.graph.edges_from(it))
                .any(|edge| self.links.graph.packages[edge.to].name == need.name),
        }
    }

    fn kept_by(&self, need: &ReleaseDependency) -> Vec<usize> {
        let installed = self.links.named(&need.name);
        let fits = |&index: &usize| {
            let package = &self.links.graph.packages[index];
            !need.bundled && self.context.allows(package.ecosystem, &need.range, &package.version)
        };
        installed.filter(fits).collect()
    }

    fn pick(&self, need: &ReleaseDependency, parent: usize) -> Option<Pick> {
        let kept = self.kept_by(need);
        if !kept.is_empty() {
            return Some(Pick::Kept(kept));
        }
        let range = self.context.range(self.links.graph.packages[parent].ecosystem, &need.range)?;
        let releases = self.registry.releases(&need.name)?;
        let mut fitting =
            releases.all().iter().map(|it| &it.version).filter(|it| {
                range.allows(it) && self.registry.refusal(&need.name, it, None).is_none()
            });
        // A bundle may hold the oldest version that its range allows.
        let version = match need.bundled {
            true => fitting.next(),
            false => {
                fitting.clone().rfind(|it| !it.is_prerelease()).or_else(|| fitting.next_back())
            }
        };
        version.cloned().map(Pick::New)
    }
}
