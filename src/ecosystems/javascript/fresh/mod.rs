//! A `package.json` with no lockfile: what a fresh `npm install` would take, worked out from the
//! registry's metadata alone.

mod dependency;
mod fit;
mod graph;
mod install;
pub(super) mod node_version;
mod overrides;
mod peer_set;
mod prune;
mod releases;
mod tree;
mod workspace;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use tracing::debug;

use self::graph::Extraction;
use self::install::Installation;
use self::overrides::Overrides;
use self::peer_set::Candidates;
use self::releases::{Packuments, Picker, Unavailable};
use self::workspace::Workspace;
use super::extract::workspace::root_of;
use super::formats::{LOCKFILES, NO_LOCKFILE, is_manifest};
use super::registry::Npm;
use crate::inventory::{FileTree, FreshInstall};
use crate::model::{Format, Graph, UncheckedReason};
use crate::resolve::Fetcher;
use crate::system::paths::folder_of;
use crate::system::threads::Memo;

pub(super) struct NpmInstall {
    fetcher: Arc<Fetcher>,
    today: Date,
    packuments: Packuments,
}

impl NpmInstall {
    pub(super) fn new(fetcher: Arc<Fetcher>, today: Date) -> Self {
        Self { fetcher, today, packuments: Memo::default() }
    }

    /// Installs the workspace in `root`. `declared` is the graph of one of its manifests.
    fn install(&self, tree: &FileTree, root: &Path, declared: &Graph) -> anyhow::Result<Resolved> {
        let workspace = Workspace::read(tree, root)?;
        let project = Graph { format: workspace.format, ..declared.clone() };
        let registry = Npm::new(tree, &project, Arc::clone(&self.fetcher))?;
        let installs_peers = workspace.format.installs_peers && registry.installs_peers();
        let node = node_version::of_project(tree, root, &workspace.settings, self.today)?;
        debug!("resolving in `{}` for {} on Node {node}", root.display(), workspace.format.name);

        let of_root = workspace.projects.iter().take(1).flat_map(|root| &root.declarations);
        let of_root = of_root.map(|declared| Arc::clone(&declared.dependency)).collect_vec();
        let overrides = &Overrides::new(&workspace.overrides, workspace.format, &of_root);
        let picker = &Picker::new(registry, &self.packuments, self.deadline(), node);
        let installation =
            install::run(&Candidates { workspace: &workspace, overrides, picker, installs_peers })?;

        // If nothing at all was to be had, one cause says more than a gap for each dependency.
        let mut folders = installation.tree.folders.iter();
        let is_empty = !folders.any(|folder| folder.package.content.package().is_some());
        let causes = installation
            .failures
            .values()
            .filter(|cause| matches!(cause, Unavailable::RequestFailed(_)));
        match causes.map(ToString::to_string).min().filter(|_| is_empty) {
            Some(cause) => bail!(cause),
            None => Ok(Resolved { workspace, installation }),
        }
    }

    /// The end of `--today`, if that is past. Only then are the dates of releases needed.
    fn deadline(&self) -> Option<Timestamp> {
        let end = TimeZone::UTC.to_timestamp(self.today.at(23, 59, 59, 0)).ok()?;
        (end < Timestamp::now()).then_some(end)
    }
}

/// An install in a member keeps what its workspace's lockfile has, and so is not fresh.
fn refuse_locked_workspace(tree: &FileTree, root: &Path, manifest: &Path) -> anyhow::Result<()> {
    let mut lockfiles = LOCKFILES.iter().chain(&["bun.lockb"]).map(|name| root.join(name));
    match lockfiles.find(|path| root != folder_of(manifest) && tree.is_file(path)) {
        Some(path) => bail!("its workspace has {}, which is not read or lacks it", path.display()),
        None => Ok(()),
    }
}

/// A workspace, and what its install leaves.
struct Resolved {
    workspace: Workspace,
    installation: Installation,
}

impl FreshInstall for NpmInstall {
    fn claims(&self, declared: &Graph) -> bool {
        let has_no_lockfile = matches!(
            declared.coverage.reason(),
            Some(
                UncheckedReason::NoLockfile { problem: NO_LOCKFILE, .. }
                    | UncheckedReason::IgnoredLockfile { .. }
            )
        );
        has_no_lockfile && declared.format == Format::MANIFEST && is_manifest(&declared.file)
    }

    fn resolve(&self, tree: &FileTree, declared: &Graph) -> anyhow::Result<Graph> {
        self.resolve_together(tree, &[declared]).remove(0)
    }

    /// Each workspace is installed once, and each of its manifests gets its own part of the tree.
    fn resolve_together(&self, tree: &FileTree, all: &[&Graph]) -> Vec<anyhow::Result<Graph>> {
        let manifests: HashSet<_> = all.iter().map(|graph| tree.on_disk(&graph.file)).collect();
        let has_own_graph = |manifest: &Path| manifests.contains(&tree.on_disk(manifest));
        let mut by_root = HashMap::<PathBuf, anyhow::Result<Resolved>>::default();
        let graph_of = |declared: &&Graph| {
            let root = root_of(tree, &declared.file);
            refuse_locked_workspace(tree, &root, &declared.file)?;
            let resolved =
                by_root.entry(root).or_insert_with_key(|root| self.install(tree, root, declared));
            let Resolved { workspace, installation } =
                resolved.as_ref().map_err(|error| anyhow!("{error:#}"))?;
            let project =
                workspace.find(tree, &declared.file).context("its workspace leaves it out")?;
            let mut graph =
                Extraction::new(workspace, installation, &declared.file, &has_own_graph)
                    .run(project, declared);
            // A fresh checkout installs this tree, but this one installs what that lockfile has.
            if matches!(declared.coverage.reason(), Some(UncheckedReason::IgnoredLockfile { .. })) {
                graph.coverage = declared.coverage.clone();
            }
            Ok(graph)
        };
        all.iter().map(graph_of).collect()
    }
}
