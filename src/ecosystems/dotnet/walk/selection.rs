//! NuGet's choice of versions, as its resolver makes it from .NET 9.
//!
//! Requests are taken breadth first, and the first for a name is chosen. A higher one evicts it,
//! unless a request higher on the newcomer's own path overrides it. Where no request is a
//! downgrade, that leaves the highest of each name. Elsewhere the order of the walk decides.

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use foldhash::HashMap;

use super::requests::{NameId, RequestId, Requests, Standing};

/// The largest real trees have under a thousand.
const MAX_PACKAGES: usize = 10_000;

/// Walking a request again from every path takes exponential time in a dense tree, and changes the
/// result only where there are downgrades. So it stops after this many visits.
const MAX_THOROUGH_VISITS: usize = 100_000;

/// Evictions can undo each other for ever if packages need each other.
const MAX_VISITS: usize = 5_000_000;

#[derive(Debug, thiserror::Error)]
pub(crate) enum WalkError {
    #[error("its versions do not settle; do its packages depend on each other in a circle?")]
    Unsettled,
    #[error("its tree has more than the limit of {MAX_PACKAGES} packages")]
    TooLarge,
}

/// The packages that the projects on a path keep to themselves, and so out of all below them.
type Hidden = Rc<BTreeSet<NameId>>;

/// A request, as one path reaches it.
#[derive(Clone)]
struct Visit {
    request: RequestId,
    /// From the project to the dependant.
    path: Rc<[RequestId]>,
    hidden: Hidden,
    /// Whether the dependant is a project.
    is_reference: bool,
}

struct Choice {
    visit: Visit,
    /// What was hidden each time that its dependencies were queued.
    walked_with: Vec<Hidden>,
    /// Dependants elsewhere in the tree that asked for less, and so override what is below them.
    overriders: Vec<RequestId>,
}

struct Eviction {
    /// The path of the request that won, with that request.
    winner: Vec<RequestId>,
    was_reference: bool,
}

/// What becomes of a visit.
enum Outcome {
    Skip,
    /// It is chosen, and was walked with these before.
    Walk(Vec<Hidden>),
    StartOver,
}

#[derive(Default)]
pub(super) struct Selection {
    chosen: HashMap<NameId, Choice>,
    /// These last from one start to the next.
    evictions: HashMap<RequestId, Eviction>,
    queue: VecDeque<Visit>,
    /// How many visits have been queued in all.
    visits: usize,
}

impl Selection {
    pub(super) fn run(requests: &mut Requests) -> (Self, Option<WalkError>) {
        let mut selection = Self::default();
        selection.start();
        while let Some(visit) = selection.queue.pop_front() {
            match selection.judge(requests, &visit) {
                Outcome::Skip => {}
                Outcome::Walk(walked_with) => selection.choose(requests, visit, walked_with),
                Outcome::StartOver => selection.start(),
            }
            if selection.chosen.len() > MAX_PACKAGES {
                return (selection, Some(WalkError::TooLarge));
            }
            if selection.visits > MAX_VISITS {
                return (selection, Some(WalkError::Unsettled));
            }
        }
        (selection, None)
    }

    pub(super) fn chosen(&self, name: NameId) -> Option<RequestId> {
        Some(self.chosen.get(&name)?.visit.request)
    }

    /// Whether a project above a dependant keeps a package out of its dependencies.
    pub(super) fn hides(&self, dependant: NameId, name: NameId) -> bool {
        self.chosen.get(&dependant).is_some_and(|choice| choice.visit.hidden.contains(&name))
    }

    fn start(&mut self) {
        let (path, hidden) = (Rc::from([]), Hidden::default());
        self.chosen.clear();
        self.queue = [Visit { request: Requests::ROOT, path, hidden, is_reference: true }].into();
    }

    fn judge(&mut self, requests: &Requests, visit: &Visit) -> Outcome {
        // A project's reference gets its turn even if a package's equal request has lost.
        let eviction = self.evictions.get(&visit.request);
        if eviction.is_some_and(|eviction| eviction.was_reference || !visit.is_reference) {
            return Outcome::Skip;
        }
        let name = requests.name(visit.request);
        let Some(choice) = self.chosen.get_mut(&name) else { return Outcome::Walk(Vec::new()) };
        let is_on_its_path = choice.visit.path.iter().zip(&*visit.path).all(|(a, b)| a == b);
        if choice.visit.request == visit.request {
            return choice.revisit(visit, is_on_its_path || self.visits > MAX_THOROUGH_VISITS);
        }
        if !requests.is_above(visit.request, choice.visit.request) {
            choice.overriders.extend(visit.path.last().filter(|_| !is_on_its_path));
            return Outcome::Skip;
        }
        if is_on_its_path || choice.overriders.iter().any(|above| visit.path.contains(above)) {
            return Outcome::Skip;
        }
        let loser = choice.visit.clone();
        self.chosen.remove(&name);
        self.evict(requests, &loser, visit)
    }

    /// Takes back a choice, and the evictions that it led to.
    fn evict(&mut self, requests: &Requests, loser: &Visit, winner: &Visit) -> Outcome {
        let (name, count) = (requests.name(loser.request), self.evictions.len());
        // A lower request of a package for the same name has lost all the more.
        self.evictions.retain(|&evicted, eviction| {
            !eviction.winner.contains(&loser.request)
                || (requests.name(evicted) == name && !eviction.was_reference)
        });
        let has_had_effects = self.evictions.len() < count
            || self.chosen.values().any(|choice| choice.visit.path.contains(&loser.request));
        let winner = [&winner.path[..], &[winner.request]].concat();
        self.evictions
            .insert(loser.request, Eviction { winner, was_reference: loser.is_reference });
        if has_had_effects {
            return Outcome::StartOver;
        }
        self.queue.retain(|waiting| !waiting.path.contains(&loser.request));
        Outcome::Walk(Vec::new())
    }

    /// Makes a visit the choice for its name, and queues its dependencies.
    fn choose(&mut self, requests: &mut Requests, visit: Visit, mut walked_with: Vec<Hidden>) {
        let (from, standing) = (visit.request, requests.standing(visit.request));
        let path: Rc<[RequestId]> = visit.path.iter().copied().chain([from]).collect();
        let hidden = match &requests.private_names(from)[..] {
            [] => Rc::clone(&visit.hidden),
            private => Rc::new(visit.hidden.iter().chain(private).copied().collect()),
        };
        walked_with.push(Rc::clone(&visit.hidden));
        let choice = Choice { visit, walked_with, overriders: Vec::new() };
        self.chosen.insert(requests.name(from), choice);
        for request in requests.edges(from).iter().map(|edge| edge.to) {
            let name = requests.name(request);
            let is_walked = |known: &Choice| known.visit.request == request && known.is_whole();
            if (standing != Standing::Pinned && hidden.contains(&name))
                || self.chosen.get(&name).is_some_and(is_walked)
            {
                continue;
            }
            let path = match requests.standing(request) {
                Standing::Direct if from != Requests::ROOT => continue,
                Standing::Pinned => Rc::from([Requests::ROOT]),
                _ => Rc::clone(&path),
            };
            let (hidden, is_reference) = (Rc::clone(&hidden), standing == Standing::Member);
            self.queue.push_back(Visit { request, path, hidden, is_reference });
            self.visits += 1;
        }
    }
}

impl Choice {
    /// Whether its dependencies were queued with nothing hidden.
    fn is_whole(&self) -> bool {
        matches!(&self.walked_with[..], [only] if only.is_empty())
    }

    /// The chosen request is walked again from another path, or if that hides less.
    fn revisit(&self, visit: &Visit, is_same_path: bool) -> Outcome {
        if self.is_whole() && is_same_path {
            Outcome::Skip
        } else if visit.hidden.is_empty() {
            Outcome::Walk(Vec::new())
        } else if self.walked_with.iter().any(|hidden| visit.hidden.is_superset(hidden)) {
            Outcome::Skip
        } else {
            Outcome::Walk(self.walked_with.clone())
        }
    }
}
