//! npm locks with every target pinned. Taking the pins away seldom moves a package, and then only
//! the ranges in the lockfile change. This makes that edit, which saves a second run of npm.

use std::collections::BTreeSet;

use itertools::{Itertools, chain};

use super::overrides::{self, NewOverride, installed_names, pin_value};
use super::package_lock::{LockedEdge, PackageLock};
use crate::fix::Job;
use crate::model::{Ecosystem, Requirement, Version};
use crate::plan::{Change, RangeFit};
use crate::system::paths::{folder_of, slashed};

/// The change without the overrides for dependants that other steps have taken out of the tree.
pub(super) fn without_needless_overrides(change: &Change, lock: &PackageLock) -> Change {
    let mut forced = lock.edges_to(&change.package);
    forced.retain(|edge| {
        edge.version.as_deref() == Some(change.to.as_str()) && !change.is_allowed_by(&edge.range)
    });
    let mut needed = change.clone();
    for dependant in needed.dependants.iter_mut().filter(|dependant| dependant.alias.is_none()) {
        // Only a nested override is for one dependant alone.
        let is_heir = |edge: &LockedEdge| {
            !change.shares_range_with_others || edge.dependant == dependant.name
        };
        if !lock.has(&dependant.name, dependant.version.as_str()) && !forced.iter().any(is_heir) {
            dependant.fit = RangeFit::Allows;
        }
    }
    needed
}

/// Makes the lockfile agree with the manifests as they are now, without the pins. `None` if npm
/// might move a package or refuse the manifests, so that it has to run.
pub(super) fn settle(lock: &mut PackageLock, job: &Job) -> Option<()> {
    for change in job.changes {
        let is_aliased = installed_names(change) != BTreeSet::from([change.package.as_str()]);
        let mut pins = change.pins.iter();
        let is_widened =
            pins.any(|pin| pin_value(change, pin, true) != pin_value(change, pin, false));
        (!is_aliased && !is_widened).then_some(())?;
    }
    for name in job.changes.iter().map(|change| change.package.as_str()).unique() {
        settle_package(lock, job, name)?;
    }
    Some(())
}

fn settle_package(lock: &mut PackageLock, job: &Job, name: &str) -> Option<()> {
    let changes = || job.changes.iter().copied().filter(|change| change.package == name);
    let mut declaring = BTreeSet::new();
    for declaration in changes().flat_map(|change| &change.declarations) {
        let file = declaration.manifest.as_ref()?;
        let folder = slashed(folder_of(file).strip_prefix(folder_of(&job.graph.file)).ok()?);
        lock.copy_declared(&folder, name, &job.scratch.read(file).ok()?.parse().ok()?)?;
        declaring.insert(folder);
    }

    let rule = |NewOverride { keys, value }| Rule::new(&keys, value);
    let removed = changes().flat_map(overrides::temporary).map(rule).collect_vec();
    let existing = job.graph.overrides.iter().filter(|pin| pin.package == name);
    let existing = existing.map(|pin| Rule::new(&pin.keys[1..], pin.value.clone()));
    let lasting = chain(changes().flat_map(overrides::permanent).map(rule), existing).collect_vec();
    for edge in lock.edges_to(name) {
        let range = Requirement::parse(Ecosystem::Npm, &edge.range);
        let may_catch = |rule: &Rule| range.as_ref().is_none_or(|range| rule.may_catch(range));
        if declaring.contains(&edge.folder) || removed.iter().any(may_catch) {
            let catching = lasting.iter().filter(|rule| may_catch(rule)).collect_vec();
            lock.set_required(&edge.folder, name, satisfied_by(&edge, &range?, &catching)?);
        }
    }
    Some(())
}

/// The range or override that governs an edge, if it is sure to allow the locked version.
fn satisfied_by<'a>(
    edge: &'a LockedEdge,
    range: &Requirement,
    catching: &[&'a Rule],
) -> Option<&'a str> {
    // npm refuses an override that differs from the root's own range.
    let is_agreed =
        |rule: &&Rule| !edge.folder.is_empty() && edge.version.as_ref() == Some(&rule.value);
    catching.iter().all(is_agreed).then_some(())?;
    if let Some(rule) = catching.iter().find(|rule| rule.is_sure_for(&edge.dependant)) {
        return Some(&rule.value);
    }
    let is_allowed = |version: &String| {
        Version::parse(Ecosystem::Npm, version).is_ok_and(|version| range.allows(&version))
    };
    edge.version.as_ref().is_none_or(is_allowed).then_some(&edge.range)
}

/// An entry of `overrides`. It catches an edge whose range overlaps the range in its key.
struct Rule {
    /// The keys that it is nested in.
    parents: Vec<String>,
    /// The versions in a key such as `a@1.0.0 || 1.1.0`. `None` for any other key.
    versions: Option<Vec<Version>>,
    value: String,
}

impl Rule {
    fn new(keys: &[String], value: String) -> Self {
        let (key, parents) = keys.split_last().unzip();
        let selector = key.and_then(|key| key.rsplit_once('@')).map_or("", |(_, range)| range);
        let exact = |text: &str| {
            semver::Version::parse(text).ok().and(Version::parse(Ecosystem::Npm, text).ok())
        };
        let versions = selector.split(" || ").map(exact).collect();
        Self { parents: parents.unwrap_or_default().to_vec(), versions, value }
    }

    fn may_catch(&self, range: &Requirement) -> bool {
        self.versions.as_ref().is_none_or(|all| all.iter().any(|version| range.allows(version)))
    }

    /// Whether it does catch this dependant's edge, given that it may.
    fn is_sure_for(&self, dependant: &str) -> bool {
        self.versions.is_some() && (self.parents.is_empty() || self.parents == [dependant])
    }
}
