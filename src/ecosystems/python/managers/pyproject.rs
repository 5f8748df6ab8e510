//! Where `pyproject.toml` asks for a package, for the printed command and for `fix` alike.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use toml_edit::{Document, DocumentMut, Item, Table, Value};

use crate::ecosystems::python::pep508;
use crate::fix::ScratchCopy;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::plan::{Call, Change, member_folder};
use crate::syntax::edit::{span_in, splice};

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

/// The arguments of an `add` for each declaration that is in the way. `None` if more is.
pub(super) fn adds(change: &Change, tree: &FileTree) -> Option<Vec<Call>> {
    if change.is_forced() || change.pins.iter().any(|it| !change.is_allowed_by(&it.value)) {
        return None;
    }
    let mut adds = BTreeSet::new();
    for declaration in &change.declarations {
        if declaration.requirement.as_ref().is_none_or(|it| change.is_allowed_by(it)) {
            continue;
        }
        let text = tree.read(declaration.manifest.as_ref()?).ok()??;
        let blockers = blockers(&text, change).ok().filter(|it| !it.is_empty())?;
        for blocker in blockers {
            let list = match blocker.list {
                List::Main => None,
                List::Extra(name) => Some(format!("--optional={name}")),
                List::Group(name) => Some(format!("--group={name}")),
                List::Forced => return None,
            };
            let project = member_folder(change, declaration).map(|it| format!("--project={it}"));
            adds.insert([blocker.requirement?].into_iter().chain(list).chain(project).collect());
        }
    }
    Some(adds.into_iter().collect())
}

/// Rewrites each range of the project's that is in a target's way. Returns the root manifest.
pub(super) fn widen(
    scratch: &ScratchCopy,
    graph: &Graph,
    changes: &[&Change],
) -> anyhow::Result<PathBuf> {
    let root = graph.file.with_file_name("pyproject.toml");
    ensure!(scratch.path(&root).is_file(), "there is no pyproject.toml beside it");
    for change in changes {
        for manifest in change.manifests(&root) {
            scratch.edit(manifest, |text| {
                let blockers = blockers(text, change)?;
                Ok(splice(text, blockers.into_iter().map(|it| (it.span, it.range))))
            })?;
        }
    }
    Ok(root)
}

pub(super) fn edit_table(
    scratch: &ScratchCopy,
    manifest: &std::path::Path,
    keys: &[&str],
    change: impl FnOnce(&mut dyn toml_edit::TableLike) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    scratch.edit(manifest, |text| {
        let mut document: DocumentMut = text.parse()?;
        let mut table: &mut dyn toml_edit::TableLike = document.as_table_mut();
        for key in keys {
            let mut new = Table::new();
            new.set_implicit(true);
            let item = table.entry(key).or_insert(Item::Table(new));
            table = item.as_table_like_mut().with_context(|| format!("`{key}` is not a table"))?;
        }
        change(table)?;
        Ok(document.to_string())
    })
}
