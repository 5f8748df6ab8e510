//! Fills the tree in npm's order: the shallowest folder first, then by name. Each copy goes as far
//! up as it can, and a copy that is in reach and fits is used again. So the order decides versions.
//!
//! Where npm would stop at a conflict of peers, this goes on as `npm install --force` does.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::ensure;
use foldhash::HashMap;
use itertools::Itertools;
use tracing::debug;
use typed_index_collections::TiVec;

use super::dependency::{Candidate, Dependency, Need, RuleId, last_of_each_name, sort_key};
use super::fit::{self, Fit, Request};
use super::peer_set::{Candidates, PeerSet};
use super::prune::{self, Leftovers};
use super::releases::Unavailable;
use super::tree::{Edge, FolderId, Tree};
use crate::model::{EdgeKind, ProjectId};
use crate::syntax::MAX_DEPTH;
use crate::system::paths::{folder_of, slashed};

/// How many copies may be placed, counting those that are removed again. The largest real trees
/// have some 5,000.
const MAX_COPIES: usize = 50_000;

/// What an install leaves.
pub(super) struct Installation {
    pub(super) tree: Tree,
    pub(super) projects: TiVec<ProjectId, FolderId>,
    /// The edges for which the registry gave nothing.
    pub(super) failures: HashMap<Edge, Unavailable>,
}

struct Installer<'a> {
    candidates: &'a Candidates<'a>,
    tree: Tree,
    failures: HashMap<Edge, Unavailable>,
    /// The folders whose edges are to be settled, by depth and path.
    queue: BTreeSet<(usize, Vec<u8>, FolderId)>,
}

pub(super) fn run(candidates: &Candidates) -> anyhow::Result<Installation> {
    let (tree, failures, queue) = Default::default();
    let mut installer = Installer { candidates, tree, failures, queue };
    let projects = installer.add_projects();
    let needs = projects.iter().flat_map(|&id| &installer.tree.package(id).needs);
    let needs = needs.filter(|need| candidates.member_for(need).is_none());
    candidates.picker.prefetch(
        candidates.overrides,
        needs.cloned().collect(),
        candidates.installs_peers,
    );

    // The root's whole tree comes before any member's.
    let (root, members) = projects.raw.split_at(1);
    for folders in [root, members] {
        folders.iter().for_each(|&id| installer.enqueue(id));
        installer.drain()?;
    }
    let Installer { tree, failures, .. } = installer;
    Ok(Installation { tree, projects, failures })
}

impl Installer<'_> {
    fn add_projects(&mut self) -> TiVec<ProjectId, FolderId> {
        let Candidates { workspace, overrides, installs_peers, .. } = *self.candidates;
        let root = FolderId::default();
        let links = workspace.members.iter().filter(|_| workspace.links_members());
        let links = links
            .map(|(name, &member)| Arc::new(Dependency::on_project(name, member)))
            .collect_vec();
        let mut folders = TiVec::new();
        for (id, project) in workspace.projects.iter_enumerated() {
            let is_root = folders.is_empty();
            let declared =
                project.declarations.iter().map(|declared| Arc::clone(&declared.dependency));
            let declared =
                declared.filter(|dependency| installs_peers || dependency.kind != EdgeKind::Peer);
            let all = declared.chain(links.iter().filter(|_| is_root).cloned());
            let name = project.name.as_deref().unwrap_or_default().into();
            let dependencies = last_of_each_name(all.collect());
            let package =
                overrides.candidate(&name, workspace.link_to(id), &dependencies, RuleId::default());
            let path = slashed(folder_of(&project.manifest.path));
            folders.push(self.tree.add_project(package, (!is_root).then_some(root), path));
        }
        folders
    }

    fn enqueue(&mut self, id: FolderId) {
        let folder = &self.tree.folders[id];
        self.queue.insert((folder.depth, sort_key(&folder.path), id));
    }

    fn drain(&mut self) -> anyhow::Result<()> {
        while let Some((depth, _, id)) = self.queue.pop_first() {
            ensure!(
                depth < MAX_DEPTH,
                "its tree nests deeper than the limit of {MAX_DEPTH} levels"
            );
            let copies = self.tree.folders.len();
            ensure!(
                copies < MAX_COPIES,
                "its tree has more than the limit of {MAX_COPIES} packages"
            );
            if !self.tree.folders[id].is_removed {
                self.settle(id);
            }
        }
        Ok(())
    }

    /// Chooses a package for each of a folder's open edges, and then places them all.
    fn settle(&mut self, id: FolderId) {
        let dependant = Arc::clone(self.tree.package(id));
        let open = self.tree.edges_from(id).filter(|&edge| !self.tree.is_settled(edge));
        let mut sets = vec![PeerSet::new(&dependant)];
        let mut chosen = Vec::new();
        for edge in open.collect_vec() {
            match self.choose(edge, &mut sets) {
                Ok(package) => chosen.push((edge, package, sets.len() - 1)),
                Err(cause) => {
                    debug!(
                        "{} cannot have {}: {cause}",
                        dependant.name,
                        self.tree.need(edge).name()
                    );
                    self.failures.insert(edge, cause);
                }
            }
        }
        chosen.sort_by_cached_key(|(_, package, _)| sort_key(&package.name));
        for (edge, package, set) in chosen {
            let need = &self.tree.need(edge).clone();
            let deepest = self.tree.deepest_home(id, need.name());
            self.place(Request {
                package: &package,
                need,
                edge: Some(edge),
                peers: &sets[set],
                entry: edge,
                deepest,
            });
        }
    }

    /// The package for an edge. Its peers are in the last of the `sets` afterwards: a peer joins
    /// the set before it, and any other dependency starts a new one.
    fn choose(&self, edge: Edge, sets: &mut Vec<PeerSet>) -> Result<Arc<Candidate>, Unavailable> {
        let need = self.tree.need(edge);
        let new_set = || PeerSet::new(self.tree.package(edge.from));
        if let Some(member) = sets.last().and_then(|set| set.member_for(need)) {
            return Ok(Arc::clone(member));
        }
        if let Some(installed) = self.installed_elsewhere(need) {
            return Ok(installed);
        }
        let mut set = sets.pop_if(|_| need.is_peer()).unwrap_or_else(new_set);
        let package = set.add(self.candidates, need);
        sets.push(set);
        package
    }

    /// For an optional peer, the shallowest copy in the tree that it allows.
    fn installed_elsewhere(&self, need: &Need) -> Option<Arc<Candidate>> {
        let copies = need.declared.is_optional_peer.then(|| self.tree.copies_of(need.name()))?;
        let allowed = copies.into_iter().filter(|&id| need.allows(&self.tree.package(id).content));
        allowed
            .min_by_key(|&id| self.tree.folders[id].depth)
            .map(|id| Arc::clone(self.tree.package(id)))
    }

    fn place(&mut self, request: Request) {
        let Request { package, need, edge: Some(edge), .. } = request else { return };
        if self.tree.folders[edge.from].is_removed || self.tree.is_met(edge) {
            return;
        }
        let home = self.highest_home(request);
        let placed = match home {
            Some((folder, Fit::Keep)) => {
                prune::below(&mut self.tree, folder);
                None
            }
            Some((folder, _)) => self.install(package, folder, edge),
            None => None,
        };
        if need.is_peer() && !self.tree.is_met(edge) {
            debug!(
                "the peer range of {} for {} cannot be met",
                self.tree.package(edge.from).name,
                package.name
            );
            self.tree.conflicts.insert(edge);
        }
        let Some(placed) = placed else { return };
        for (edge, need) in self.tree.edges_from(placed).zip(&package.needs) {
            let peer = request
                .peers
                .member_for(need)
                .filter(|_| need.is_peer() && !self.tree.is_settled(edge));
            if let Some(package) = peer.filter(|_| self.tree.folders.len() < MAX_COPIES) {
                let deepest = self.tree.deepest_home(request.deepest, need.name());
                self.place(Request { package, need, edge: Some(edge), deepest, ..request });
            }
        }
    }

    /// The highest folder that the package fits, on the way up to the first that it does not. If
    /// its peers fit nowhere, the folder that it fits alone.
    fn highest_home(&self, request: Request) -> Option<(FolderId, Fit)> {
        let (tree, mut home, mut alone) = (&self.tree, None, None);
        for folder in tree.ancestry(request.deepest) {
            let is_peer = tree.package(folder).need(request.need.name()).is_some_and(Need::is_peer);
            if is_peer && !tree.folders[folder].is_project {
                continue;
            }
            let outcome = fit::try_in(tree, request, folder);
            if outcome.alone != Fit::Conflict {
                alone = Some((folder, outcome.alone));
            }
            if outcome.with_peers == Fit::Conflict {
                break;
            }
            home = Some((folder, outcome.with_peers));
        }
        home.or(alone)
    }

    /// Puts a package into a folder for an edge, and queues all that this unsettles. `None` if it
    /// became a link, which has no needs of its own.
    fn install(
        &mut self,
        package: &Arc<Candidate>,
        folder: FolderId,
        edge: Edge,
    ) -> Option<FolderId> {
        let tree = &mut self.tree;
        // A copy inside a copy of itself would repeat for ever.
        let is_same = |&above: &FolderId| {
            let other = tree.package(above);
            !tree.folders[above].is_project
                && other.name == package.name
                && other.content == package.content
        };
        let same = tree.ancestry(folder).find(is_same);
        if same.is_some() {
            let (name, content) = (Arc::clone(&package.name), package.content.clone());
            let link = Candidate { name, content, rule: package.rule, needs: Vec::new() };
            let link = tree.install(Arc::new(link), folder);
            tree.folders[link].link = same;
            return None;
        }

        let leftovers =
            tree.child(folder, &package.name).map(|old| Leftovers::of(tree, old, package));
        let placed = tree.install(Arc::clone(package), folder);
        let mut unsettled = leftovers.map(|old| old.remove(tree, placed)).unwrap_or_default();
        if let Some(nearer) =
            tree.target(edge).filter(|&nearer| nearer != placed && tree.is_met(edge))
        {
            prune::if_needless(tree, nearer);
        }
        prune::after_placing(tree, folder, &package.name);
        let broken =
            tree.edges_to(placed).filter(|&other| other != edge && !tree.is_settled(other));
        unsettled.extend(broken.map(|other| other.from));
        unsettled.into_iter().chain([placed]).for_each(|id| self.enqueue(id));
        Some(placed)
    }
}
