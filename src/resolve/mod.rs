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

pub(crate) use self::cache::Cache;
pub(crate) use self::fetch::{FRESH, Fetcher};
pub(crate) use self::release::{
    Cutoff, Entry, Listing, Presence, Release, ReleaseDependency, ReleaseFiles, Releases,
};
use crate::db;
use crate::inventory::FileTree;
use crate::model::{Format, Graph, Version};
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
    /// `limit` is the time that fetching may take between two calls of [`Self::rest`].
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
            let source = self.connectors.get(&graph.format)?(tree, graph, fetcher);
            let source = source
                .map_err(|error| self.fetcher.complain(&graph.file.to_string_lossy(), &error))
                .ok()?;
            let fetcher = Arc::clone(&self.fetcher);
            Some(Arc::new(RegistryClient {
                source,
                fetcher,
                releases: Memo::default(),
                needs: Memo::default(),
            }))
        })
    }

    pub(crate) fn limit(&self) -> Duration {
        self.fetcher.limit
    }

    /// Ends the progress display, and warns of what could not be fetched.
    pub(crate) fn rest(&self) {
        self.fetcher.rest();
    }
}

/// One kind of registry, as one project is set up to use it.
pub(crate) trait Registry: Send + Sync {
    fn releases(&self, name: &str) -> anyhow::Result<Releases>;

    /// For a release whose listing does not say.
    fn needs(&self, name: &str, release: &Release) -> anyhow::Result<Vec<ReleaseDependency>> {
        anyhow::bail!("the registry does not say what {name} {} needs", release.version)
    }

    /// A setting of the project that rules out a release.
    fn held_back(
        &self,
        _name: &str,
        _release: &Release,
        _installed: Option<&Release>,
    ) -> Option<String> {
        None
    }
}

/// Answers are `None` when the registry could not give them.
pub(crate) struct RegistryClient {
    source: Box<dyn Registry>,
    fetcher: Arc<Fetcher>,
    releases: Memo<String, Option<Arc<Releases>>>,
    needs: Memo<(String, Version), Option<Arc<[ReleaseDependency]>>>,
}

impl RegistryClient {
    pub(crate) fn releases(&self, name: &str) -> Option<Arc<Releases>> {
        self.releases.get(name.to_owned(), || {
            self.source
                .releases(name)
                .map(Arc::new)
                .map_err(|it| self.fetcher.complain(name, &it))
                .ok()
        })
    }

    pub(crate) fn needs(&self, name: &str, version: &Version) -> Option<Arc<[ReleaseDependency]>> {
        let releases = self.releases(name)?;
        let release = releases.get(version)?;
        release.needs.clone().or_else(|| {
            self.needs.get((name.to_owned(), version.clone()), || {
                let needs = self.source.needs(name, release);
                needs.map(Arc::from).map_err(|it| self.fetcher.complain(name, &it)).ok()
            })
        })
    }

    /// Gets the releases of several packages at once.
    pub(crate) fn prefetch<'a>(&self, names: impl IntoIterator<Item = &'a str>) {
        let mut names: Vec<&str> =
            names.into_iter().filter(|it| !self.releases.has(&(*it).to_owned())).collect();
        names.sort_unstable();
        names.dedup();
        in_parallel(&names, THREADS, |name| drop(self.releases(name)));
    }

    /// Why the package manager would refuse a version. Nothing, if the registry cannot say.
    pub(crate) fn refusal(
        &self,
        name: &str,
        version: &Version,
        installed: Option<&Version>,
    ) -> Option<String> {
        let releases = self.releases(name)?;
        match releases.get(version) {
            None => Some("it is not published".to_owned()),
            Some(release) if release.yanked => Some("it is yanked".to_owned()),
            Some(release) => {
                self.source.held_back(name, release, installed.and_then(|it| releases.get(it)))
            }
        }
    }
}
