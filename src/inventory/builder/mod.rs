//! Assembles a [`Graph`]: merges copies, works out scopes and marks direct dependencies.

mod finish;
mod scopes;

use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};
use typed_index_collections::{TiVec, ti_vec};

use super::interner;
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Node, Package, Project, Scope, Specifier,
    Unchecked, UncheckedReason, Version, id_type,
};
use crate::syntax::text::Span;

id_type! {
    /// Something that was added to a [`GraphBuilder`].
    pub(crate) NodeId
}

/// Where a node ends up in the graph.
#[derive(Clone, Copy)]
enum Target {
    Node(Node),
    /// Not in the graph, but its dependencies take their scope from it.
    Unchecked(usize),
}

struct BuiltNode {
    target: Target,
    /// The scope that the file gives it, if any.
    scope: Option<Scope>,
}

/// An edge whose ends may yet turn out to be unchecked.
struct PendingEdge {
    from: NodeId,
    to: NodeId,
    kind: EdgeKind,
    specifier: Option<Arc<Specifier>>,
}

/// A name that one entry needs and no entry provides.
pub(super) struct MissingEntry {
    pub(super) name: String,
    pub(super) range: Option<String>,
    pub(super) line: u32,
}

pub(crate) struct GraphBuilder {
    /// For overrides, warnings and anything else that needs no bookkeeping.
    pub(crate) graph: Graph,
    /// The ecosystem of what is added next.
    pub(crate) ecosystem: Ecosystem,
    nodes: TiVec<NodeId, BuiltNode>,
    /// Each package by normalized name and version.
    known: HashMap<(Ecosystem, String, Version), NodeId>,
    edges: Vec<PendingEdge>,
    pub(super) missing: Vec<MissingEntry>,
}

/// How many packages and unchecked dependencies one file may list. The largest real ones have a
/// tenth of this.
const MAX_ENTRIES: usize = 250_000;

impl GraphBuilder {
    pub(crate) fn new(file: &Path, format: Format, ecosystem: Ecosystem) -> Self {
        let graph = Graph {
            file: file.to_owned(),
            format,
            ecosystem: Some(ecosystem),
            coverage: Coverage::Complete,
            is_resolved: false,
            format_version: None,
            platform: None,
            projects: TiVec::new(),
            packages: TiVec::new(),
            edges: Vec::new(),
            overrides: Vec::new(),
            shared_libraries: Vec::new(),
            unchecked: Vec::new(),
            warnings: Vec::new(),
        };
        Self {
            graph,
            ecosystem,
            nodes: TiVec::new(),
            known: HashMap::new(),
            edges: Vec::new(),
            missing: Vec::new(),
        }
    }

    /// Makes room for a file whose size is known.
    pub(crate) fn reserve(&mut self, packages: usize, edges: usize) {
        self.graph.packages.reserve(packages.min(MAX_ENTRIES));
        self.known.reserve(packages.min(MAX_ENTRIES));
        self.nodes.reserve(packages);
        self.edges.reserve(edges);
    }

    /// Adds one of the repository's own packages, the root first.
    pub(crate) fn project(&mut self, name: Option<&str>, manifest: Option<PathBuf>) -> NodeId {
        let project = Project { name: name.map(str::to_owned), version: None, manifest };
        let id = self.graph.projects.push_and_get_key(project);
        self.node(Target::Node(Node::Project(id)), Some(Scope::Prod))
    }

    /// Gives the project that was added last its own version, unless it has one.
    pub(crate) fn set_project_version(&mut self, version: Option<&str>) {
        if let Some(project) = self.graph.projects.last_mut().filter(|last| last.version.is_none())
        {
            project.version = version.map(str::to_owned);
        }
    }

    /// Adds one installed copy. With no `scope`, the edges decide. A version that does not
    /// parse makes it unchecked.
    pub(crate) fn package(
        &mut self,
        name: &str,
        version: &str,
        span: Span,
        scope: Option<Scope>,
    ) -> NodeId {
        if let Some(last) = self.overflow() {
            return last;
        }
        let ecosystem = self.ecosystem;
        let Some(version) = interner::version(ecosystem, version) else {
            let reason = match version {
                "" => UncheckedReason::NoVersion,
                _ => UncheckedReason::InvalidVersion { version: version.to_owned(), ecosystem },
            };
            return self.unchecked(name, None, span.line, scope, reason);
        };
        let key = (ecosystem, ecosystem.normalize(name).into_owned(), version);
        match self.known.entry(key) {
            Entry::Occupied(known) => {
                let id = *known.get();
                let node = &mut self.nodes[id];
                node.scope = node.scope.zip(scope).map(|(known, new)| known.min(new));
                if let Some(package) = self.package_mut(id) {
                    package.copies += 1;
                    package.span = package.span.min(span);
                }
                id
            }
            Entry::Vacant(new) => {
                let (_, _, version) = new.key();
                let id = self.graph.packages.push_and_get_key(Package {
                    ecosystem,
                    name: ecosystem.display_name(name).into_owned(),
                    version: version.clone(),
                    scope: Scope::Unknown,
                    direct: false,
                    span,
                    copies: 1,
                    bundled: false,
                    ships: false,
                    floats: false,
                    version_source: None,
                });
                new.insert(self.nodes.next_key());
                self.node(Target::Node(Node::Package(id)), scope)
            }
        }
    }

    /// Keeps the packages that are added next apart from equal ones that are there already.
    pub(super) fn forget_packages(&mut self) {
        self.known.clear();
    }

    /// Like [`Self::package`], but each copy has its own node, and so hands only its own scope down
    /// to its own dependencies. Two copies of one version may have different ones.
    pub(crate) fn separate_copy(
        &mut self,
        name: &str,
        version: &str,
        span: Span,
        scope: Option<Scope>,
    ) -> NodeId {
        let new = self.nodes.next_key();
        // `Dev` is the scope that leaves an earlier copy's as it is.
        let first = self.package(name, version, span, Some(Scope::Dev));
        if first != new {
            return self.node(self.nodes[first].target, scope);
        }
        self.nodes[new].scope = scope;
        new
    }

    /// Adds a dependency that cannot be matched. `requirement` is the range it must lie in.
    pub(crate) fn unchecked(
        &mut self,
        name: &str,
        requirement: Option<&str>,
        line: u32,
        scope: Option<Scope>,
        reason: UncheckedReason,
    ) -> NodeId {
        if let Some(last) = self.overflow() {
            return last;
        }
        let name = self.ecosystem.display_name(name);
        self.graph.unchecked.push(Unchecked {
            file: self.graph.file.clone(),
            line: (line > 0).then_some(line),
            ecosystem: Some(self.ecosystem),
            package: Some(name.into_owned()),
            requirement: requirement.map(str::to_owned),
            scope: Scope::Unknown,
            reason,
            is_matched: false,
        });
        self.node(Target::Unchecked(self.graph.unchecked.len() - 1), scope)
    }

    /// Lists a line, or the whole file, as unchecked when it names no package.
    pub(crate) fn unchecked_text(&mut self, line: Option<u32>, reason: UncheckedReason) {
        if !self.is_over_limit() {
            let file = Unchecked::file(&self.graph.file, Some(self.ecosystem), reason);
            self.graph.unchecked.push(Unchecked { line, ..file });
        }
    }

    /// Past the limit nothing more is stored, and [`Self::finish`] gives a graph that is unread.
    fn is_over_limit(&self) -> bool {
        self.graph.packages.len() + self.graph.unchecked.len() > MAX_ENTRIES
    }

    /// The node that stands in for each entry past the limit.
    fn overflow(&self) -> Option<NodeId> {
        self.nodes.last_key().filter(|_| self.is_over_limit())
    }

    pub(crate) fn is_project(&self, id: NodeId) -> bool {
        matches!(self.nodes[id].target, Target::Node(Node::Project(_)))
    }

    pub(crate) fn package_at(&self, id: NodeId) -> Option<&Package> {
        match self.nodes[id].target {
            Target::Node(Node::Package(index)) => self.graph.packages.get(index),
            _ => None,
        }
    }

    pub(crate) fn package_mut(&mut self, id: NodeId) -> Option<&mut Package> {
        match self.nodes[id].target {
            Target::Node(Node::Package(index)) => self.graph.packages.get_mut(index),
            _ => None,
        }
    }

    pub(crate) fn edge(
        &mut self,
        from: NodeId,
        to: NodeId,
        kind: EdgeKind,
        requirement: Option<&str>,
    ) {
        let specifier = requirement.map(interner::range);
        self.add_edge(PendingEdge { from, to, kind, specifier });
    }

    fn add_edge(&mut self, edge: PendingEdge) {
        if !self.is_over_limit() {
            self.edges.push(edge);
        }
    }

    /// An edge whose dependant calls the package `name`, which may be an alias.
    pub(crate) fn named_edge(
        &mut self,
        from: NodeId,
        to: NodeId,
        kind: EdgeKind,
        name: &str,
        range: Option<&str>,
    ) {
        let mut specifier = range.map(interner::range);
        if self.package_at(to).is_some_and(|package| package.name != name) {
            Arc::make_mut(specifier.get_or_insert_default()).alias = Some(name.into());
        }
        self.add_edge(PendingEdge { from, to, kind, specifier });
    }

    /// Notes that the range of the edge just added comes from a catalog.
    pub(crate) fn in_catalog(&mut self, catalog: &str) {
        if let Some(edge) = self.edges.last_mut() {
            Arc::make_mut(edge.specifier.get_or_insert_default()).catalog = Some(catalog.into());
        }
    }

    /// Stands in for a missing manifest: `project` must have asked for whatever nothing else
    /// needs.
    pub(crate) fn adopt_orphans(&mut self, project: NodeId) {
        let mut needed = ti_vec![false; self.nodes.len()];
        for &PendingEdge { from, to, kind, .. } in &self.edges {
            needed[to] |= from != to && kind != EdgeKind::Peer;
        }
        for orphan in needed.keys().filter(|&id| !needed[id]) {
            let is_dev = self.nodes[orphan].scope == Some(Scope::Dev);
            self.edge(project, orphan, if is_dev { EdgeKind::Dev } else { EdgeKind::Normal }, None);
        }
        self.mark_scopes_mixed(project);
    }

    fn node(&mut self, target: Target, scope: Option<Scope>) -> NodeId {
        self.nodes.push_and_get_key(BuiltNode { target, scope })
    }
}
