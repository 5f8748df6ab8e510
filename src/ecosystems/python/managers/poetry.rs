//! Poetry.

use toml_edit::value;

use super::pyproject::{adds, edit_table, widen};
use crate::fix::{Job, PackageManager};
use crate::inventory::Tree;
use crate::plan::{Call, Change, Recipe, call};

pub(crate) struct Poetry;

impl Recipe for Poetry {
    fn commands(&self, changes: &[Change], tree: &Tree) -> Option<Vec<Call>> {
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
    fn apply(&self, &Job { stage, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let root = widen(stage, graph, changes)?;
        let is_old = stage.run(&graph.file, "poetry", &["--version"])?.contains("version 1.");
        let arguments =
            [&["lock", "--no-interaction"], is_old.then_some("--no-update").as_slice()].concat();
        if !changes.is_empty() {
            let lasting = stage.save()?;
            edit_table(
                stage,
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
            stage.run(&graph.file, "poetry", &arguments)?;
            stage.restore_all_but(&lasting, &graph.file)?;
        }
        stage.run(&graph.file, "poetry", &arguments).map(drop)
    }
}
