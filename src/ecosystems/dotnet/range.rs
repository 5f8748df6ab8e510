//! NuGet's version ranges, and the version that each takes from a feed.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use super::framework::{Numbers, numbers};
use crate::model::{Ecosystem, Version};

/// `1.2` (at least 1.2), `[1.2]`, `[1.2, 2)` or a floating `1.*`. Equal ranges may be spelled apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Range {
    lower: Bound<Version>,
    upper: Bound<Version>,
    float: Option<Float>,
}

/// What a floating range leaves fixed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Float {
    release: Vec<u32>,
    /// How a pre-release's label must start. `None` takes no pre-release.
    label: Option<String>,
}

impl Range {
    /// An empty text allows any version.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let (lower, upper) = match text.strip_prefix(['[', '(']) {
            None => (text, ""),
            Some(rest) => {
                let inner = rest.strip_suffix([']', ')'])?;
                inner.split_once(',').unwrap_or((inner, inner))
            }
        };
        let bound = |text: &str, is_exclusive| match text.trim() {
            "" => Some(Bound::Unbounded),
            text if is_exclusive => version(text).map(Bound::Excluded),
            text => version(text).map(Bound::Included),
        };
        let (float, floor) = if lower.contains('*') {
            Float::parse(lower.trim()).map(|(float, floor)| (Some(float), floor))?
        } else {
            (None, lower.to_owned())
        };
        let (lower, upper) =
            (bound(&floor, text.starts_with('('))?, bound(upper, text.ends_with(')'))?);
        let is_inverted =
            end(&lower).zip(end(&upper)).is_some_and(|(lowest, highest)| lowest > highest);
        (!is_inverted).then_some(Self { lower, upper, float })
    }

    pub(super) fn at_least(version: &Version) -> Self {
        Self { lower: Bound::Included(version.clone()), upper: Bound::Unbounded, float: None }
    }

    pub(super) fn allows(&self, version: &Version) -> bool {
        (self.lower.as_ref(), self.upper.as_ref()).contains(version)
    }

    pub(super) fn ends_below(&self, version: &Version) -> bool {
        !(Bound::Unbounded, self.upper.as_ref()).contains(version)
    }

    pub(super) fn floats(&self) -> bool {
        self.float.is_some()
    }

    /// Whether it starts where a recorded range does. Of a floating pre-release such as `1.2.0-*`,
    /// an assets file records only the numbers.
    pub(super) fn starts_like(&self, recorded: &Self) -> bool {
        let start = |range: &Self| numbers(end(&range.lower)?.as_str());
        self.lower == recorded.lower || (self.floats() && start(self) == start(recorded))
    }

    /// Whether it asks for as much as another, by NuGet's order: a floating range counts as the
    /// highest that it could take, and one with no minimum as the highest of all.
    pub(super) fn is_at_least(&self, other: &Self) -> bool {
        let (Some(own), Some(others)) = (end(&self.lower), end(&other.lower)) else {
            return end(&self.lower).is_none();
        };
        if !self.floats() && !other.floats() {
            return own >= others;
        }
        let ((own, label), (others, other_label)) = (self.reach(own), other.reach(others));
        let is_label_at_least = label.is_empty()
            || (!other_label.is_empty()
                && (label >= other_label || other_label.starts_with(&label)));
        own > others || (own == others && is_label_at_least)
    }

    /// The highest numbers that it names, and its pre-release label or how that starts.
    fn reach(&self, lowest: &Version) -> (Numbers, String) {
        let Some(Float { release, label }) = &self.float else {
            let text = normalized(lowest);
            let label = text.split_once('-').map_or("", |(_, label)| label);
            return (numbers(&text).unwrap_or_default(), label.to_owned());
        };
        let number = |place: usize| release.get(place).copied().unwrap_or(u32::MAX);
        (std::array::from_fn(number), label.clone().unwrap_or_default())
    }

    /// As a lockfile has a project's range: always with both ends. What floats is not kept.
    pub(super) fn in_full(&self) -> String {
        let text = |bound| end(bound).map(as_published).map(|version| version.to_string());
        let open = if matches!(self.lower, Bound::Included(_)) { '[' } else { '(' };
        let close = if matches!(self.upper, Bound::Included(_)) { ']' } else { ')' };
        let [lowest, highest] = [&self.lower, &self.upper].map(|end| text(end).unwrap_or_default());
        format!("{open}{lowest}, {highest}{close}")
    }

    /// As a lockfile has a package's range.
    pub(super) fn in_short(&self) -> String {
        let respell = |bound: &Bound<Version>| bound.as_ref().map(as_published);
        Self { lower: respell(&self.lower), upper: respell(&self.upper), float: None }.to_string()
    }

    /// The version that it takes from any feed that has it.
    pub(super) fn preferred(&self) -> Option<&Version> {
        match &self.lower {
            Bound::Included(lowest) if !self.floats() => Some(lowest),
            _ => None,
        }
    }

    /// The highest version that fits a floating range's pattern, else the lowest that is allowed.
    /// A pre-release counts only for a range that names one.
    pub(super) fn best<'a>(&self, published: &'a [Version]) -> Option<&'a Version> {
        let takes_prereleases =
            [&self.lower, &self.upper].into_iter().filter_map(end).any(Version::is_prerelease);
        let usable =
            published.iter().filter(|version| takes_prereleases || !version.is_prerelease());
        let allowed = usable.filter(|version| self.allows(version));
        let fits =
            |version: &&Version| self.float.as_ref().is_some_and(|float| float.fits(version));
        allowed.clone().filter(fits).max().or(allowed.min())
    }
}

/// A plain minimum is a bare version, as in a project file.
impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Bound::{Excluded, Included, Unbounded};
        match (&self.lower, &self.upper) {
            (Included(lowest), Unbounded) => return write!(f, "{lowest}"),
            (Included(lowest), Included(highest)) if lowest == highest => {
                return write!(f, "[{lowest}]");
            }
            (Included(lowest), _) => write!(f, "[{lowest}, ")?,
            (Excluded(lowest), _) => write!(f, "({lowest}, ")?,
            (Unbounded, _) => write!(f, "(, ")?,
        }
        match &self.upper {
            Included(highest) => write!(f, "{highest}]"),
            Excluded(highest) => write!(f, "{highest})"),
            Unbounded => write!(f, ")"),
        }
    }
}

impl Float {
    /// The pattern, and the lowest version that fits it.
    fn parse(text: &str) -> Option<(Self, String)> {
        let (release, label) = text.split_once('-').map_or((text, None), |(a, b)| (a, Some(b)));
        let label = match label {
            Some(label) => Some(label.strip_suffix('*')?.to_ascii_lowercase()),
            None => None,
        };
        let floor = release.replace('*', "0");
        let fixed = if release.ends_with('*') { release.matches('.').count() } else { 4 };
        let release = numbers(&floor)?[..fixed].to_vec();
        let floor = match &label {
            None => floor,
            Some(label) if label.is_empty() || label.ends_with('.') => format!("{floor}-{label}0"),
            Some(label) => format!("{floor}-{label}"),
        };
        Some((Self { release, label }, floor))
    }

    fn fits(&self, version: &Version) -> bool {
        let text = normalized(version);
        let has_label = |(_, label): (&str, &str)| {
            self.label.as_ref().is_some_and(|start| label.starts_with(start))
        };
        numbers(&text).is_some_and(|numbers| numbers.starts_with(&self.release))
            && text.split_once('-').is_none_or(has_label)
    }
}

fn end(bound: &Bound<Version>) -> Option<&Version> {
    match bound {
        Bound::Included(version) | Bound::Excluded(version) => Some(version),
        Bound::Unbounded => None,
    }
}

pub(super) fn version(text: &str) -> Option<Version> {
    numbers(text).and(Version::parse(Ecosystem::NuGet, text).ok())
}

/// `1.2` as `1.2.0`.
pub(super) fn as_published(written: &Version) -> Version {
    let text = normalized(written);
    let respelled = version(&text).filter(|_| !text.eq_ignore_ascii_case(written.as_str()));
    respelled.unwrap_or_else(|| written.clone())
}

/// A version as feeds spell it in addresses: three numbers or four, lower case, no metadata.
pub(super) fn normalized(version: &Version) -> String {
    let text = version.as_str().split('+').next().unwrap_or_default().to_ascii_lowercase();
    let label = text.find('-').map_or("", |start| &text[start..]);
    match numbers(&text).unwrap_or_default() {
        [major, minor, patch, 0] => format!("{major}.{minor}.{patch}{label}"),
        [major, minor, patch, revision] => format!("{major}.{minor}.{patch}.{revision}{label}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_takes_the_lowest_version_and_a_floating_one_the_highest() {
        let published = [
            "1.0.0",
            "1.2.0-beta",
            "1.2.1",
            "1.9.0",
            "2.0.0-RC.1",
            "2.0.0-rc.2",
            "2.1.0",
            "3.0.0-a",
        ];
        let published = published.map(|text| version(text).unwrap());
        for (range, expected) in [
            ("1.0", Some("1.0.0")),
            ("1.1", Some("1.2.1")),
            ("1.1-a", Some("1.2.0-beta")),
            ("(1.0,2)", Some("1.2.1")),
            ("[1.1]", None),
            ("", Some("1.0.0")),
            ("1.*", Some("1.9.0")),
            ("1.3.*", Some("1.9.0")),
            ("*", Some("2.1.0")),
            ("*-*", Some("3.0.0-a")),
            ("2.0.0-rc.*", Some("2.0.0-rc.2")),
            ("[1.*, 1.5)", Some("1.2.1")),
        ] {
            let best = Range::parse(range).unwrap().best(&published);
            assert_eq!(best.map(Version::as_str), expected, "{range}");
        }
        assert_eq!(Range::parse("[1.0.0, )"), Range::parse("1.0"));
        assert_eq!(Range::parse("[1.*, )"), Range::parse("1.*"));
        assert_eq!(Range::parse("1.2.3.4.*"), None);
        assert_eq!(Range::parse("[6.0,4.0)"), None);
        assert_eq!(normalized(&version("01.2.0.0-RC+abc").unwrap()), "1.2.0-rc");
    }
}
