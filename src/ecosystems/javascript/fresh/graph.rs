//! One project's part of an installation, as a graph. Each package stands at the declaration that
//! leads to it by the shortest way.

use std::collections::VecDeque;
use std::path::Path;

use foldhash::HashMap;

use super::dependency::{Content, Dependency, Release, Wanted};
use super::install::Installation;
use super::releases::Unavailable;
use super::tree::{Edge, FolderId};
use super::workspace::{Project, Workspace};
use crate::ecosystems::javascript::extract::specifier;
use crate::ecosystems::javascript::formats::REMEDY;
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Graph, Package, ProjectId, Scope, UncheckedReason, Version,
};
use crate::syntax::text::Span;

/// Why a part of the tree is not known.
#[derive(thiserror::Error, Debug)]
enum Gap<'a> {
    #[error("it is not resolved: {0}")]
    Unavailable(&'a Unavailable),
    #[error("it is bundled in {0}, at a version that only that package's tarball shows")]
    Bundled(&'a str),
    #[error("its tarball has a shrinkwrap, by which npm before 12 may install older dependencies")]
    Shrinkwrap,
    #[error("it links to a folder that has no package.json in this repository")]
    MissingFolder,
    #[error("it is not resolved: no place in the tree was found for it")]
    Unplaced,
}

pub(super) struct Extraction<'a> {
    workspace: &'a Workspace,
    installation: &'a Installation,
    /// Whether a manifest gets a graph of its own, so that a link to it need not be followed.
    has_own_graph: &'a dyn Fn(&Path) -> bool,
    graph: GraphBuilder,
    nodes: HashMap<FolderId, NodeId>,
    /// The place of each release, which its first copy decides.
    spans: HashMap<(&'a str, &'a Version), Span>,
    /// Each gap by package and range, so that it is listed once.
    gaps: HashMap<(&'a str, &'a str), NodeId>,
    pending: VecDeque<(FolderId, NodeId, Span)>,
}

impl<'a> Extraction<'a> {
    pub(super) fn new(
        workspace: &'a Workspace,
        installation: &'a Installation,
        file: &Path,
        has_own_graph: &'a dyn Fn(&Path) -> bool,
    ) -> Self {
        let mut graph = GraphBuilder::new(file, workspace.format, Ecosystem::Npm);
        graph.graph.overrides.clone_from(&workspace.overrides);
        let (nodes, spans, gaps, pending) = Default::default();
        Self { workspace, installation, has_own_graph, graph, nodes, spans, gaps, pending }
    }

    /// `declared` is the project's graph without a tree. Its exact pins stay, whatever became of them.
    pub(super) fn run(mut self, project: ProjectId, declared: &Graph) -> Graph {
        let Project { name, version, .. } = &self.workspace.projects[project];
        let root = self.graph.project(name.as_deref(), Some(declared.file.clone()));
        self.graph.set_project_version(version.as_ref().map(Version::as_str));
        self.nodes.insert(self.installation.projects[project], root);
        self.add_declarations(project, root, None);
        while let Some((folder, node, span)) = self.pending.pop_front() {
            for edge in self.installation.tree.edges_from(folder) {
                let dependency = &*self.installation.tree.need(edge).declared;
                self.link(node, dependency, edge, span);
            }
        }
        declared.packages.iter().for_each(|pin| self.keep_pin(root, pin));
        let coverage = match self.graph.graph.unchecked.is_empty() {
            true => Coverage::Complete,
            false => Coverage::Direct(UncheckedReason::UnresolvedTree { remedy: REMEDY }),
        };
        self.graph.finish(coverage)
    }

    /// Adds an exact pin that the tree lacks. A gap for it then stands for its dependencies alone.
    fn keep_pin(&mut self, root: NodeId, pin: &Package) {
        let Package { name, version, span, scope, .. } = pin;
        if self.spans.contains_key(&(name.as_str(), version)) {
            return;
        }
        let node = self.graph.package(name, version.as_str(), *span, Some(*scope));
        let kind = if *scope == Scope::Dev { EdgeKind::Dev } else { EdgeKind::Normal };
        self.graph.edge(root, node, kind, Some(version.as_str()));
        for gap in &mut self.graph.graph.unchecked {
            gap.is_matched |= gap.package.as_ref() == Some(name)
                && gap.requirement.as_deref() == Some(version.as_str());
        }
    }

    /// A linked project's dependencies all stand at the link, which is `through`.
    fn add_declarations(&mut self, project: ProjectId, node: NodeId, through: Option<Span>) {
        let tree = &self.installation.tree;
        for declaration in &self.workspace.projects[project].declarations {
            let dependency = &*declaration.dependency;
            let Some(edge) = tree.edge(self.installation.projects[project], &dependency.name)
            else {
                continue;
            };
            // Of two declarations of one name, the other counts only as a promise to ship it.
            let is_in_force = std::ptr::eq(dependency, &*tree.need(edge).declared);
            if !is_in_force && dependency.kind == EdgeKind::Peer {
                continue;
            }
            let span = through.unwrap_or(declaration.span);
            if self.link(node, dependency, edge, span)
                && let Some(catalog) = &declaration.catalog
            {
                self.graph.in_catalog(catalog);
            }
        }
    }

    /// Adds the edge for a dependency, and says whether there is one.
    fn link(&mut self, from: NodeId, dependency: &Dependency, edge: Edge, span: Span) -> bool {
        let Some(to) = self.target(edge, span) else { return false };
        self.graph.named_edge(
            from,
            to,
            dependency.kind,
            &dependency.name,
            dependency.wanted.range(),
        );
        true
    }

    /// The node that an edge leads to. `None` if the install rightly has nothing for it.
    fn target(&mut self, edge: Edge, span: Span) -> Option<NodeId> {
        let Installation { tree, failures, .. } = self.installation;
        let (need, dependant) = (tree.need(edge), tree.package(edge.from));
        let gap = match (tree.target(edge), failures.get(&edge)) {
            _ if need.declared.is_bundled => {
                Gap::Bundled(dependant.content.package().unwrap_or_default())
            }
            (Some(folder), _) if tree.is_met(edge) => {
                return self.node(folder, need.wanted(), span);
            }
            // npm leaves out an optional package that does not exist.
            (_, Some(Unavailable::NoPackage | Unavailable::NoVersion))
                if need.declared.kind == EdgeKind::Optional || need.declared.is_optional_peer =>
            {
                return None;
            }
            (_, Some(cause)) => Gap::Unavailable(cause),
            (Some(folder), None) if need.is_peer() => {
                return self.node(folder, need.wanted(), span);
            }
            (None, None) if need.declared.is_optional_peer => return None,
            _ => Gap::Unplaced,
        };
        Some(self.gap(need.wanted(), span, UncheckedReason::of_format(gap)))
    }

    fn node(&mut self, folder: FolderId, wanted: &'a Wanted, span: Span) -> Option<NodeId> {
        let tree = &self.installation.tree;
        let folder = tree.folders[folder]
            .link
            .filter(|&copy| !tree.folders[copy].is_removed)
            .unwrap_or(folder);
        if let Some(&known) = self.nodes.get(&folder) {
            return Some(known);
        }
        match &tree.package(folder).content {
            Content::Release(release) => Some(self.add_release(folder, release, span)),
            &Content::Project(project, _) => {
                self.follow_link(project, span);
                None
            }
            Content::Elsewhere(address) => {
                let reason = match specifier::folder(address) {
                    Some(_) => UncheckedReason::of_format(Gap::MissingFolder),
                    // What has no protocol is short for a repository on GitHub.
                    None if !address.contains(':') && !address.starts_with('.') => {
                        UncheckedReason::Git
                    }
                    None => {
                        specifier::unchecked_reason(address, true).unwrap_or(UncheckedReason::Url)
                    }
                };
                Some(self.gap(wanted, span, reason))
            }
        }
    }

    fn add_release(&mut self, folder: FolderId, release: &'a Release, span: Span) -> NodeId {
        let Release { name, version, .. } = release;
        let is_first = !self.spans.contains_key(&(name.as_str(), version));
        let place = *self.spans.entry((name, version)).or_insert(span);
        let node = self.graph.separate_copy(name, version.as_str(), place, None);
        self.nodes.insert(folder, node);
        self.pending.push_back((folder, node, span));
        if release.has_shrinkwrap && !release.dependencies.is_empty() && is_first {
            let reason = UncheckedReason::of_format(Gap::Shrinkwrap);
            let gap = self.graph.unchecked(name, Some(version.as_str()), span.line, None, reason);
            self.graph
                .graph
                .unchecked
                .last_mut()
                .into_iter()
                .for_each(|entry| entry.is_matched = true);
            self.graph.edge(node, gap, EdgeKind::Normal, None);
        }
        node
    }

    fn follow_link(&mut self, id: ProjectId, span: Span) {
        let (project, folder) = (&self.workspace.projects[id], self.installation.projects[id]);
        if !self.nodes.contains_key(&folder) && !(self.has_own_graph)(&project.manifest.path) {
            let node =
                self.graph.project(project.name.as_deref(), Some(project.manifest.path.clone()));
            self.nodes.insert(folder, node);
            self.add_declarations(id, node, Some(span));
        }
    }

    fn gap(&mut self, wanted: &'a Wanted, span: Span, reason: UncheckedReason) -> NodeId {
        let add = || self.graph.unchecked(&wanted.package, wanted.range(), span.line, None, reason);
        *self.gaps.entry((&wanted.package, &wanted.text)).or_insert_with(add)
    }
}
