//! A package's page on an index, in JSON or HTML.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use crate::model::Ecosystem;
use crate::resolve::release;

/// A wheel or source archive on the page.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(super) struct File {
    pub(super) filename: String,
    url: String,
    pub(super) hashes: BTreeMap<String, String>,
    pub(super) requires_python: Option<String>,
    upload_time: Option<String>,
    /// These three are `false`, or anything else for yes.
    yanked: Value,
    core_metadata: Value,
    dist_info_metadata: Value,
}

impl File {
    pub(super) fn version(&self, package: &str) -> Option<&str> {
        version_in(&self.filename, package)
    }

    pub(super) fn address(&self, page: &Url) -> Option<Url> {
        let mut url = page.join(&self.url).ok()?;
        url.set_fragment(None);
        Some(url)
    }

    /// In seconds since 1970.
    pub(super) fn uploaded(&self) -> Option<i64> {
        self.upload_time.as_deref().and_then(release::seconds)
    }

    pub(super) fn is_yanked(&self) -> bool {
        is_set(&self.yanked)
    }

    pub(super) fn has_metadata(&self) -> bool {
        is_set(&self.core_metadata) || is_set(&self.dist_info_metadata)
    }
}

fn is_set(flag: &Value) -> bool {
    !flag.is_null() && *flag != false
}

pub(super) fn files(body: &[u8]) -> Result<Vec<File>> {
    #[derive(Deserialize)]
    struct Project {
        files: Vec<File>,
    }
    if !body.trim_ascii_start().starts_with(b"{") {
        return Ok(links(&String::from_utf8_lossy(body)));
    }
    Ok(serde_json::from_slice::<Project>(body).context("the answer is not a project page")?.files)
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
            dist_info_metadata: Value::Null,
        })
    };
    html.split("<a ").skip(1).filter_map(|rest| file(rest.split_once("</a")?.0)).collect()
}

fn version_in<'a>(filename: &'a str, name: &str) -> Option<&'a str> {
    if filename.ends_with(".whl") {
        return filename.split('-').nth(1);
    }
    let stem = [".tar.gz", ".zip", ".tar.bz2", ".tgz"]
        .iter()
        .find_map(|end| filename.strip_suffix(end))?;
    let mut dashes = stem.match_indices('-').map(|(dash, _)| dash);
    Some(&stem[dashes.find(|&dash| Ecosystem::PyPi.normalize(&stem[..dash]) == name)? + 1..])
}
