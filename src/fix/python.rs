//! uv and Poetry.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use toml_edit::{Array, DocumentMut, Item, Table, value};

use super::Stage;
use crate::lockfile::Graph;
use crate::plan::{Change, pyproject};

pub(super) fn uv(
    stage: &Stage,
    graph: &Graph,
    changes: &[&Change],
    allow_builds: bool,
) -> anyhow::Result<()> {
    let root = widen(stage, graph, changes)?;
    for change in changes.iter().filter(|it| it.is_forced()) {
        edit_table(stage, &root, &["tool", "uv"], |table| {
            let list = table.entry("override-dependencies").or_insert(value(Array::new()));
            let list = list.as_array_mut().context("`override-dependencies` is not a list")?;
            let indent = list
                .iter()
                .last()
                .and_then(|it| it.decor().prefix()?.as_str())
                .filter(|it| it.contains('\n'));
            let indent = indent.and_then(|it| it.rsplit('\n').next()).map(|it| format!("\n{it}"));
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
    arguments
        .extend(upgrades.iter().map(String::as_str).chain((!allow_builds).then_some("--no-build")));
    let locked = stage.run(&graph.file, "uv", &arguments).map(drop);
    locked.map_err(|error| {
        match !allow_builds && error.to_string().to_lowercase().contains("build") {
            true => {
                error.context("a package has to be built to lock it, which --allow-builds permits")
            }
            false => error,
        }
    })
}

/// Poetry has no way to ask for one version, so a passing group pins the targets for a first
/// lock, and the second keeps them. What holds a target back moves too, if the project lets it.
pub(super) fn poetry(stage: &Stage, graph: &Graph, changes: &[&Change]) -> anyhow::Result<()> {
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

/// Rewrites each range of the project's that is in a target's way. Returns the root manifest.
fn widen(stage: &Stage, graph: &Graph, changes: &[&Change]) -> anyhow::Result<PathBuf> {
    let root = graph.file.with_file_name("pyproject.toml");
    ensure!(stage.path(&root).is_file(), "there is no pyproject.toml beside it");
    for change in changes {
        for manifest in change.manifests(&root) {
            stage.edit(manifest, |text| {
                let blockers = pyproject::blockers(text, change)?;
                Ok(super::setting::splice(text, blockers.into_iter().map(|it| (it.span, it.range))))
            })?;
        }
    }
    Ok(root)
}

fn edit_table(
    stage: &Stage,
    manifest: &std::path::Path,
    keys: &[&str],
    change: impl FnOnce(&mut dyn toml_edit::TableLike) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    stage.edit(manifest, |text| {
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
