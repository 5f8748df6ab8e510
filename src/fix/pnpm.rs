//! pnpm.

use super::Stage;
use super::javascript::{Overrides, lock_twice, root_manifest};
use crate::lockfile::Graph;
use crate::plan::Change;

pub(super) fn apply(stage: &Stage, graph: &Graph, changes: &[&Change]) -> anyhow::Result<()> {
    let manifest = root_manifest(stage, graph)?;
    let install = || {
        let arguments = ["install", "--lockfile-only", "--ignore-scripts", "--no-frozen-lockfile"];
        stage.run(&graph.file, "pnpm", &arguments).map(drop)
    };
    let Some(change) = changes.first() else { return install() };

    let version = stage.run(&graph.file, "pnpm", &["--version"])?;
    let major = version.lines().find_map(|line| line.split('.').next()?.parse().ok());
    let overrides = match change.pnpm_reads_package_json(&stage.tree(), major) {
        true => Overrides { file: manifest, table: &["pnpm", "overrides"] },
        false => Overrides {
            file: graph.file.with_file_name("pnpm-workspace.yaml"),
            table: &["overrides"],
        },
    };
    let passing = changes.iter().flat_map(|change| {
        change
            .willing()
            .map(|it| (vec![change.below(it)], change.specifier(&it.alias, change.to.as_str())))
    });
    lock_twice(stage, graph, changes, (&overrides, overrides.settings(passing)), install, install)
}
