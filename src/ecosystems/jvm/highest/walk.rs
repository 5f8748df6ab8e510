//! One walk down a classpath's graph, with one version of each module.

use std::sync::Arc;

use foldhash::HashMap;
use typed_index_collections::TiVec;

use super::choice::{Choice, Demands, Setter};
use super::component::{Component, ComponentId, EVERYTHING, Facet, Missing, Need};
use super::excluded::Excluded;
use super::library::{Library, Release};
use super::metadata::Consumer;
use super::resolution::{Edge, Member, MemberId, Resolution};
use super::rules::Rules;
use crate::ecosystems::jvm::gradle::model::{Build, Category, GradleProjectId, Variant};

/// Large applications have under a thousand.
pub(super) const MAX_MEMBERS: usize = 20_000;

/// One classpath to resolve.
pub(super) struct Problem<'a> {
    pub(super) build: &'a Build,
    pub(super) root: GradleProjectId,
    pub(super) consumer: Consumer,
    pub(super) rules: Rules<'a>,
    pub(super) library: &'a Library<'a>,
}

/// The version that a module had at the end of the last walk.
pub(super) struct Expected {
    pub(super) version: Arc<str>,
    /// It is taken even if nothing asks for it.
    pub(super) is_held: bool,
}

struct Request {
    need: Arc<Need>,
    is_forced: bool,
    /// For a platform's constraint on a module that is released with it, the platform's version.
    released_with: Option<Choice>,
}

/// One facet of a member.
struct Visit {
    facet: Facet,
    /// What every path to it excludes.
    excluded: Excluded,
    /// Once it has been entered: what it needs, and where each dependency that was followed led.
    entered: Option<(Arc<Component>, Vec<Option<MemberId>>)>,
}

pub(super) struct Walk<'a> {
    problem: &'a Problem<'a>,
    expected: &'a HashMap<ComponentId, Expected>,
    pub(super) resolution: Resolution,
    ids: HashMap<ComponentId, MemberId>,
    requests: HashMap<ComponentId, Vec<Request>>,
    visits: TiVec<MemberId, Vec<Visit>>,
    /// Modules that have been reached and have no version yet.
    undecided: Vec<MemberId>,
    /// Members with a facet that is new, or that excludes less than it did.
    pending: Vec<MemberId>,
}

impl<'a> Walk<'a> {
    /// `None` if the graph has more than [`MAX_MEMBERS`].
    pub(super) fn run(
        problem: &'a Problem<'a>,
        expected: &'a HashMap<ComponentId, Expected>,
    ) -> Option<Self> {
        let (resolution, ids, requests, visits, undecided, pending) = Default::default();
        let mut walk =
            Self { problem, expected, resolution, ids, requests, visits, undecided, pending };
        let variant = Variant::Configuration(problem.rules.configuration.name.clone());
        let root = walk.member(&ComponentId::Project(problem.root));
        let excluded = Excluded::default().with(&problem.rules.excluded);
        walk.reach(root, &Facet { variant, ..Facet::LIBRARY }, excluded);
        while !walk.pending.is_empty() || !walk.undecided.is_empty() {
            walk.decide();
            let level = std::mem::take(&mut walk.pending);
            let visits =
                level.iter().flat_map(|&id| walk.visits[id].iter().map(move |visit| (id, visit)));
            problem
                .library
                .prefetch(visits.filter_map(|(id, visit)| walk.release(id, &visit.facet)));
            for id in level {
                (0..walk.visits[id].len()).for_each(|visit| walk.follow(id, visit));
            }
            if walk.visits.len() > MAX_MEMBERS {
                return None;
            }
        }
        Some(walk)
    }

    /// The version that all requests so far come to. `None` for a project.
    pub(super) fn choose(&self, id: MemberId) -> Option<Result<Choice, Missing>> {
        let target = &self.resolution.members[id].id;
        let module = target.module()?;
        let mut demands = Demands::default();
        for Request { need, is_forced, released_with } in self.requests.get(target)? {
            self.problem.rules.demand(module, need, *is_forced, self.problem.library, &mut demands);
            if let Some(platform) = released_with
                && let Some((_, asked)) = demands.versions.last_mut()
                && (&asked.version, &asked.setter) == (&platform.version, &Setter::Other)
            {
                asked.setter = platform.setter.clone();
            }
        }
        Some(demands.choose(module, self.problem.library))
    }

    /// Gives modules their versions. One whose expected version has not been asked for yet waits
    /// while anything else can go on, so a version never stays only because it asks for itself.
    fn decide(&mut self) {
        let mut waiting = Vec::new();
        for id in std::mem::take(&mut self.undecided) {
            let Some(choice) = self.choose(id) else { continue };
            match (self.expected.get(&self.resolution.members[id].id), choice) {
                (Some(Expected { version, is_held: true }), _) => {
                    self.select(id, Ok(Choice::new(version.clone(), Setter::Other)));
                }
                (expected, Ok(choice))
                    if expected.is_none_or(|known| known.version == choice.version) =>
                {
                    self.select(id, Ok(choice));
                }
                (_, choice) => waiting.push((id, choice)),
            }
        }
        if self.pending.is_empty() {
            // Only a module with a version can bring further requests.
            let first = waiting.iter().position(|(_, choice)| choice.is_ok());
            for (id, choice) in waiting.drain(first.map_or(0..waiting.len(), |at| at..at + 1)) {
                self.select(id, choice);
            }
        }
        self.undecided = waiting.into_iter().map(|(id, _)| id).collect();
    }

    fn select(&mut self, id: MemberId, choice: Result<Choice, Missing>) {
        let member = &mut self.resolution.members[id];
        match choice {
            Ok(choice) => {
                member.choice = Some(choice);
                self.pending.push(id);
            }
            Err(missing) => member.missing = Some(missing),
        }
    }

    /// Follows the dependencies of one facet that are not excluded.
    fn follow(&mut self, from: MemberId, visit: usize) {
        let Visit { facet, excluded, entered } = &mut self.visits[from][visit];
        let (facet, excluded, entered) = (facet.clone(), excluded.clone(), entered.take());
        let is_enforced = facet.category == Category::EnforcedPlatform;
        let (component, mut targets) = entered.unwrap_or_else(|| {
            let component = self.enter(from, &facet, is_enforced);
            let targets = vec![None; component.dependencies.len()];
            (component, targets)
        });
        let is_root = from == MemberId::default();
        let is_last_level = is_root && self.problem.rules.configuration.is_intransitive;
        let excluded = excluded.with(&component.exclusions);
        for (written, target) in component.dependencies.iter().zip(&mut targets) {
            let need = self.problem.rules.substitute(written);
            if excluded.contains(&written.target) || excluded.contains(&need.target) {
                continue;
            }
            let is_forced = is_enforced
                || need.facet.category == Category::EnforcedPlatform
                || (is_root && need.is_forced);
            let to = *target.get_or_insert_with(|| self.link(from, &need, is_forced));
            let below = if is_last_level { &[EVERYTHING][..] } else { &need.exclusions };
            self.reach(to, &need.facet, excluded.with(below));
        }
        self.visits[from][visit].entered = Some((component, targets));
    }

    /// Looks a facet up, and files its constraints.
    fn enter(&mut self, id: MemberId, facet: &Facet, is_enforced: bool) -> Arc<Component> {
        let Problem { build, consumer, library, .. } = self.problem;
        let component = match (&self.resolution.members[id].id, self.release(id, facet)) {
            (&ComponentId::Project(project), _) => {
                let hierarchy = build.projects[project].published(&facet.variant, consumer.usage);
                Arc::new(Component::of_project(&hierarchy))
            }
            (_, release) => release.map(|release| library.component(&release)).unwrap_or_default(),
        };
        let Member { id: own, choice, missing, .. } = &mut self.resolution.members[id];
        let platform = own.module().filter(|_| facet.category != Category::Library);
        for need in &component.constraints {
            let mut pair = platform.zip(need.target.module()).into_iter();
            let is_related =
                pair.any(|(platform, module)| module.group.starts_with(&platform.group));
            let released_with = choice.as_ref().filter(|_| is_related).cloned();
            let request = Request { need: need.clone(), is_forced: is_enforced, released_with };
            self.requests.entry(need.target.clone()).or_default().push(request);
        }
        *missing = missing.take().or(component.missing.clone());
        component
    }

    fn release(&self, id: MemberId, facet: &Facet) -> Option<Release> {
        let member = &self.resolution.members[id];
        Some(Release {
            module: member.id.module()?.clone(),
            version: member.choice.as_ref()?.version.clone(),
            facet: facet.clone(),
            consumer: self.problem.consumer,
        })
    }

    fn link(&mut self, from: MemberId, need: &Arc<Need>, is_forced: bool) -> MemberId {
        let request = Request { need: need.clone(), is_forced, released_with: None };
        self.requests.entry(need.target.clone()).or_default().push(request);
        let to = self.member(&need.target);
        let members = &mut self.resolution.members;
        if members[to].location.is_none() && to != MemberId::default() {
            members[to].location = members[from].location.clone().or(need.location.clone());
        }
        self.resolution.edges.push(Edge { from, to, need: need.clone() });
        to
    }

    fn member(&mut self, target: &ComponentId) -> MemberId {
        *self.ids.entry(target.clone()).or_insert_with(|| {
            let member = Member { id: target.clone(), choice: None, missing: None, location: None };
            self.resolution.members.push(member);
            let id = self.visits.push_and_get_key(Vec::new());
            self.undecided.extend(target.module().map(|_| id));
            id
        })
    }

    /// Notes one more path to a facet.
    fn reach(&mut self, id: MemberId, facet: &Facet, excluded: Excluded) {
        match self.visits[id].iter_mut().find(|visit| visit.facet == *facet) {
            Some(visit) => match visit.excluded.narrowed_by(&excluded) {
                Some(narrower) => visit.excluded = narrower,
                None => return,
            },
            None => self.visits[id].push(Visit { facet: facet.clone(), excluded, entered: None }),
        }
        let member = &self.resolution.members[id];
        if member.id.module().is_none() || member.choice.is_some() {
            self.pending.push(id);
        }
    }
}
