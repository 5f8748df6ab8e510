//! Which other pins must move with an upgrade, going by the index's metadata.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::repeat;

use anyhow::{Result, bail};
use itertools::Itertools;

use crate::model::{Ecosystem, Requirement, Version};
use crate::resolve::{Presence, RegistryClient, ReleaseDependency, THREADS};
use crate::system::threads::in_parallel;

/// The pinned version of each package.
pub(super) type Pins = BTreeMap<String, Version>;

/// A bound on the pins that one batch of steps may drag along.
const MAX_MOVES: usize = 200;

/// Moves further pins until every range that held before holds again.
///
/// `pubgrub` wants every range met: it finds no solution for a file with a conflict that was there
/// before the change, which is left alone here.
pub(super) struct PinResolver<'a> {
    pub(super) registry: &'a RegistryClient,
    pub(super) old: &'a Pins,
    pub(super) pins: &'a mut Pins,
    /// The file pins transitive dependencies too, so a new one has to be added.
    pub(super) is_complete: bool,
    /// The packages that no file names. The next install chooses them anew, if it still needs them.
    pub(super) unwritten: BTreeSet<&'a str>,
}

impl PinResolver<'_> {
    pub(super) fn resolve(self) -> Result<()> {
        let all: Vec<_> = self.old.iter().collect();
        in_parallel(&all, THREADS, |(name, version)| {
            drop(self.registry.dependencies(name, version))
        });
        let before = self.conflicts(self.old).map(|(dependant, need)| (dependant, need.name));
        let before: BTreeSet<_> = before.collect();
        for _ in 0..MAX_MOVES {
            let pins = &*self.pins;
            let new = self.conflicts(pins).find(|(dependant, need)| {
                !before.contains(&(dependant.clone(), need.name.clone()))
            });
            let Some((dependant, need)) = new else { return Ok(()) };
            let ReleaseDependency { name, range, .. } = &need;
            let accepts_pin = |version: &Version| {
                self.registry.dependencies(&dependant, version).is_some()
                    && self.unmet(&dependant, version, pins).iter().all(|other| other.name != *name)
            };
            if let Some(version) = self.first_release(name, |version| allows(&need, version)) {
                self.pins.insert(need.name, version);
            } else if let Some(version) = self.first_release(&dependant, accepts_pin) {
                self.pins.insert(dependant, version);
            } else {
                let release = format!("{dependant} {}", pins[&dependant]);
                bail!("{release} asks for {name} {range}, and no later release lifts that");
            }
        }
        bail!("too many other pins would have to move")
    }

    /// Each dependency that the pins do not meet, after the name of its dependant.
    fn conflicts(&self, pins: &Pins) -> impl Iterator<Item = (String, ReleaseDependency)> {
        let needed = self.needed(pins);
        let dependants = pins.iter().filter(move |(name, _)| needed.contains(name.as_str()));
        let unmet = dependants
            .flat_map(|(name, pin)| repeat(name.clone()).zip(self.unmet(name, pin, pins)));
        unmet.filter(|(_, ReleaseDependency { name, .. })| {
            !self.unwritten.contains(name.as_str()) || pins.get(name) != self.old.get(name)
        })
    }

    /// The packages that a file names, and those that they lead to.
    fn needed(&self, pins: &Pins) -> BTreeSet<String> {
        let named = pins.keys().filter(|name| !self.unwritten.contains(name.as_str()));
        let (mut pending, mut needed) = (named.cloned().collect_vec(), BTreeSet::new());
        while let Some(name) = pending.pop() {
            if let Some(pin) = pins.get(&name).filter(|_| needed.insert(name.clone())) {
                let needs = self.registry.dependencies(&name, pin).unwrap_or_default();
                pending.extend(needs.iter().map(|need| need.name.clone()));
            }
        }
        needed
    }

    /// The dependencies of a release that the pins do not meet. Where it asks for several ranges
    /// under different markers, one must be met.
    fn unmet(&self, dependant: &str, version: &Version, pins: &Pins) -> Vec<ReleaseDependency> {
        let needs = self.registry.dependencies(dependant, version).unwrap_or_default();
        let counted = || needs.iter().filter(|need| need.presence != Presence::Requested);
        let is_met = |need: &ReleaseDependency| match pins.get(&need.name) {
            Some(pin) => counted().any(|other| other.name == need.name && allows(other, pin)),
            None => {
                !self.is_complete
                    || need.presence != Presence::Always
                    || ["pip", "setuptools"].contains(&need.name.as_str())
            }
        };
        counted().filter(|need| !is_met(need)).cloned().collect()
    }

    /// The lowest release above a pin that will do, or for a new package the newest.
    fn first_release(&self, name: &str, will_do: impl Fn(&Version) -> bool) -> Option<Version> {
        let releases = self.registry.releases(name)?;
        let pin = self.pins.get(name);
        let later = pin.map_or(releases.all(), |pin| releases.after(pin));
        let mut usable = later.iter().map(|release| &release.version).filter(|to| {
            !to.is_prerelease() && self.registry.refusal(name, to, pin).is_none() && will_do(to)
        });
        if pin.is_some() { usable.next() } else { usable.next_back() }.cloned()
    }
}

pub(super) fn allows(need: &ReleaseDependency, version: &Version) -> bool {
    Requirement::parse(Ecosystem::PyPi, &need.range).is_none_or(|range| range.allows(version))
}
