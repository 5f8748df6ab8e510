//! Removes the copies that a new one has made needless.

use itertools::Itertools;

use super::dependency::Candidate;
use super::tree::{Edge, FolderId, Tree};

/// What the copy `old` leaves behind when a package replaces it. It is worked out before that.
pub(super) struct Leftovers {
    /// The dependencies that the new package does not have.
    dropped: Vec<FolderId>,
    /// Groups of peers that refuse the new package, and can be placed again further down.
    evicted: Vec<FolderId>,
}

impl Leftovers {
    pub(super) fn of(tree: &mut Tree, old: FolderId, new: &Candidate) -> Self {
        let lost = tree.edges_from(old).filter(|&edge| new.need(tree.need(edge).name()).is_none());
        let dropped = lost.filter_map(|edge| tree.target(edge)).collect();

        let folder = tree.folders[old].parent;
        let objects = |&edge: &Edge| {
            let need = tree.need(edge);
            let is_sibling = tree.folders[edge.from].parent == folder;
            need.is_peer()
                && is_sibling
                && !need.allows(&new.content)
                && !tree.conflicts.contains(&edge)
        };
        let mut evicted = Vec::new();
        for objection in tree.edges_to(old).filter(objects).collect_vec() {
            for (entry, _) in tree.peer_entries(objection.from) {
                match tree.target(entry).filter(|_| !tree.folders[entry.from].is_project) {
                    Some(first) => evicted.extend(tree.exclusive_to([first], |edge| {
                        tree.target(edge) != Some(first) && !tree.conflicts.contains(&edge)
                    })),
                    None => _ = tree.conflicts.insert(objection),
                }
            }
        }
        Self { dropped, evicted }
    }

    /// Removes what only they needed, and gives the dependants that must be settled again.
    pub(super) fn remove(self, tree: &mut Tree, new: FolderId) -> Vec<FolderId> {
        let unfit = tree.edges_from(new).filter(|&edge| !tree.is_met(edge));
        let unfit = unfit.filter_map(|edge| tree.target(edge));
        let unused = tree.exclusive_to(unfit.chain(self.dropped), |edge| {
            tree.target(edge) != Some(new) && tree.is_met(edge)
        });
        unused.into_iter().filter(|&id| id != new).for_each(|id| tree.remove(id));

        let edges = self.evicted.iter().flat_map(|&id| tree.edges_to(id));
        let dependants = edges.map(|edge| edge.from).collect();
        self.evicted.into_iter().for_each(|id| tree.remove(id));
        dependants
    }
}

/// After a copy has gone into `folder`: removes the needless copies of its name below there.
pub(super) fn after_placing(tree: &mut Tree, folder: FolderId, name: &str) {
    for copy in tree.copies_of(name) {
        if tree.is_within(copy, folder) && !if_needless(tree, copy) {
            tree.children(copy).into_iter().for_each(|child| _ = if_needless(tree, child));
        }
    }
}

/// Removes every needless copy in and below a folder.
pub(super) fn below(tree: &mut Tree, folder: FolderId) {
    if !if_needless(tree, folder) {
        tree.children(folder).into_iter().for_each(|child| below(tree, child));
    }
}

/// Removes a nested copy that nothing needs, or for which one further up will do. Says whether the
/// copy is gone.
pub(super) fn if_needless(tree: &mut Tree, id: FolderId) -> bool {
    let folder = &tree.folders[id];
    let above = folder.parent.and_then(|parent| tree.folders[parent].parent);
    let Some(above) = above.filter(|_| !folder.is_removed && !folder.is_project) else {
        return folder.is_removed;
    };
    let will_do = |other: FolderId| {
        let other = tree.package(other);
        other.content == folder.package.content
            || other.is_as_new_as(&folder.package) && tree.can_replace(id, other, |_| false)
    };
    let is_needless = tree.resolve(above, &folder.package.name).is_some_and(will_do)
        || tree.edges_to(id).next().is_none();
    if is_needless {
        tree.only_for(id).into_iter().for_each(|unused| tree.remove(unused));
    }
    is_needless
}
