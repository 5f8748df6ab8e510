//! Whether a release runs on the Node that the project declares.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::{Itertools, chain};

use super::fresh::node_version::{newest_of, pinned};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, EdgeKind, NewerPlatform, PackageRef, Requirement, Scope, Version};
use crate::plan::PlanContext;
use crate::system::paths::folder_of;
use crate::system::threads::Memo;

/// Above any Node that a project can ask for.
const LAST_MAJOR: u32 = 60;

/// What each `package.json` says of Node.
#[derive(Default)]
pub(super) struct Engines(Memo<PathBuf, Arc<DeclaredNode>>);

struct DeclaredNode {
    /// The version in a version manager's file or `volta.node`.
    pinned: Option<Version>,
    /// The newest release of each line that `engines.node` allows, ascending.
    supported: Vec<Version>,
}

impl Engines {
    /// Only the registry knows what a release runs on.
    pub(super) fn newer_platform(
        &self,
        context: &PlanContext,
        id: PackageRef,
        to: &Version,
    ) -> Option<NewerPlatform> {
        let (graph, installed) = (context.graph(id.graph), context.package(id));
        let releases = context.registry(id.graph)?.releases(&installed.name)?;
        let range_of = |version| releases.get(version)?.files.as_ref()?.runs_on.as_deref();
        let range = range_of(to)?;
        let wanted = context.range(Ecosystem::Npm, range)?;
        let before =
            range_of(&installed.version).and_then(|old| context.range(Ecosystem::Npm, old));
        let ran_on = |node: &Version| before.as_ref().is_none_or(|range| range.allows(node));

        let declaring = context.index(id.graph).declarations(id.package);
        let members = declaring.map(|(project, _)| &graph.projects[project]);
        let mut manifests =
            chain(graph.projects.first(), members).flat_map(|project| &project.manifest);
        let node = manifests.find_map(|manifest| {
            let read = || Arc::new(DeclaredNode::read(context.tree, manifest));
            let declared = self.0.get(manifest.clone(), read);
            declared.left_behind(&wanted, ran_on, installing_scope(context, id)).cloned()
        })?;
        let supported = match node.release() {
            [0, minor, _] => format!("Node 0.{minor}"),
            [major, ..] => format!("Node {major}"),
        };
        Some(NewerPlatform::Range { field: "engines.node", range: range.to_owned(), supported })
    }
}

/// `Dev` also for a development dependency that is in production only as a peer, which the
/// project's users supply themselves. Electron's helper libraries make it one.
fn installing_scope(context: &PlanContext, id: PackageRef) -> Scope {
    let index = context.index(id.graph);
    let declared_kinds = index.declarations(id.package).map(|(_, edge)| edge.kind);
    let is_tool = declared_kinds.dedup().eq([EdgeKind::Dev])
        && index.dependants(id.package).all(|(_, edge)| edge.kind == EdgeKind::Peer);
    if is_tool { Scope::Dev } else { context.package(id).scope }
}

impl DeclaredNode {
    fn read(tree: &FileTree, path: &Path) -> Self {
        let text = tree.read(path).ok().flatten().unwrap_or_default();
        let manifest: serde_json::Value = serde_json::from_str(&text).unwrap_or_default();
        let engines = manifest["engines"]["node"].as_str().map(str::trim);
        let engines = engines.filter(|text| !matches!(*text, "" | "*"));
        let range = engines.and_then(|text| Requirement::parse(Ecosystem::Npm, text));
        let supported = range.map_or(Vec::new(), |range| {
            // An exact version, or one minor version, allows the end of no line.
            let named = engines.and_then(|text| newest_of(text.trim_start_matches(['~', '='])));
            lines().chain(named).filter(|node| range.allows(node)).sorted().collect()
        });
        Self { pinned: pinned(tree, folder_of(path), &manifest), supported }
    }

    /// A Node of the project that the installed release runs on and that is too old for `wanted`.
    /// `engines` is a promise to the project's users, so a tool for development need only run on
    /// some Node that it allows.
    fn left_behind(
        &self,
        wanted: &Requirement,
        ran_on: impl Fn(&Version) -> bool,
        scope: Scope,
    ) -> Option<&Version> {
        let mut supported = self.supported.iter().filter(|node| ran_on(node));
        let promised = match scope {
            Scope::Dev => supported.next_back(),
            _ => supported.next(),
        };
        // Old releases often name an upper limit that was never real.
        let is_too_old = |node: &&Version| {
            !wanted.allows(node) && lines().any(|line| line > **node && wanted.allows(&line))
        };
        chain(self.pinned.as_ref().filter(|node| ran_on(node)), promised).find(is_too_old)
    }
}

/// The newest release of each line of Node, ascending.
fn lines() -> impl Iterator<Item = Version> {
    let early = ["0.8", "0.10", "0.12"].map(str::to_owned);
    chain(early, (4..=LAST_MAJOR).map(|major| major.to_string()))
        .filter_map(|line| newest_of(&line))
}
