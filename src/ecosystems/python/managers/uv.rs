//! uv: the commands that `check` prints, and how `fix` locks.

use anyhow::Context;
use toml_edit::{Array, value};

use super::pyproject::{add_arguments, edit_table, target_range, widen};
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Change, CommandLine, Recipe, call};

pub(crate) struct Uv;

impl Recipe for Uv {
    fn commands(&self, changes: &[Change], tree: &FileTree) -> Option<Vec<CommandLine>> {
        let (mut script, mut lock) = (Vec::new(), call(["uv", "lock"]));
        for change in changes {
            let add = |arguments| [call(["uv", "add", "--frozen"]), arguments].concat();
            script.extend(add_arguments(change, tree)?.into_iter().map(add));
            lock.push(upgrade_option(change));
        }
        script.push(lock);
        Some(script)
    }

    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add \"{package}>={to}\" to tool.uv.override-dependencies"))
    }
}

impl PackageManager for Uv {
    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let &Job { scratch, graph, changes, allow_builds, .. } = job;
        let root = widen(job)?;
        for change in changes.iter().filter(|change| change.needs_override()) {
            edit_table(scratch, &root, &["tool", "uv"], |table| {
                let list = table.entry("override-dependencies").or_insert(value(Array::new()));
                let list = list.as_array_mut().context("`override-dependencies` is not a list")?;
                push_aligned(list, format!("{}>={}", change.package, change.to));
                Ok(())
            })?;
        }
        let upgrades: Vec<String> = changes.iter().map(|change| upgrade_option(change)).collect();
        let mut arguments = vec!["lock"];
        arguments.extend(upgrades.iter().map(String::as_str));
        arguments.extend((!allow_builds).then_some("--no-build"));
        match scratch.run(&graph.file, "uv", &arguments) {
            Err(error) if !allow_builds && error.to_string().to_lowercase().contains("build") => {
                let hint = "a package has to be built to lock it, which --allow-builds permits";
                Err(error.context(hint))
            }
            outcome => outcome.map(drop),
        }
    }
}

/// Appends to a list, on a line of its own if the last item is on one.
fn push_aligned(list: &mut Array, item: String) {
    let prefix = list.iter().last().and_then(|last| last.decor().prefix()?.as_str());
    let indent = prefix.and_then(|prefix| Some(prefix[prefix.rfind('\n')?..].to_owned()));
    list.push(item);
    if let (Some(new), Some(indent)) = (list.iter_mut().last(), indent) {
        new.decor_mut().set_prefix(indent);
    }
}

/// The option of `uv lock` that moves the package.
fn upgrade_option(change: &Change) -> String {
    format!("--upgrade-package={}{}", change.package, target_range(change))
}
