//! How each package comes to be installed.

use std::collections::VecDeque;

use crate::model::{Graph, Node};

/// For each package of a graph, its dependant on a shortest route from a project.
pub(super) struct Routes(Vec<Option<Node>>);

impl Routes {
    pub(super) fn new(graph: &Graph) -> Self {
        let (mut queue, mut needs) = (VecDeque::new(), vec![&[][..]; graph.packages.len()]);
        for edges in graph.edges.chunk_by(|a, b| a.from == b.from) {
            match edges[0].from {
                Node::Project(_) => queue.extend(edges),
                Node::Package(from) => needs[from] = edges,
            }
        }
        let mut dependants = vec![None; graph.packages.len()];
        while let Some(edge) = queue.pop_front() {
            if dependants[edge.to].is_none() {
                dependants[edge.to] = Some(edge.from);
                queue.extend(needs[edge.to]);
            }
        }
        Self(dependants)
    }

    /// The packages between a project and this one, the declared one first.
    pub(super) fn to(&self, package: usize) -> Vec<usize> {
        let dependant = |&package: &usize| match self.0[package] {
            Some(Node::Package(from)) => Some(from),
            _ => None,
        };
        let mut route: Vec<_> = std::iter::successors(dependant(&package), dependant).collect();
        route.reverse();
        route
    }
}
