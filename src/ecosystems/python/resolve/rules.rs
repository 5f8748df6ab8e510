//! What a project lays down for its whole tree, beyond its own requirements.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::catalog::Need;
use crate::model::{Ecosystem, Requirement, Version};

#[derive(Clone, Default)]
pub(super) struct Rules {
    /// Ranges that hold for a package if it is installed.
    pub(super) constraints: HashMap<String, Vec<String>>,
    /// Ranges that replace whatever asks for a package.
    pub(super) overrides: HashMap<String, String>,
    /// Packages that come from a folder or a URL, and so never from an index.
    pub(super) supplied: HashSet<String>,
    /// Packages that conda has put in place. pip keeps one that fits.
    pub(super) installed: HashMap<String, Version>,
    /// pip's `--pre`.
    pub(super) takes_prereleases: bool,
}

impl Rules {
    pub(super) fn constrain(&mut self, name: &str, range: &str) {
        self.constraints.entry(name.to_owned()).or_default().push(range.to_owned());
    }

    /// Whether the need is met without an index.
    pub(super) fn supplies(&self, need: &Need) -> bool {
        let fits = |version| {
            Requirement::parse(Ecosystem::PyPi, &need.range)
                .is_some_and(|range| range.allows(version))
        };
        self.supplied.contains(&need.name) || self.installed.get(&need.name).is_some_and(fits)
    }

    /// The ranges that a release must lie in to meet a need.
    pub(super) fn ranges<'a>(&'a self, need: &'a Need) -> impl Iterator<Item = &'a str> {
        let own = self.overrides.get(&need.name).unwrap_or(&need.range);
        let constraints = self.constraints.get(&need.name).into_iter().flatten();
        [own].into_iter().chain(constraints).map(String::as_str).filter(|range| !range.is_empty())
    }

    /// The same, as one range.
    pub(super) fn narrowed(&self, need: &Need) -> Need {
        Need { range: self.ranges(need).join(","), ..need.clone() }
    }
}
