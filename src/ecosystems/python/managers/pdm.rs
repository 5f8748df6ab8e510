//! PDM: the commands that `check` prints, and how `fix` locks.

use std::path::Path;

use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, value};

use super::pyproject::{add_arguments, edit_table, target_range, widen};
use crate::ecosystems::shared::applying::run;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, EdgeKind, Graph, Version};
use crate::plan::{Change, CommandLine, Recipe, call};

const NO_HOOKS: &str = "--skip=:all";
const RESOLUTION: [&str; 3] = ["tool", "pdm", "resolution"];
const OVERRIDES: [&str; 4] = ["tool", "pdm", "resolution", "overrides"];

pub(crate) struct Pdm;

impl Recipe for Pdm {
    fn commands(&self, changes: &[Change], tree: &FileTree) -> Option<Vec<CommandLine>> {
        let mut script = Vec::new();
        for change in changes {
            let adds = add_arguments(change, tree)?;
            if adds.is_empty() {
                // For a package of another group, `update` wants the group's name.
                let mut kinds = change.declarations.iter().map(|declared| declared.kind);
                kinds.all(|kind| kind == EdgeKind::Normal).then_some(())?;
                script.push(call(["pdm", "update", "--no-sync", NO_HOOKS, &change.package]));
            }
            for arguments in adds {
                script.push(
                    [call(["pdm", "add", "--no-sync", NO_HOOKS]), as_pdm_takes_them(&arguments)?]
                        .concat(),
                );
            }
        }
        Some(script)
    }

    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add {package} = \">={to}\" to tool.pdm.resolution.overrides"))
    }
}

/// PDM calls an extra a group. `None` for another folder's project, which it would lock apart.
fn as_pdm_takes_them(arguments: &[String]) -> Option<CommandLine> {
    let mut words = Vec::new();
    for argument in arguments {
        match argument.split_once('=') {
            Some(("--project", _)) => return None,
            Some(("--optional", extra)) => words.push(format!("--group={extra}")),
            Some(("--group", _)) => words.extend(call(["--dev", argument])),
            _ => words.push(argument.clone()),
        }
    }
    Some(words)
}

impl PackageManager for Pdm {
    /// Temporary overrides pin the targets for a first lock, and the second keeps them.
    fn apply(
        &self,
        job @ &Job { scratch, graph, changes, allow_builds, .. }: &Job,
    ) -> anyhow::Result<()> {
        let root = widen(job)?;
        for change in changes {
            let old = change.pins.iter().find(|pin| !change.is_allowed_by(&pin.value));
            let new = old.map(|pin| change.restyle(&pin.value));
            let new = new.or_else(|| change.needs_override().then(|| format!(">={}", change.to)));
            new.map(|range| set_override(job, &root, change, range)).transpose()?;
        }
        let lock = || run(job, &call(["pdm", "lock", "--update-reuse", NO_HOOKS]));
        if !changes.is_empty() {
            let permanent = scratch.snapshot()?;
            changes
                .iter()
                .try_for_each(|change| set_override(job, &root, change, target_range(change)))?;
            scratch.edit(&graph.file, |text| without_old_entries(text, changes))?;
            if !allow_builds {
                edit_table(scratch, &root, &RESOLUTION, |table| {
                    table.insert("only-binary", value(":all:"));
                    Ok(())
                })?;
            }
            lock().map_err(|error| {
                match !allow_builds && error.to_string().contains("andidate") {
                    true => {
                        error.context("if a package has no wheel, --allow-builds lets PDM build it")
                    }
                    false => error,
                }
            })?;
            scratch.restore_all_but(&permanent, &graph.file)?;
            scratch.edit(&graph.file, |text| without_new_hashes(text, graph))?;
        }
        lock()
    }
}

/// PDM reuses a locked version even against an override.
fn without_old_entries(lockfile: &str, changes: &[&Change]) -> anyhow::Result<String> {
    edit_entries(lockfile, |entries| {
        entries.retain(|entry| {
            let is_old = |change: &&Change| {
                change.from.iter().any(|from| is_of(entry, &change.package, from))
            };
            !changes.iter().any(is_old)
        });
    })
}

/// A lock of wheels alone leaves out the hashes of source archives. The next fetches all that lack.
fn without_new_hashes(lockfile: &str, old: &Graph) -> anyhow::Result<String> {
    edit_entries(lockfile, |entries| {
        for entry in entries.iter_mut() {
            if !old.packages.iter().any(|package| is_of(entry, &package.name, &package.version)) {
                entry.remove("files");
            }
        }
    })
}

fn edit_entries(lockfile: &str, change: impl FnOnce(&mut ArrayOfTables)) -> anyhow::Result<String> {
    let mut document: DocumentMut = lockfile.parse()?;
    if let Some(entries) = document.get_mut("package").and_then(Item::as_array_of_tables_mut) {
        change(entries);
    }
    Ok(document.to_string())
}

fn is_of(entry: &Table, package: &str, version: &Version) -> bool {
    let text = |key| entry.get(key).and_then(Item::as_str).unwrap_or_default();
    text("version") == version.as_str() && Ecosystem::PyPi.normalize(text("name")) == package
}

/// Keeps an existing override's spelling of the name, and its comment.
fn set_override(job: &Job, root: &Path, change: &Change, range: String) -> anyhow::Result<()> {
    let key = change.pins.iter().find_map(|pin| pin.keys.last()).unwrap_or(&change.package);
    edit_table(job.scratch, root, &OVERRIDES, |table| {
        let mut new = toml_edit::Value::from(range);
        match table.get_mut(key).and_then(|item| item.as_value_mut()) {
            Some(old) => {
                *new.decor_mut() = old.decor().clone();
                *old = new;
            }
            None => drop(table.insert(key, value(new))),
        }
        Ok(())
    })
}
