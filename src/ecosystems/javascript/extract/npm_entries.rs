//! The entries of `package-lock.json`, whichever version wrote them. These are the largest
//! lockfiles, so their text is borrowed and no tree of values is built.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::syntax::{InputError, SourceFile};

pub(crate) struct Lock<'a> {
    pub(crate) name: Option<Text<'a>>,
    pub(crate) version: Option<&'a str>,
    /// Each entry under its folder, such as `node_modules/a/node_modules/b`.
    pub(crate) entries: Vec<(Text<'a>, Entry<'a>)>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", bound = "'de: 'a", expecting = "a package")]
pub(crate) struct Entry<'a> {
    pub(crate) name: Option<Text<'a>>,
    pub(crate) version: Option<Text<'a>>,
    pub(crate) resolved: Option<Resolved<'a>>,
    pub(crate) link: bool,
    pub(crate) dev: bool,
    pub(crate) in_bundle: bool,
    pub(crate) dependencies: Table<'a, Text<'a>>,
    pub(crate) dev_dependencies: Table<'a, Text<'a>>,
    pub(crate) optional_dependencies: Table<'a, Text<'a>>,
    pub(crate) peer_dependencies: Table<'a, Text<'a>>,
}

/// npm 5 and 6 sometimes wrote `"resolved": false`.
#[derive(Deserialize)]
#[serde(untagged, bound = "'de: 'a")]
pub(crate) enum Resolved<'a> {
    Address(Text<'a>),
    Unknown(serde::de::IgnoredAny),
}

impl Entry<'_> {
    pub(crate) fn address(&self) -> &str {
        match &self.resolved {
            Some(Resolved::Address(address)) => address,
            _ => "",
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound = "'de: 'a", expecting = "a lockfile")]
struct Top<'a, P> {
    name: Option<Text<'a>>,
    lockfile_version: Option<&'a RawValue>,
    #[serde(bound(deserialize = "P: Deserialize<'de>"))]
    packages: Option<P>,
}

/// An entry of version 1, where the nesting of entries is that of their folders.
#[derive(Default, Deserialize)]
#[serde(default, bound = "'de: 'a", expecting = "a package")]
struct Nested<'a> {
    version: Option<Text<'a>>,
    resolved: Option<Resolved<'a>>,
    dev: bool,
    bundled: bool,
    requires: Table<'a, Text<'a>>,
    dependencies: Table<'a, Nested<'a>>,
}

#[derive(Deserialize)]
#[serde(bound = "'de: 'a")]
struct NestedTop<'a> {
    dependencies: Option<Table<'a, Nested<'a>>>,
}

pub(crate) fn parse(source: &SourceFile) -> Result<Lock<'_>, InputError> {
    let top: Top<Table<Entry>> = from_json(source).or_else(|error| {
        // A later version may differ in shape, and then the version is the cause to name.
        let top: Top<serde::de::IgnoredAny> = from_json(source)?;
        known_version(source, top.lockfile_version).and(Err(error))
    })?;
    let version = known_version(source, top.lockfile_version)?;
    let has_packages = top.packages.is_some();
    let mut entries = top.packages.unwrap_or_default().0;
    if entries.iter().all(|it| it.0.is_empty()) {
        match from_json::<NestedTop>(source)?.dependencies {
            Some(nested) => flatten("", nested, &mut entries).map_err(|it| source.error(it))?,
            None if has_packages || version == Some("1") => {}
            None => return Err(source.error("it has neither `packages` nor `dependencies`")),
        }
    }
    Ok(Lock { name: top.name, version, entries })
}

fn known_version<'a>(
    source: &SourceFile,
    raw: Option<&'a RawValue>,
) -> Result<Option<&'a str>, InputError> {
    match raw.map(|it| it.get().trim_matches('"')) {
        version @ (None | Some("1" | "2" | "3")) => Ok(version),
        Some(other) => Err(source.unknown_version(source.span_of(other).line, other, "1, 2, 3")),
    }
}

fn flatten<'a>(
    parent: &str,
    nested: Table<'a, Nested<'a>>,
    entries: &mut Vec<(Text<'a>, Entry<'a>)>,
) -> Result<(), &'static str> {
    for (name, entry) in nested.0 {
        let folder = format!("{parent}node_modules/{}", &*name);
        if folder.len() > 4096 {
            return Err("a package's folder is longer than the limit of 4096 bytes");
        }
        if !entry.dependencies.0.is_empty() {
            flatten(&format!("{folder}/"), entry.dependencies, entries)?;
        }
        let Nested { version, resolved, dev, bundled: in_bundle, requires: dependencies, .. } =
            entry;
        let entry = Entry { version, resolved, dev, in_bundle, dependencies, ..Entry::default() };
        entries.push((Text(folder.into()), entry));
    }
    Ok(())
}

fn from_json<'a, T: Deserialize<'a>>(source: &'a SourceFile) -> Result<T, InputError> {
    serde_json::from_str(&source.text).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |it| it.0);
        match error.classify() {
            serde_json::error::Category::Eof => source.cut_short("the JSON does not end"),
            serde_json::error::Category::Data => source.error_at(error.line() as u32, cause),
            _ => source.error_at(error.line() as u32, format!("invalid JSON: {cause}")),
        }
    })
}

/// A string that is borrowed from the file unless it has escapes.
#[derive(Deserialize)]
#[serde(transparent)]
pub(crate) struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

/// An object's entries in the file's order.
pub(crate) struct Table<'a, V>(pub(crate) Vec<(Text<'a>, V)>);

impl<V> Default for Table<'_, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de: 'a, 'a, V: Deserialize<'de>> Deserialize<'de> for Table<'a, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TableVisitor(PhantomData))
    }
}

struct TableVisitor<'a, V>(PhantomData<Table<'a, V>>);

impl<'de: 'a, 'a, V: Deserialize<'de>> Visitor<'de> for TableVisitor<'a, V> {
    type Value = Table<'a, V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("keys and values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Table)
    }

    /// Old packages write "no dependencies" as `[]`.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        match list.next_element::<serde::de::IgnoredAny>()? {
            None => Ok(Table::default()),
            Some(_) => Err(serde::de::Error::invalid_type(serde::de::Unexpected::Seq, &self)),
        }
    }
}
