//! NuGet's choice of versions. Each request takes the lowest version that fits it. A request is
//! overridden by one for the same package higher on its own path, and of the rest the highest wins.

use std::sync::Arc;

use foldhash::{HashMap, HashMapExt, HashSet};
use itertools::Itertools;
use tracing::debug;
use typed_index_collections::{TiVec, ti_vec};

use super::build::{Build, MemberId};
use super::feed::{Feeds, Match, Request};
use super::supplied::is_pruned;
use super::tree::{NodeKind, Tree, TreeId, TreeNode};

/// Each round settles at least one more level of the tree, unless packages need each other.
const MAX_ROUNDS: usize = 100;

/// The largest real trees have under a thousand.
const MAX_PACKAGES: usize = 10_000;

#[derive(Debug, thiserror::Error)]
pub(super) enum WalkError {
    #[error("its versions do not settle; do its packages depend on each other in a circle?")]
    Unsettled,
    #[error("its tree has more than the limit of {MAX_PACKAGES} packages")]
    TooLarge,
}

/// The tree, and why it is not whole, if the walk was given up.
pub(super) fn resolve(build: &Build, feeds: &Feeds) -> (Tree, Option<WalkError>) {
    // What a version that lost had asked for is withdrawn, so the tree is walked until it stands.
    let mut chosen = HashMap::new();
    let mut round = 0;
    loop {
        round += 1;
        let walk = Walk::run(build, feeds, &chosen);
        if walk.nodes.len() > MAX_PACKAGES {
            return (walk.into_tree(), Some(WalkError::TooLarge));
        }
        chosen = walk.winners();
        let stands = walk.nodes.iter().all(|node| match &node.choice {
            Choice::Package(found) => chosen[&node.key].version == found.version,
            Choice::Member(_) => true,
        });
        if stands || round == MAX_ROUNDS {
            debug!(
                "{}: {} nodes after {round} rounds",
                build.root().path.display(),
                walk.nodes.len()
            );
            return (walk.into_tree(), (!stands).then_some(WalkError::Unsettled));
        }
    }
}

#[derive(Clone)]
enum Choice {
    Member(MemberId),
    Package(Arc<Match>),
}

struct Node {
    /// Its name in lower case.
    key: String,
    choice: Choice,
    dependencies: Vec<(TreeId, Request)>,
    /// Who asks for it, and what each would take.
    dependants: Vec<(TreeId, Choice)>,
}

/// One pass over the tree, through the versions that have won so far.
struct Walk<'a> {
    build: &'a Build,
    nodes: TiVec<TreeId, Node>,
    ids: HashMap<String, TreeId>,
}

impl<'a> Walk<'a> {
    fn run(build: &'a Build, feeds: &Feeds, chosen: &HashMap<String, Arc<Match>>) -> Self {
        let mut walk = Self { build, nodes: TiVec::new(), ids: HashMap::new() };
        // A project takes the place of a package of its name.
        for (id, member) in build.members.iter_enumerated() {
            walk.add(member.project.name.to_lowercase(), Choice::Member(id));
        }
        // The project itself answers no request, so its name cannot hide a package.
        walk.ids.retain(|_, id| usize::from(*id) != 0);
        let mut level = 0..walk.nodes.len();
        while !level.is_empty() && walk.nodes.len() <= MAX_PACKAGES {
            let dependants = level.clone().map(TreeId::from);
            let requests =
                dependants.flat_map(|id| walk.requests(id).map(move |request| (id, request)));
            let requests =
                requests.map(|(id, request)| (id, walk.in_force(&request), request)).collect_vec();
            feeds.prefetch(
                requests.iter().filter_map(|(_, in_force, _)| in_force.as_ref()),
                &build.framework,
            );
            for (from, in_force, request) in requests {
                let key = request.name.to_lowercase();
                let found =
                    in_force.map(|request| Choice::Package(feeds.find(&request, &build.framework)));
                let known = walk.ids.get(&key).copied();
                let Some(wanted) = found.or(known.map(|id| walk.nodes[id].choice.clone())) else {
                    continue;
                };
                let winner = chosen.get(&key).cloned().map(Choice::Package);
                let to = known.unwrap_or_else(|| walk.add(key, winner.unwrap_or(wanted.clone())));
                walk.nodes[to].dependants.push((from, wanted));
                walk.nodes[from].dependencies.push((to, request));
            }
            level = level.end..walk.nodes.len();
        }
        for (from, member) in build.members.iter_enumerated() {
            for link in &member.references {
                let (from, to) = (node_of(from), node_of(link.member));
                let name = build.members[link.member].project.name.clone();
                walk.nodes[to].dependants.push((from, Choice::Member(link.member)));
                walk.nodes[from].dependencies.push((to, Request { name, range: None }));
            }
        }
        walk
    }

    fn add(&mut self, key: String, choice: Choice) -> TreeId {
        self.ids.entry(key.clone()).or_insert(self.nodes.next_key());
        self.nodes.push_and_get_key(Node {
            key,
            choice,
            dependencies: Vec::new(),
            dependants: Vec::new(),
        })
    }

    /// The packages that a node asks for, less those that the framework supplies.
    fn requests(&self, id: TreeId) -> impl Iterator<Item = Request> + use<> {
        let build = self.build;
        let mut requests = match &self.nodes[id].choice {
            Choice::Member(member) => build.packages_of(*member).map(Request::of).collect(),
            Choice::Package(found) => found.dependencies.clone().unwrap_or_default(),
        };
        let is_root = usize::from(id) == 0;
        requests.retain(|Request { name, range }| {
            let is_supplied =
                |range| is_pruned(build.root(), &build.framework, &name.to_lowercase(), range);
            is_root || !range.as_ref().is_some_and(is_supplied)
        });
        requests.into_iter()
    }

    /// The request that decides: the project's own reference or pin, if it has one. `None` if a
    /// project answers it.
    fn in_force(&self, request: &Request) -> Option<Request> {
        let known = self.ids.get(&request.name.to_lowercase());
        if known.is_some_and(|&id| matches!(self.nodes[id].choice, Choice::Member(_))) {
            return None;
        }
        let root = self.build.root();
        let own = root.reference(&request.name).or_else(|| root.pin(&request.name));
        Some(own.map_or_else(|| request.clone(), Request::of))
    }

    /// For each package, the highest of the requests that nothing overrides. One whose version is
    /// not known might be the highest.
    fn winners(&self) -> HashMap<String, Arc<Match>> {
        let winner = |(id, node): (TreeId, &Node)| {
            let requests = node.dependants.iter().filter_map(|(from, wanted)| match wanted {
                Choice::Package(found) => Some((*from, found)),
                Choice::Member(_) => None,
            });
            let mut requests = requests.collect_vec();
            requests.sort_by_key(|(_, found)| (found.version.is_none(), &found.version));
            let (lowest, highest) = (requests.first()?.1, requests.last()?.1);
            let stands = |(from, found): &&(TreeId, &Arc<Match>)| {
                found.version == lowest.version || !self.is_overridden(*from, id)
            };
            let found = requests.iter().rfind(stands).map_or(highest, |(_, found)| found);
            Some((node.key.clone(), Arc::clone(found)))
        };
        self.nodes.iter_enumerated().filter_map(winner).collect()
    }

    /// Whether every path to `dependant` has a node above it that asks for `package` too. Only the
    /// requests that got their version make paths, and a pinned package hangs from the project.
    fn is_overridden(&self, dependant: TreeId, package: TreeId) -> bool {
        let mut askers: HashSet<_> =
            self.nodes[package].dependants.iter().map(|(from, _)| *from).collect();
        let name = &self.nodes[package].key;
        // A private reference is not passed on, but still overrides what is below it.
        let members = self.build.members.iter_enumerated();
        askers.extend(
            members
                .filter(|(_, member)| member.project.reference(name).is_some())
                .map(|(id, _)| node_of(id)),
        );
        let mut seen = ti_vec![false; self.nodes.len()];
        let mut pending = vec![dependant];
        while let Some(id) = pending.pop() {
            let node = &self.nodes[id];
            if usize::from(id) == 0 || self.build.root().pin(&node.key).is_some() {
                return false;
            }
            for (above, wanted) in &node.dependants {
                let got_it = match (wanted, &node.choice) {
                    (Choice::Package(wanted), Choice::Package(got)) => {
                        wanted.version == got.version
                    }
                    _ => true,
                };
                if got_it && !askers.contains(above) && !std::mem::replace(&mut seen[*above], true)
                {
                    pending.push(*above);
                }
            }
        }
        true
    }

    fn into_tree(self) -> Tree {
        let convert = |Node { choice, dependencies, .. }| {
            let dependencies =
                dependencies.into_iter().map(|(to, request)| (to, request.range)).collect();
            let (name, kind) = match choice {
                Choice::Member(id) => {
                    (self.build.members[id].project.name.clone(), NodeKind::Project(Some(id)))
                }
                Choice::Package(found) => (found.name.clone(), kind_of(&found)),
            };
            TreeNode { name, kind, dependencies }
        };
        self.nodes.into_iter().map(convert).collect()
    }
}

/// The members are the first nodes, in their order.
fn node_of(member: MemberId) -> TreeId {
    usize::from(member).into()
}

fn kind_of(found: &Match) -> NodeKind {
    match (&found.version, &found.dependencies) {
        (Some(version), Ok(_)) => NodeKind::Package(version.clone()),
        (assumed, cause) => NodeKind::Unresolved {
            assumed: assumed.clone(),
            cause: cause.clone().err().unwrap_or_default(),
        },
    }
}
