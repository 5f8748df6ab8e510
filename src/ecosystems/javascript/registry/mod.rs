//! An npm registry's package documents.

pub(crate) mod config;
pub(super) mod packument;
mod release_age;
mod settings;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, ensure};
use url::Url;

use self::packument::{Manifest, Packument};
use self::settings::Settings;
use super::extract::specifier::unalias;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, EdgeKind, Graph, Version};
use crate::resolve::{
    Cutoff, Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, Release,
    ReleaseDependency, ReleaseFiles, Releases,
};

const ACCEPT_ABRIDGED: &str = "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8";

/// The registries that one project is set up to use.
pub(super) struct Npm {
    settings: Settings,
    fetcher: Arc<Fetcher>,
}

/// A request for one package's document.
pub(super) struct Request {
    url: Url,
    accept: &'static str,
    authorization: Option<String>,
}

impl Request {
    pub(super) fn cache_key(&self) -> String {
        format!("{} {}", self.url, self.accept)
    }
}

pub(crate) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> anyhow::Result<Box<dyn Registry>> {
    Ok(Box::new(Npm::new(tree, graph, fetcher)?))
}

impl Npm {
    pub(super) fn new(
        tree: &FileTree,
        graph: &Graph,
        fetcher: Arc<Fetcher>,
    ) -> anyhow::Result<Self> {
        Ok(Self { settings: Settings::read(tree, graph, &fetcher)?, fetcher })
    }

    pub(super) fn request(&self, name: &str, with_dates: bool) -> anyhow::Result<Request> {
        // Such a name would ask for the registry's own address.
        ensure!(!matches!(name, "" | "." | ".."), "`{name}` is not a package's name");
        let (mut url, authorization) = self.settings.registry_of(name)?;
        url.path_segments_mut().ok().context("the registry has no path")?.pop_if_empty().push(name);
        // Only the full document has the dates.
        let is_full = with_dates || self.settings.release_age.is_limited();
        let accept = if is_full { "application/json" } else { ACCEPT_ABRIDGED };
        Ok(Request { url, accept, authorization })
    }

    /// `None` if the registry does not have the package.
    pub(super) fn packument(&self, request: &Request) -> anyhow::Result<Option<Packument>> {
        self.fetcher.cached(
            &format!("{} packument-1", request.cache_key()),
            MAX_LISTING_AGE,
            || self.send(request)?.map(|body| Packument::parse(&body)).transpose(),
        )
    }

    fn send(&self, request: &Request) -> anyhow::Result<Option<Vec<u8>>> {
        self.fetcher.get(&request.url, request.accept, request.authorization.as_deref())
    }

    /// The release-age setting that applies to a release, if any does.
    pub(super) fn cutoff_for(&self, name: &str, version: &Version) -> Option<&Cutoff> {
        self.settings.release_age.cutoff_for(name, version)
    }

    pub(super) fn installs_peers(&self) -> bool {
        self.settings.installs_peers()
    }
}

impl Registry for Npm {
    fn releases(&self, name: &str) -> anyhow::Result<Releases> {
        let request = self.request(name, false)?;
        let listing = self.fetcher.cached(&request.cache_key(), MAX_LISTING_AGE, || {
            listing(&self.send(&request)?.context("the registry does not have it")?)
        })?;
        Ok(listing.into_releases(Ecosystem::Npm))
    }

    fn archive(&self, name: &str, version: &Version) -> anyhow::Result<Vec<u8>> {
        let (mut url, authorization) = self.settings.registry_of(name)?;
        let file = format!("{}-{version}.tgz", name.rsplit('/').next().unwrap_or(name));
        let segments = name.split('/').chain(["-", &file]);
        url.path_segments_mut()
            .ok()
            .context("the registry has no path")?
            .pop_if_empty()
            .extend(segments);
        let tarball = self.fetcher.get(&url, "*/*", authorization.as_deref())?;
        tarball.context("the registry does not have it")
    }

    fn held_back(&self, name: &str, release: &Release, _: Option<&Release>) -> Option<String> {
        self.cutoff_for(name, &release.version)?.holds_back(release)
    }
}

/// A package's document in the planner's terms.
pub(crate) fn listing(body: &[u8]) -> anyhow::Result<Listing> {
    let packument = Packument::parse(body)?;
    let releases = packument.releases().map(|release| {
        let (version, published) = (release.version.to_owned(), release.time);
        let runs_on = Some(release.node_range.to_owned()).filter(|range| !range.is_empty());
        let files = runs_on.is_some().then(|| ReleaseFiles { runs_on, ..ReleaseFiles::default() });
        (
            Entry { version, published, files, ..Entry::default() },
            release.manifest().as_ref().map(needs),
        )
    });
    Ok(releases.collect())
}

fn needs(manifest: &Manifest) -> Vec<ReleaseDependency> {
    let by_name: BTreeMap<_, _> =
        manifest.dependencies().map(|listed| (listed.name, listed)).collect();
    let needs = by_name.into_values().map(|listed| {
        let (name, range) = unalias(listed.name, listed.specifier);
        let peer = listed.kind == EdgeKind::Peer;
        let presence = if listed.is_optional_peer { Presence::Requested } else { Presence::Always };
        let bundled = listed.is_bundled || !peer && manifest.has_shrinkwrap();
        ReleaseDependency { peer, bundled, ..ReleaseDependency::new(name, range, presence) }
    });
    needs.collect()
}
