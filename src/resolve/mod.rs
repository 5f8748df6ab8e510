//! What package registries know: published versions and their dependencies.
//!
//! Addresses come from the user's and the project's set-up. Credentials come only from the
//! user's, and go only to the address that the user gave them for.

mod cache;
pub(crate) mod fetch;
pub(crate) mod release;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

pub(crate) use self::cache::Cache;
pub(crate) use self::fetch::{Fetcher, MAX_LISTING_AGE};
pub(crate) use self::release::{
    Cutoff, Entry, Listing, Presence, Release, ReleaseDependency, ReleaseFiles, Releases,
};
use crate::db;
use crate::inventory::FileTree;
use crate::model::{Format, Graph, NewerPlatform, Version};
use crate::system::progress::Progress;
use crate::system::threads::{Memo, in_parallel};

/// Requests that are under way at once.
pub(crate) const THREADS: usize = 16;

/// Finds the registry that a lockfile's project is set up to use.
pub(crate) type Connector =
    fn(&FileTree, &Graph, Arc<Fetcher>) -> anyhow::Result<Box<dyn Registry>>;

/// The registry of each lockfile.
pub(crate) struct Registries {
    connectors: HashMap<Format, Connector>,
    fetcher: Arc<Fetcher>,
    by_lockfile: Memo<PathBuf, Option<Arc<RegistryClient>>>,
}

impl Registries {
    /// `limit` is the time for fetching between two calls of [`Self::finish_fetching`].
    pub(crate) fn new(
        connectors: &HashMap<Format, Connector>,
        options: &db::Options,
        limit: Duration,
        progress: &'static dyn Progress,
    ) -> Self {
        Self {
            connectors: connectors.clone(),
            fetcher: Arc::new(Fetcher::new(options, limit, progress)),
            by_lockfile: Memo::default(),
        }
    }

    /// `None` if the lockfile's kind has no registry here, or none is set up.
    pub(crate) fn of(&self, tree: &FileTree, graph: &Graph) -> Option<Arc<RegistryClient>> {
        self.by_lockfile.get(graph.file.clone(), || {
            let fetcher = Arc::clone(&self.fetcher);
            let connect = self.connectors.get(&graph.format)?;
            let registry = connect(tree, graph, Arc::clone(&fetcher))
                .inspect_err(|error| fetcher.record_failure(&graph.file.to_string_lossy(), error))
                .ok()?;
            let (releases, needs) = Default::default();
            Some(Arc::new(RegistryClient { registry, fetcher, releases, needs }))
        })
    }

    pub(crate) fn time_limit(&self) -> Duration {
        self.fetcher.time_limit
    }

    /// Ends the progress display, and warns of what could not be fetched.
    pub(crate) fn finish_fetching(&self) {
        self.fetcher.finish_round();
    }
}

/// One kind of registry, as one project is set up to use it.
pub(crate) trait Registry: Send + Sync {
    fn releases(&self, name: &str) -> anyhow::Result<Releases>;

    /// Whether a version that [`Self::releases`] lacks can be installed all the same.
    fn has_unlisted(&self, _name: &str, _version: &Version) -> bool {
        false
    }

    /// A release's dependencies, where the listing of releases does not include them.
    fn dependencies(
        &self,
        name: &str,
        release: &Release,
    ) -> anyhow::Result<Vec<ReleaseDependency>> {
        anyhow::bail!("the registry does not say what {name} {} needs", release.version)
    }

    /// The newer platform that a release needs, where the package manager itself passes over such
    /// releases. Where it does not, the place to say so is `Proposer::newer_platform`.
    fn newer_platform(
        &self,
        _name: &str,
        _release: &Release,
        _installed: Option<&Release>,
    ) -> Option<NewerPlatform> {
        None
    }

    /// A release's files, as the registry packs them.
    fn archive(&self, name: &str, version: &Version) -> anyhow::Result<Vec<u8>> {
        anyhow::bail!("the registry gives no archive of {name} {version}")
    }

    /// The setting of the project that rules out a release, in words.
    fn held_back(
        &self,
        _name: &str,
        _release: &Release,
        _installed: Option<&Release>,
    ) -> Option<String> {
        None
    }
}

/// Why a package manager would not install a version.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ReleaseRefusal {
    #[error("it is not published")]
    NotPublished,
    #[error("it is yanked")]
    Yanked,
    #[error(transparent)]
    Platform(NewerPlatform),
    /// In the words of [`Registry::held_back`].
    #[error("{0}")]
    HeldBack(String),
}

/// A [`Registry`] that is asked each question once. An answer is `None` if the request failed.
pub(crate) struct RegistryClient {
    registry: Box<dyn Registry>,
    fetcher: Arc<Fetcher>,
    releases: Memo<String, Option<Arc<Releases>>>,
    needs: Memo<(String, Version), Option<Arc<[ReleaseDependency]>>>,
}

impl RegistryClient {
    pub(crate) fn releases(&self, name: &str) -> Option<Arc<Releases>> {
        self.releases.get(name.to_owned(), || self.share(name, self.registry.releases(name)))
    }

    /// The dependencies of one release.
    pub(crate) fn dependencies(
        &self,
        name: &str,
        version: &Version,
    ) -> Option<Arc<[ReleaseDependency]>> {
        let releases = self.releases(name)?;
        let release = releases.get(version)?;
        let fetch = || self.share(name, self.registry.dependencies(name, release));
        release.needs.clone().or_else(|| self.needs.get((name.to_owned(), version.clone()), fetch))
    }

    pub(crate) fn archive(&self, name: &str, version: &Version) -> anyhow::Result<Vec<u8>> {
        self.registry.archive(name, version)
    }

    /// Makes an answer about a package shareable, or records its failure.
    fn share<T, Shared: From<T>>(&self, name: &str, answer: anyhow::Result<T>) -> Option<Shared> {
        answer.inspect_err(|error| self.fetcher.record_failure(name, error)).ok().map(Shared::from)
    }

    /// Fetches the releases of several packages at once.
    pub(crate) fn prefetch<'a>(&self, names: impl IntoIterator<Item = &'a str>) {
        let missing = names.into_iter().filter(|&name| !self.releases.has(&name.to_owned()));
        in_parallel(&missing.sorted().dedup().collect_vec(), THREADS, |name| self.releases(name));
    }

    /// Why the package manager would refuse a version. `None` too if the registry cannot say.
    pub(crate) fn refusal(
        &self,
        name: &str,
        version: &Version,
        installed: Option<&Version>,
    ) -> Option<ReleaseRefusal> {
        let releases = self.releases(name)?;
        let installed = installed.and_then(|version| releases.get(version));
        match releases.get(version) {
            None if self.registry.has_unlisted(name, version) => None,
            None => Some(ReleaseRefusal::NotPublished),
            Some(release) if release.yanked => Some(ReleaseRefusal::Yanked),
            Some(release) => {
                let platform = self.registry.newer_platform(name, release, installed);
                let held_back = || self.registry.held_back(name, release, installed);
                platform
                    .map(ReleaseRefusal::Platform)
                    .or_else(|| held_back().map(ReleaseRefusal::HeldBack))
            }
        }
    }
}
