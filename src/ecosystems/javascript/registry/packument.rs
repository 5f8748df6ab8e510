//! A registry's document for one package, which npm calls a packument, in a compact form.
//!
//! A large package has thousands of releases, and a resolver looks at one or two. So all text lies
//! in one string, and a release's manifest is parsed only when it is asked for.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Context;
use foldhash::{HashMap, HashMapExt};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::model::{Ecosystem, EdgeKind, Version};
use crate::resolve::release;

#[derive(Serialize, Deserialize)]
pub(crate) struct Packument {
    /// The version that each tag, such as `latest`, stands for.
    tags: BTreeMap<String, String>,
    /// The highest version first.
    entries: Vec<Entry>,
    text: String,
}

/// A part of [`Packument::text`].
type TextRange = Range<u32>;

#[derive(Serialize, Deserialize)]
struct Entry {
    version: TextRange,
    published: Option<i64>,
    is_deprecated: bool,
    node_range: TextRange,
    manifest: TextRange,
}

/// One version in a packument.
#[derive(Clone, Copy)]
pub(crate) struct Published<'a> {
    pub(crate) version: &'a str,
    /// Seconds since 1970. An abridged document has no dates.
    pub(crate) time: Option<i64>,
    pub(crate) is_deprecated: bool,
    /// Its `engines.node`, or nothing.
    pub(crate) node_range: &'a str,
    manifest: &'a str,
}

/// The document as the registry sends it.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(borrow)]
    versions: BTreeMap<String, &'a RawValue>,
    #[serde(default, rename = "dist-tags")]
    tags: Value,
    #[serde(default)]
    time: Value,
}

/// One release's `package.json`. Old releases have all sorts of things in these fields.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Manifest {
    #[serde(skip_serializing_if = "Value::is_null")]
    dependencies: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    optional_dependencies: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    peer_dependencies: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    peer_dependencies_meta: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    bundle_dependencies: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    bundled_dependencies: Value,
    #[serde(rename = "_hasShrinkwrap", skip_serializing_if = "Value::is_null")]
    has_shrinkwrap: Value,
    #[serde(skip_serializing)]
    deprecated: Value,
    #[serde(skip_serializing)]
    engines: Value,
}

/// One entry in a release's tables of dependencies.
pub(crate) struct Listed<'a> {
    pub(crate) name: &'a str,
    pub(crate) specifier: &'a str,
    pub(crate) kind: EdgeKind,
    pub(crate) is_optional_peer: bool,
    /// It ships inside the release's tarball.
    pub(crate) is_bundled: bool,
}

impl Packument {
    /// A version that cannot be ordered is left out, since no range selects it.
    pub(super) fn parse(body: &[u8]) -> anyhow::Result<Self> {
        let document: Document =
            serde_json::from_slice(body).context("the answer is not a package document")?;
        let ordered = |(text, manifest): (&String, &&RawValue)| {
            let manifest = serde_json::from_str::<Manifest>(manifest.get()).ok();
            Some((Version::parse(Ecosystem::Npm, text).ok()?, manifest))
        };
        let mut releases: Vec<_> = document.versions.iter().filter_map(ordered).collect();
        releases.sort_by(|(one, _), (other, _)| other.cmp(one));

        let (mut text, mut known) = (String::new(), HashMap::new());
        let mut store = |part: &str| {
            let range = known.entry(part.to_owned()).or_insert_with(|| {
                let start = text.len() as u32;
                text.push_str(part);
                start..text.len() as u32
            });
            range.clone()
        };
        let entries = releases.into_iter().map(|(version, manifest)| {
            let json = manifest.as_ref().and_then(|manifest| serde_json::to_string(manifest).ok());
            let Manifest { deprecated, engines, .. } = manifest.unwrap_or_default();
            Entry {
                version: store(version.as_str()),
                published: document.time[version.as_str()].as_str().and_then(release::seconds),
                is_deprecated: deprecated == true
                    || deprecated.as_str().is_some_and(|why| !why.is_empty()),
                node_range: store(engines["node"].as_str().unwrap_or_default()),
                manifest: store(&json.unwrap_or_default()),
            }
        });
        let entries = entries.collect();
        let tags = document.tags.as_object().into_iter().flatten();
        let tags =
            tags.filter_map(|(tag, version)| Some((tag.clone(), version.as_str()?.to_owned())));
        Ok(Self { tags: tags.collect(), entries, text })
    }

    /// The highest version first.
    pub(crate) fn releases(&self) -> impl Iterator<Item = Published<'_>> {
        let text = |range: &TextRange| {
            self.text.get(range.start as usize..range.end as usize).unwrap_or_default()
        };
        self.entries.iter().map(move |entry| Published {
            version: text(&entry.version),
            time: entry.published,
            is_deprecated: entry.is_deprecated,
            node_range: text(&entry.node_range),
            manifest: text(&entry.manifest),
        })
    }

    pub(crate) fn release(&self, version: &str) -> Option<Published<'_>> {
        self.releases().find(|release| release.version == version)
    }

    pub(crate) fn tagged(&self, tag: &str) -> Option<Published<'_>> {
        self.release(self.tags.get(tag)?)
    }
}

impl Published<'_> {
    /// `None` if the registry sent something else in its place.
    pub(crate) fn manifest(&self) -> Option<Manifest> {
        serde_json::from_str(self.manifest).ok()
    }
}

impl Manifest {
    /// Of two entries for one name, the later counts.
    pub(crate) fn dependencies(&self) -> impl Iterator<Item = Listed<'_>> {
        let tables = [
            (&self.peer_dependencies, EdgeKind::Peer),
            (&self.dependencies, EdgeKind::Normal),
            (&self.optional_dependencies, EdgeKind::Optional),
        ];
        tables.into_iter().flat_map(move |(table, kind)| {
            let is_peer = kind == EdgeKind::Peer;
            table.as_object().into_iter().flatten().map(move |(name, specifier)| Listed {
                name,
                specifier: specifier.as_str().unwrap_or("*"),
                kind,
                is_optional_peer: is_peer && self.peer_dependencies_meta[name]["optional"] == true,
                is_bundled: !is_peer && self.bundles(name),
            })
        })
    }

    /// Whether its tarball holds an `npm-shrinkwrap.json`, which fixes the versions below it.
    pub(crate) fn has_shrinkwrap(&self) -> bool {
        self.has_shrinkwrap == true
    }

    fn bundles(&self, name: &str) -> bool {
        [&self.bundle_dependencies, &self.bundled_dependencies].into_iter().any(|bundle| {
            bundle == true || bundle.as_array().into_iter().flatten().any(|listed| listed == name)
        })
    }
}
