//! A `package-lock.json` that npm has just written, for the edits that need no run of npm.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Serialize;
use serde_json::ser::PrettyFormatter;
use serde_json::{Map, Serializer, Value};

/// Where an entry lists its dependencies. Of two that name one package, npm takes the later.
const SECTIONS: [&str; 4] =
    ["peerDependencies", "dependencies", "optionalDependencies", "devDependencies"];

/// A lockfile of version 2 or 3.
pub(super) struct PackageLock {
    document: Value,
    indent: String,
    /// What follows the last brace.
    ending: String,
}

/// One entry's dependency on a package.
pub(super) struct LockedEdge {
    /// The dependant's key in `packages`; empty for the root.
    pub(super) folder: String,
    pub(super) dependant: String,
    pub(super) range: String,
    /// The version that Node would load, if any.
    pub(super) version: Option<String>,
}

impl PackageLock {
    /// `None` unless [`Self::text`] gives the same text back.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let document: Value = text.parse().ok()?;
        let second_line = text.lines().nth(1)?;
        let indent = second_line.strip_suffix(second_line.trim_start())?.to_owned();
        let lock = Self { document, indent, ending: text[text.trim_end().len()..].to_owned() };
        (lock.document["packages"].is_object() && lock.text()? == text).then_some(lock)
    }

    pub(super) fn text(&self) -> Option<String> {
        let (mut bytes, format) =
            (Vec::new(), PrettyFormatter::with_indent(self.indent.as_bytes()));
        self.document.serialize(&mut Serializer::with_formatter(&mut bytes, format)).ok()?;
        Some(String::from_utf8(bytes).ok()? + &self.ending)
    }

    /// Version 2 is version 1 with `packages` added.
    pub(super) fn into_version_1(mut self) -> Option<String> {
        (self.document["lockfileVersion"] == 2).then_some(())?;
        self.document.as_object_mut()?.shift_remove("packages");
        self.document["lockfileVersion"] = 1.into();
        self.text()
    }

    fn entries(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.document["packages"].as_object().into_iter().flatten()
    }

    pub(super) fn has(&self, name: &str, version: &str) -> bool {
        self.entries()
            .any(|(folder, entry)| name_of(folder, entry) == name && entry["version"] == version)
    }

    /// Every dependency on the package that is installed under `name`.
    pub(super) fn edges_to(&self, name: &str) -> Vec<LockedEdge> {
        let edge = |(folder, entry): (&String, &Value)| {
            let range = SECTIONS.iter().rev().find_map(|section| entry[section][name].as_str())?;
            Some(LockedEdge {
                folder: folder.clone(),
                dependant: name_of(folder, entry).to_owned(),
                range: range.to_owned(),
                version: self.loaded_version(folder, name).map(str::to_owned),
            })
        };
        self.entries().filter_map(edge).collect()
    }

    /// Node looks in the `node_modules` of a folder, and then in those of the folders around it.
    fn loaded_version(&self, folder: &str, name: &str) -> Option<&str> {
        let folders = std::iter::successors(Some(folder), |&folder| {
            (!folder.is_empty()).then(|| folder.rsplit_once('/').map_or("", |(above, _)| above))
        });
        let mut places = folders.map(|folder| installed_in(folder, name));
        places.find_map(|place| self.document["packages"].get(place))?["version"].as_str()
    }

    /// Removes the copies of one version that hide a copy at a version in `heirs`, with all that
    /// is nested in them. Their dependants then see that copy. Returns whether there were any.
    pub(super) fn remove_nested(&mut self, name: &str, version: &str, heirs: &[&str]) -> bool {
        let count = self.entries().count();
        let ending = format!("/node_modules/{name}");
        let copies = self.entries().filter(|(folder, entry)| {
            name_of(folder, entry) == name
                && entry["version"] == version
                && entry["inBundle"] != true
        });
        let hosts = copies.filter_map(|(folder, _)| folder.strip_suffix(&ending));
        for host in hosts.map(str::to_owned).sorted_by_key(String::len) {
            let above = host.rsplit_once('/').map_or("", |(above, _)| above);
            if self.loaded_version(above, name).is_some_and(|hidden| heirs.contains(&hidden))
                && let Some(entries) = self.document["packages"].as_object_mut()
            {
                let copy = PathBuf::from(installed_in(&host, name));
                entries.retain(|folder, _| !Path::new(folder).starts_with(&copy));
            }
        }
        self.entries().count() < count
    }

    /// Copies a project's ranges for one package from its manifest, as npm does.
    pub(super) fn copy_declared(
        &mut self,
        folder: &str,
        name: &str,
        manifest: &Value,
    ) -> Option<()> {
        let entry = self.document["packages"].get_mut(folder)?;
        for section in SECTIONS {
            if let Some(range) = entry.get_mut(section).and_then(|ranges| ranges.get_mut(name)) {
                *range = manifest[section][name].as_str()?.into();
            }
        }
        Some(())
    }

    /// Sets what the entry in `folder` asks for in the part that version 1 reads. There, an override
    /// stands in place of the range.
    pub(super) fn set_required(&mut self, folder: &str, name: &str, range: &str) {
        let links = self.entries().filter(|(_, entry)| entry["link"] == true);
        let links = links.map(|(link, entry)| (link.clone(), entry["resolved"].clone())).collect();
        let mut waiting = vec![(String::new(), &mut self.document)];
        while let Some((place, entry)) = waiting.pop() {
            let required = entry.get_mut("requires").filter(|_| place == folder);
            if let Some(old) = required.and_then(|ranges| ranges.get_mut(name)) {
                *old = range.into();
            }
            let children = entry.get_mut("dependencies").and_then(Value::as_object_mut);
            for (child, entry) in children.into_iter().flatten() {
                waiting.push((following(&links, installed_in(&place, child)), entry));
            }
        }
    }
}

/// The folder that a link in `node_modules` leads to, or else the place itself.
fn following(links: &Map<String, Value>, place: String) -> String {
    links.get(&place).and_then(Value::as_str).map_or(place, str::to_owned)
}

fn installed_in(folder: &str, name: &str) -> String {
    format!("{folder}{}node_modules/{name}", if folder.is_empty() { "" } else { "/" })
}

fn name_of<'a>(folder: &'a str, entry: &'a Value) -> &'a str {
    let installed_as = folder.rsplit_once("node_modules/").map_or(folder, |(_, name)| name);
    entry["name"].as_str().unwrap_or(installed_as)
}
