//! The entries that a lockfile has for one framework.

use anyhow::Context;
use itertools::Itertools;
use serde_json::{Map, Value, json};

use crate::ecosystems::dotnet::build::{Build, MemberId};
use crate::ecosystems::dotnet::feed::{Feeds, Request};
use crate::ecosystems::dotnet::range::{self, Range, as_published};
use crate::ecosystems::dotnet::supplied::is_supplied;
use crate::ecosystems::dotnet::tree::{NodeKind, Tree};
use crate::model::Version;

/// By the name of a package or a project.
pub(super) type Entries = Map<String, Value>;

/// An entry's `type`, in the order in which NuGet writes them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
enum Kind {
    Direct,
    Transitive,
    Project,
    CentralTransitive,
}

struct Entry {
    kind: Kind,
    name: String,
    fields: Value,
}

pub(super) fn named<'a>(entries: &'a Entries, name: &str) -> Option<&'a Value> {
    Some(with_key(entries, name)?.1)
}

fn with_key<'a>(entries: &'a Entries, name: &str) -> Option<(&'a String, &'a Value)> {
    entries.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))
}

pub(super) fn resolved(entry: &Value) -> Option<Version> {
    range::version(entry["resolved"].as_str()?)
}

fn requested(entry: &Value) -> Option<Range> {
    Range::parse(entry["requested"].as_str()?)
}

/// The locked versions of the references that float, and of those that an SDK adds.
pub(super) fn kept_references(build: &Build, entries: &Entries) -> Vec<Request> {
    let is_kept = |(name, entry): &(&String, &Value)| {
        entry["type"] == "Direct"
            && build.root().reference(name).is_none_or(|own| {
                own.is_implicit
                    || own.range().is_none_or(|range| {
                        range.floats() && requested(entry).as_ref() == Some(range)
                    })
            })
    };
    let kept = entries.iter().filter(is_kept);
    kept.filter_map(|(name, entry)| Some(Request::at_least(name, &resolved(entry)?))).collect()
}

/// One framework's entries, and the build that they are for.
pub(super) struct Section<'a> {
    pub(super) old: &'a Entries,
    pub(super) before: &'a Build,
    pub(super) after: &'a Build,
    pub(super) feeds: &'a Feeds,
}

impl Section<'_> {
    /// The entries for the tree of the edited project.
    pub(super) fn write(&self, tree: &Tree) -> anyhow::Result<Entries> {
        let mut entries = Vec::new();
        for node in tree.iter().skip(1) {
            match &node.kind {
                NodeKind::Package(version) => entries.push(self.package(&node.name, version)?),
                NodeKind::Project(Some(member)) => entries.push(self.project(*member)?),
                NodeKind::Project(None) | NodeKind::Unresolved { .. } => {}
            }
        }
        entries.sort_by_cached_key(|entry| (entry.kind, entry.name.to_uppercase()));
        Ok(entries.into_iter().map(|entry| (entry.name, entry.fields)).collect())
    }

    fn package(&self, name: &str, version: &Version) -> anyhow::Result<Entry> {
        let (root, old) = (self.after.root(), with_key(self.old, name));
        let old_fields = old.map(|(_, fields)| fields);
        let (kind, reference) = match (root.reference(name), root.central_version(name)) {
            (Some(own), _) => (Kind::Direct, Some(own).filter(|own| !own.is_implicit)),
            _ if old_fields.is_some_and(|old| old["type"] == "Direct") => (Kind::Direct, None),
            (None, Some(central)) => (Kind::CentralTransitive, Some(central)),
            (None, None) => (Kind::Transitive, None),
        };
        let mut fields = json!({ "type": kind });
        match reference.and_then(|reference| reference.range()) {
            _ if kind == Kind::Transitive => {}
            Some(range) if old_fields.and_then(requested).as_ref() != Some(range) => {
                fields["requested"] = range.in_full().into();
            }
            _ => {
                let old =
                    old_fields.with_context(|| format!("the range of {name} is not known"))?;
                fields["requested"] = old["requested"].clone();
            }
        }
        let unchanged = old.filter(|(_, old)| resolved(old).as_ref() == Some(version));
        let (name, release) = match unchanged {
            Some((key, old)) => (key.clone(), old.clone()),
            None => (name.to_owned(), self.release(name, version)?),
        };
        for key in ["resolved", "contentHash", "dependencies"] {
            if let Some(value) = release.get(key) {
                fields[key] = value.clone();
            }
        }
        Ok(Entry { kind, name, fields })
    }

    /// The fields that describe a release.
    fn release(&self, name: &str, version: &Version) -> anyhow::Result<Value> {
        let hash = self.feeds.archive(name, version)?.content_hash;
        let mut fields = json!({ "resolved": as_published(version).as_str(), "contentHash": hash });
        let found = self.feeds.find(&Request::at_least(name, version), &self.after.framework);
        let needs =
            found.dependencies.iter().flatten().filter(|need| !is_supplied(self.after, need));
        for Request { name, range } in needs.sorted_by_key(|need| &need.name) {
            fields["dependencies"][name] = range.as_ref().map(Range::in_short).into();
        }
        Ok(fields)
    }

    /// The old entry of a referenced project, with the references that the edits have changed.
    fn project(&self, member: MemberId) -> anyhow::Result<Entry> {
        let name = &self.after.members[member].project.name;
        let (key, old) =
            with_key(self.old, name).with_context(|| format!("it lacks the project {name}"))?;
        let mut needs = old["dependencies"].as_object().cloned().unwrap_or_default();
        let before = self.before.members.get(member).map(|member| &member.project);
        for reference in self.after.packages_of(member) {
            let earlier = before.and_then(|project| project.reference(&reference.name));
            let is_changed = |range: &&Range| earlier.and_then(|old| old.range()) != Some(range);
            if let Some(range) = reference.range().filter(is_changed) {
                needs.retain(|name, _| !name.eq_ignore_ascii_case(&reference.name));
                needs.insert(reference.name.clone(), range.in_full().into());
                needs.sort_keys();
            }
        }
        let mut fields = json!({ "type": Kind::Project });
        if !needs.is_empty() {
            fields["dependencies"] = needs.into();
        }
        Ok(Entry { kind: Kind::Project, name: key.clone(), fields })
    }
}
