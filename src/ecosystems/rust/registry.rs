//! Lists a crate's releases from Cargo's sparse index.

use std::sync::Arc;

use anyhow::{Context, ensure};
use serde::Deserialize;
use url::Url;

use super::settings;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, ReleaseDependency, Releases,
    fetch,
};
use crate::system::paths::folder_of;

struct SparseIndex {
    index: Url,
    authorization: Option<String>,
    fetcher: Arc<Fetcher>,
}

pub(super) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> anyhow::Result<Box<dyn Registry>> {
    let index = settings::index(tree, folder_of(&graph.file));
    let index = index.context("Cargo has not used an index yet; run `cargo fetch`, or set KEVGRAPH_DEFAULT_CARGO_REGISTRY")?;
    let (index, authorization) = fetch::address(&index)?;
    Ok(Box::new(SparseIndex { index, authorization, fetcher }))
}

impl Registry for SparseIndex {
    fn releases(&self, name: &str) -> anyhow::Result<Releases> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        ensure!(name.bytes().all(is_allowed), "it is not a crate's name");
        let name = name.to_ascii_lowercase();
        let folder = match name.len() {
            length @ ..=2 => length.to_string(),
            3 => format!("3/{}", &name[..1]),
            _ => format!("{}/{}", &name[..2], &name[2..4]),
        };
        let url = self.index.join(&format!("{folder}/{name}"))?;
        let listing = self.fetcher.cached(url.as_str(), MAX_LISTING_AGE, || {
            let body = self.fetcher.get(&url, "text/plain", self.authorization.as_deref())?;
            listing(&body.context("the index does not have it")?)
        })?;
        Ok(listing.into_releases(Ecosystem::CratesIo))
    }
}

#[derive(Deserialize)]
struct IndexLine {
    vers: String,
    yanked: bool,
    deps: Vec<Dependency>,
}

#[derive(Deserialize)]
struct Dependency {
    name: String,
    /// The crate's own name, when `name` is another.
    package: Option<String>,
    req: String,
    optional: bool,
    kind: Option<String>,
}

/// Parses an index file, which has one line of JSON for each release.
pub(crate) fn listing(body: &[u8]) -> anyhow::Result<Listing> {
    let release = |line: serde_json::Result<IndexLine>| {
        let line = line.context("the answer is not an index file")?;
        let built = line.deps.iter().filter(|dependency| dependency.kind.as_deref() != Some("dev"));
        let dependencies = built.map(|Dependency { name, package, req, optional, .. }| {
            let presence = if *optional { Presence::Requested } else { Presence::Always };
            ReleaseDependency::new(package.as_ref().unwrap_or(name), req, presence)
        });
        let entry = Entry { version: line.vers, yanked: line.yanked, ..Entry::default() };
        Ok((entry, Some(dependencies.collect())))
    };
    serde_json::Deserializer::from_slice(body).into_iter().map(release).collect()
}
