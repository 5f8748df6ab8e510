//! A Python index's simple API, and the metadata of its releases.

pub(super) mod client;
pub(crate) mod distribution;
pub(crate) mod metadata;
mod page;
mod remote_file;
pub(crate) mod settings;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use url::Url;

use self::client::Client;
use super::pep508;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, NewerPlatform, Requirement, Version};
use crate::resolve::{
    Entry, Fetcher, Listing, Presence, Registry, Release, ReleaseDependency, Releases,
};

/// The indexes as the planner sees them: for every platform and Python at once.
struct PyPi {
    client: Client,
    /// The Python versions that the project supports, ascending.
    pythons: Vec<Version>,
}

pub(crate) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> Result<Box<dyn Registry>> {
    let client = Client::new(tree, &graph.file, fetcher)?;
    Ok(Box::new(PyPi { pythons: client.settings.supported_pythons(), client }))
}

impl Registry for PyPi {
    fn releases(&self, name: &str) -> Result<Releases> {
        let listings = self.client.pages(name, "", listing)?.into_iter();
        let releases = listings.map(|listing| listing.into_releases(Ecosystem::PyPi));
        releases.reduce(Releases::pooled_with).context("no index has it")
    }

    fn dependencies(&self, name: &str, release: &Release) -> Result<Vec<ReleaseDependency>> {
        let files = release.files.as_ref().context("the release has no file")?;
        let version = release.version.as_str();
        let metadata = self.client.metadata(name, version, &files.url, files.has_metadata)?;
        let is_known = metadata.is_binding || !metadata.requires.is_empty();
        ensure!(is_known, "the index does not say what {version} needs");
        Ok(metadata.requires.iter().filter_map(|text| release_dependency(text)).collect())
    }

    /// The oldest Python that matters is the project's, or the installed release's if that is
    /// newer: the package is then installed only there.
    fn newer_platform(
        &self,
        _name: &str,
        release: &Release,
        installed: Option<&Release>,
    ) -> Option<NewerPlatform> {
        fn range(release: &Release) -> Option<(&str, Requirement)> {
            let text = release.files.as_ref()?.runs_on.as_deref()?;
            Some((text, Requirement::parse(Ecosystem::PyPi, text)?))
        }
        let (text, wanted) = range(release)?;
        let before = installed.and_then(range).map(|(_, before)| before);
        let is_served = |python: &_| before.as_ref().is_none_or(|range| range.allows(python));
        let oldest = self.pythons.iter().find(|python| is_served(python))?;
        let [major, minor, _] = oldest.release();
        (!wanted.allows(oldest)).then(|| NewerPlatform::Range {
            field: "requires-python",
            range: text.to_owned(),
            supported: format!("Python {major}.{minor}"),
        })
    }

    fn held_back(&self, name: &str, release: &Release, _: Option<&Release>) -> Option<String> {
        self.client.settings.cutoff(name)?.holds_back(release)
    }
}

/// The releases on a package's page.
pub(crate) fn listing(address: &Url, name: &str, body: &[u8]) -> Result<Listing> {
    let mut entries = BTreeMap::<String, Entry>::new();
    for file in page::files(body)? {
        let Some((version, url)) = file.version(name).zip(file.address(address)) else { continue };
        let new = || Entry { version: version.to_owned(), yanked: true, ..Entry::default() };
        let entry = entries.entry(version.to_owned()).or_insert_with(new);
        entry.yanked &= file.is_yanked();
        entry.published = entry.published.into_iter().chain(file.uploaded()).min();
        let files = entry.files.get_or_insert_default();
        let is_hex = |hash: &&String| hash.bytes().all(|byte| byte.is_ascii_hexdigit());
        files.hashes.extend(file.hashes.get("sha256").filter(is_hex).cloned());
        files.hashes.sort();
        if !files.url.ends_with(".whl") {
            files.url = url.into();
            files.has_metadata = file.has_metadata();
            files.runs_on = file.requires_python;
        }
    }
    ensure!(!entries.is_empty(), "the index's page lists no release");
    Ok(entries.into_values().map(|entry| (entry, None)).collect())
}

fn release_dependency(text: &str) -> Option<ReleaseDependency> {
    let requirement = pep508::Requirement::parse(text)?;
    let presence = match text.split_once(';') {
        Some((_, marker)) if marker.contains("extra") => Presence::Requested,
        Some(_) => Presence::Conditional,
        None => Presence::Always,
    };
    let range = requirement.range().unwrap_or("*");
    let marker = text.split_once(';').map(|(_, marker)| marker.trim().to_owned());
    Some(ReleaseDependency {
        marker,
        ..ReleaseDependency::new(&requirement.package(), range, presence)
    })
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    metadata::fuzz(text.as_bytes());
    text.lines().for_each(|line| drop(release_dependency(line)));
}
