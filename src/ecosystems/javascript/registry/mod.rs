//! An npm registry's package documents.

pub(crate) mod config;
mod release_age;
mod settings;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Context;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use self::settings::Settings;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, Release, ReleaseDependency,
    Releases, release,
};

const ACCEPT_ABRIDGED: &str = "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8";

struct Npm {
    settings: Settings,
    fetcher: Arc<Fetcher>,
}

pub(crate) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> anyhow::Result<Box<dyn Registry>> {
    Ok(Box::new(Npm { settings: Settings::read(tree, graph)?, fetcher }))
}

impl Registry for Npm {
    fn releases(&self, name: &str) -> anyhow::Result<Releases> {
        let (mut url, authorization) = self.settings.registry_of(name)?;
        url.path_segments_mut().ok().context("the registry has no path")?.pop_if_empty().push(name);
        // Only the full document has the dates.
        let accept = if self.settings.release_age.is_limited() {
            "application/json"
        } else {
            ACCEPT_ABRIDGED
        };
        let listing = self.fetcher.cached(&format!("{url} {accept}"), MAX_LISTING_AGE, || {
            let body = self.fetcher.get(&url, accept, authorization.as_deref())?;
            listing(&body.context("the registry does not have it")?)
        })?;
        Ok(listing.into_releases(Ecosystem::Npm))
    }

    fn held_back(&self, name: &str, release: &Release, _: Option<&Release>) -> Option<String> {
        self.settings.release_age.cutoff_for(name, &release.version)?.holds_back(release)
    }
}

#[derive(Deserialize)]
struct PackageDocument<'a> {
    #[serde(borrow)]
    versions: BTreeMap<String, &'a RawValue>,
    #[serde(default)]
    time: Value,
}

/// One release's `package.json`. Old releases have all sorts of things in these fields.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Manifest {
    dependencies: Value,
    optional_dependencies: Value,
    peer_dependencies: Value,
    peer_dependencies_meta: Value,
    bundle_dependencies: Value,
    #[serde(rename = "_hasShrinkwrap")]
    has_shrinkwrap: Value,
}

pub(crate) fn listing(body: &[u8]) -> anyhow::Result<Listing> {
    let document: PackageDocument =
        serde_json::from_slice(body).context("the answer is not a package document")?;
    let releases = document.versions.into_iter().map(|(version, manifest)| {
        let published = document.time[&version].as_str().and_then(release::seconds);
        let needs = serde_json::from_str(manifest.get()).ok().map(Manifest::needs);
        (Entry { version, published, ..Entry::default() }, needs)
    });
    Ok(releases.collect())
}

impl Manifest {
    fn needs(self) -> Vec<ReleaseDependency> {
        let tables = [
            (&self.dependencies, false),
            (&self.optional_dependencies, false),
            (&self.peer_dependencies, true),
        ];
        let bundles_all = self.bundle_dependencies == true || self.has_shrinkwrap == true;
        let bundle = self.bundle_dependencies.as_array().map_or(&[][..], Vec::as_slice);
        let mut needs = BTreeMap::new();
        for (table, peer) in tables {
            for (key, value) in table.as_object().into_iter().flatten() {
                let value = value.as_str().unwrap_or("*");
                let alias = value.strip_prefix("npm:").and_then(|target| target.rsplit_once('@'));
                let (name, range) =
                    alias.filter(|(name, _)| !name.is_empty()).unwrap_or((key, value));
                let optional = peer && self.peer_dependencies_meta[key]["optional"] == true;
                let presence = if optional { Presence::Requested } else { Presence::Always };
                let bundled = !peer && (bundles_all || bundle.iter().any(|listed| listed == key));
                let dependency = ReleaseDependency::new(name, range, presence);
                needs.entry(key).or_insert(ReleaseDependency { peer, bundled, ..dependency });
            }
        }
        needs.into_values().collect()
    }
}
