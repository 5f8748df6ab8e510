//! npm.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use super::Stage;
use super::javascript::{Overrides, lock_twice, root_manifest};
use crate::lockfile::{self, Graph, Selection};
use crate::plan::{Change, npm_flags};

/// Each text of a version 1 lockfile, with the same tree in version 2. Version 1 lacks metadata
/// that npm would otherwise fetch for every package on every run, which takes ten times as long.
#[derive(Default)]
pub(super) struct Twins(RefCell<HashMap<String, Twin>>);

#[derive(Clone)]
struct Twin {
    text: String,
    /// The npm that wrote version 1 did not enforce peer ranges. A project that has never met them
    /// is locked as that npm would, but one that does must go on meeting them.
    legacy_peers: bool,
}

pub(super) fn apply(
    stage: &Stage,
    graph: &Graph,
    changes: &[&Change],
    twins: &Twins,
) -> anyhow::Result<()> {
    let overrides = Overrides { file: root_manifest(stage, graph)?, table: &["overrides"] };
    let flags = npm_flags(&stage.tree(), &graph.file);
    let version = graph.format_version.as_deref().unwrap_or("1");
    let npm = Npm { stage, graph, flags: &flags, version, legacy_peers: false };
    if version != "1" {
        return lock(npm, changes, &overrides);
    }

    let text = stage.read(&graph.file)?;
    let known = twins.0.borrow().get(&text).cloned();
    let twin = known.map_or_else(|| twin(npm), Ok)?;
    twins.0.borrow_mut().insert(text, twin.clone());
    let npm = Npm { legacy_peers: twin.legacy_peers, ..npm };
    stage.edit(&graph.file, |_| Ok(twin.text))?;
    lock(Npm { version: "2", ..npm }, changes, &overrides)?;
    let twin = Twin { text: stage.read(&graph.file)?, legacy_peers: npm.legacy_peers };
    npm.convert()?;
    twins.0.borrow_mut().insert(stage.read(&graph.file)?, twin);
    Ok(())
}

fn twin(npm: Npm) -> anyhow::Result<Twin> {
    let npm = Npm { version: "2", ..npm };
    // While it brings a lockfile up to date, npm only warns of a conflict that it then refuses.
    let outcome = npm.convert().and_then(|()| npm.convert());
    let legacy_peers = outcome.as_ref().is_err_and(|it| it.to_string().contains("ERESOLVE"));
    if legacy_peers { Npm { legacy_peers, ..npm }.convert() } else { outcome }?;
    Ok(Twin { text: npm.stage.read(&npm.graph.file)?, legacy_peers })
}

#[derive(Clone, Copy)]
struct Npm<'a> {
    stage: &'a Stage,
    graph: &'a Graph,
    flags: &'a [&'a str],
    /// Of the lockfile that it writes.
    version: &'a str,
    legacy_peers: bool,
}

impl Npm<'_> {
    fn run(&self, command: &[&str]) -> anyhow::Result<()> {
        let version = format!("--lockfile-version={}", self.version);
        let mut arguments = [command, self.flags, &["--no-audit", "--no-fund", &version]].concat();
        arguments.extend(self.legacy_peers.then_some("--legacy-peer-deps"));
        self.stage.run(&self.graph.file, "npm", &arguments).map(drop)
    }

    /// Writes the lockfile in its version, and nothing else.
    fn convert(&self) -> anyhow::Result<()> {
        let saved = self.stage.save()?;
        self.run(&["install"])?;
        self.stage.restore_all_but(&saved, &self.graph.file)
    }
}

fn lock(npm: Npm, changes: &[&Change], overrides: &Overrides) -> anyhow::Result<()> {
    let Npm { stage, graph, .. } = npm;
    let passing = overrides.settings(changes.iter().flat_map(|it| it.overrides_for(it.willing())));
    let relock = || {
        npm.run(&["install"])?;
        // In a workspace, `npm install` does not notice a new override. And where a later version
        // is hoisted, a nested copy stays for as long as it is pinned.
        let names = unmoved(stage, graph, changes);
        if names.is_empty() { Ok(()) } else { npm.run(&[&["update"], &names[..]].concat()) }
    };
    lock_twice(stage, graph, changes, (overrides, passing), relock, relock)
}

/// The packages that the lockfile still holds at a version that was to move.
fn unmoved<'a>(stage: &Stage, graph: &Graph, changes: &[&'a Change]) -> Vec<&'a str> {
    let selection = Selection { paths: vec![graph.file.clone()], ..Selection::default() };
    let graphs = lockfile::read(&stage.tree(), &selection).graphs;
    let packages = || graphs.iter().flat_map(|it| &it.packages);
    let stays = |change: &&&Change| {
        packages().any(|it| it.name == change.package && change.from.contains(&it.version))
    };
    Vec::from_iter(changes.iter().filter(stays).flat_map(|it| it.names()).collect::<BTreeSet<_>>())
}
