//! How each package comes to be installed.

use std::collections::VecDeque;

use typed_index_collections::TiVec;

use crate::model::{Edge, Graph, Node, Package, PackageId};

/// For each package of a graph, its dependant on a shortest route from a project.
pub(super) struct Routes<'a> {
    graph: &'a Graph,
    dependants: TiVec<PackageId, Option<Node>>,
}

impl<'a> Routes<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        let declared = graph.edges.iter().filter(|edge| matches!(edge.from, Node::Project(_)));
        let mut queue: VecDeque<_> = declared.collect();
        let mut dependants = TiVec::<PackageId, _>::from(vec![None; graph.packages.len()]);
        let mut edges_from = TiVec::<PackageId, &[Edge]>::from(vec![&[][..]; graph.packages.len()]);
        for edges in graph.edges.chunk_by(|a, b| a.from == b.from) {
            if let Node::Package(from) = edges[0].from {
                edges_from[from] = edges;
            }
        }
        while let Some(edge) = queue.pop_front() {
            if dependants[edge.to].is_none() {
                dependants[edge.to] = Some(edge.from);
                queue.extend(edges_from[edge.to]);
            }
        }
        Self { graph, dependants }
    }

    /// The packages between a project and this one, the declared one first.
    pub(super) fn to(&self, package: PackageId) -> Vec<&'a Package> {
        let dependant = |&package: &PackageId| match self.dependants[package] {
            Some(Node::Package(from)) => Some(from),
            _ => None,
        };
        let upwards: Vec<_> = std::iter::successors(dependant(&package), dependant).collect();
        upwards.into_iter().rev().map(|id| &self.graph.packages[id]).collect()
    }
}
