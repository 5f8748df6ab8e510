//! Every request that a walk meets, each once, with what it leads to.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};
use typed_index_collections::TiVec;

use crate::ecosystems::dotnet::build::{Build, MemberId};
use crate::ecosystems::dotnet::feed::{Feeds, Match, Request};
use crate::ecosystems::dotnet::range::Range;
use crate::ecosystems::dotnet::supplied::is_supplied;
use crate::ecosystems::dotnet::tree::{NodeKind, TreeNode};
use crate::model::id_type;

id_type! {
    /// A package with a range, or a project.
    pub(super) RequestId
}

id_type! {
    /// A package's name in any case, or a project.
    pub(super) NameId
}

/// Who decides a name's version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// Those that ask for it.
    Open,
    /// The project, by a reference.
    Direct,
    /// The project, by a central version with transitive pinning.
    Pinned,
    /// Nobody: a project takes the place of the package of its name.
    Member,
}

pub(super) struct Edge {
    /// The request that is in force, which may be the project's own.
    pub(super) to: RequestId,
    /// As the dependant has it.
    pub(super) range: Option<Range>,
}

enum Wanted {
    Member(MemberId),
    Package(Request),
}

struct Entry {
    name: NameId,
    wanted: Wanted,
    edges: Option<Rc<[Edge]>>,
}

pub(super) struct Requests<'a> {
    build: &'a Build,
    feeds: &'a Feeds,
    /// The project's own references.
    direct: Vec<Request>,
    /// The members come first, in their order. So they do in `standings`.
    entries: TiVec<RequestId, Entry>,
    ids: HashMap<(NameId, Option<Range>), RequestId>,
    /// By the name in lower case.
    names: HashMap<String, NameId>,
    standings: TiVec<NameId, Standing>,
    /// How many of the entries the feeds have been asked about.
    fetched: usize,
}

impl<'a> Requests<'a> {
    pub(super) const ROOT: RequestId = RequestId(0);

    pub(super) fn new(build: &'a Build, feeds: &'a Feeds, kept: &[Request]) -> Self {
        let kept_for = |name: &str| kept.iter().find(|kept| kept.name.eq_ignore_ascii_case(name));
        let own = build.root().packages.iter();
        let own = own.map(|own| kept_for(&own.name).cloned().unwrap_or_else(|| Request::of(own)));
        let added = kept.iter().filter(|kept| build.root().reference(&kept.name).is_none());
        let direct = added.cloned().chain(own).collect();
        let (mut entries, mut standings, mut names) = (TiVec::new(), TiVec::new(), HashMap::new());
        for (id, member) in build.members.iter_enumerated() {
            let name = standings.push_and_get_key(Standing::Member);
            entries.push(Entry { name, wanted: Wanted::Member(id), edges: None });
            // The project itself answers no request, so its name cannot hide a package.
            if !id.is_root() {
                names.entry(member.project.name.to_lowercase()).or_insert(name);
            }
        }
        Self { build, feeds, direct, entries, ids: HashMap::new(), names, standings, fetched: 0 }
    }

    pub(super) fn name(&self, id: RequestId) -> NameId {
        self.entries[id].name
    }

    pub(super) fn standing(&self, id: RequestId) -> Standing {
        self.standings[self.name(id)]
    }

    /// Whether a request asks for more than another. One that cannot be worked out may.
    pub(super) fn is_above(&self, id: RequestId, other: RequestId) -> bool {
        let range = |id: RequestId| match &self.entries[id].wanted {
            Wanted::Package(request) => request.range.as_ref(),
            Wanted::Member(_) => None,
        };
        range(other).is_some_and(|other| range(id).is_none_or(|range| !other.is_at_least(range)))
    }

    /// The packages that a referenced project keeps to itself.
    pub(super) fn private_names(&mut self, id: RequestId) -> Vec<NameId> {
        let Wanted::Member(member) = self.entries[id].wanted else { return Vec::new() };
        let references = self.build.members[member].project.packages.iter();
        let private = references.filter(|reference| reference.is_private && !member.is_root());
        private.map(|reference| self.name_of(&reference.name)).collect()
    }

    /// What a request's answer asks for in turn, less the packages that the framework supplies.
    pub(super) fn edges(&mut self, id: RequestId) -> Rc<[Edge]> {
        if let Some(edges) = &self.entries[id].edges {
            return Rc::clone(edges);
        }
        self.fetch_up_to(id);
        let build = self.build;
        let (mut packages, projects) = match &self.entries[id].wanted {
            Wanted::Member(member) => {
                let packages = match member.is_root() {
                    true => self.direct.clone(),
                    false => build.packages_of(*member).map(Request::of).collect(),
                };
                (packages, &build.members[*member].references[..])
            }
            Wanted::Package(request) => {
                (self.find(request).dependencies.clone().unwrap_or_default(), &[][..])
            }
        };
        packages.retain(|request| id == Self::ROOT || !is_supplied(build, request));
        let projects =
            projects.iter().map(|link| Edge { to: usize::from(link.member).into(), range: None });
        let edge = |request: Request| Edge { to: self.in_force(&request), range: request.range };
        let edges: Rc<[Edge]> = packages.into_iter().map(edge).chain(projects).collect();
        self.entries[id].edges = Some(Rc::clone(&edges));
        edges
    }

    /// A request's answer, without its dependencies.
    pub(super) fn node(&self, id: RequestId) -> TreeNode {
        let (name, kind) = match &self.entries[id].wanted {
            Wanted::Member(member) => {
                (self.build.members[*member].project.name.clone(), NodeKind::Project(Some(*member)))
            }
            Wanted::Package(request) => {
                let found = self.find(request);
                (found.name.clone(), kind_of(&found))
            }
        };
        TreeNode { name, kind, dependencies: Vec::new() }
    }

    fn find(&self, request: &Request) -> Arc<Match> {
        self.feeds.find(request, &self.build.framework)
    }

    /// If the feeds have not been asked about this request, asks about all that are waiting.
    fn fetch_up_to(&mut self, id: RequestId) {
        if usize::from(id) >= self.fetched {
            let waiting = self.entries.raw[self.fetched..].iter();
            let waiting = waiting.filter_map(|entry| match &entry.wanted {
                Wanted::Package(request) => Some(request),
                Wanted::Member(_) => None,
            });
            self.feeds.prefetch(waiting, &self.build.framework);
            self.fetched = self.entries.len();
        }
    }

    /// The request that decides in place of this one: a project, or the project's reference or pin.
    fn in_force(&mut self, request: &Request) -> RequestId {
        let name = self.name_of(&request.name);
        if self.standings[name] == Standing::Member {
            return usize::from(name).into();
        }
        let pin = || self.build.root().pin(&request.name).map(Request::of);
        let request =
            self.reference(&request.name).cloned().or_else(pin).unwrap_or_else(|| request.clone());
        *self.ids.entry((name, request.range.clone())).or_insert_with(|| {
            let entry = Entry { name, wanted: Wanted::Package(request), edges: None };
            self.entries.push_and_get_key(entry)
        })
    }

    fn reference(&self, name: &str) -> Option<&Request> {
        self.direct.iter().find(|reference| reference.name.eq_ignore_ascii_case(name))
    }

    fn name_of(&mut self, name: &str) -> NameId {
        let key = name.to_lowercase();
        if let Some(&known) = self.names.get(&key) {
            return known;
        }
        let standing = match (self.reference(name), self.build.root().pin(name)) {
            (Some(_), _) => Standing::Direct,
            (None, Some(_)) => Standing::Pinned,
            (None, None) => Standing::Open,
        };
        *self.names.entry(key).or_insert(self.standings.push_and_get_key(standing))
    }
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
