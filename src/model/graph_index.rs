//! Look-ups that a [`Graph`] cannot answer quickly: packages by name, and who depends on what.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::hash::BuildHasher;
use std::sync::OnceLock;

use foldhash::fast::FixedState;
use itertools::Itertools;

use super::{Edge, Graph, Node, PackageId, ProjectId};

pub(crate) struct GraphIndex<'a> {
    pub(crate) graph: &'a Graph,
    /// Sorted by the package that they lead to.
    by_target: Vec<&'a Edge>,
    /// Sorted by the hash of the package's name, which is quicker to compare than the name.
    by_name: OnceLock<Vec<(u64, PackageId)>>,
}

impl<'a> GraphIndex<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        let by_target = graph.edges.iter().sorted_by_key(|edge| edge.to).collect();
        Self { graph, by_target, by_name: OnceLock::new() }
    }

    /// Each installed version of a package.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = PackageId> {
        let packages = &self.graph.packages;
        let hash_of = |name: &str| FixedState::default().hash_one(name);
        let all = self.by_name.get_or_init(|| {
            let hashed =
                packages.iter_enumerated().map(|(id, package)| (hash_of(&package.name), id));
            hashed.sorted_unstable().collect()
        });
        let wanted = hash_of(name);
        let from_wanted = all[all.partition_point(|&(hash, _)| hash < wanted)..].iter();
        let alike = from_wanted.map_while(move |&(hash, id)| (hash == wanted).then_some(id));
        alike.filter(move |&id| packages[id].name == name)
    }

    fn edges_to(&self, package: PackageId) -> &[&'a Edge] {
        let edges = &self.by_target[self.by_target.partition_point(|edge| edge.to < package)..];
        &edges[..edges.partition_point(|edge| edge.to == package)]
    }

    /// The projects that declare a package, each with its edge.
    pub(crate) fn declarations(
        &self,
        package: PackageId,
    ) -> impl Iterator<Item = (ProjectId, &'a Edge)> {
        self.edges_to(package).iter().filter_map(|&edge| match edge.from {
            Node::Project(project) => Some((project, edge)),
            Node::Package(_) => None,
        })
    }

    /// The packages that depend on a package, each with its edge.
    pub(crate) fn dependants(
        &self,
        package: PackageId,
    ) -> impl Iterator<Item = (PackageId, &'a Edge)> {
        self.edges_to(package).iter().filter_map(|&edge| match edge.from {
            Node::Package(from) => Some((from, edge)),
            Node::Project(_) => None,
        })
    }

    /// The package and all that lead to it, not going through `avoid`.
    pub(crate) fn ancestors(
        &self,
        package: PackageId,
        avoid: Option<PackageId>,
    ) -> BTreeSet<PackageId> {
        let mut found = BTreeSet::from([package]);
        let mut queue = VecDeque::from([package]);
        while let Some(next) = queue.pop_front() {
            let above = self.dependants(next).map(|(dependant, _)| dependant);
            queue.extend(above.filter(|&id| Some(id) != avoid && found.insert(id)));
        }
        found
    }

    /// The shortest chain from each root down to the package, the shortest of them first.
    pub(crate) fn chains(&self, package: PackageId) -> Vec<Vec<PackageId>> {
        let mut below = BTreeMap::from([(package, None)]);
        let mut queue = VecDeque::from([package]);
        let mut chains = Vec::new();
        while let Some(next) = queue.pop_front() {
            if self.is_root(next) {
                chains.push(std::iter::successors(Some(next), |above| below[above]).collect());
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

    /// Whether chains start here: a project declares the package, or nothing depends on it.
    pub(crate) fn is_root(&self, package: PackageId) -> bool {
        self.graph.packages[package].direct || self.dependants(package).next().is_none()
    }
}
