//! A Python index's simple API, in JSON or HTML, and the metadata of its releases.

pub(crate) mod settings;

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use self::settings::{Index, Settings};
use super::pep508;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, Requirement, Version};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, Release, ReleaseDependency,
    ReleaseFiles, Releases, release,
};

const ACCEPT_SIMPLE_API: &str = "application/vnd.pypi.simple.v1+json, text/html; q=0.1";
const METADATA_LIMIT: u64 = 16 << 20;

struct PyPi {
    settings: Settings,
    /// The Python versions that the project supports, ascending.
    pythons: Vec<Version>,
    fetcher: Arc<Fetcher>,
}

pub(crate) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> Result<Box<dyn Registry>> {
    let settings = Settings::read(tree, &graph.file, &fetcher)?;
    Ok(Box::new(PyPi { pythons: settings.supported_pythons(), settings, fetcher }))
}

impl PyPi {
    /// A file gets the credentials of an index only if it is on the same server.
    fn get(&self, url: &Url, accept: &str) -> Result<Option<Vec<u8>>> {
        let mut indexes =
            self.settings.indexes.all().filter(|index| index.url.origin() == url.origin());
        self.fetcher.get(url, accept, indexes.find_map(|index| index.authorization.as_deref()))
    }

    /// The releases that one index has, if it has the package.
    fn releases_on(&self, index: &Index, name: &str) -> Result<Option<Listing>> {
        let url = index.url.join(&format!("./{name}/"))?;
        let read = |body: Vec<u8>| listing(&url, name, &body);
        let fetch = || self.get(&url, ACCEPT_SIMPLE_API)?.map(read).transpose();
        self.fetcher.cached(url.as_str(), MAX_LISTING_AGE, fetch).map_err(|error| {
            match index.advice_on_unused_login() {
                Some(advice) => anyhow::anyhow!("{error:#}; {advice}"),
                None => error,
            }
        })
    }

    /// The `Requires-Dist` values: from beside the file, the index's JSON API, or the wheel.
    fn requirements(&self, name: &str, version: &str, files: &ReleaseFiles) -> Result<Vec<String>> {
        let beside = Url::parse(&format!("{}.metadata", files.url))?;
        if files.has_metadata
            && let Some(metadata) = self.get(&beside, "*/*")?
        {
            return Ok(requires_dist(&metadata));
        }
        for index in self.settings.indexes.groups_for(name).concat() {
            let url = index.url.join(&format!("../pypi/{name}/{version}/json"))?;
            let body = self.get(&url, "application/json").ok().flatten().unwrap_or_default();
            let document: Value = serde_json::from_slice(&body).unwrap_or_default();
            if let Some(listed) = document["info"]["requires_dist"].as_array() {
                return Ok(listed.iter().filter_map(Value::as_str).map(str::to_owned).collect());
            }
        }
        let wheel = files.url.ends_with(".whl").then(|| self.get(&Url::parse(&files.url)?, "*/*"));
        let wheel = wheel.transpose()?.flatten();
        let wheel =
            wheel.with_context(|| format!("the index does not say what {version} needs"))?;
        Ok(requires_dist(&wheel_metadata(&wheel)?))
    }
}

impl Registry for PyPi {
    fn releases(&self, name: &str) -> Result<Releases> {
        ensure!(pep508::leading_name(name) == Some(name), "it is not a package's name");
        for group in self.settings.indexes.groups_for(name) {
            let listings = group.iter().map(|index| self.releases_on(index, name));
            let listings = listings.collect::<Result<Vec<_>>>()?.into_iter().flatten();
            let releases = listings.map(|listing| listing.into_releases(Ecosystem::PyPi));
            if let Some(pooled) = releases.reduce(Releases::pooled_with) {
                return Ok(pooled);
            }
        }
        bail!("no index has it")
    }

    fn dependencies(&self, name: &str, release: &Release) -> Result<Vec<ReleaseDependency>> {
        let files = release.files.as_ref().context("the release has no file")?;
        // A published file never changes.
        self.fetcher.cached(&files.url, Duration::MAX, || {
            let requirements = self.requirements(name, &release.version.to_string(), files)?;
            Ok(requirements.iter().filter_map(|text| release_dependency(text)).collect())
        })
    }

    /// The oldest Python that matters is the project's, or the installed release's if that is
    /// newer: the package is then installed only there.
    fn held_back(
        &self,
        name: &str,
        release: &Release,
        installed: Option<&Release>,
    ) -> Option<String> {
        fn range(release: &Release) -> Option<(&str, Requirement)> {
            let text = release.files.as_ref()?.requires_python.as_deref()?;
            Some((text, Requirement::parse(Ecosystem::PyPi, text)?))
        }
        let python = range(release).and_then(|(text, wanted)| {
            let before = installed.and_then(range).map(|(_, before)| before);
            let is_served = |python: &_| before.as_ref().is_none_or(|range| range.allows(python));
            let oldest = self.pythons.iter().find(|python| is_served(python))?;
            let [major, minor, _] = oldest.release();
            let supported = format!("the project supports Python {major}.{minor}");
            (!wanted.allows(oldest))
                .then(|| format!("it has requires-python {text}, and {supported}"))
        });
        python.or_else(|| self.settings.cutoff(name)?.holds_back(release))
    }
}

/// A wheel or source archive on a project's page.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct File {
    filename: String,
    url: String,
    hashes: BTreeMap<String, String>,
    requires_python: Option<String>,
    upload_time: Option<String>,
    /// These two are `false`, or anything else for yes.
    yanked: Value,
    core_metadata: Value,
}

/// The releases on a project's page, which is JSON or HTML.
pub(crate) fn listing(page: &Url, name: &str, body: &[u8]) -> Result<Listing> {
    #[derive(Deserialize)]
    struct Project {
        files: Vec<File>,
    }
    let files = if body.trim_ascii_start().starts_with(b"{") {
        serde_json::from_slice::<Project>(body).context("the answer is not a project page")?.files
    } else {
        links(&String::from_utf8_lossy(body))
    };
    let is_set = |flag: &Value| !flag.is_null() && *flag != false;
    let mut entries = BTreeMap::<String, Entry>::new();
    for file in files {
        let Some(version) = version_in(&file.filename, name) else { continue };
        let Ok(mut url) = page.join(&file.url) else { continue };
        url.set_fragment(None);
        let new = || Entry { version: version.to_owned(), yanked: true, ..Entry::default() };
        let entry = entries.entry(version.to_owned()).or_insert_with(new);
        entry.yanked &= is_set(&file.yanked);
        let uploaded = file.upload_time.as_deref().and_then(release::seconds);
        entry.published = entry.published.into_iter().chain(uploaded).min();
        let files = entry.files.get_or_insert_default();
        let is_hex = |hash: &&String| hash.bytes().all(|byte| byte.is_ascii_hexdigit());
        files.hashes.extend(file.hashes.get("sha256").filter(is_hex).cloned());
        files.hashes.sort();
        if !files.url.ends_with(".whl") {
            files.url = url.into();
            files.has_metadata = is_set(&file.core_metadata);
            files.requires_python = file.requires_python;
        }
    }
    ensure!(!entries.is_empty(), "the index's page lists no release");
    Ok(entries.into_values().map(|entry| (entry, None)).collect())
}

/// The anchors of an HTML project page, which need not be well-formed XML.
fn links(html: &str) -> Vec<File> {
    let file = |anchor: &str| {
        let (attributes, filename) = anchor.rsplit_once('>')?;
        let tag = quick_xml::events::BytesStart::from_content(format!("a {attributes}"), 1);
        let mut attributes = BTreeMap::new();
        for attribute in tag.html_attributes().flatten() {
            let value = quick_xml::escape::unescape(&attribute.value)
                .map_or(attribute.value.to_string(), Into::into);
            attributes.insert(attribute.key.as_ref().to_owned(), value);
        }
        let url = attributes.remove("href")?;
        let hash = url.split_once("#sha256=").map(|(_, hash)| ("sha256".into(), hash.into()));
        let has = |key: &str| attributes.get(key).is_some_and(|value| value != "false");
        Some(File {
            filename: filename.trim().to_owned(),
            hashes: hash.into_iter().collect(),
            yanked: has("data-yanked").into(),
            core_metadata: (has("data-core-metadata") || has("data-dist-info-metadata")).into(),
            requires_python: attributes.remove("data-requires-python"),
            upload_time: attributes.remove("data-upload-time"),
            url,
        })
    };
    html.split("<a ").skip(1).filter_map(|rest| file(rest.split_once("</a")?.0)).collect()
}

fn version_in<'a>(filename: &'a str, name: &str) -> Option<&'a str> {
    if filename.ends_with(".whl") {
        return filename.split('-').nth(1);
    }
    let stem = [".tar.gz", ".zip", ".tar.bz2"].iter().find_map(|end| filename.strip_suffix(end))?;
    let mut dashes = stem.match_indices('-').map(|(dash, _)| dash);
    Some(&stem[dashes.find(|&dash| Ecosystem::PyPi.normalize(&stem[..dash]) == name)? + 1..])
}

fn requires_dist(metadata: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(metadata);
    let headers = text.lines().take_while(|line| !line.is_empty());
    headers.filter_map(|line| line.strip_prefix("Requires-Dist:")).map(str::to_owned).collect()
}

fn wheel_metadata(wheel: &[u8]) -> Result<Vec<u8>> {
    let archive = rawzip::ZipArchive::from_slice(wheel)?;
    for header in archive.entries() {
        let header = header?;
        if header.file_path().as_ref().ends_with(b".dist-info/METADATA") {
            let data = archive.get_entry(header.wayfinder())?.data();
            if header.compression_method() == rawzip::CompressionMethod::STORE {
                return Ok(data.to_vec());
            }
            let mut metadata = Vec::new();
            let mut inflated = flate2::read::DeflateDecoder::new(data).take(METADATA_LIMIT);
            inflated.read_to_end(&mut metadata)?;
            return Ok(metadata);
        }
    }
    bail!("a wheel has no metadata")
}

fn release_dependency(text: &str) -> Option<ReleaseDependency> {
    let requirement = pep508::Requirement::parse(text)?;
    let presence = match text.split_once(';') {
        Some((_, marker)) if marker.contains("extra") => Presence::Requested,
        Some(_) => Presence::Conditional,
        None => Presence::Always,
    };
    let range = requirement.range().unwrap_or("*");
    Some(ReleaseDependency::new(&requirement.package(), range, presence))
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    requires_dist(text.as_bytes()).iter().for_each(|text| drop(release_dependency(text)));
}
