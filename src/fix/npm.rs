//! npm.

use std::cell::Cell;

use super::Stage;
use super::javascript::{Overrides, lock_twice, root_manifest};
use crate::lockfile::{self, Graph, Selection};
use crate::plan::Change;

pub(super) fn apply(stage: &Stage, graph: &Graph, changes: &[&Change]) -> anyhow::Result<()> {
    let overrides = Overrides { file: root_manifest(stage, graph)?, table: &["overrides"] };
    let version = graph.format_version.as_deref().unwrap_or("1");
    let keep_version = format!("--lockfile-version={version}");
    let legacy = Cell::new(false);
    let npm = |command: &[&str]| {
        let run = || {
            let flags = [
                "--package-lock-only",
                "--ignore-scripts",
                "--no-audit",
                "--no-fund",
                &keep_version,
            ];
            let peers = legacy.get().then_some("--legacy-peer-deps");
            stage.run(&graph.file, "npm", &[command, &flags, peers.as_slice()].concat()).map(drop)
        };
        // The npm that wrote version 1 lockfiles did not enforce peer ranges.
        run().or_else(|error| {
            match version == "1" && error.to_string().contains("ERESOLVE") && !legacy.replace(true)
            {
                true => run(),
                false => Err(error),
            }
        })
    };

    let passing = overrides.settings(changes.iter().flat_map(|it| it.overrides_for(it.willing())));
    let first = || {
        npm(&["install"])?;
        // In a workspace, `npm install` does not notice a new override.
        let names = unmoved(stage, graph, changes);
        if names.is_empty() { Ok(()) } else { npm(&[&["update"], &names[..]].concat()) }
    };
    lock_twice(stage, graph, changes, (&overrides, passing), first, || npm(&["install"]))
}

/// The packages that the lockfile still holds at a version that was to move.
fn unmoved<'a>(stage: &Stage, graph: &Graph, changes: &[&'a Change]) -> Vec<&'a str> {
    let selection = Selection { paths: vec![graph.file.clone()], ..Selection::default() };
    let graphs = lockfile::read(&stage.tree(), &selection).graphs;
    let packages = || graphs.iter().flat_map(|it| &it.packages);
    let stays = |change: &&&Change| {
        packages().any(|it| it.name == change.package && change.from.contains(&it.version))
    };
    changes.iter().filter(stays).flat_map(|it| it.names()).collect()
}
