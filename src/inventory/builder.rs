//! Assembles a [`Graph`]: merges copies, works out scopes and marks direct dependencies.

use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashMapExt};
use typed_index_collections::TiVec;

use super::gaps::Gap;
use crate::model::id_type;
use crate::model::{
    Ecosystem, Edge, EdgeKind, Format, Graph, Node, Package, Project, Scope, Unchecked,
    UncheckedReason, Version,
};
use crate::syntax::text::Span;

id_type! {
    /// Something that was added to a [`GraphBuilder`].
    pub(crate) NodeId
}

#[derive(Clone, Copy)]
enum Target {
    Node(Node),
    /// Not in the graph, but its dependencies take their scope from it.
    Unchecked(usize),
}

struct Slot {
    target: Target,
    /// What the file says, if it does.
    scope: Option<Scope>,
}

struct Link {
    from: NodeId,
    to: NodeId,
    kind: EdgeKind,
    requirement: Option<String>,
    alias: Option<String>,
    catalog: Option<String>,
}

pub(crate) struct GraphBuilder {
    /// For overrides, warnings and anything else that needs no bookkeeping.
    pub(crate) graph: Graph,
    /// The ecosystem of what is added next.
    pub(crate) ecosystem: Ecosystem,
    slots: Vec<Slot>,
    known: HashMap<(Ecosystem, String, Version), NodeId>,
    links: Vec<Link>,
    pub(crate) gaps: Vec<Gap>,
}

impl GraphBuilder {
    pub(crate) fn new(file: &Path, format: Format, ecosystem: Ecosystem) -> Self {
        let graph = Graph {
            file: file.to_owned(),
            format,
            format_version: None,
            projects: TiVec::new(),
            packages: TiVec::new(),
            edges: Vec::new(),
            overrides: Vec::new(),
            unchecked: Vec::new(),
            warnings: Vec::new(),
        };
        Self {
            graph,
            ecosystem,
            slots: Vec::new(),
            known: HashMap::new(),
            links: Vec::new(),
            gaps: Vec::new(),
        }
    }

    /// Adds one of the repository's own packages, the root first.
    pub(crate) fn project(&mut self, name: Option<&str>, manifest: Option<PathBuf>) -> NodeId {
        self.graph.projects.push(Project { name: name.map(str::to_owned), manifest });
        self.slot(Target::Node(Node::Project(self.graph.projects.len() - 1)), Some(Scope::Prod))
    }

    /// Notes that the files do not tell this project's development dependencies from the rest.
    pub(crate) fn mixes_scopes(&mut self, project: NodeId) {
        self.slots[project.0].scope = Some(Scope::Unknown);
    }

    /// Keeps a package from counting as development only, for a file that lacks edges.
    pub(crate) fn doubt_scope(&mut self, package: NodeId) {
        self.slots[package.0].scope.get_or_insert(Scope::Unknown);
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
                let slot = &mut self.slots[id.0];
                slot.scope = slot.scope.zip(scope).map(|(known, new)| known.min(new));
                if let Some(package) = self.package_mut(id) {
                    package.copies += 1;
                    package.span = package.span.min(span);
                }
                id
            }
            Entry::Vacant(new) => {
                let (_, _, version) = new.key();
                self.graph.packages.push(Package {
                    ecosystem,
                    name: ecosystem.display_name(name).into_owned(),
                    version: version.clone(),
                    scope: Scope::Unknown,
                    direct: false,
                    span,
                    copies: 1,
                    bundled: false,
                    version_source: None,
                });
                new.insert(NodeId(self.slots.len()));
                self.slot(Target::Node(Node::Package(self.graph.packages.len() - 1)), scope)
            }
        }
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
        self.slot(Target::Unchecked(self.graph.unchecked.len() - 1), scope)
    }

    /// Lists a line, or the whole file, as unchecked when it names no package.
    pub(crate) fn unchecked_text(&mut self, line: Option<u32>, reason: UncheckedReason) {
        let file = Unchecked::file(&self.graph.file, Some(self.ecosystem), reason);
        self.graph.unchecked.push(Unchecked { line, ..file });
    }

    pub(crate) fn package_at(&self, id: NodeId) -> Option<&Package> {
        match self.slots[id.0].target {
            Target::Node(Node::Package(index)) => self.graph.packages.get(index),
            _ => None,
        }
    }

    pub(crate) fn package_mut(&mut self, id: NodeId) -> Option<&mut Package> {
        match self.slots[id.0].target {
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
        self.links.push(Link { from, to, kind, requirement, alias: None, catalog: None });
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
        let alias = self.package_mut(to).filter(|it| it.name != name).map(|_| name.to_owned());
        self.links.push(Link {
            from,
            to,
            kind,
            requirement: range.map(str::to_owned),
            alias,
            catalog: None,
        });
    }

    /// Notes that the range of the edge just added comes from a catalog.
    pub(crate) fn in_catalog(&mut self, catalog: &str) {
        if let Some(link) = self.links.last_mut() {
            link.catalog = Some(catalog.to_owned());
        }
    }

    /// Stands in for a missing manifest: `project` must have asked for whatever nothing else
    /// needs.
    pub(crate) fn adopt_orphans(&mut self, project: NodeId) {
        let mut needed = vec![false; self.slots.len()];
        for link in self.links.iter().filter(|it| it.from != it.to && it.kind != EdgeKind::Peer) {
            needed[link.to.0] = true;
        }
        for index in (0..needed.len()).filter(|&it| !needed[it]) {
            let dev = self.slots[index].scope == Some(Scope::Dev);
            self.edge(
                project,
                NodeId(index),
                if dev { EdgeKind::Dev } else { EdgeKind::Normal },
                None,
            );
        }
        self.mixes_scopes(project);
    }

    pub(crate) fn finish(mut self) -> Graph {
        self.list_gaps();
        if self.graph.projects.is_empty() {
            self.project(None, None);
        }
        for (slot, scope) in self.slots.iter().zip(self.scopes()) {
            match slot.target {
                Target::Node(Node::Package(index)) => self.graph.packages[index].scope = scope,
                Target::Unchecked(index) => self.graph.unchecked[index].scope = scope,
                Target::Node(Node::Project(_)) => {}
            }
        }
        let mut graph = self.graph;
        graph.edges.reserve(self.links.len());
        for Link { from, to, kind, requirement, alias, catalog } in self.links {
            if let (Target::Node(from), Target::Node(Node::Package(to))) =
                (self.slots[from.0].target, self.slots[to.0].target)
            {
                graph.packages[to].direct |= matches!(from, Node::Project(_));
                if from != Node::Package(to) {
                    graph.edges.push(Edge { from, to, kind, requirement, alias, catalog });
                }
            }
        }
        // Edges are large, so small keys are sorted in their place.
        graph.edges.sort_by_cached_key(|it| (it.from, it.to));
        graph
            .edges
            .chunk_by_mut(|a, b| (a.from, a.to) == (b.from, b.to))
            .for_each(<[Edge]>::sort_unstable);
        graph.edges.dedup();
        graph
    }

    fn slot(&mut self, target: Target, scope: Option<Scope>) -> NodeId {
        self.slots.push(Slot { target, scope });
        NodeId(self.slots.len() - 1)
    }

    /// A package is for development only if every way to it is. One that no project reaches is
    /// unknown, and so is what it needs.
    fn scopes(&self) -> Vec<Scope> {
        let mut scopes: Vec<_> = self.slots.iter().map(|it| it.scope).collect();
        if scopes.contains(&None) {
            let mut needs = vec![Vec::new(); scopes.len()];
            let installs_peers = self.graph.format.installs_peers;
            let links = self.links.iter().filter(|it| installs_peers || it.kind != EdgeKind::Peer);
            for link in links.filter(|it| self.slots[it.to.0].scope.is_none()) {
                needs[link.from.0].push((link.to.0, link.kind));
            }
            spread(&needs, &mut scopes);
            scopes.iter_mut().for_each(|it| *it = it.or(Some(Scope::Unknown)));
            spread(&needs, &mut scopes);
        }
        scopes.into_iter().flatten().collect()
    }
}

fn spread(needs: &[Vec<(usize, EdgeKind)>], scopes: &mut [Option<Scope>]) {
    let mut pending: Vec<_> = (0..scopes.len()).filter(|&it| scopes[it].is_some()).collect();
    while let Some(from) = pending.pop() {
        for &(to, kind) in &needs[from] {
            let scope = if kind == EdgeKind::Dev { Some(Scope::Dev) } else { scopes[from] };
            if scopes[to].is_none() || scope < scopes[to] {
                scopes[to] = scope;
                pending.push(to);
            }
        }
    }
}
