//! The `node_modules` folders while they are being filled. An edge leads to whatever Node would load
//! from its dependant's folder, so placing or removing a copy redirects edges by itself.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use typed_index_collections::TiVec;

use super::dependency::{Candidate, Need};
use crate::model::id_type;

id_type! {
    /// A project or an installed copy. The default is the root project.
    pub(super) FolderId
}

/// One of a folder's needs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub(super) from: FolderId,
    index: usize,
}

pub(super) struct Folder {
    pub(super) package: Arc<Candidate>,
    /// Where Node looks next.
    pub(super) parent: Option<FolderId>,
    pub(super) is_project: bool,
    /// How many `node_modules` lie between it and its project.
    pub(super) depth: usize,
    /// From the root project's folder.
    pub(super) path: String,
    /// For a link that ends a cycle, the copy above that it leads to.
    pub(super) link: Option<FolderId>,
    pub(super) is_removed: bool,
    /// What its `node_modules` holds, by name.
    children: HashMap<Arc<str>, FolderId>,
}

#[derive(Default)]
pub(super) struct Tree {
    pub(super) folders: TiVec<FolderId, Folder>,
    /// The edges that ask for each name, including those of removed folders.
    by_name: HashMap<Arc<str>, Vec<Edge>>,
    /// The copies that were ever installed under each name.
    copies: HashMap<Arc<str>, Vec<FolderId>>,
    /// Peer edges that cannot be met, and are left as they are.
    pub(super) conflicts: HashSet<Edge>,
}

impl Tree {
    pub(super) fn add_project(
        &mut self,
        package: Candidate,
        parent: Option<FolderId>,
        path: String,
    ) -> FolderId {
        let id = self.add(Arc::new(package), parent, path);
        self.folders[id].is_project = true;
        id
    }

    /// Puts a copy into a folder's `node_modules`. It keeps the children of one that it replaces.
    pub(super) fn install(&mut self, package: Arc<Candidate>, parent: FolderId) -> FolderId {
        let name = Arc::clone(&package.name);
        let path = format!("{}/node_modules/{name}", self.folders[parent].path);
        let id = self.add(package, Some(parent), path);
        self.copies.entry(Arc::clone(&name)).or_default().push(id);
        self.folders[id].depth = self.folders[parent].depth + 1;
        if let Some(old) = self.folders[parent].children.insert(name, id) {
            self.folders[old].is_removed = true;
            let children = std::mem::take(&mut self.folders[old].children);
            children.values().for_each(|&child| self.folders[child].parent = Some(id));
            self.folders[id].children = children;
        }
        id
    }

    fn add(&mut self, package: Arc<Candidate>, parent: Option<FolderId>, path: String) -> FolderId {
        let from = self.folders.next_key();
        for (index, need) in package.needs.iter().enumerate() {
            self.by_name.entry(Arc::clone(need.name())).or_default().push(Edge { from, index });
        }
        let (is_project, depth, link, is_removed, children) = Default::default();
        self.folders.push(Folder {
            package,
            parent,
            is_project,
            depth,
            path,
            link,
            is_removed,
            children,
        });
        from
    }

    /// Removes a copy, with all that is nested in it.
    pub(super) fn remove(&mut self, id: FolderId) {
        let Folder { package, parent: Some(parent), is_project: false, is_removed: false, .. } =
            &self.folders[id]
        else {
            return;
        };
        let (name, parent) = (Arc::clone(&package.name), *parent);
        self.folders[parent].children.remove(&name);
        let mut pending = vec![id];
        while let Some(next) = pending.pop() {
            self.folders[next].is_removed = true;
            pending.extend(self.folders[next].children.values());
        }
    }

    pub(super) fn package(&self, id: FolderId) -> &Arc<Candidate> {
        &self.folders[id].package
    }

    pub(super) fn child(&self, id: FolderId, name: &str) -> Option<FolderId> {
        self.folders[id].children.get(name).copied()
    }

    /// In the order of their names.
    pub(super) fn children(&self, id: FolderId) -> Vec<FolderId> {
        self.folders[id].children.iter().sorted().map(|(_, &child)| child).collect()
    }

    pub(super) fn copies_of(&self, name: &str) -> Vec<FolderId> {
        let all = self.copies.get(name).into_iter().flatten().copied();
        all.filter(|&id| !self.folders[id].is_removed).collect()
    }

    /// A folder and those above it.
    pub(super) fn ancestry(&self, id: FolderId) -> impl Iterator<Item = FolderId> {
        std::iter::successors(Some(id), |&id| self.folders[id].parent)
    }

    pub(super) fn is_within(&self, id: FolderId, above: FolderId) -> bool {
        self.ancestry(id).contains(&above)
    }

    /// The copy that Node would load from a folder.
    pub(super) fn resolve(&self, from: FolderId, name: &str) -> Option<FolderId> {
        self.ancestry(from).find_map(|folder| self.child(folder, name))
    }

    pub(super) fn edges_from(&self, from: FolderId) -> impl Iterator<Item = Edge> + use<> {
        (0..self.package(from).needs.len()).map(move |index| Edge { from, index })
    }

    pub(super) fn edge(&self, from: FolderId, name: &str) -> Option<Edge> {
        self.edges_from(from).find(|&edge| **self.need(edge).name() == *name)
    }

    /// The edges that ask for a name, wherever they lead.
    pub(super) fn edges_named(&self, name: &str) -> impl Iterator<Item = Edge> + use<'_> {
        let edges = self.by_name.get(name).into_iter().flatten().copied();
        edges.filter(|edge| !self.folders[edge.from].is_removed)
    }

    pub(super) fn edges_to(&self, id: FolderId) -> impl Iterator<Item = Edge> {
        self.edges_named(&self.package(id).name).filter(move |&edge| self.target(edge) == Some(id))
    }

    pub(super) fn need(&self, edge: Edge) -> &Need {
        &self.package(edge.from).needs[edge.index]
    }

    pub(super) fn target(&self, edge: Edge) -> Option<FolderId> {
        self.resolve(edge.from, self.need(edge).name())
    }

    /// Whether an edge leads to a copy that it allows. A peer must not lie inside its dependant.
    pub(super) fn is_met(&self, edge: Edge) -> bool {
        let need = self.need(edge);
        self.target(edge).is_some_and(|target| {
            let is_inside = self.folders[target].parent == Some(edge.from)
                && !self.folders[edge.from].is_project;
            !(need.is_peer() && is_inside) && need.allows(&self.package(target).content)
        })
    }

    /// Whether nothing has to be installed for an edge.
    pub(super) fn is_settled(&self, edge: Edge) -> bool {
        let declared = &self.need(edge).declared;
        declared.is_bundled
            || self.conflicts.contains(&edge)
            || self.is_met(edge)
            || declared.is_optional_peer && self.target(edge).is_none()
    }

    /// The deepest folder, from `start` upwards, that may hold a copy: one that needs it as a peer
    /// may not.
    pub(super) fn deepest_home(&self, start: FolderId, name: &str) -> FolderId {
        let may_hold = |&id: &FolderId| {
            self.folders[id].parent.is_none()
                || !self.package(id).need(name).is_some_and(Need::is_peer)
        };
        self.ancestry(start).find(may_hold).unwrap_or(start)
    }

    /// Of `start` and all that it leads to, the copies that nothing else leads to. Only the edges
    /// that `counts` accepts are followed.
    pub(super) fn exclusive_to(
        &self,
        start: impl IntoIterator<Item = FolderId>,
        counts: impl Fn(Edge) -> bool,
    ) -> HashSet<FolderId> {
        let mut set = self.reachable(start, &counts);
        let is_shared = |&id: &FolderId| {
            self.edges_to(id).any(|edge| !set.contains(&edge.from) && counts(edge))
        };
        let shared = self.reachable(set.iter().copied().filter(is_shared), &counts);
        set.retain(|id| !shared.contains(id));
        set
    }

    pub(super) fn reachable(
        &self,
        start: impl IntoIterator<Item = FolderId>,
        counts: impl Fn(Edge) -> bool,
    ) -> HashSet<FolderId> {
        let mut pending = Vec::from_iter(start);
        let mut found = HashSet::from_iter(pending.iter().copied());
        while let Some(next) = pending.pop() {
            let targets = self
                .edges_from(next)
                .filter(|&edge| counts(edge))
                .filter_map(|edge| self.target(edge));
            pending.extend(targets.filter(|&target| found.insert(target)));
        }
        found
    }

    /// A copy, and what would be of no use without it.
    pub(super) fn only_for(&self, id: FolderId) -> HashSet<FolderId> {
        self.exclusive_to([id], |edge| self.target(edge) != Some(id) && self.is_met(edge))
    }

    /// Whether all that need a copy would accept `new` in its place. `moves_along` names the
    /// siblings that are replaced too, whose peer ranges so do not count.
    pub(super) fn can_replace(
        &self,
        id: FolderId,
        new: &Candidate,
        moves_along: impl Fn(&str) -> bool,
    ) -> bool {
        let old = self.package(id);
        if old.content.package() != new.content.package()
            || !old.needs.is_empty() && old.rule != new.rule
        {
            return false;
        }
        let objects = |&edge: &Edge| {
            let (need, from) = (self.need(edge), &self.folders[edge.from]);
            let is_sibling = from.parent == self.folders[id].parent && !from.is_project;
            let is_moving = need.is_peer() && is_sibling && moves_along(&from.package.name);
            !is_moving && !need.allows(&new.content)
        };
        let objectors = self.edges_to(id).filter(objects).map(|edge| edge.from).collect_vec();
        if objectors.is_empty() {
            return true;
        }
        // An objector does not count if it goes when the copy goes.
        let below = self.reachable([id], |edge| self.is_met(edge));
        objectors.iter().all(|objector| below.contains(objector)) && {
            let going = self.only_for(id);
            objectors.iter().all(|objector| going.contains(objector))
        }
    }

    /// The edges by which a copy's group of peers comes into the tree, each with the peers that it
    /// brings. Only those that bring this copy are given.
    pub(super) fn peer_entries(&self, id: FolderId) -> Vec<(Edge, HashSet<FolderId>)> {
        let is_peer = |edge| self.need(edge).is_peer() && self.is_met(edge);
        let (mut bringers, mut next) = (vec![id], 0);
        let mut entries = Vec::new();
        while let Some(&member) = bringers.get(next) {
            next += 1;
            for edge in self.edges_to(member).filter(|&edge| self.is_met(edge)) {
                if !self.need(edge).is_peer() || self.folders[edge.from].is_project {
                    entries.push((edge, self.reachable([member], is_peer)));
                } else if !bringers.contains(&edge.from) {
                    bringers.push(edge.from);
                }
            }
        }
        entries
    }
}
