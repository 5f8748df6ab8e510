//! Chooses one version of each package, the newest that the others allow, with PubGrub.
//!
//! A version is its place in the package's list of candidates, so a range is exactly the releases
//! that PEP 440 lets in. What the indexes cannot tell is left out here, and named in the graph.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt;
use std::ops::Bound;

use itertools::Itertools;
use pubgrub::{
    Dependencies, DependencyProvider, PackageResolutionStatistics, PubGrubError, Ranges,
};
use tracing::debug;

use super::catalog::{Candidate, Catalog, Need, Systems};
use super::prefetch;
use super::rules::Rules;
use crate::ecosystems::python::pep508;
use crate::model::{Ecosystem, Requirement, Version};
use crate::resolve::THREADS;
use crate::system::threads::in_parallel;

/// How many versions may be tried, and how many packages met, for one tree.
const MAX_TRIES: usize = 20_000;
pub(super) const MAX_PACKAGES: usize = 5_000;
/// After so many of a package's versions have been tried, the next ones are fetched together.
const TRIES_BEFORE_BATCH: usize = 4;

/// A place in a package's candidates.
pub(super) type Place = usize;
/// The version that each package gets.
pub(super) type Solution = HashMap<String, Place>;

#[derive(Debug, thiserror::Error)]
pub(super) enum Unsolved {
    #[error("the requirements on {0} conflict")]
    Conflict(String),
    #[error("it takes more than the limit of {MAX_TRIES} tries or {MAX_PACKAGES} packages")]
    TooLarge,
}

/// What gets a version. An extra is a package that needs its own package at the same version.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Node {
    Root,
    Package { name: String, extra: String },
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => f.write_str("the project"),
            Self::Package { name, .. } => f.write_str(name),
        }
    }
}

/// `preferred` versions are kept where they fit.
pub(super) fn solve(
    catalog: &Catalog,
    rules: &Rules,
    roots: &[Need],
    preferred: &Solution,
) -> Result<Solution, Unsolved> {
    if roots.len() > MAX_PACKAGES {
        return Err(Unsolved::TooLarge);
    }
    prefetch::likely_tree(catalog, rules, roots, MAX_PACKAGES);
    let solver = Solver { catalog, rules, roots, preferred, progress: RefCell::default() };
    match pubgrub::resolve(&solver, Node::Root, Place::MIN) {
        Ok(chosen) => Ok(chosen
            .into_iter()
            .filter_map(|(node, place)| match node {
                Node::Package { name, .. } => Some((name, place)),
                Node::Root => None,
            })
            .collect()),
        Err(PubGrubError::NoSolution(causes)) => {
            let nodes = causes.packages().into_iter().filter(|node| **node != Node::Root);
            let names: BTreeSet<_> = nodes.map(Node::to_string).collect();
            Err(Unsolved::Conflict(names.iter().take(5).join(", ")))
        }
        Err(_) => Err(Unsolved::TooLarge),
    }
}

struct Solver<'a> {
    catalog: &'a Catalog<'a>,
    rules: &'a Rules,
    roots: &'a [Need],
    preferred: &'a Solution,
    progress: RefCell<Progress>,
}

#[derive(Default)]
struct Progress {
    /// The order in which packages were first asked for. The earlier ones choose first.
    order: HashMap<String, usize>,
    /// The version that each package was last given, and how many it has been given.
    tried: HashMap<String, (Place, usize)>,
    tries: usize,
    /// Packages that some requirement pins, which is the only way to a yanked release.
    pinned: HashSet<(String, Place)>,
    /// Packages for which the project's own range names a pre-release.
    with_prereleases: HashSet<String>,
}

impl Solver<'_> {
    /// The releases that meet a need. `None` if the indexes do not decide it.
    fn releases_for(&self, need: &Need) -> Option<Ranges<Place>> {
        if self.rules.supplies(need) {
            return None;
        }
        let candidates = self.catalog.candidates(&need.name, Systems::Linux).ok()?;
        let texts = self.rules.ranges(need).collect_vec();
        let ranges =
            texts.iter().filter_map(|text| Requirement::parse(Ecosystem::PyPi, text)).collect_vec();
        let fits =
            |&place: &Place| ranges.iter().all(|range| range.allows(&candidates[place].version));
        let places = (0..candidates.len()).filter(fits).collect_vec();

        let mut progress = self.progress.borrow_mut();
        let next = progress.order.len();
        progress.order.entry(need.name.clone()).or_insert(next);
        if texts.iter().any(|text| pep508::pinned_version(text).is_some()) {
            progress.pinned.extend(places.iter().map(|&place| (need.name.clone(), place)));
        }
        let runs = places.chunk_by(|low, high| low + 1 == *high);
        Some(
            runs.map(|run| (Bound::Included(run[0]), Bound::Included(run[run.len() - 1])))
                .collect(),
        )
    }

    fn dependencies(&self, of: &Node, needs: &[Need]) -> Vec<(Node, Ranges<Place>)> {
        let open = needs.iter().filter(|need| !self.rules.supplies(need));
        let unfetched = open.filter(|need| !self.catalog.has_candidates(&need.name)).collect_vec();
        let catalog = self.catalog;
        in_parallel(&unfetched, THREADS, |need| {
            drop(catalog.candidates(&need.name, Systems::Linux))
        });

        let mut all: Vec<(Node, Ranges<Place>)> = Vec::new();
        for need in needs {
            let Some(releases) = self.releases_for(need) else { continue };
            // One that the project asks for in vain must not cost it the rest of its tree.
            if *of == Node::Root
                && self.catalog.newest(&self.rules.narrowed(need), Systems::Linux).is_err()
            {
                continue;
            }
            for extra in [""].into_iter().chain(need.extras.iter().map(String::as_str)) {
                let node = Node::Package { name: need.name.clone(), extra: extra.to_owned() };
                match all.iter_mut().find(|(known, _)| *known == node) {
                    Some((_, known)) => *known = known.intersection(&releases),
                    None if node == *of => {}
                    None => all.push((node, releases.clone())),
                }
            }
        }
        all
    }

    /// The releases in a range that may be taken, the best first.
    fn in_order_of_choice(
        &self,
        name: &str,
        candidates: &[Candidate],
        range: &Ranges<Place>,
    ) -> Vec<Place> {
        let progress = self.progress.borrow();
        let is_offered = |&place: &Place| {
            range.contains(&place)
                && (!candidates[place].is_yanked
                    || progress.pinned.contains(&(name.to_owned(), place)))
        };
        let takes_any = self.rules.takes_prereleases || progress.with_prereleases.contains(name);
        let mut places = (0..candidates.len()).rev().filter(is_offered).collect_vec();
        places.sort_by_key(|place| {
            let is_last_resort = !takes_any && candidates[*place].version.is_prerelease();
            (self.preferred.get(name) != Some(place), is_last_resort)
        });
        places
    }
}

impl DependencyProvider for Solver<'_> {
    type P = Node;
    type V = Place;
    type VS = Ranges<Place>;
    /// Pins choose first, then packages in the order in which they were met, each before its extras.
    type Priority = (bool, Reverse<usize>, bool);
    type M = &'static str;
    type Err = Unsolved;

    fn prioritize(
        &self,
        node: &Node,
        range: &Self::VS,
        _: &PackageResolutionStatistics,
    ) -> Self::Priority {
        let Node::Package { name, extra } = node else { return (true, Reverse(0), true) };
        let order = self.progress.borrow().order.get(name).copied().unwrap_or_default();
        (range.as_singleton().is_some(), Reverse(order), extra.is_empty())
    }

    fn choose_version(&self, node: &Node, range: &Self::VS) -> Result<Option<Place>, Unsolved> {
        let Node::Package { name, extra } = node else { return Ok(Some(Place::MIN)) };
        let Ok(candidates) = self.catalog.candidates(name, Systems::Linux) else { return Ok(None) };
        let places = self.in_order_of_choice(name, &candidates, range);
        let Some(&best) = places.first() else { return Ok(None) };

        let mut progress = self.progress.borrow_mut();
        progress.tries += 1;
        let (last, count) = progress.tried.entry(name.clone()).or_insert((best, 0));
        if !extra.is_empty() && places.contains(last) {
            return Ok(Some(*last));
        }
        *count += usize::from(*last != best);
        *last = best;
        if *count >= TRIES_BEFORE_BATCH && !self.catalog.has_needs(&candidates[best]) {
            let (catalog, batch) = (self.catalog, &places[..places.len().min(THREADS).min(*count)]);
            in_parallel(batch, THREADS, |&place| catalog.needs(name, &candidates[place], ""));
        }
        debug!("trying {name} {}", candidates[best].version);
        Ok(Some(best))
    }

    fn get_dependencies(
        &self,
        node: &Node,
        &place: &Place,
    ) -> Result<Dependencies<Node, Self::VS, Self::M>, Unsolved> {
        let Node::Package { name, extra } = node else {
            let with_prereleases = self.roots.iter().filter(|root| names_a_prerelease(&root.range));
            self.progress.borrow_mut().with_prereleases =
                with_prereleases.map(|root| root.name.clone()).collect();
            return Ok(Dependencies::Available(
                self.dependencies(node, self.roots).into_iter().collect(),
            ));
        };
        let Ok(candidates) = self.catalog.candidates(name, Systems::Linux) else {
            return Ok(Dependencies::Unavailable("it has no releases"));
        };
        let mut all =
            self.dependencies(node, &self.catalog.needs(name, &candidates[place], extra).0);
        if !extra.is_empty() {
            let itself = Node::Package { name: name.clone(), extra: String::new() };
            all.retain(|(other, _)| *other != itself);
            all.push((itself, Ranges::singleton(place)));
        }
        Ok(Dependencies::Available(all.into_iter().collect()))
    }

    fn should_cancel(&self) -> Result<(), Unsolved> {
        let Progress { tries, order, .. } = &*self.progress.borrow();
        if *tries > MAX_TRIES || order.len() > MAX_PACKAGES {
            Err(Unsolved::TooLarge)
        } else {
            Ok(())
        }
    }
}

fn names_a_prerelease(range: &str) -> bool {
    let bounds = range.split(',').map(str::trim).filter(|clause| !clause.starts_with("!="));
    let mut versions =
        bounds.map(|clause| clause.trim_start_matches(['<', '>', '=', '~', '^', ' ']));
    versions
        .any(|text| Version::parse(Ecosystem::PyPi, text).is_ok_and(|bound| bound.is_prerelease()))
}
