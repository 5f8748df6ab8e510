//! Whether a package, with its peers, can go into one folder's `node_modules`.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use foldhash::HashSet;

use super::dependency::{Candidate, Need};
use super::peer_set::PeerSet;
use super::tree::{Edge, FolderId, Tree};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    /// No copy of that name is there.
    Free,
    /// The copy that is there can give way.
    Replace,
    /// The copy that is there will do.
    Keep,
    Conflict,
}

/// A package that is to be placed.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub(super) package: &'a Arc<Candidate>,
    pub(super) need: &'a Need,
    /// `None` while its dependant is not in the tree.
    pub(super) edge: Option<Edge>,
    pub(super) peers: &'a PeerSet,
    /// The edge for which the whole set of peers is placed.
    pub(super) entry: Edge,
    /// The deepest folder that may hold it.
    pub(super) deepest: FolderId,
}

/// One request, tried in one folder.
struct Trial<'a> {
    tree: &'a Tree,
    request: Request<'a>,
    target: FolderId,
    /// The names of the set's members that have been tried, each with its folder.
    tried: &'a RefCell<HashSet<(Arc<str>, FolderId)>>,
    /// The fit without regard to peers, once they have been tried.
    alone: Cell<Option<Fit>>,
}

/// How a package fits, with its peers and without them.
pub(super) struct Outcome {
    pub(super) with_peers: Fit,
    pub(super) alone: Fit,
}

pub(super) fn try_in(tree: &Tree, request: Request, target: FolderId) -> Outcome {
    let tried = &RefCell::default();
    let trial = Trial { tree, request, target, tried, alone: Cell::new(None) };
    let with_peers = trial.fit();
    Outcome { with_peers, alone: trial.alone.get().unwrap_or(with_peers) }
}

impl Trial<'_> {
    fn fit(&self) -> Fit {
        let Self { tree, request: Request { package, edge, .. }, target, .. } = *self;
        let own_edge = tree.edge(target, &package.name);
        if own_edge.is_some_and(|own| tree.need(own).is_peer()) && !tree.folders[target].is_project
        {
            return Fit::Conflict;
        }
        if let Some(present) = tree.child(target, &package.name) {
            return self.against(present);
        }
        let refuses = |edge| !tree.need(edge).allows(&package.content);
        if own_edge != edge && own_edge.is_some_and(refuses) {
            return Fit::Conflict;
        }
        // It would hide the copy further up from all below this folder.
        let hidden =
            tree.resolve(target, &package.name).filter(|_| target != self.request.entry.from);
        let mut users = hidden.into_iter().flat_map(|hidden| tree.edges_to(hidden));
        if users.any(|user| tree.is_within(user.from, target) && tree.is_met(user) && refuses(user))
        {
            return Fit::Conflict;
        }
        self.with_peers(Fit::Free)
    }

    /// The fit where the folder holds a copy of that name.
    fn against(&self, present: FolderId) -> Fit {
        let Self { tree, request: Request { package, need, edge, deepest, .. }, target, .. } =
            *self;
        let old = tree.package(present);
        let will_do = need.allows(&old.content);
        if old.content == package.content && (will_do || !need.allows(&package.content)) {
            return Fit::Keep;
        }
        // npm moves a shared copy up when it can, and down only for a peer.
        let may_replace = package.is_as_new_as(old) || !will_do && need.is_peer();
        let is_replaceable = may_replace && tree.can_replace(present, package, |_| false);
        if is_replaceable && self.with_peers(Fit::Replace) == Fit::Replace {
            return Fit::Replace;
        }
        if will_do {
            return Fit::Keep;
        }
        if target != deepest || is_replaceable {
            return Fit::Conflict;
        }
        let can_evict = match need.is_peer() {
            true => tree
                .peer_entries(present)
                .iter()
                .all(|(entry, group)| self.can_give_way(*entry, group)),
            false => edge.is_some_and(|edge| edge.from == target),
        };
        if can_evict { self.with_peers(Fit::Replace) } else { Fit::Conflict }
    }

    /// Whether the group of peers that came in by `entry` can do without its copy in this folder:
    /// it is replaced too, or it accepts the new set, or it can move further down.
    fn can_give_way(&self, entry: Edge, group: &HashSet<FolderId>) -> bool {
        let Self { tree, request: Request { peers, edge, .. }, target, .. } = *self;
        let Some(first) =
            tree.target(entry).filter(|_| Some(entry) != edge && entry != self.request.entry)
        else {
            return true;
        };
        let is_in_set = |name: &str| peers.member(name).is_some();
        let is_content = match peers.member(&tree.package(first).name) {
            Some(new) => tree.can_replace(first, new, is_in_set),
            None => {
                let is_peer = |edge| tree.need(edge).is_peer() && tree.is_met(edge);
                let staying = tree
                    .reachable([first], |edge| is_peer(edge) && !is_in_set(tree.need(edge).name()));
                let edges = staying.into_iter().flat_map(|id| tree.edges_from(id));
                let mut needs = edges.filter(|&edge| is_peer(edge)).map(|edge| tree.need(edge));
                needs.all(|need| !is_in_set(need.name()) || peers.member_for(need).is_some())
            }
        };
        let home = |&id: &FolderId| tree.deepest_home(entry.from, &tree.package(id).name);
        is_content || group.iter().all(|id| !tree.is_within(target, home(id)))
    }

    /// `fit`, if each of the package's peers fits too.
    fn with_peers(&self, fit: Fit) -> Fit {
        self.alone.set(Some(fit));
        let Self { tree, request, tried, .. } = *self;
        let conflicts = |need: &Need| {
            let Some(package) = request.peers.member(need.name()) else { return false };
            let target = tree.deepest_home(self.target, need.name());
            let deepest = tree.deepest_home(request.deepest, need.name());
            let request = Request { package, need, edge: None, deepest, ..request };
            Trial { tree, request, target, tried, alone: Cell::new(None) }.fit() == Fit::Conflict
        };
        // The peers of a package that has been tried in this folder would only say the same again.
        let is_first = tried.borrow_mut().insert((Arc::clone(&request.package.name), self.target));
        if is_first && request.package.peers().any(conflicts) { Fit::Conflict } else { fit }
    }
}
