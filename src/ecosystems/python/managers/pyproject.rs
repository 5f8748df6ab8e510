//! Where `pyproject.toml` asks for a package, for the printed command and for `fix` alike.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use toml_edit::{Document, DocumentMut, Item, Table, TableLike, Value};

use crate::ecosystems::python::pep508;
use crate::fix::{Job, ScratchCopy};
use crate::inventory::FileTree;
use crate::model::Ecosystem;
use crate::plan::{Change, CommandLine, member_folder};
use crate::syntax::edit::{span_in, splice};

/// A range that does not allow a change's target.
struct BlockingRange {
    list: DependencyList,
    /// Where the range stands in the file, and what should stand there.
    span: Range<usize>,
    range: String,
    /// The whole new requirement as `add` takes it, unless that would lose some of the entry.
    requirement: Option<String>,
}

/// Where in the file a dependency is declared.
#[derive(Clone, PartialEq, Eq)]
enum DependencyList {
    Main,
    Extra(String),
    Group(String),
    /// uv's overrides and constraints.
    Forced,
}

fn blocking_ranges(text: &str, change: &Change) -> Result<Vec<BlockingRange>> {
    let document = Document::parse(text)?;
    let get = |keys: &[&str]| keys.iter().try_fold(document.as_item(), |item, key| item.get(key));
    let dev = || DependencyList::Group("dev".to_owned());
    let mut lists = vec![
        (DependencyList::Main, get(&["project", "dependencies"])),
        (DependencyList::Main, get(&["tool", "poetry", "dependencies"])),
        (dev(), get(&["tool", "poetry", "dev-dependencies"])),
        (dev(), get(&["tool", "uv", "dev-dependencies"])),
        (DependencyList::Forced, get(&["tool", "uv", "override-dependencies"])),
        (DependencyList::Forced, get(&["tool", "uv", "constraint-dependencies"])),
    ];
    for (name, list) in entries(get(&["project", "optional-dependencies"])) {
        lists.push((DependencyList::Extra(name.into()), Some(list)));
    }
    let pdm_groups = entries(get(&["tool", "pdm", "dev-dependencies"]));
    for (name, list) in entries(get(&["dependency-groups"])).chain(pdm_groups) {
        lists.push((DependencyList::Group(name.into()), Some(list)));
    }
    for (name, group) in entries(get(&["tool", "poetry", "group"])) {
        lists.push((DependencyList::Group(name.into()), group.get("dependencies")));
    }

    let is_changed = |name: &str| Ecosystem::PyPi.normalize(name) == change.package;
    let mut found = Vec::new();
    for (list, item) in lists {
        let mut add = |value: &Value, old: &str, requirement: &dyn Fn(&str) -> Option<String>| {
            // Another range for the same package, under another marker, is not this change's.
            let blocks = !change.is_allowed_by(old) && change.range_allows_installed(old);
            if let Some(span) = span_in(text, value, old).filter(|_| blocks) {
                let range = change.restyle(old);
                let requirement = requirement(&range);
                found.push(BlockingRange { list: list.clone(), span, range, requirement });
            }
        };
        for value in item.and_then(Item::as_array).into_iter().flatten() {
            let whole = value.as_str().unwrap_or_default();
            let Some(old) = pep508::Requirement::parse(whole) else { continue };
            if is_changed(old.name) && !old.range.is_empty() {
                let rewritten = |range: &str| whole.replacen(old.range, range, 1);
                add(value, old.range, &|range| old.marker.is_none().then(|| rewritten(range)));
            }
        }
        for (name, entry) in entries(item).filter(|(name, _)| is_changed(name)) {
            let variants = entry.as_array().into_iter().flatten();
            let versions = variants.filter_map(|variant| variant.as_inline_table()?.get("version"));
            for value in versions.chain(entry.get("version").unwrap_or(entry).as_value()) {
                if let Some(old) = value.as_str() {
                    add(value, old, &|range| entry.is_str().then(|| format!("{name}@{range}")));
                }
            }
        }
    }
    Ok(found)
}

fn entries(table: Option<&Item>) -> impl Iterator<Item = (&str, &Item)> {
    table.and_then(Item::as_table_like).into_iter().flat_map(TableLike::iter)
}

/// The range to lock with. An exact version would apply to the package's other versions too, which
/// serve other Pythons.
pub(super) fn target_range(change: &Change) -> String {
    format!("{}{}", if change.others_stay { ">=" } else { "==" }, change.to)
}

/// The arguments of an `add` command for each declaration that is in the way. `None` if the change
/// takes more than such commands.
pub(super) fn add_arguments(change: &Change, tree: &FileTree) -> Option<Vec<CommandLine>> {
    if change.needs_override() || change.pins.iter().any(|pin| !change.is_allowed_by(&pin.value)) {
        return None;
    }
    let mut adds = BTreeSet::new();
    for declaration in &change.declarations {
        if declaration.requirement.as_ref().is_none_or(|range| change.is_allowed_by(range)) {
            continue;
        }
        let text = tree.read(declaration.manifest.as_ref()?).ok()??;
        for blocker in blocking_ranges(&text, change).ok().filter(|ranges| !ranges.is_empty())? {
            let list = match blocker.list {
                DependencyList::Main => None,
                DependencyList::Extra(name) => Some(format!("--optional={name}")),
                DependencyList::Group(name) => Some(format!("--group={name}")),
                DependencyList::Forced => return None,
            };
            let project = member_folder(change, declaration).map(|dir| format!("--project={dir}"));
            adds.insert([blocker.requirement?].into_iter().chain(list).chain(project).collect());
        }
    }
    Some(adds.into_iter().collect())
}

/// Rewrites each range of the project's that is in a target's way. Returns the root manifest.
pub(super) fn widen(&Job { scratch, graph, changes, .. }: &Job) -> Result<PathBuf> {
    let root = graph.file.with_file_name("pyproject.toml");
    ensure!(scratch.path(&root).is_file(), "there is no pyproject.toml beside it");
    for change in changes {
        for manifest in change.manifests(&root) {
            scratch.edit(manifest, |text| {
                let ranges = blocking_ranges(text, change)?.into_iter();
                Ok(splice(text, ranges.map(|blocker| (blocker.span, blocker.range))))
            })?;
        }
    }
    Ok(root)
}

/// Lets `change` edit the table at `keys`, which is created if it is missing.
pub(super) fn edit_table(
    scratch: &ScratchCopy,
    manifest: &Path,
    keys: &[&str],
    change: impl FnOnce(&mut dyn TableLike) -> Result<()>,
) -> Result<()> {
    scratch.edit(manifest, |text| {
        let mut document: DocumentMut = text.parse()?;
        let mut table: &mut dyn TableLike = document.as_table_mut();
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
