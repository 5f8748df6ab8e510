//! A graph's packages by name, and its edges by the package that is needed.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::hash::BuildHasher;
use std::sync::OnceLock;

use foldhash::fast::FixedState;

use super::graph::{Edge, Graph, Node};

pub(crate) struct GraphIndex<'a> {
    pub(crate) graph: &'a Graph,
    by_target: Vec<&'a Edge>,
    /// The hash of each package's name, and its index; sorted.
    by_name: OnceLock<Vec<(u64, usize)>>,
}

impl<'a> GraphIndex<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        let mut by_target: Vec<&Edge> = graph.edges.iter().collect();
        by_target.sort_by_key(|edge| edge.to);
        Self { graph, by_target, by_name: OnceLock::new() }
    }

    /// Each installed version of a package.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        let packages = &self.graph.packages;
        let hash = |name: &str| FixedState::default().hash_one(name);
        let all = self.by_name.get_or_init(|| {
            let mut all: Vec<_> = packages.iter().map(|it| hash(&it.name)).zip(0..).collect();
            all.sort_unstable();
            all
        });
        let wanted = hash(name);
        let alike = all[all.partition_point(|it| it.0 < wanted)..].iter();
        let alike = alike.take_while(move |it| it.0 == wanted).map(|it| it.1);
        alike.filter(move |&it| packages[it].name == name)
    }

    fn incoming(&self, package: usize) -> &[&'a Edge] {
        let edges = &self.by_target[self.by_target.partition_point(|edge| edge.to < package)..];
        &edges[..edges.partition_point(|edge| edge.to == package)]
    }

    /// The edges of the projects that declare a package, each with its project.
    pub(crate) fn declarations(&self, package: usize) -> impl Iterator<Item = (usize, &'a Edge)> {
        self.incoming(package).iter().filter_map(|&edge| match edge.from {
            Node::Project(project) => Some((project, edge)),
            Node::Package(_) => None,
        })
    }

    /// The edges of the packages that need a package, each with its package.
    pub(crate) fn dependants(&self, package: usize) -> impl Iterator<Item = (usize, &'a Edge)> {
        self.incoming(package).iter().filter_map(|&edge| match edge.from {
            Node::Package(from) => Some((from, edge)),
            Node::Project(_) => None,
        })
    }

    /// The package and all that lead to it, not going through `avoid`.
    pub(crate) fn ancestors(&self, package: usize, avoid: Option<usize>) -> BTreeSet<usize> {
        let mut found = BTreeSet::from([package]);
        let mut queue = VecDeque::from([package]);
        while let Some(next) = queue.pop_front() {
            let above = self.dependants(next).map(|it| it.0);
            queue.extend(above.filter(|&it| Some(it) != avoid && found.insert(it)));
        }
        found
    }

    /// The shortest chain from each root down to the package, the shortest of them first.
    pub(crate) fn chains(&self, package: usize) -> Vec<Vec<usize>> {
        let mut below = BTreeMap::from([(package, None)]);
        let mut queue = VecDeque::from([package]);
        let mut chains = Vec::new();
        while let Some(next) = queue.pop_front() {
            if self.is_root(next) {
                chains.push(std::iter::successors(Some(next), |it| below[it]).collect());
            }
            for (above, _) in self.dependants(next) {
                if let Entry::Vacant(entry) = below.entry(above) {
                    entry.insert(Some(next));
                    queue.push_back(above);
                }
            }
        }
        chains
    }

    /// Whether a path to other packages starts here: it is declared, or nothing explains it.
    pub(crate) fn is_root(&self, package: usize) -> bool {
        self.graph.packages[package].direct || self.dependants(package).next().is_none()
    }
}
