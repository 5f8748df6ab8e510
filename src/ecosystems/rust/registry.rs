//! Lists a crate's releases from Cargo's sparse index.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, ensure};
use serde::Deserialize;
use url::Url;

use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, ReleaseDependency, Releases,
    fetch,
};
use crate::syntax::text;
use crate::system::environment::variable;

struct SparseIndex {
    index: Url,
    authorization: Option<String>,
    fetcher: Arc<Fetcher>,
}

pub(super) fn connect(
    _: &FileTree,
    _: &Graph,
    fetcher: Arc<Fetcher>,
) -> anyhow::Result<Box<dyn Registry>> {
    let index = users_index().context("Cargo has not used an index yet; run `cargo fetch`")?;
    let (index, authorization) = fetch::address(&index)?;
    Ok(Box::new(SparseIndex { index, authorization, fetcher }))
}

/// The mirror in the user's Cargo settings, else the index that Cargo has been using, whose cache
/// folder is named for its host.
fn users_index() -> Option<String> {
    let home = variable("CARGO_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(std::env::home_dir()?.join(".cargo")))?;
    let mirror = || {
        let settings: toml::Table = text::read(&home.join("config.toml")).ok()?.parse().ok()?;
        let name = settings.get("source")?.get("crates-io")?.get("replace-with")?.as_str()?;
        let address = |table: &str, key: &str| settings.get(table)?.get(name)?.get(key)?.as_str();
        let index = address("source", "registry").or(address("registries", "index"))?;
        index.strip_prefix("sparse+").map(str::to_owned)
    };
    mirror().or_else(|| {
        let folders = home.join("registry/index").read_dir().ok()?.flatten();
        let names = folders.filter_map(|folder| folder.file_name().into_string().ok());
        let name = names.filter(|name| name.starts_with("index.")).min()?;
        let (host, _hash) = name.rsplit_once('-')?;
        Some(format!("https://{host}"))
    })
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
