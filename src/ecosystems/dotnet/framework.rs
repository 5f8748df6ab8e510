//! Target frameworks, and which of a package's frameworks a project takes.

use std::cmp::Reverse;

/// The parts of a version such as `4.7.2`, zero where missing.
pub(super) type Numbers = [u32; 4];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Framework {
    pub(super) family: Family,
    pub(super) version: Numbers,
    /// The `windows` of `net8.0-windows10.0`, or nothing.
    pub(super) platform: String,
    platform_version: Option<Numbers>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Family {
    /// .NET Core, and .NET from 5.
    Core,
    Standard,
    /// .NET Framework.
    Desktop,
    /// A portable class library's set of frameworks.
    Portable,
    /// A package's group for every framework.
    Any,
    /// Xamarin, UWP and the like, by name.
    Other(String),
}

/// The versions of .NET Framework whose packages a later .NET takes if nothing else fits.
const FALLBACKS: [&str; 7] = ["net461", "net462", "net47", "net471", "net472", "net48", "net481"];

impl Framework {
    /// Takes `net472`, `net8.0-windows`, `.NETStandard2.0` and `.NETCoreApp,Version=v8.0`.
    pub(super) fn parse(text: &str) -> Self {
        let text = text.trim().to_ascii_lowercase().replace(",version=v", "");
        let text = text.split(',').next().unwrap_or_default();
        let (moniker, platform) = text.split_once('-').unwrap_or((text, ""));
        let (name, version) = split_version(moniker);
        let version = version.unwrap_or_default();
        let family = match name.replace('.', "").as_str() {
            "net" | "netframework" if version[0] >= 5 => Family::Core,
            "net" | "netframework" => Family::Desktop,
            "netcoreapp" => Family::Core,
            "netstandard" => Family::Standard,
            "portable" | "netportable" => Family::Portable,
            "" | "any" => Family::Any,
            other => Family::Other(other.to_owned()),
        };
        // Elsewhere the suffix is a profile, such as `client`.
        let (platform, platform_version) =
            split_version(if family == Family::Core { platform } else { "" });
        Self { family, version, platform: platform.to_owned(), platform_version }
    }

    /// False for an alias that a project has made up.
    pub(super) fn is_known(&self) -> bool {
        match &self.family {
            Family::Any => false,
            Family::Other(name) => ["mono", "native", "tizen", "uap", "xamarin"]
                .iter()
                .any(|start| name.starts_with(start)),
            _ => true,
        }
    }

    /// MSBuild's `TargetFrameworkIdentifier`.
    pub(super) fn identifier(&self) -> &str {
        match &self.family {
            Family::Core => ".NETCoreApp",
            Family::Standard => ".NETStandard",
            Family::Desktop => ".NETFramework",
            Family::Portable => ".NETPortable",
            Family::Any => "",
            Family::Other(name) => name,
        }
    }

    /// Its version with at least two numbers.
    pub(super) fn version_text(&self) -> String {
        match self.version {
            [major, minor, 0, _] => format!("{major}.{minor}"),
            [major, minor, patch, _] => format!("{major}.{minor}.{patch}"),
        }
    }

    /// Such as `.NET 8.0` or `.NET Framework 4.7.2`.
    pub(super) fn in_words(&self) -> String {
        let family = match &self.family {
            Family::Core if self.version[0] >= 5 => ".NET",
            Family::Core => ".NET Core",
            Family::Standard => ".NET Standard",
            Family::Desktop => ".NET Framework",
            _ => self.identifier(),
        };
        let platform =
            Some(format!(" for {}", self.platform)).filter(|_| !self.platform.is_empty());
        format!("{family} {}{}", self.version_text(), platform.unwrap_or_default())
    }

    /// Whether the two are the same, but for a platform's version that a restore fills in.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        (&self.family, self.version, &self.platform)
            == (&other.family, other.version, &other.platform)
    }

    pub(super) fn can_use(&self, other: &Self) -> bool {
        self.distance(other).is_some()
    }

    /// The one candidate that a project for this framework takes.
    pub(super) fn nearest<'a, T>(
        &self,
        candidates: &'a [T],
        framework_of: impl Fn(&T) -> &Self,
    ) -> Option<&'a T> {
        let nearest_to = |project: &Self| {
            let distances = candidates.iter().map(|one| (one, project.distance(framework_of(one))));
            let usable = distances.filter(|(_, distance)| distance.is_some());
            usable.min_by_key(|&(_, distance)| distance).map(|(candidate, _)| candidate)
        };
        let falls_back =
            matches!(self.family, Family::Core | Family::Standard) && self.version[0] >= 2;
        nearest_to(self).or_else(|| {
            let mut fallbacks = FALLBACKS.iter().filter(|_| falls_back);
            fallbacks.find_map(|name| nearest_to(&Self::parse(name)))
        })
    }

    /// `None` if a project for this framework cannot use what is made for `other`.
    fn distance(&self, other: &Self) -> Option<Distance> {
        let is_android = self.platform == "android" && self.version[0] >= 6;
        let (kinship, version) = match &other.family {
            family if *family == self.family => {
                let fits = other.version <= self.version && self.has_platform_of(other);
                (fits.then_some(Kinship::SameFamily)?, other.version)
            }
            // Xamarin's packages rank between .NET 5 and 6.
            Family::Other(name) if name == "monoandroid" && is_android => {
                (Kinship::SameFamily, [5, 1, other.version[0], other.version[1]])
            }
            Family::Standard if Some(other.version) <= self.highest_standard() => {
                (Kinship::Standard, other.version)
            }
            Family::Portable if !matches!(self.family, Family::Core | Family::Standard) => {
                (Kinship::Portable, other.version)
            }
            Family::Any => (Kinship::Any, other.version),
            _ => return None,
        };
        let platform = (!other.platform.is_empty(), other.platform_version);
        Some(Distance { kinship, version: Reverse(version), platform: Reverse(platform) })
    }

    fn has_platform_of(&self, other: &Self) -> bool {
        // Other platforms default to the newest version that their SDK knows.
        let default = if self.platform == "windows" { [7, 0, 0, 0] } else { [u32::MAX; 4] };
        other.platform.is_empty()
            || (other.platform == self.platform
                && other.platform_version <= self.platform_version.or(Some(default)))
    }

    /// The latest .NET Standard that it implements.
    fn highest_standard(&self) -> Option<Numbers> {
        let [major, minor] = match (&self.family, self.version) {
            (Family::Core, [0 | 1, ..]) => [1, 6],
            (Family::Core, [2, ..]) => [2, 0],
            (Family::Desktop, [4, 0..=4, ..]) => return None,
            (Family::Desktop, [4, 5, 0, _]) => [1, 1],
            (Family::Desktop, [4, 5, ..]) => [1, 2],
            (Family::Desktop, [4, 6, 0, _]) => [1, 3],
            (Family::Desktop, [4, ..]) => [2, 0],
            (Family::Other(name), _) if name == "uap" => [2, 0],
            (Family::Other(name), _) if name == "native" => return None,
            (Family::Core | Family::Other(_), _) => [2, 1],
            _ => return None,
        };
        Some([major, minor, 0, 0])
    }
}

/// The lowest is the nearest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    kinship: Kinship,
    version: Reverse<Numbers>,
    /// Whether it is for a platform, and for which version of it.
    platform: Reverse<(bool, Option<Numbers>)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kinship {
    SameFamily,
    Standard,
    Portable,
    Any,
}

/// Splits `windows10.0`. Without dots, each digit is a number, as in `net472`.
fn split_version(text: &str) -> (&str, Option<Numbers>) {
    let start = text.find(|next: char| next.is_ascii_digit()).unwrap_or(text.len());
    let (name, digits) = text.split_at(start);
    if digits.contains('.') || name == "windows" {
        return (name, numbers(digits));
    }
    (name, numbers(&itertools::join(digits.chars(), ".")))
}

/// Reads `v4.7.2`, and ignores a pre-release's suffix.
pub(super) fn numbers(text: &str) -> Option<Numbers> {
    let release = text.trim().trim_start_matches(['v', 'V']).split(['-', '+']).next()?;
    let mut numbers = [0; 4];
    for (index, part) in release.split('.').enumerate() {
        *numbers.get_mut(index)? = part.parse().ok()?;
    }
    Some(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_project_takes_the_nearest_framework() {
        for (project, candidates, expected) in [
            ("net8.0", ".NETStandard2.1 .NETCoreApp2.0 net9.0", Some(".NETCoreApp2.0")),
            ("net8.0", "net8.0-windows7.0 net6.0 any", Some("net6.0")),
            (
                "net8.0-windows",
                "net8.0-windows10.0.19041 net8.0-windows7.0 net8.0",
                Some("net8.0-windows7.0"),
            ),
            ("net8.0-android", "MonoAndroid12.0 netcoreapp3.1", Some("MonoAndroid12.0")),
            ("net472", "netstandard2.0 .NETFramework4.5 net48", Some(".NETFramework4.5")),
            ("net46", "netstandard2.0 netstandard1.3", Some("netstandard1.3")),
            ("net8.0", "net48 net45", Some("net45")),
            ("net8.0", "net45 any", Some("any")),
            ("net48", "net6.0 netstandard2.1", None),
        ] {
            let candidates =
                Vec::from_iter(candidates.split(' ').map(|name| (name, Framework::parse(name))));
            let nearest = Framework::parse(project).nearest(&candidates, |(_, parsed)| parsed);
            assert_eq!(nearest.map(|&(name, _)| name), expected, "{project}");
        }
    }
}
