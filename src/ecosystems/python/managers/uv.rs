//! uv.

use anyhow::Context;
use toml_edit::{Array, value};

use super::pyproject::{adds, edit_table, widen};
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Call, Change, Recipe, call};

pub(crate) struct Uv;

impl Recipe for Uv {
    fn commands(&self, changes: &[Change], tree: &FileTree) -> Option<Vec<Call>> {
        let (mut script, mut lock) = (Vec::new(), call(["uv", "lock"]));
        for change in changes {
            script.extend(
                adds(change, tree)?
                    .into_iter()
                    .map(|it| [call(["uv", "add", "--frozen"]), it].concat()),
            );
            lock.push(change.uv_upgrade());
        }
        script.push(lock);
        Some(script)
    }

    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add \"{package}>={to}\" to tool.uv.override-dependencies"))
    }
}

impl PackageManager for Uv {
    fn apply(
        &self,
        &Job { scratch, graph, changes, allow_builds, .. }: &Job,
    ) -> anyhow::Result<()> {
        let root = widen(scratch, graph, changes)?;
        for change in changes.iter().filter(|it| it.is_forced()) {
            edit_table(scratch, &root, &["tool", "uv"], |table| {
                let list = table.entry("override-dependencies").or_insert(value(Array::new()));
                let list = list.as_array_mut().context("`override-dependencies` is not a list")?;
                let indent = list
                    .iter()
                    .last()
                    .and_then(|it| it.decor().prefix()?.as_str())
                    .filter(|it| it.contains('\n'));
                let indent =
                    indent.and_then(|it| it.rsplit('\n').next()).map(|it| format!("\n{it}"));
                list.push(format!("{}>={}", change.package, change.to));
                list.iter_mut()
                    .last()
                    .zip(indent)
                    .into_iter()
                    .for_each(|(it, indent)| it.decor_mut().set_prefix(indent));
                Ok(())
            })?;
        }
        let upgrades: Vec<String> = changes.iter().map(|it| it.uv_upgrade()).collect();
        let mut arguments = vec!["lock"];
        arguments.extend(
            upgrades.iter().map(String::as_str).chain((!allow_builds).then_some("--no-build")),
        );
        let locked = scratch.run(&graph.file, "uv", &arguments).map(drop);
        locked.map_err(|error| {
            match !allow_builds && error.to_string().to_lowercase().contains("build") {
                true => error
                    .context("a package has to be built to lock it, which --allow-builds permits"),
                false => error,
            }
        })
    }
}

impl Change {
    /// The option of `uv lock` that moves the package. An exact version would apply to the
    /// package's other versions too, which serve other Pythons.
    fn uv_upgrade(&self) -> String {
        let operator = if self.others_stay { ">=" } else { "==" };
        format!("--upgrade-package={}{operator}{}", self.package, self.to)
    }
}
