//! How each package comes to be installed.

use std::collections::VecDeque;

use crate::lockfile::{Graph, Node};

/// For each package of a graph, its dependant on a shortest route from a project.
pub(super) struct Routes(Vec<Option<Node>>);

impl Routes {
    pub(super) fn new(graph: &Graph) -> Self {
        let mut needs = vec![Vec::new(); graph.packages.len()];
        let mut queue = VecDeque::new();
        for edge in &graph.edges {
            match edge.from {
                Node::Project(_) => queue.push_back((edge.from, edge.to)),
                Node::Package(from) => needs[from].push(edge.to),
            }
        }
        let mut dependants = vec![None; graph.packages.len()];
        while let Some((from, to)) = queue.pop_front() {
            if dependants[to].is_none() {
                dependants[to] = Some(from);
                queue.extend(needs[to].iter().map(|&next| (Node::Package(to), next)));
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
