//! A package with its peers, and theirs. They are chosen together, and then placed together.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use super::dependency::{Candidate, Content, Need, Source, sort_key};
use super::overrides::Overrides;
use super::releases::{Picker, Unavailable};
use super::workspace::Workspace;
use crate::model::EdgeKind;

/// How often one set may choose a member. Peers that keep replacing each other end here.
const MAX_CHOICES: usize = 500;

/// Turns a need into what would be installed for it.
pub(super) struct Candidates<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) overrides: &'a Overrides,
    pub(super) picker: &'a Picker<'a>,
    /// False under `legacy-peer-deps`, and for Yarn.
    pub(super) installs_peers: bool,
}

impl Candidates<'_> {
    /// The workspace's member that answers a need, if one does.
    pub(super) fn member_for(&self, need: &Need) -> Option<Content> {
        let member = self.workspace.link_to(*self.workspace.members.get(&**need.name())?);
        (self.workspace.links_members() && need.allows(&member)).then_some(member)
    }

    pub(super) fn get(&self, need: &Need) -> Result<Arc<Candidate>, Unavailable> {
        let wanted = need.wanted();
        let content = match (self.member_for(need), &wanted.source) {
            (Some(member), _) => member,
            (None, &Source::Project(project)) => self.workspace.link_to(project),
            (None, Source::Elsewhere) => Content::Elsewhere(wanted.text.clone()),
            (None, _) => Content::Release(self.picker.pick(wanted)?),
        };
        let mut dependencies = match &content {
            Content::Release(release) => release.dependencies.clone(),
            Content::Project(..) | Content::Elsewhere(_) => Vec::new(),
        };
        dependencies.retain(|dependency| self.installs_peers || dependency.kind != EdgeKind::Peer);
        Ok(Arc::new(self.overrides.candidate(need.name(), content, &dependencies, need.rule)))
    }
}

pub(super) struct PeerSet {
    /// The dependant that the set is chosen for. Its own ranges have a say.
    dependant: Arc<Candidate>,
    members: BTreeMap<Arc<str>, Arc<Candidate>>,
    choices: usize,
}

impl PeerSet {
    pub(super) fn new(dependant: &Arc<Candidate>) -> Self {
        Self { dependant: Arc::clone(dependant), members: BTreeMap::new(), choices: 0 }
    }

    pub(super) fn member(&self, name: &str) -> Option<&Arc<Candidate>> {
        self.members.get(name)
    }

    pub(super) fn member_for(&self, need: &Need) -> Option<&Arc<Candidate>> {
        self.member(need.name()).filter(|member| need.allows(&member.content))
    }

    /// Adds what a need asks for, with its peers.
    pub(super) fn add(
        &mut self,
        candidates: &Candidates,
        need: &Need,
    ) -> Result<Arc<Candidate>, Unavailable> {
        let chosen = candidates.get(need)?;
        self.insert(candidates, &chosen);
        Ok(chosen)
    }

    fn insert(&mut self, candidates: &Candidates, member: &Arc<Candidate>) {
        self.members.insert(Arc::clone(&member.name), Arc::clone(member));
        self.choices += 1;
        for peer in member.peers().sorted_by_cached_key(|peer| sort_key(peer.name())) {
            let is_replaced =
                !self.member(&member.name).is_some_and(|now| Arc::ptr_eq(now, member));
            if is_replaced || self.choices > MAX_CHOICES {
                return;
            }
            // A peer that cannot be had shows later, when its dependant's edges are settled.
            if let Some(chosen) = self.choose_peer(candidates, peer) {
                self.insert(candidates, &chosen);
            }
        }
    }

    /// The new member for a peer, unless the present one stays.
    fn choose_peer(&self, candidates: &Candidates, peer: &Need) -> Option<Arc<Candidate>> {
        let own_choice = || candidates.get(peer).ok();
        match (self.member(peer.name()), self.dependant.need(peer.name())) {
            (Some(present), _) if peer.allows(&present.content) => None,
            (Some(_), _) => own_choice().filter(|new| {
                let others = self.members.values().filter(|other| other.name != new.name);
                let mut needs =
                    others.chain([&self.dependant]).filter_map(|other| other.need(&new.name));
                needs.all(|need| need.allows(&new.content))
            }),
            (None, None) => own_choice(),
            // The dependant's own choice, unless only the peer's suits both.
            (None, Some(declared)) => {
                let first = candidates.get(declared).ok()?;
                let second = (!peer.allows(&first.content)).then(own_choice).flatten();
                Some(second.filter(|second| declared.allows(&second.content)).unwrap_or(first))
            }
        }
    }
}
