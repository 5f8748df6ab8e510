//! The three forms of a [`Snapshot`].

use itertools::Itertools;

use super::snapshot::{Dependency, Library, Snapshot, Target};
use crate::ecosystems::dotnet::framework::Framework;
use crate::syntax::{Document, InputError, Item, SourceFile};

pub(super) fn lockfile(source: &SourceFile) -> Result<Snapshot, InputError> {
    let document = Document::json(source)?;
    let lock = document.root();
    lock.require("version")?;
    let format_version = lock.get("version").format_version(&[1, 2, 3])?;
    let mut snapshot = Snapshot { format_version, ..Snapshot::default() };
    for (key, entries) in lock.get("dependencies").entries()? {
        let mut target = Target::new(key);
        // Version 3 keys a target by its alias, and nests the entries.
        let is_nested = entries.get("framework").text().is_some();
        for (name, entry) in
            if is_nested { entries.get("dependencies") } else { entries }.entries()?
        {
            let kind = entry.get("type").text();
            if kind == Some("Direct") {
                target.direct.push(Dependency::new(name, entry.get("requested")));
            }
            let version =
                (kind != Some("Project")).then(|| entry.require("resolved")).transpose()?;
            target.libraries.push(Library {
                name: name.to_owned(),
                version: version.map(str::to_owned),
                span: entry.get("resolved").span(),
                dependencies: dependencies(entry)?,
            });
        }
        snapshot.targets.push(target);
    }
    Ok(snapshot)
}

pub(super) fn assets(source: &SourceFile) -> Result<Snapshot, InputError> {
    let document = Document::json(source)?;
    let assets = document.root();
    assets.require("version")?;
    if !assets.get("targets").exists() {
        return Err(source.error("it has no `targets`"));
    }
    let format_version = assets.get("version").format_version(&[2, 3, 4])?;
    let has_failed =
        assets.get("logs").list()?.any(|entry| entry.get("level").text() == Some("Error"));
    let mut snapshot = Snapshot { format_version, has_failed, targets: Vec::new() };
    for (key, entries) in assets.get("targets").entries()? {
        let mut target = Target::new(key);
        target.libraries = libraries(entries, |_, entry| entry.get("type").text())?;
        for (name, asked) in assets.at(&["project", "frameworks"]).entries()? {
            if Framework::parse(name).is_same(&target.framework) {
                target.direct.extend(dependencies(asked)?);
            }
        }
        snapshot.targets.push(target);
    }
    Ok(snapshot)
}

/// `None` if it is some other tool's file.
pub(super) fn deps_json(source: &SourceFile) -> Result<Option<Snapshot>, InputError> {
    let document = Document::json(source)?;
    let deps = document.root();
    if !deps.get("runtimeTarget").exists() && !deps.get("libraries").exists() {
        return Ok(None);
    }
    let mut snapshot = Snapshot::default();
    let kinds =
        deps.get("libraries").entries()?.map(|(key, entry)| (key, entry.get("type").text()));
    let kinds: foldhash::HashMap<_, _> = kinds.collect();
    for (key, entries) in deps.get("targets").entries()? {
        let mut target = Target::new(key);
        target.libraries = libraries(entries, |key, _| kinds.get(key).copied().flatten())?;
        // The application comes first.
        if target.libraries.first().is_some_and(|first| first.version.is_none()) {
            target.direct = target.libraries.remove(0).dependencies;
        }
        snapshot.targets.push(target);
    }
    Ok(Some(snapshot))
}

/// From entries whose keys are `Name/1.2.3`. `kind_of` gives an entry's type.
fn libraries<'a>(
    entries: Item<'a>,
    kind_of: impl Fn(&str, Item<'a>) -> Option<&'a str>,
) -> Result<Vec<Library>, InputError> {
    let library = |(key, entry): (&str, Item<'a>)| {
        let (name, version) = key.split_once('/').unwrap_or((key, ""));
        let is_own =
            matches!(kind_of(key, entry), Some("project" | "reference" | "referenceassembly"));
        Ok(Library {
            name: package_name(name),
            version: (!is_own).then(|| version.to_owned()),
            span: entry.span_of(version),
            dependencies: dependencies(entry)?,
        })
    };
    entries.entries()?.map(library).try_collect()
}

fn dependencies(entry: Item) -> Result<Vec<Dependency>, InputError> {
    let entries = entry.get("dependencies").entries()?;
    Ok(entries.map(|(name, range)| Dependency::new(name, range)).collect())
}

/// A self-contained application lists its runtime's package with a prefix.
fn package_name(name: &str) -> String {
    name.strip_prefix("runtimepack.").unwrap_or(name).to_owned()
}

impl Dependency {
    /// `range` is the text, or a table that has it under `version`.
    fn new(name: &str, range: Item) -> Self {
        Self {
            name: package_name(name),
            range: range.text().or(range.get("version").text()).map(str::to_owned),
        }
    }
}

impl Target {
    /// `key` is a framework, perhaps with a slash and a runtime.
    pub(super) fn new(key: &str) -> Self {
        let (framework, runtime) = key.split_once('/').unwrap_or((key, ""));
        let (framework, is_for_runtime) = (Framework::parse(framework), !runtime.is_empty());
        Self { framework, is_for_runtime, direct: Vec::new(), libraries: Vec::new() }
    }
}
