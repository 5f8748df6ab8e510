//! The entries of `package-lock.json`, whichever version wrote them. These are the largest
//! lockfiles, so their text is borrowed and no tree of values is built.

use std::borrow::Cow;

use crate::model::EdgeKind;
use crate::syntax::{InputError, JsonReader, JsonResult, SourceFile};

/// A string that is borrowed from the file unless it has escapes.
pub(super) type Text<'a> = Cow<'a, str>;

/// Each entry under its folder, such as `node_modules/a/node_modules/b`.
type Entries<'a> = Vec<(Text<'a>, Entry<'a>)>;

const MAX_FOLDER_BYTES: usize = 4096;

pub(super) struct Lockfile<'a> {
    pub(super) name: Option<Text<'a>>,
    pub(super) version: Option<&'a str>,
    pub(super) entries: Entries<'a>,
}

#[derive(Default)]
pub(super) struct Entry<'a> {
    pub(super) name: Option<Text<'a>>,
    pub(super) version: Option<Text<'a>>,
    resolved: Text<'a>,
    pub(super) link: bool,
    pub(super) dev: bool,
    pub(super) in_bundle: bool,
    /// The name, specifier and kind of each.
    dependencies: Vec<(Text<'a>, Text<'a>, EdgeKind)>,
    /// As JSON.
    peer_dependencies_meta: &'a str,
}

impl<'a> Entry<'a> {
    /// The name, specifier and kind of each dependency.
    pub(super) fn all_dependencies(&self) -> impl Iterator<Item = (&str, &str, EdgeKind)> + Clone {
        self.dependencies.iter().map(|(name, specifier, kind)| (&**name, &**specifier, *kind))
    }

    pub(super) fn is_optional_peer(&self, name: &str) -> bool {
        let meta = self.peer_dependencies_meta.parse::<serde_json::Value>();
        meta.is_ok_and(|meta| meta[name]["optional"] == true)
    }

    pub(super) fn address(&self) -> &str {
        &self.resolved
    }

    /// Reads an entry of `packages`.
    fn read(json: &mut JsonReader<'a>) -> JsonResult<Self> {
        let (mut entry, mut keys) = (Self::default(), UsedKeys::new());
        json.open_object()?;
        while let Some(key) = json.next_key()? {
            let place = *json;
            match &*key {
                "name" => entry.name = optional_string(json)?,
                "version" => entry.version = optional_string(json)?,
                "resolved" => entry.resolved = address(json)?,
                "link" => entry.link = json.boolean()?,
                "dev" => entry.dev = json.boolean()?,
                "inBundle" => entry.in_bundle = json.boolean()?,
                "dependencies" => entry.read_dependencies(json, EdgeKind::Normal)?,
                "devDependencies" => entry.read_dependencies(json, EdgeKind::Dev)?,
                "optionalDependencies" => entry.read_dependencies(json, EdgeKind::Optional)?,
                "peerDependencies" => entry.read_dependencies(json, EdgeKind::Peer)?,
                "peerDependenciesMeta" => entry.peer_dependencies_meta = json.skip()?,
                _ => {
                    json.skip()?;
                    continue;
                }
            }
            keys.add(key, &place)?;
        }
        Ok(entry)
    }

    fn read_dependencies(&mut self, json: &mut JsonReader<'a>, kind: EdgeKind) -> JsonResult<()> {
        if open_table(json)? {
            while let Some(name) = json.next_key()? {
                self.dependencies.push((name, json.string()?, kind));
            }
        }
        Ok(())
    }
}

pub(super) fn parse(source: &SourceFile) -> Result<Lockfile<'_>, InputError> {
    let mut root = Root::default();
    let outcome = root.read(JsonReader::new(&source.text));
    // A later version may differ in shape, and then the version is the cause to name.
    let version = match root.lockfile_version.map(|written| written.trim_matches('"')) {
        None | Some("null") => None,
        known @ Some("1" | "2" | "3") => known,
        Some(text) => {
            return Err(source.unknown_version(source.span_of(text).line, text, "1, 2, 3"));
        }
    };
    outcome.map_err(|error| error.in_file(source))?;
    let has_packages = root.packages.is_some();
    let mut entries = root.packages.unwrap_or_default();
    if entries.iter().all(|(folder, _)| folder.is_empty()) {
        match root.dependencies {
            Some(mut json) => {
                let nested = NestedEntry::read_all(&mut json);
                flatten(source, "", nested.map_err(|error| error.in_file(source))?, &mut entries)?;
            }
            None if has_packages || version == Some("1") => {}
            None => return Err(source.error("it has neither `packages` nor `dependencies`")),
        }
    }
    Ok(Lockfile { name: root.name, version, entries })
}

#[derive(Default)]
struct Root<'a> {
    name: Option<Text<'a>>,
    /// As JSON.
    lockfile_version: Option<&'a str>,
    packages: Option<Entries<'a>>,
    /// Where the entries of version 1 start. Version 2 keeps them only for older versions of npm.
    dependencies: Option<JsonReader<'a>>,
}

impl<'a> Root<'a> {
    fn read(&mut self, mut json: JsonReader<'a>) -> JsonResult<()> {
        let mut keys = UsedKeys::new();
        json.open_object()?;
        while let Some(key) = json.next_key()? {
            let place = json;
            match &*key {
                "name" => self.name = optional_string(&mut json)?,
                "lockfileVersion" => self.lockfile_version = Some(json.skip()?),
                "packages" => self.packages = read_packages(&mut json)?,
                "dependencies" => self.dependencies = (json.skip()? != "null").then_some(place),
                _ => {
                    json.skip()?;
                    continue;
                }
            }
            keys.add(key, &place)?;
        }
        json.finish()
    }
}

fn read_packages<'a>(json: &mut JsonReader<'a>) -> JsonResult<Option<Entries<'a>>> {
    if json.take_null()? {
        return Ok(None);
    }
    let mut entries = Vec::new();
    if open_table(json)? {
        while let Some(folder) = json.next_key()? {
            entries.push((folder, Entry::read(json)?));
        }
    }
    Ok(Some(entries))
}

/// An entry of version 1, where the nesting of entries is that of their folders.
struct NestedEntry<'a> {
    name: Text<'a>,
    entry: Entry<'a>,
    inside: Vec<Self>,
}

impl<'a> NestedEntry<'a> {
    fn read_all(json: &mut JsonReader<'a>) -> JsonResult<Vec<Self>> {
        let mut all = Vec::new();
        if open_table(json)? {
            while let Some(name) = json.next_key()? {
                all.push(Self::read(json, name)?);
            }
        }
        Ok(all)
    }

    fn read(json: &mut JsonReader<'a>, name: Text<'a>) -> JsonResult<Self> {
        let (mut entry, mut inside, mut keys) = (Entry::default(), Vec::new(), UsedKeys::new());
        json.open_object()?;
        while let Some(key) = json.next_key()? {
            let place = *json;
            match &*key {
                "version" => entry.version = optional_string(json)?,
                "resolved" => entry.resolved = address(json)?,
                "dev" => entry.dev = json.boolean()?,
                "bundled" => entry.in_bundle = json.boolean()?,
                "requires" => entry.read_dependencies(json, EdgeKind::Normal)?,
                "dependencies" => inside = Self::read_all(json)?,
                _ => {
                    json.skip()?;
                    continue;
                }
            }
            keys.add(key, &place)?;
        }
        Ok(Self { name, entry, inside })
    }
}

/// Lists the entries of version 1 under their folders, as later versions do.
fn flatten<'a>(
    source: &SourceFile,
    parent: &str,
    nested: Vec<NestedEntry<'a>>,
    entries: &mut Entries<'a>,
) -> Result<(), InputError> {
    for NestedEntry { name, entry, inside } in nested {
        let folder = [parent, "node_modules/", &name].concat();
        if folder.len() > MAX_FOLDER_BYTES {
            let limit = format!("the limit of {MAX_FOLDER_BYTES} bytes");
            return Err(source.error(format!("a package's folder is longer than {limit}")));
        }
        if !inside.is_empty() {
            flatten(source, &format!("{folder}/"), inside, entries)?;
        }
        entries.push((folder.into(), entry));
    }
    Ok(())
}

/// The keys of one object whose values were used. A second value for one of them is an error.
struct UsedKeys<'a>(Vec<Text<'a>>);

impl<'a> UsedKeys<'a> {
    fn new() -> Self {
        Self(Vec::with_capacity(8))
    }

    /// `place` is just after the key.
    fn add(&mut self, key: Text<'a>, place: &JsonReader) -> JsonResult<()> {
        if self.0.contains(&key) {
            return Err(place.repeated_key());
        }
        self.0.push(key);
        Ok(())
    }
}

/// Enters an object, unless it is `[]`, as which old packages write "no dependencies".
fn open_table(json: &mut JsonReader) -> JsonResult<bool> {
    if json.take_empty_list() { Ok(false) } else { json.open_object().map(|()| true) }
}

fn optional_string<'a>(json: &mut JsonReader<'a>) -> JsonResult<Option<Text<'a>>> {
    if json.take_null()? { Ok(None) } else { json.string().map(Some) }
}

/// npm 5 and 6 sometimes wrote `"resolved": false`.
fn address<'a>(json: &mut JsonReader<'a>) -> JsonResult<Text<'a>> {
    if json.is_at_string() { json.string() } else { json.skip().map(|_| Text::default()) }
}
