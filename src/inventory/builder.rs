//! Assembles a [`Graph`]: merges copies, works out scopes and marks direct dependencies.

use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashMapExt, HashSet};
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use crate::model::{
    Coverage, Ecosystem, Edge, EdgeKind, Format, Graph, Node, Package, Project, Scope, Unchecked,
    UncheckedReason, Version, id_type,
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
    requirement: Option<String>,
    alias: Option<String>,
    catalog: Option<String>,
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

    /// Notes that the files do not tell this project's development dependencies from the rest.
    pub(crate) fn mark_scopes_mixed(&mut self, project: NodeId) {
        self.nodes[project].scope = Some(Scope::Unknown);
    }

    /// Keeps a package from counting as development only, for a file that lacks edges.
    pub(crate) fn mark_scope_unknown(&mut self, package: NodeId) {
        self.nodes[package].scope.get_or_insert(Scope::Unknown);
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
        let Some(version) = Version::parse(ecosystem, version).ok().filter(|_| !version.is_empty())
        else {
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

    /// Takes the development flag from whatever production needs, for a file whose flags may be
    /// stale. The `optional` edges, as dependant and dependency, do not count as a need.
    pub(crate) fn correct_dev_flags(&mut self, mut optional: HashSet<(NodeId, NodeId)>) {
        // Of two declarations of one package, the one for development counts.
        let for_development = self.edges.iter().filter(|edge| edge.kind == EdgeKind::Dev);
        optional.extend(for_development.map(|edge| (edge.from, edge.to)));
        let mut dependencies = ti_vec![Vec::new(); self.nodes.len()];
        for &PendingEdge { from, to, kind, .. } in &self.edges {
            if self.nodes[to].scope == Some(Scope::Dev) && !optional.contains(&(from, to)) {
                dependencies[from].push((to, kind));
            }
        }
        let mut scopes: TiVec<NodeId, _> = self.nodes.iter().map(|node| node.scope).collect();
        propagate_scopes(&dependencies, &mut scopes);
        self.nodes.iter_mut().zip(scopes).for_each(|(node, scope)| node.scope = scope);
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
        let requirement = requirement.map(str::to_owned);
        self.add_edge(PendingEdge { from, to, kind, requirement, alias: None, catalog: None });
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
        let alias =
            self.package_mut(to).filter(|package| package.name != name).map(|_| name.to_owned());
        let requirement = range.map(str::to_owned);
        self.add_edge(PendingEdge { from, to, kind, requirement, alias, catalog: None });
    }

    /// Notes that the range of the edge just added comes from a catalog.
    pub(crate) fn in_catalog(&mut self, catalog: &str) {
        if let Some(edge) = self.edges.last_mut() {
            edge.catalog = Some(catalog.to_owned());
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

    /// `coverage` is what the file vouches for. A lockfile that lacks an entry which another needs
    /// vouches for less.
    pub(crate) fn finish(mut self, coverage: Coverage) -> Graph {
        if self.is_over_limit() {
            let reason = UncheckedReason::TooManyEntries { limit: MAX_ENTRIES };
            let mut empty = Self::new(&self.graph.file, self.graph.format, self.ecosystem);
            empty.project(None, self.graph.projects.first().and_then(|root| root.manifest.clone()));
            empty.unchecked_text(None, reason.clone());
            return empty.finish(Coverage::Unread(reason));
        }
        self.graph.coverage = match coverage {
            Coverage::Complete if !self.missing.is_empty() => {
                Coverage::Direct(UncheckedReason::UnresolvedTree {
                    remedy: "lock the project again",
                })
            }
            stated => stated,
        };
        self.list_missing();
        if self.graph.projects.is_empty() {
            self.project(None, None);
        }
        // A package has the scope that counts most among its copies'.
        self.graph.packages.iter_mut().for_each(|package| package.scope = Scope::Dev);
        for (node, scope) in self.nodes.iter().zip(self.scopes()) {
            match node.target {
                Target::Node(Node::Package(index)) => {
                    let package = &mut self.graph.packages[index];
                    package.scope = package.scope.min(scope);
                }
                Target::Unchecked(index) => self.graph.unchecked[index].scope = scope,
                Target::Node(Node::Project(_)) => {}
            }
        }
        let mut graph = self.graph;
        graph.edges.reserve(self.edges.len());
        for PendingEdge { from, to, kind, requirement, alias, catalog } in self.edges {
            if let (Target::Node(from), Target::Node(Node::Package(to))) =
                (self.nodes[from].target, self.nodes[to].target)
            {
                graph.packages[to].direct |= matches!(from, Node::Project(_));
                if from != Node::Package(to) {
                    graph.edges.push(Edge { from, to, kind, requirement, alias, catalog });
                }
            }
        }
        // Edges are large, so small keys are sorted in their place.
        graph.edges.sort_by_cached_key(|edge| (edge.from, edge.to));
        let parallel_edges = graph.edges.chunk_by_mut(|a, b| (a.from, a.to) == (b.from, b.to));
        parallel_edges.for_each(<[Edge]>::sort_unstable);
        graph.edges.dedup();
        graph
    }

    /// Lists each missing entry once, as unchecked.
    fn list_missing(&mut self) {
        let mut missing = std::mem::take(&mut self.missing);
        missing.sort_by(|a, b| (&a.name, &a.range).cmp(&(&b.name, &b.range)));
        missing.dedup_by(|a, b| (&a.name, &a.range) == (&b.name, &b.range));
        for MissingEntry { name, range, line } in missing {
            self.unchecked(&name, range.as_deref(), line, None, UncheckedReason::MissingEntry);
        }
    }

    fn node(&mut self, target: Target, scope: Option<Scope>) -> NodeId {
        self.nodes.push_and_get_key(BuiltNode { target, scope })
    }

    /// A package is for development only if every way to it is. One that no project reaches is
    /// unknown, and so is what it needs.
    fn scopes(&self) -> Vec<Scope> {
        let mut scopes: TiVec<NodeId, _> = self.nodes.iter().map(|node| node.scope).collect();
        if scopes.contains(&None) {
            let mut dependencies = ti_vec![Vec::new(); scopes.len()];
            let installs_peers = self.graph.format.installs_peers;
            let edges =
                self.edges.iter().filter(|edge| installs_peers || edge.kind != EdgeKind::Peer);
            for edge in edges.filter(|edge| self.nodes[edge.to].scope.is_none()) {
                dependencies[edge.from].push((edge.to, edge.kind));
            }
            propagate_scopes(&dependencies, &mut scopes);
            scopes.iter_mut().for_each(|scope| *scope = scope.or(Some(Scope::Unknown)));
            propagate_scopes(&dependencies, &mut scopes);
        }
        scopes.into_iter().flatten().collect()
    }
}

/// Hands each known scope down the edges, lowering the scopes of what they lead to.
fn propagate_scopes(
    dependencies: &TiSlice<NodeId, Vec<(NodeId, EdgeKind)>>,
    scopes: &mut TiSlice<NodeId, Option<Scope>>,
) {
    let mut pending: Vec<_> = scopes.keys().filter(|&id| scopes[id].is_some()).collect();
    while let Some(from) = pending.pop() {
        for &(to, kind) in &dependencies[from] {
            let scope = if kind == EdgeKind::Dev { Some(Scope::Dev) } else { scopes[from] };
            if scopes[to].is_none() || scope < scopes[to] {
                scopes[to] = scope;
                pending.push(to);
            }
        }
    }
}
