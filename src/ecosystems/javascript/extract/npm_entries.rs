//! The entries of `package-lock.json`, whichever version wrote them. These are the largest
//! lockfiles, so their text is borrowed and no tree of values is built.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;

use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::model::EdgeKind;
use crate::syntax::{InputError, SourceFile};

pub(super) struct Lockfile<'a> {
    pub(super) name: Option<Text<'a>>,
    pub(super) version: Option<&'a str>,
    /// Each entry under its folder, such as `node_modules/a/node_modules/b`.
    pub(super) entries: Vec<(Text<'a>, Entry<'a>)>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", bound = "'de: 'a", expecting = "a package")]
pub(super) struct Entry<'a> {
    pub(super) name: Option<Text<'a>>,
    pub(super) version: Option<Text<'a>>,
    resolved: Option<Resolved<'a>>,
    pub(super) link: bool,
    pub(super) dev: bool,
    pub(super) in_bundle: bool,
    dependencies: Table<'a, Text<'a>>,
    dev_dependencies: Table<'a, Text<'a>>,
    optional_dependencies: Table<'a, Text<'a>>,
    peer_dependencies: Table<'a, Text<'a>>,
    peer_dependencies_meta: Option<&'a RawValue>,
}

/// npm 5 and 6 sometimes wrote `"resolved": false`.
#[derive(Deserialize)]
#[serde(untagged, bound = "'de: 'a")]
enum Resolved<'a> {
    Address(Text<'a>),
    Unknown(IgnoredAny),
}

impl Entry<'_> {
    /// The name, specifier and kind of each dependency.
    pub(super) fn all_dependencies(&self) -> impl Iterator<Item = (&str, &str, EdgeKind)> + Clone {
        let tables = [
            (&self.dependencies, EdgeKind::Normal),
            (&self.dev_dependencies, EdgeKind::Dev),
            (&self.optional_dependencies, EdgeKind::Optional),
            (&self.peer_dependencies, EdgeKind::Peer),
        ];
        tables.into_iter().flat_map(|(Table(table), kind)| {
            table.iter().map(move |(name, specifier)| (&**name, &**specifier, kind))
        })
    }

    pub(super) fn is_optional_peer(&self, name: &str) -> bool {
        let meta = self.peer_dependencies_meta.and_then(|raw| raw.get().parse().ok());
        meta.is_some_and(|meta: serde_json::Value| meta[name]["optional"] == true)
    }

    pub(super) fn address(&self) -> &str {
        match &self.resolved {
            Some(Resolved::Address(address)) => address,
            _ => "",
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound = "'de: 'a", expecting = "a lockfile")]
struct Root<'a, P> {
    name: Option<Text<'a>>,
    lockfile_version: Option<&'a RawValue>,
    #[serde(bound(deserialize = "P: Deserialize<'de>"))]
    packages: Option<P>,
}

/// An entry of version 1, where the nesting of entries is that of their folders.
#[derive(Default, Deserialize)]
#[serde(default, bound = "'de: 'a", expecting = "a package")]
struct NestedEntry<'a> {
    version: Option<Text<'a>>,
    resolved: Option<Resolved<'a>>,
    dev: bool,
    bundled: bool,
    requires: Table<'a, Text<'a>>,
    dependencies: Table<'a, NestedEntry<'a>>,
}

#[derive(Deserialize)]
#[serde(bound = "'de: 'a")]
struct NestedRoot<'a> {
    dependencies: Option<Table<'a, NestedEntry<'a>>>,
}

pub(super) fn parse(source: &SourceFile) -> Result<Lockfile<'_>, InputError> {
    let root: Root<Table<Entry>> = from_json(source).or_else(|error| {
        // A later version may differ in shape, and then the version is the cause to name.
        let root: Root<IgnoredAny> = from_json(source)?;
        root.known_version(source).and(Err(error))
    })?;
    let version = root.known_version(source)?;
    let has_packages = root.packages.is_some();
    let mut entries = root.packages.unwrap_or_default().0;
    if entries.iter().all(|(folder, _)| folder.is_empty()) {
        match from_json::<NestedRoot>(source)?.dependencies {
            Some(nested) => flatten(source, "", nested, &mut entries)?,
            None if has_packages || version == Some("1") => {}
            None => return Err(source.error("it has neither `packages` nor `dependencies`")),
        }
    }
    Ok(Lockfile { name: root.name, version, entries })
}

impl<'a, P> Root<'a, P> {
    fn known_version(&self, source: &SourceFile) -> Result<Option<&'a str>, InputError> {
        match self.lockfile_version.map(|raw| raw.get().trim_matches('"')) {
            version @ (None | Some("1" | "2" | "3")) => Ok(version),
            Some(text) => Err(source.unknown_version(source.span_of(text).line, text, "1, 2, 3")),
        }
    }
}

/// Lists the entries of version 1 under their folders, as later versions do.
fn flatten<'a>(
    source: &SourceFile,
    parent: &str,
    nested: Table<'a, NestedEntry<'a>>,
    entries: &mut Vec<(Text<'a>, Entry<'a>)>,
) -> Result<(), InputError> {
    for (name, entry) in nested.0 {
        let folder = format!("{parent}node_modules/{}", &*name);
        if folder.len() > 4096 {
            return Err(source.error("a package's folder is longer than the limit of 4096 bytes"));
        }
        if !entry.dependencies.0.is_empty() {
            flatten(source, &format!("{folder}/"), entry.dependencies, entries)?;
        }
        let NestedEntry {
            version, resolved, dev, bundled: in_bundle, requires: dependencies, ..
        } = entry;
        let entry = Entry { version, resolved, dev, in_bundle, dependencies, ..Entry::default() };
        entries.push((Text(folder.into()), entry));
    }
    Ok(())
}

fn from_json<'a, T: Deserialize<'a>>(source: &'a SourceFile) -> Result<T, InputError> {
    serde_json::from_str(&source.text).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        match error.classify() {
            serde_json::error::Category::Eof => source.cut_short("the JSON does not end"),
            serde_json::error::Category::Data => source.error_at(error.line() as u32, cause),
            _ => source.error_at(error.line() as u32, format!("invalid JSON: {cause}")),
        }
    })
}

/// A string that is borrowed from the file unless it has escapes.
#[derive(Default, Deserialize)]
#[serde(transparent)]
pub(super) struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

/// An object's entries in the file's order.
#[derive(Default)]
struct Table<'a, V>(Vec<(Text<'a>, V)>);

impl<'de: 'a, 'a, V: Deserialize<'de>> Deserialize<'de> for Table<'a, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

/// An empty table is the visitor that reads a full one.
impl<'de: 'a, 'a, V: Deserialize<'de>> Visitor<'de> for Table<'a, V> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("keys and values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Table)
    }

    /// Old packages write "no dependencies" as `[]`.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        match list.next_element::<IgnoredAny>()? {
            None => Ok(self),
            Some(_) => Err(serde::de::Error::invalid_type(serde::de::Unexpected::Seq, &self)),
        }
    }
}
