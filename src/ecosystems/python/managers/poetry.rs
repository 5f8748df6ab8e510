//! Poetry.

use toml_edit::value;

use super::pyproject::{adds, edit_table, widen};
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Call, Change, Recipe, call};

pub(crate) struct Poetry;

impl Recipe for Poetry {
    fn commands(&self, changes: &[Change], tree: &FileTree) -> Option<Vec<Call>> {
        let (mut script, mut updates) = (Vec::new(), call(["poetry", "update", "--lock"]));
        for change in changes {
            let adds = adds(change, tree)?;
            if adds.is_empty() {
                updates.push(change.package.clone());
            }
            script.extend(
                adds.into_iter().map(|it| [call(["poetry", "add", "--lock"]), it].concat()),
            );
        }
        script.extend((updates.len() > 3).then_some(updates));
        Some(script)
    }
}

impl PackageManager for Poetry {
    /// Poetry has no way to ask for one version, so a passing group pins the targets for a first
    /// lock, and the second keeps them. What holds a target back moves too, if the project lets it.
    fn apply(&self, &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let root = widen(scratch, graph, changes)?;
        let is_old = scratch.run(&graph.file, "poetry", &["--version"])?.contains("version 1.");
        let arguments =
            [&["lock", "--no-interaction"], is_old.then_some("--no-update").as_slice()].concat();
        if !changes.is_empty() {
            let lasting = scratch.save()?;
            edit_table(
                scratch,
                &root,
                &["tool", "poetry", "group", "kevgraph", "dependencies"],
                |table| {
                    for change in changes {
                        let operator = if change.others_stay { ">=" } else { "==" };
                        table.insert(&change.package, value(format!("{operator}{}", change.to)));
                    }
                    Ok(())
                },
            )?;
            scratch.run(&graph.file, "poetry", &arguments)?;
            scratch.restore_all_but(&lasting, &graph.file)?;
        }
        scratch.run(&graph.file, "poetry", &arguments).map(drop)
    }
}
