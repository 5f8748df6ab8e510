//! What several package managers need to apply steps.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::fix::Job;
use crate::model::{Graph, GraphIndex, Node, PackageId, exact_version};
use crate::plan::Change;

/// Runs a command in the lockfile's folder.
pub(crate) fn run(job: &Job, command: &[String]) -> anyhow::Result<()> {
    let arguments = command[1..].iter().map(String::as_str).collect_vec();
    job.scratch.run(&job.graph.file, &command[0], &arguments).map(drop)
}

/// Whether a range allows a version that is to move, and not the target.
pub(crate) fn is_in_the_way(change: &Change, range: &str) -> bool {
    change.range_allows_installed(range) && !change.is_allowed_by(range)
}

/// The names of the dependants whose ranges exclude the target.
pub(crate) fn holders(change: &Change) -> impl Iterator<Item = &str> {
    let objectors = change.dependants.iter().filter(|dependant| dependant.objects());
    objectors.map(|dependant| dependant.name.as_str()).unique()
}

/// The step in words, for a package manager that cannot force a version on a dependant.
pub(crate) fn upgrade_holders_in_words(change: &Change) -> Option<String> {
    let (Change { package, to, .. }, holders) = (change, holders(change).join(", "));
    (!holders.is_empty())
        .then(|| format!("upgrade {holders} to a release that allows {package} {to}"))
}

/// A package that leaves a change's versions for its target.
pub(crate) struct MovingPackage<'a> {
    pub(crate) name: &'a str,
    pub(crate) change: &'a Change,
}

/// The changed packages, and those that are released in step with one, as the parts of Rails or
/// Drupal are: they share its version, and ask for exactly that of each other.
pub(crate) fn moving_packages<'a>(job: &Job<'a>) -> Vec<MovingPackage<'a>> {
    let mut moving = Vec::new();
    for &change in job.changes {
        let names = released_with(job.graph, change).into_iter();
        let names = names.map(|id| job.graph.packages[id].name.as_str()).unique();
        let has_own_change = |name: &str| job.changes.iter().any(|other| other.package == name);
        let names = names.filter(|name| *name == change.package || !has_own_change(name));
        moving.extend(names.map(|name| MovingPackage { name, change }));
    }
    moving
}

fn released_with(graph: &Graph, change: &Change) -> BTreeSet<PackageId> {
    let has_old_version = |id: &PackageId| change.from.contains(&graph.packages[*id].version);
    let is_exact =
        |range: &str| range == "self.version" || exact_version(change.ecosystem, range).is_some();
    let ties = graph.edges.iter().filter_map(|edge| match edge.from {
        Node::Package(from) if edge.requirement().is_some_and(is_exact) => Some([from, edge.to]),
        _ => None,
    });
    let ties = ties.filter(|pair| pair.iter().all(has_old_version)).collect_vec();
    let mut pending = GraphIndex::new(graph).named(&change.package).collect_vec();
    let mut family = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if family.insert(id) {
            pending.extend(ties.iter().filter(|pair| pair.contains(&id)).flatten());
        }
    }
    family
}

/// The packages that cannot stay where they are: those that move, and those that hold one back.
pub(crate) fn must_move<'a>(job: &Job<'a>) -> BTreeSet<&'a str> {
    let holders = job.changes.iter().flat_map(|change| holders(change));
    moving_packages(job).iter().map(|moving| moving.name).chain(holders).collect()
}

/// Those of [`must_move`], and all that lead to a package which holds a target back.
pub(crate) fn may_move<'a>(job: &Job<'a>) -> BTreeSet<&'a str> {
    let index = GraphIndex::new(job.graph);
    let holders = job.changes.iter().flat_map(|change| holders(change));
    let above = holders.flat_map(|name| index.named(name)).flat_map(|id| index.ancestors(id, None));
    above.map(|id| job.graph.packages[id].name.as_str()).chain(must_move(job)).collect()
}
