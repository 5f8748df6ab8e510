//! Poetry: the commands that `check` prints, and how `fix` locks.

use toml_edit::value;

use super::pyproject::{add_arguments, edit_table, target_range, widen};
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Change, CommandLine, Recipe, call};

pub(crate) struct Poetry;

impl Recipe for Poetry {
    fn commands(&self, changes: &[Change], tree: &FileTree) -> Option<Vec<CommandLine>> {
        let (mut script, mut updates) = (Vec::new(), call(["poetry", "update", "--lock"]));
        for change in changes {
            let adds = add_arguments(change, tree)?;
            if adds.is_empty() {
                updates.push(change.package.clone());
            }
            let add = |arguments| [call(["poetry", "add", "--lock"]), arguments].concat();
            script.extend(adds.into_iter().map(add));
        }
        script.extend((updates.len() > 3).then_some(updates));
        Some(script)
    }
}

impl PackageManager for Poetry {
    /// Poetry has no way to ask for one version, so a temporary group pins the targets for a
    /// first lock, and the second keeps them. What holds a target back moves too, if it may.
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let root = widen(job)?;
        let is_old = scratch.run(&graph.file, "poetry", &["--version"])?.contains("version 1.");
        let arguments =
            [&["lock", "--no-interaction"], is_old.then_some("--no-update").as_slice()].concat();
        if !changes.is_empty() {
            let without_pins = scratch.snapshot()?;
            let group = ["tool", "poetry", "group", "kevgraph", "dependencies"];
            edit_table(scratch, &root, &group, |table| {
                for change in changes {
                    table.insert(&change.package, value(target_range(change)));
                }
                Ok(())
            })?;
            scratch.run(&graph.file, "poetry", &arguments)?;
            scratch.restore_all_but(&without_pins, &graph.file)?;
        }
        scratch.run(&graph.file, "poetry", &arguments).map(drop)
    }
}
