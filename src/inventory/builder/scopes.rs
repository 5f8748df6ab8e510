//! Works out which packages are for development only.

use foldhash::HashSet;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::{GraphBuilder, NodeId, PendingEdge};
use crate::model::{EdgeKind, Scope};

impl GraphBuilder {
    /// Notes that the files do not tell this project's development dependencies from the rest.
    pub(crate) fn mark_scopes_mixed(&mut self, project: NodeId) {
        self.nodes[project].scope = Some(Scope::Unknown);
    }

    /// Keeps a package from counting as development only, for a file that lacks edges.
    pub(crate) fn mark_scope_unknown(&mut self, package: NodeId) {
        self.nodes[package].scope.get_or_insert(Scope::Unknown);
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

    /// A package is for development only if every way to it is. One that no project reaches is
    /// unknown, and so is what it needs.
    pub(super) fn scopes(&self) -> Vec<Scope> {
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
