//! A library that a banner or an address names.

use itertools::Itertools;

use crate::ecosystems::copied::sighting::Sighting;
use crate::model::Ecosystem;

pub(super) struct Mention<'a> {
    /// As npm spells it.
    pub(super) package: &'a str,
    /// A slice of the text.
    pub(super) version: &'a str,
}

impl Mention<'_> {
    pub(super) fn sighting(&self) -> Sighting {
        Sighting::new(Ecosystem::Npm, self.package, &three_numbers(self.version))
    }
}

/// A version as npm writes it: jQuery's `1.7` is `1.7.0`, and its `1.1.3.1` counts as `1.1.3`.
fn three_numbers(version: &str) -> String {
    let (numbers, suffix) = version.split_at(version.find('-').unwrap_or(version.len()));
    numbers.split('.').chain(["0"]).take(3).join(".") + suffix
}
