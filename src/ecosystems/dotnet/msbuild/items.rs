//! MSBuild's second pass: the items, with their updates and removals.

use std::collections::BTreeMap;
use std::path::Path;

use super::condition::{both, holds};
use super::file::{Element, Place};
use super::files::matches;
use super::gap::{Gap, GapCause};
use super::imports::ItemGroup;
use super::properties::{Properties, Value};

/// Far more references and central versions than the largest repositories have.
const MAX_ITEMS: usize = 10_000;

pub(super) struct Item {
    /// In lower case.
    pub(super) kind: String,
    pub(super) name: String,
    pub(super) place: Place,
    /// By lower-case name. `None` is a value that cannot be worked out.
    metadata: BTreeMap<String, Option<Value>>,
}

/// One piece of an item's metadata.
pub(super) enum Metadata<'a> {
    Absent,
    Unknown,
    Known(&'a Value),
}

impl Item {
    /// A reference with no metadata, as the SDK adds one.
    pub(super) fn reference(name: &str, place: &Place) -> Self {
        let (kind, name) = ("packagereference".to_owned(), name.to_owned());
        Self { kind, name, place: place.clone(), metadata: BTreeMap::new() }
    }

    pub(super) fn get(&self, name: &str) -> Metadata<'_> {
        match self.metadata.get(name) {
            Some(Some(value)) if value.text.contains(['@', '%']) => Metadata::Unknown,
            Some(Some(value)) if !value.text.trim().is_empty() => Metadata::Known(value),
            Some(None) => Metadata::Unknown,
            _ => Metadata::Absent,
        }
    }

    pub(super) fn is(&self, name: &str, expected: &str) -> bool {
        matches!(self.get(name), Metadata::Known(value) if value.text.trim().eq_ignore_ascii_case(expected))
    }
}

pub(super) struct SecondPass<'a> {
    properties: &'a Properties<'a>,
    /// The project's folder.
    folder: &'a Path,
    pub(super) items: Vec<Item>,
    pub(super) gaps: Vec<Gap>,
}

impl<'a> SecondPass<'a> {
    /// `items` are those that the SDK adds before the project's own.
    pub(super) fn run(
        items: Vec<Item>,
        groups: &[ItemGroup],
        properties: &'a Properties<'a>,
        folder: &'a Path,
    ) -> Self {
        let mut pass = Self { properties, folder, items, gaps: Vec::new() };
        for ItemGroup { element: group, applies } in groups {
            let applies = both(*applies, holds(group, properties, folder));
            for element in group.children.iter().filter(|_| applies != Some(false)) {
                if pass.items.len() > MAX_ITEMS {
                    pass.gaps
                        .push(Gap::at(&element.content.place, GapCause::TooManyItems(MAX_ITEMS)));
                    return pass;
                }
                pass.apply(element, both(applies, holds(element, properties, folder)));
            }
        }
        pass
    }

    /// An item that may apply is added, and a removal that may apply is not made.
    fn apply(&mut self, element: &Element, applies: Option<bool>) {
        if applies == Some(false) {
            return;
        }
        let [included, excluded, updated, removed] =
            ["include", "exclude", "update", "remove"].map(|key| self.names(element, key));
        let place = &element.attribute("include").unwrap_or(&element.content).place;
        if applies.is_none() && element.name != "frameworkreference" {
            self.gaps.push(Gap::at(place, GapCause::Condition));
        }
        let metadata = self.metadata(element);
        let is_among =
            |patterns: &[String], name: &str| patterns.iter().any(|pattern| matches(pattern, name));
        for item in self.items.iter_mut().filter(|_| !updated.is_empty()) {
            if item.kind == element.name && is_among(&updated, &item.name) {
                item.metadata.extend(metadata.clone());
            }
        }
        if !removed.is_empty() && applies == Some(true) {
            self.items.retain(|item| item.kind != element.name || !is_among(&removed, &item.name));
        }
        for name in included.into_iter().filter(|name| !is_among(&excluded, name)) {
            if name.contains('*') {
                self.gaps.push(Gap::at(place, GapCause::Name));
            } else {
                let (kind, place, metadata) =
                    (element.name.clone(), place.clone(), metadata.clone());
                self.items.push(Item { kind, name, place, metadata });
            }
        }
    }

    /// The names or patterns in one of an item's attributes.
    fn names(&mut self, element: &Element, key: &str) -> Vec<String> {
        let Some(written) = element.attribute(key) else { return Vec::new() };
        let value = self.properties.evaluate(written).map(|value| value.text);
        let all_of_its_kind = format!("@({})", element.name);
        match value {
            Some(list) if list.eq_ignore_ascii_case(&all_of_its_kind) => vec!["*".to_owned()],
            // A property that makes the whole list empty may come from the environment.
            Some(list)
                if !list.contains("@(") && !list.contains("%(") && !list.trim().is_empty() =>
            {
                list.split(';')
                    .map(str::trim)
                    .filter(|name| !name.is_empty())
                    .map(str::to_owned)
                    .collect()
            }
            _ => {
                self.gaps
                    .extend((key != "exclude").then(|| Gap::at(&written.place, GapCause::Name)));
                Vec::new()
            }
        }
    }

    fn metadata(&self, element: &Element) -> BTreeMap<String, Option<Value>> {
        let attributes = element.attributes().map(|(name, text)| (name, text, Some(true)));
        let children = element.children.iter().map(|child| {
            (child.name.as_str(), &child.content, holds(child, self.properties, self.folder))
        });
        let set = attributes.chain(children).filter(|&(name, _, applies)| {
            applies != Some(false) && !["include", "update", "condition"].contains(&name)
        });
        set.map(|(name, text, applies)| {
            (name.to_owned(), applies.and(self.properties.evaluate(text)))
        })
        .collect()
    }
}
