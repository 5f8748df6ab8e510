//! The installs that a project stands for, each solved: the plain one, and those with its extras and
//! groups, which may take other versions.

use itertools::Itertools;
use tracing::debug;

use super::catalog::{Catalog, Need, Systems};
use super::marker::Environment;
use super::request::Request;
use super::rules::Rules;
use super::solver::{self, Solution, Unsolved};
use crate::ecosystems::python::declaration::Declaration;
use crate::ecosystems::python::pep508;
use crate::model::{Ecosystem, Requirement, Version};
use crate::resolve::THREADS;
use crate::system::threads::in_parallel;

/// Past so many groups that conflict, the rest are left unresolved.
const MAX_SEPARATE_GROUPS: usize = 32;

/// A declaration that holds for the install.
#[derive(Clone)]
pub(super) struct Root<'a> {
    pub(super) declaration: &'a Declaration,
    pub(super) need: Need,
    /// Another file declares it.
    pub(super) is_included: bool,
}

pub(super) struct Solved<'a> {
    /// The roots whose trees it gives.
    pub(super) roots: Vec<Root<'a>>,
    pub(super) solution: Solution,
}

pub(super) struct Installs<'a> {
    pub(super) rules: Rules,
    pub(super) solved: Vec<Solved<'a>>,
    /// The roots that are only for other systems.
    pub(super) foreign: Vec<Root<'a>>,
    /// The roots of groups that could not be solved.
    pub(super) unsolved: Vec<(Root<'a>, String)>,
    /// The conflict that was set aside by letting the project's own pins win.
    pub(super) overruled: Option<Unsolved>,
}

/// What to do when the requirements conflict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OnConflict {
    Fail,
    /// Old pip installed such lists, and `--no-deps` still does.
    LetPinsWin,
}

impl<'a> Installs<'a> {
    pub(super) fn solve(
        catalog: &Catalog,
        request: &'a Request,
        on_conflict: OnConflict,
    ) -> Result<Self, Unsolved> {
        let (roots, foreign) = roots(request, &catalog.python);
        let rules = rules(request, &catalog.python);
        let mut installs =
            Self { rules, solved: Vec::new(), foreign, unsolved: Vec::new(), overruled: None };
        let (plain, grouped): (Vec<_>, Vec<_>) =
            roots.into_iter().partition(|root| root.declaration.group.is_none());
        let solution = match installs.attempt(catalog, &[&plain], &Solution::new()) {
            Err(conflict @ Unsolved::Conflict(_)) if on_conflict == OnConflict::LetPinsWin => {
                let pins = plain
                    .iter()
                    .map(|root| &root.need)
                    .filter(|need| pep508::pinned_version(&need.range).is_some());
                installs
                    .rules
                    .overrides
                    .extend(pins.map(|pin| (pin.name.clone(), pin.range.clone())));
                installs.overruled = Some(conflict);
                installs.attempt(catalog, &[&plain], &Solution::new())?
            }
            outcome => outcome?,
        };
        installs.add_groups(catalog, &plain, grouped, &solution);
        installs.leave_out_what_others_show(catalog, request, Solved { roots: plain, solution });
        Ok(installs)
    }

    /// Solves all groups together, or if they conflict each by itself.
    fn add_groups(
        &mut self,
        catalog: &Catalog,
        plain: &[Root<'a>],
        grouped: Vec<Root<'a>>,
        preferred: &Solution,
    ) {
        if grouped.is_empty() {
            return;
        }
        if let Ok(solution) = self.attempt(catalog, &[plain, &grouped], preferred) {
            return self.solved.push(Solved { roots: [plain, &grouped].concat(), solution });
        }
        debug!("the extras and groups conflict, so each is resolved apart");
        let sorted =
            grouped.into_iter().sorted_by_key(|root| &root.declaration.group).collect_vec();
        for (count, group) in
            sorted.chunk_by(|a, b| a.declaration.group == b.declaration.group).enumerate()
        {
            let outcome = (count < MAX_SEPARATE_GROUPS)
                .then(|| self.attempt(catalog, &[plain, group], preferred));
            match outcome.unwrap_or(Err(Unsolved::TooLarge)) {
                Ok(solution) => {
                    self.solved.push(Solved { roots: [plain, group].concat(), solution })
                }
                Err(cause) => {
                    self.unsolved.extend(group.iter().map(|root| (root.clone(), cause.to_string())))
                }
            }
        }
    }

    /// Adds the plain install. An included file is resolved for itself too, so its requirements are
    /// shown here only if this project changes what they get.
    fn leave_out_what_others_show(
        &mut self,
        catalog: &Catalog,
        request: &Request,
        plain: Solved<'a>,
    ) {
        self.solved.insert(0, plain);
        if request.included.is_empty() || request.is_only_reader {
            return;
        }
        let unconstrained = Rules { supplied: self.rules.supplied.clone(), ..Rules::default() };
        for Solved { roots, solution } in &mut self.solved {
            let included = roots
                .iter()
                .filter(|root| root.is_included)
                .map(|root| root.need.clone())
                .collect_vec();
            let alone = solver::solve(catalog, &unconstrained, &included, &Solution::new());
            if alone.is_ok_and(|alone| {
                alone.iter().all(|(name, place)| solution.get(name) == Some(place))
            }) {
                roots.retain(|root| !root.is_included);
            }
        }
    }

    fn attempt(
        &self,
        catalog: &Catalog,
        roots: &[&[Root]],
        preferred: &Solution,
    ) -> Result<Solution, Unsolved> {
        let needs = roots.iter().copied().flatten().map(|root| root.need.clone()).collect_vec();
        solver::solve(catalog, &self.rules, &needs, preferred)
    }
}

/// How many of the plain install's requirements have no release for the catalog's Python.
pub(super) fn unmet_count(catalog: &Catalog, request: &Request) -> usize {
    let (rules, (mut roots, _)) =
        (rules(request, &catalog.python), roots(request, &catalog.python));
    roots.retain(|root| root.declaration.group.is_none() && !rules.supplies(&root.need));
    roots.truncate(solver::MAX_PACKAGES);
    let newest = |root: &Root| catalog.newest(&rules.narrowed(&root.need), Systems::Linux);
    let unmet = Err(catalog.no_release());
    in_parallel(&roots, THREADS, newest).into_iter().filter(|newest| *newest == unmet).count()
}

/// The roots for this install, and those that are only for other systems.
fn roots<'a>(request: &'a Request, python: &Version) -> (Vec<Root<'a>>, Vec<Root<'a>>) {
    let own = request.own.iter().map(|listed| (listed, false));
    let all = own.chain(request.included.iter().map(|listed| (listed, true))).map(
        |(declaration, is_included)| {
            let (name, extras) = (declaration.dependency.name.clone(), declaration.extras.clone());
            let range = declaration.dependency.range().unwrap_or_default().to_owned();
            Root { declaration, need: Need { name, range, extras }, is_included }
        },
    );
    let (holding, mut others): (Vec<_>, Vec<_>) =
        all.partition(|root| holds(root.declaration, python));
    let environment = Environment { python, extra: "" };
    others.retain(|root| {
        let marker = root.declaration.marker.as_deref().filter(|_| !root.is_included);
        marker.is_some_and(|marker| environment.meets_elsewhere(marker))
    });
    (holding, others)
}

fn rules(request: &Request, python: &Version) -> Rules {
    let mut rules = request.rules.clone();
    for Declaration { dependency, .. } in
        request.constraints.iter().filter(|listed| holds(listed, python))
    {
        rules.constrain(&dependency.name, dependency.range().unwrap_or_default());
    }
    rules
}

fn holds(declaration: &Declaration, python: &Version) -> bool {
    let pythons =
        declaration.python.as_ref().and_then(|range| Requirement::parse(Ecosystem::PyPi, range));
    let extra = Ecosystem::PyPi.normalize(declaration.group.as_deref().unwrap_or_default());
    let environment = Environment { python, extra: &extra };
    pythons.is_none_or(|range| range.allows(python))
        && declaration.marker.as_ref().is_none_or(|marker| environment.meets(marker))
}
