//! A package's published versions, in the terms that all registries share.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::{Ecosystem, Version};

/// A package's releases, ascending.
pub(crate) struct Releases(Vec<Release>);

pub(crate) struct Release {
    pub(crate) version: Version,
    pub(crate) yanked: bool,
    pub(crate) published: Option<Timestamp>,
    pub(crate) files: Option<ReleaseFiles>,
    pub(crate) needs: Option<Arc<[ReleaseDependency]>>,
}

/// One release's dependency on another package.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ReleaseDependency {
    /// The registry's name for it, normalized.
    pub(crate) name: String,
    pub(crate) range: String,
    pub(crate) presence: Presence,
    pub(crate) peer: bool,
    /// It ships inside the release, at whatever version it had then.
    pub(crate) bundled: bool,
    /// When it is installed, in the registry's words. A [`Listing`] does not keep it.
    #[serde(skip)]
    pub(crate) marker: Option<String>,
}

/// When a dependency is installed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Presence {
    Always,
    /// On some platforms or Python versions.
    Conditional,
    /// When an extra or a feature asks for it.
    Requested,
}

impl ReleaseDependency {
    pub(crate) fn new(name: &str, range: &str, presence: Presence) -> Self {
        let (name, range) = (name.to_owned(), range.to_owned());
        Self { name, range, presence, peer: false, bundled: false, marker: None }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ReleaseFiles {
    /// The range of the platform that it runs on, such as `requires-python` or `engines.node`.
    pub(crate) runs_on: Option<String>,
    /// The SHA-256 of each file, sorted.
    pub(crate) hashes: Vec<String>,
    /// A wheel's address, or failing that a source archive's.
    pub(crate) url: String,
    /// Whether the index serves that file's metadata beside it.
    pub(crate) has_metadata: bool,
}

impl Releases {
    pub(crate) fn get(&self, version: &Version) -> Option<&Release> {
        self.0.get(self.0.binary_search_by(|release| release.version.cmp(version)).ok()?)
    }

    /// Adds the versions that only another registry has.
    pub(crate) fn pooled_with(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self.0.sort_by(|a, b| a.version.cmp(&b.version));
        self.0.dedup_by(|a, b| a.version == b.version);
        self
    }

    pub(crate) fn all(&self) -> &[Release] {
        &self.0
    }

    pub(crate) fn after(&self, version: &Version) -> &[Release] {
        &self.0[self.0.partition_point(|release| release.version <= *version)..]
    }

    pub(crate) fn versions_after(&self, version: &Version) -> impl Iterator<Item = &Version> {
        self.after(version).iter().map(|release| &release.version)
    }
}

/// Releases as the cache holds them. Most share their list of needs with a neighbour.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Listing {
    /// Each release, with the index of its list in `needs`.
    entries: Vec<(Entry, Option<usize>)>,
    needs: Vec<Vec<ReleaseDependency>>,
}

/// A [`Release`] as the cache holds it.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) version: String,
    pub(crate) yanked: bool,
    /// Seconds since 1970.
    pub(crate) published: Option<i64>,
    pub(crate) files: Option<ReleaseFiles>,
}

impl FromIterator<(Entry, Option<Vec<ReleaseDependency>>)> for Listing {
    fn from_iter<I: IntoIterator<Item = (Entry, Option<Vec<ReleaseDependency>>)>>(
        releases: I,
    ) -> Self {
        let mut listing = Self::default();
        let mut known = HashMap::new();
        for (entry, needs) in releases {
            let index = needs.map(|needs| {
                *known.entry(needs).or_insert_with_key(|needs| {
                    listing.needs.push(needs.clone());
                    listing.needs.len() - 1
                })
            });
            listing.entries.push((entry, index));
        }
        listing
    }
}

impl Listing {
    /// A version that cannot be ordered can be no target, and is left out.
    pub(crate) fn into_releases(self, ecosystem: Ecosystem) -> Releases {
        let needs: Vec<Arc<[ReleaseDependency]>> = self.needs.into_iter().map(Arc::from).collect();
        let releases = self.entries.into_iter().filter_map(|(entry, index)| {
            Some(Release {
                version: Version::parse(ecosystem, &entry.version).ok()?,
                yanked: entry.yanked,
                published: entry.published.and_then(|time| Timestamp::from_second(time).ok()),
                files: entry.files,
                needs: index.and_then(|index| needs.get(index).cloned()),
            })
        });
        let mut releases: Vec<Release> = releases.collect();
        releases.sort_by(|a, b| a.version.cmp(&b.version));
        Releases(releases)
    }
}

/// An RFC 3339 time as seconds since 1970.
pub(crate) fn seconds(time: &str) -> Option<i64> {
    time.parse::<Timestamp>().ok().map(Timestamp::as_second)
}

/// A setting under which the package manager ignores what was published after some moment.
pub(crate) struct Cutoff {
    pub(crate) setting: String,
    pub(crate) latest: Timestamp,
}

impl Cutoff {
    /// From a time, or from a date, which lasts to its end.
    pub(crate) fn at(name: &str, value: &str) -> Option<Self> {
        let latest = value.parse().or_else(|_| format!("{value}T23:59:59Z").parse()).ok()?;
        Some(Self { setting: format!("{name} = {value}"), latest })
    }

    /// Units for `of_age`, in seconds.
    pub(crate) const MINUTES: f64 = 60.0;
    pub(crate) const DAYS: f64 = 86_400.0;

    /// From an age: a bare number, which counts in `unit`, or a span such as `3d` or `1 week`.
    pub(crate) fn of_age(name: &str, value: &str, unit: f64) -> Option<Self> {
        let days = jiff::SpanRelativeTo::days_are_24_hours();
        let age = match value.parse::<f64>() {
            Ok(count) => jiff::SignedDuration::try_from_secs_f64(count * unit),
            Err(_) => value.parse::<jiff::Span>().ok()?.to_duration(days),
        };
        let latest = Timestamp::now().checked_sub(age.ok()?).ok()?;
        Some(Self { setting: format!("{name} = {value}"), latest })
    }

    pub(crate) fn holds_back(&self, release: &Release) -> Option<String> {
        let published = release.published.filter(|time| *time > self.latest)?.strftime("%F");
        let setting = &self.setting;
        Some(format!(
            "it was published on {published}, too lately for the release-age setting {setting}"
        ))
    }
}
