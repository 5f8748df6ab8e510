//! The package ecosystems, and how each spells names.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// A package registry's namespace. Serialized as OSV spells it. The index stores a variant's
/// position, so new ones go at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Ecosystem {
    #[serde(rename = "npm")]
    Npm,
    #[serde(rename = "PyPI")]
    PyPi,
    Maven,
    #[serde(rename = "crates.io")]
    CratesIo,
    Go,
    RubyGems,
    Packagist,
    NuGet,
    Pub,
    Hex,
    #[serde(rename = "GitHub Actions")]
    GitHubActions,
    /// The product that a container image is named after, at the version in its tag.
    #[serde(rename = "Container image")]
    Image,
    /// A product that is copied into a repository, and that no registry publishes.
    #[serde(rename = "Copied product")]
    Copied,
}

/// The facts that every ecosystem states.
struct Row {
    osv_name: &'static str,
    purl_type: &'static str,
    has_kev_entries: bool,
}

impl Ecosystem {
    pub(crate) const ALL: [Self; 13] = [
        Self::Npm,
        Self::PyPi,
        Self::Maven,
        Self::CratesIo,
        Self::Go,
        Self::RubyGems,
        Self::Packagist,
        Self::NuGet,
        Self::Pub,
        Self::Hex,
        Self::GitHubActions,
        Self::Image,
        Self::Copied,
    ];

    fn row(self) -> Row {
        let (osv_name, purl_type, has_kev_entries) = match self {
            Self::Npm => ("npm", "npm", true),
            Self::PyPi => ("PyPI", "pypi", true),
            Self::Maven => ("Maven", "maven", true),
            Self::CratesIo => ("crates.io", "cargo", true),
            Self::Go => ("Go", "golang", true),
            Self::RubyGems => ("RubyGems", "gem", true),
            Self::Packagist => ("Packagist", "composer", true),
            Self::NuGet => ("NuGet", "nuget", true),
            Self::Pub => ("Pub", "pub", false),
            Self::Hex => ("Hex", "hex", false),
            Self::GitHubActions => ("GitHub Actions", "github", true),
            Self::Image => ("Container image", "docker", true),
            Self::Copied => ("Copied product", "generic", true),
        };
        Row { osv_name, purl_type, has_kev_entries }
    }

    pub(crate) fn osv_name(self) -> &'static str {
        self.row().osv_name
    }

    /// Its `type` in a package URL.
    pub(crate) fn purl_type(self) -> &'static str {
        self.row().purl_type
    }

    /// Whether KEV lists a vulnerability in any of its packages. If not, a KEV gate can pass
    /// without its advisories.
    pub(crate) fn has_kev_entries(self) -> bool {
        self.row().has_kev_entries
    }

    /// Whether a package registry publishes it. The others are judged by the curated ranges, which
    /// OSV only adds to.
    pub(crate) fn has_registry(self) -> bool {
        !matches!(self, Self::GitHubActions | Self::Image | Self::Copied)
    }

    /// The name of the OSV export that has advisories for it.
    pub(crate) fn osv_export(self) -> Option<&'static str> {
        match self {
            Self::Image => Some("Bitnami"),
            Self::Copied => None,
            _ => Some(self.osv_name()),
        }
    }

    /// What a check of its packages leaves out, where a reader would expect more.
    pub(crate) fn caveat(self) -> Option<&'static str> {
        (self == Self::Image).then_some(
            "Container images: only the product that a tag names was judged, not their other contents",
        )
    }

    /// The lowest pre-release of a release. `None` where curated ranges name their pre-releases.
    pub(crate) fn first_prerelease(self, release: &str) -> Option<String> {
        let stage = match self {
            Self::Image | Self::Copied | Self::Packagist => "dev",
            Self::Maven => "alpha",
            _ => return None,
        };
        let is_release = release.split('.').all(|number| number.parse::<u64>().is_ok());
        is_release.then(|| format!("{release}-{stage}"))
    }

    /// Whether that export is about another build of its packages, and so is weak evidence.
    pub(crate) fn has_loose_export(self) -> bool {
        self == Self::Image
    }

    /// A normalized name as that export has it. Bitnami names products, and only an official image
    /// or a vendor's own is taken to hold the product of its name.
    pub(crate) fn name_in_export(self, name: &str) -> Option<&str> {
        match (self, name.split_once('/')) {
            (Self::Copied, _) => None,
            (Self::Image, None) if name == "httpd" => Some("apache"),
            (Self::Image, None) if name == "mongo" => Some("mongodb"),
            (Self::Image, Some((owner, product))) => {
                (["bitnami", "apache", product].contains(&owner)).then_some(product)
            }
            _ => Some(name),
        }
    }

    /// Whether a package fixes the versions of its own dependencies, so that old ones stay in a
    /// tree. Elsewhere a fresh install takes the newest versions that the ranges allow.
    pub(crate) fn fixes_transitive_versions(self) -> bool {
        matches!(self, Self::Maven | Self::NuGet | Self::Go)
    }

    /// Whether a range with no lockfile is judged by its newest version, which a fresh install takes.
    /// In the other ecosystems that install the newest, resolving the tree tells for sure.
    pub(crate) fn judges_range_by_newest(self) -> bool {
        matches!(self, Self::RubyGems | Self::Packagist | Self::CratesIo | Self::Pub | Self::Hex)
    }

    /// Whether one text, such as a property, parent or BOM, can set the versions of packages that
    /// have no edge between them, in several files. That text need not be an installed package.
    pub(crate) fn shares_versions(self) -> bool {
        self == Self::Maven
    }

    /// The name as reports show it: normalized where each file may spell it differently.
    pub(crate) fn display_name(self, name: &str) -> Cow<'_, str> {
        if self == Self::PyPi { self.normalize(name) } else { name.into() }
    }

    /// The name as OSV's API matches it, which for NuGet and Actions keeps its case.
    pub(crate) fn osv_query_name(self, name: &str) -> Cow<'_, str> {
        if matches!(self, Self::NuGet | Self::GitHubActions) {
            name.into()
        } else {
            self.normalize(name)
        }
    }

    /// The spelling under which the registry treats two names as one package.
    pub(crate) fn normalize(self, name: &str) -> Cow<'_, str> {
        match self {
            Self::PyPi => {
                let mut words = name.split(['-', '_', '.']).filter(|word| !word.is_empty());
                words.join("-").to_lowercase().into()
            }
            Self::Packagist | Self::NuGet | Self::GitHubActions | Self::Image | Self::Copied => {
                name.to_lowercase().into()
            }
            _ => name.into(),
        }
    }
}

impl fmt::Display for Ecosystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.osv_name())
    }
}

impl FromStr for Ecosystem {
    type Err = String;

    /// Accepts the OSV name, or a registry's package URL type, in any case.
    fn from_str(text: &str) -> Result<Self, String> {
        let is_named = |known: &Self| {
            text.eq_ignore_ascii_case(known.osv_name())
                || (known.has_registry() && text.eq_ignore_ascii_case(known.purl_type()))
        };
        Self::ALL
            .into_iter()
            .find(is_named)
            .ok_or_else(|| format!("expected one of {}", Self::ALL.map(Self::osv_name).join(", ")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_fold_only_where_the_registry_folds_them() {
        assert_eq!(Ecosystem::PyPi.normalize("Zope._Interface"), "zope-interface");
        assert_eq!(Ecosystem::NuGet.normalize("SkiaSharp"), "skiasharp");
        assert_eq!(Ecosystem::Npm.normalize("JSONStream"), "JSONStream");
    }

    #[test]
    fn parses_osv_names_and_purl_types() {
        assert_eq!("pypi".parse(), Ok(Ecosystem::PyPi));
        assert_eq!("cargo".parse(), Ok(Ecosystem::CratesIo));
        assert!("deb".parse::<Ecosystem>().is_err());
    }
}
