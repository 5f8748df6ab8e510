//! What really changed between two scans.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use itertools::Itertools;

use crate::model::Version;
use crate::scan::Scan;

/// The versions of one package that left a lockfile, and those that came.
pub(crate) struct Difference<'a> {
    pub(crate) package: &'a str,
    pub(crate) removed: Vec<&'a Version>,
    pub(crate) added: Vec<&'a Version>,
}

/// The packages whose versions differ, in order of file and name.
pub(crate) fn differences<'a>(before: &'a Scan, after: &'a Scan) -> Vec<Difference<'a>> {
    let mut versions = BTreeMap::<_, [BTreeSet<&Version>; 2]>::new();
    for (side, scan) in [before, after].into_iter().enumerate() {
        for graph in &scan.inventory.graphs {
            for package in &graph.packages {
                let key = (graph.file.as_path(), package.name.as_str());
                versions.entry(key).or_default()[side].insert(&package.version);
            }
        }
    }
    let changed = versions.into_iter().filter(|(_, [old, new])| old != new);
    let difference = |((_, package), [old, new]): (_, [BTreeSet<&'a Version>; 2])| Difference {
        package,
        removed: old.difference(&new).copied().collect(),
        added: new.difference(&old).copied().collect(),
    };
    changed.map(difference).collect()
}

impl Difference<'_> {
    /// Whether every new version is lower than every old one.
    pub(crate) fn is_downgrade(&self) -> bool {
        self.added.last().zip(self.removed.first()).is_some_and(|(added, removed)| added < removed)
    }
}

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [removed, added] =
            [&self.removed, &self.added].map(|versions| versions.iter().join(", "));
        write!(f, "{} {removed} -> {added}", self.package)
    }
}
