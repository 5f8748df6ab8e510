//! npm.

use super::Stage;
use super::javascript::{Overrides, lock_twice, root_manifest};
use crate::lockfile::{self, Graph, Selection};
use crate::plan::Change;

pub(super) fn apply(stage: &Stage, graph: &Graph, changes: &[&Change]) -> anyhow::Result<()> {
    let peers_conflict = |result: &anyhow::Result<()>| {
        result.as_ref().is_err_and(|it| it.to_string().contains("ERESOLVE"))
    };
    let untouched = stage.save()?;
    let result = lock(stage, graph, changes, &[]);
    if version(graph) != "1" || !peers_conflict(&result) {
        return result;
    }
    // The npm that wrote version 1 did not enforce peer ranges. A project that has never met them
    // is locked as that npm would, but one that does must go on meeting them.
    stage.restore(&untouched)?;
    if !changes.is_empty() && !peers_conflict(&lock(stage, graph, &[], &[])) {
        return result;
    }
    stage.restore(&untouched)?;
    lock(stage, graph, changes, &["--legacy-peer-deps"])
}

fn version(graph: &Graph) -> &str {
    graph.format_version.as_deref().unwrap_or("1")
}

fn lock(
    stage: &Stage,
    graph: &Graph,
    changes: &[&Change],
    more_flags: &[&str],
) -> anyhow::Result<()> {
    let overrides = Overrides { file: root_manifest(stage, graph)?, table: &["overrides"] };
    let keep_version = format!("--lockfile-version={}", version(graph));
    let flags =
        ["--package-lock-only", "--ignore-scripts", "--no-audit", "--no-fund", &keep_version];
    let npm = |command: &[&str]| {
        stage.run(&graph.file, "npm", &[command, &flags, more_flags].concat()).map(drop)
    };
    let passing = overrides.settings(changes.iter().flat_map(|it| it.overrides_for(it.willing())));
    let relock = || {
        npm(&["install"])?;
        // In a workspace, `npm install` does not notice a new override. And where a later version
        // is hoisted, a nested copy stays for as long as it is pinned.
        let names = unmoved(stage, graph, changes);
        if names.is_empty() { Ok(()) } else { npm(&[&["update"], &names[..]].concat()) }
    };
    lock_twice(stage, graph, changes, (&overrides, passing), relock, relock)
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
