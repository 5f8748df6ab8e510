//! Where `pyproject.toml` asks for a package, for the printed command and for `fix` alike.

use std::ops::Range;

use toml_edit::{Document, Item, Value};

use super::change::Change;
use crate::ecosystem::Ecosystem;
use crate::lockfile::python::pep508;

/// A range that does not allow a change's target.
pub(crate) struct Blocker {
    pub(crate) list: List,
    /// Where the range stands in the file, and what should stand there.
    pub(crate) span: Range<usize>,
    pub(crate) range: String,
    /// The whole new requirement as `add` takes it, unless that would lose some of the entry.
    pub(crate) requirement: Option<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum List {
    Main,
    Extra(String),
    Group(String),
    /// uv's overrides and constraints.
    Forced,
}

pub(crate) fn blockers(text: &str, change: &Change) -> anyhow::Result<Vec<Blocker>> {
    let document = Document::parse(text)?;
    let at = |keys: &[&str]| keys.iter().try_fold(document.as_item(), |item, key| item.get(key));
    let named =
        |keys: &[&str]| at(keys).and_then(Item::as_table_like).into_iter().flat_map(|it| it.iter());
    let dev = || List::Group("dev".to_owned());
    let mut lists = vec![
        (List::Main, at(&["project", "dependencies"])),
        (List::Main, at(&["tool", "poetry", "dependencies"])),
        (dev(), at(&["tool", "poetry", "dev-dependencies"])),
        (dev(), at(&["tool", "uv", "dev-dependencies"])),
        (List::Forced, at(&["tool", "uv", "override-dependencies"])),
        (List::Forced, at(&["tool", "uv", "constraint-dependencies"])),
    ];
    lists.extend(
        named(&["project", "optional-dependencies"])
            .map(|it| (List::Extra(it.0.into()), Some(it.1))),
    );
    lists.extend(named(&["dependency-groups"]).map(|it| (List::Group(it.0.into()), Some(it.1))));
    lists.extend(
        named(&["tool", "poetry", "group"])
            .map(|it| (List::Group(it.0.into()), it.1.get("dependencies"))),
    );

    let is_it = |name: &str| Ecosystem::PyPi.normalize(name) == change.package;
    let mut blockers = Vec::new();
    for (list, item) in lists {
        let mut add = |value: &Value, old: &str, requirement: &dyn Fn(&str) -> Option<String>| {
            // Another range for the same package, under another marker, is not this change's.
            let blocks = !change.is_allowed_by(old) && change.holds(old);
            if let Some(span) = span_in(text, value, old).filter(|_| blocks) {
                let range = change.restyle(old);
                blockers.push(Blocker {
                    list: list.clone(),
                    span,
                    requirement: requirement(&range),
                    range,
                });
            }
        };
        for value in item.and_then(Item::as_array).into_iter().flatten() {
            let whole = value.as_str().unwrap_or_default();
            if let Some(it) = pep508::Requirement::parse(whole)
                .filter(|it| is_it(it.name) && !it.range.is_empty())
            {
                add(value, it.range, &|range| {
                    (!it.has_marker).then(|| whole.replacen(it.range, range, 1))
                });
            }
        }
        let entries = item.and_then(Item::as_table_like).into_iter().flat_map(|it| it.iter());
        for (name, entry) in entries.filter(|it| is_it(it.0)) {
            let variants = entry
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(|it| it.as_inline_table()?.get("version"));
            for value in variants.chain(entry.get("version").unwrap_or(entry).as_value()) {
                if let Some(old) = value.as_str() {
                    add(value, old, &|range| entry.is_str().then(|| format!("{name}@{range}")));
                }
            }
        }
    }
    Ok(blockers)
}

/// Where part of a string value stands in the file.
pub(crate) fn span_in(text: &str, value: &Value, part: &str) -> Option<Range<usize>> {
    let whole = value.span()?;
    let start = whole.start + text.get(whole)?.find(part)?;
    Some(start..start + part.len())
}
