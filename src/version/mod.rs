//! Each ecosystem's version order and ranges.

use std::cmp::Ordering;
use std::fmt;

use crate::ecosystem::Ecosystem;

/// A version, ordered as its ecosystem orders it. Equality and hashing follow the order
/// (`1.0` equals `1.0.0` on PyPI); it displays and serializes as it was written.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Version(semver::Version);

impl Version {
    pub(crate) fn parse(ecosystem: Ecosystem, text: &str) -> anyhow::Result<Self> {
        Ok(Self(text.parse()?))
    }

    pub(crate) fn as_str(&self) -> &str {
        todo!()
    }

    pub(crate) fn is_prerelease(&self) -> bool {
        todo!()
    }

    /// The first three release numbers, zero where missing.
    pub(crate) fn release(&self) -> [u64; 3] {
        todo!()
    }

    /// Whether `other` is on this version's release line, so that moving to it is not breaking:
    /// the same leftmost non-zero number, as a caret range has it.
    pub(crate) fn is_compatible(&self, other: &Self) -> bool {
        todo!()
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl serde::Serialize for Version {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// The versions that a dependant accepts, in its ecosystem's range syntax.
#[derive(Clone, Debug)]
pub(crate) struct Requirement;

impl Requirement {
    /// `None` when the text is not a range (a tag, a URL). PyPI takes PEP 440 and Poetry's
    /// forms (`^1.2`, `~1.2`, `*`, `||`, a bare version). A bare Maven version allows only itself.
    pub(crate) fn parse(ecosystem: Ecosystem, text: &str) -> Option<Self> {
        todo!()
    }

    pub(crate) fn allows(&self, version: &Version) -> bool {
        todo!()
    }
}
