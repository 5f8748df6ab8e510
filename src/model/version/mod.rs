//! Each ecosystem's version order and ranges.
//!
//! A version is parsed once into a [`Key`] whose byte order is the ecosystem's order. That makes
//! every order total, which Maven's and PHP's own comparisons are not.

mod composer;
mod key;
mod maven;
mod product;
mod pypi;
mod requirement;
pub(crate) mod restyle;
mod rubygems;
mod semver;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use anyhow::bail;

use self::key::{Key, Maturity};
pub(crate) use self::requirement::{Requirement, exact_version};
use super::Ecosystem;

/// npm's limit, and several times the longest version in any registry.
const MAX_LENGTH: usize = 256;

/// A version, ordered as its ecosystem orders it. Equality and hashing follow the order
/// (`1.0` equals `1.0.0` on PyPI); it displays and serializes as it was written.
#[derive(Clone)]
pub(crate) struct Version {
    /// The text, then the key, in one allocation.
    data: Arc<str>,
    text_length: u16,
    maturity: Maturity,
}

impl Version {
    /// Takes sloppy spellings whose order is clear (`1.0` and `v1.2.3` on npm). Ranges, tags,
    /// branches, URLs and `${properties}` are errors.
    pub(crate) fn parse(ecosystem: Ecosystem, text: &str) -> anyhow::Result<Self> {
        let text = text.trim();
        if text.len() > MAX_LENGTH {
            bail!("a version is longer than {MAX_LENGTH} characters");
        }
        let mut key = Key::after(text);
        let maturity = match ecosystem {
            _ if text.is_empty() => None,
            Ecosystem::Npm | Ecosystem::CratesIo | Ecosystem::Go => semver::key(text, &mut key),
            Ecosystem::NuGet => semver::key(&text.to_ascii_lowercase(), &mut key),
            Ecosystem::PyPi => pypi::key(text, &mut key),
            Ecosystem::Maven => maven::key(text, &mut key),
            Ecosystem::RubyGems => rubygems::key(text, &mut key),
            Ecosystem::Packagist => composer::key(text, &mut key),
            Ecosystem::Pub => semver::key_with_build(text, &mut key),
            Ecosystem::Hex => semver::key(text, &mut key),
            Ecosystem::GitHubActions => product::action_key(text, &mut key),
            Ecosystem::Image => product::tag_key(text, &mut key),
            Ecosystem::Copied => product::copied_key(text, &mut key),
        };
        let Some(maturity) = maturity else { bail!("{text:?} is not a valid {ecosystem} version") };
        Ok(Self { data: key.finish(), text_length: text.len() as u16, maturity })
    }

    /// The lowest real version, where the order puts other text below it: PyPI's does with what is
    /// not PEP 440. As the end of an affected range, such text would clear every release.
    pub(crate) fn floor(ecosystem: Ecosystem) -> Option<Self> {
        (ecosystem == Ecosystem::PyPi).then(|| Self::parse(ecosystem, "0.dev0").ok())?
    }

    /// The release that a text such as `2.6.0-NA` plainly starts with. Dates, wildcards and the
    /// `0.0.0` of a Go pseudo-version name none.
    pub(crate) fn leading_release(ecosystem: Ecosystem, text: &str) -> Option<Self> {
        let (release, rest) = key::split_release(text.trim().trim_start_matches('v'));
        let is_wildcard = [".x", ".X", ".*"].iter().any(|wildcard| rest.starts_with(wildcard));
        let version = Self::parse(ecosystem, release).ok()?;
        (release.contains('.') && !is_wildcard && version.release() != [0; 3]).then_some(version)
    }

    /// Whether it is an Action's commit, which no range of releases takes in.
    pub(crate) fn is_commit(&self) -> bool {
        self.key().first() == Some(&0) && product::is_commit(self.as_str()) && !self.is_prerelease()
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.data[..self.text_length.into()]
    }

    fn key(&self) -> &[u8] {
        &self.data.as_bytes()[self.text_length.into()..]
    }

    pub(crate) fn is_prerelease(&self) -> bool {
        self.maturity == Maturity::Prerelease
    }

    /// The first three release numbers, zero where missing.
    pub(crate) fn release(&self) -> [u64; 3] {
        let text = if self.is_commit() { "" } else { self.as_str() };
        let after_epoch = text.bytes().position(|byte| byte == b'!').map_or(0, |mark| mark + 1);
        let bytes = text[after_epoch..].bytes().skip_while(|byte| !byte.is_ascii_digit());
        let (mut release, mut place, mut previous) = ([0u64; 3], 0, b'.');
        for byte in bytes {
            match byte {
                b'0'..=b'9' => {
                    let shifted = release[place].saturating_mul(10);
                    release[place] = shifted.saturating_add(u64::from(byte - b'0'));
                }
                b'.' if previous != b'.' && place < 2 => place += 1,
                _ => break,
            }
            previous = byte;
        }
        release
    }

    /// Whether `other` has the same leftmost non-zero number, as a caret range asks. For most
    /// packages that is the release line; `is_same_release_line` knows the others.
    pub(crate) fn is_compatible(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.release(), other.release());
        let leftmost = ours.iter().position(|&number| number != 0).unwrap_or(2);
        ours[..=leftmost] == theirs[..=leftmost]
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Version {}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(other.key())
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Version {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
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
