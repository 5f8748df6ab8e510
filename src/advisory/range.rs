//! OSV's rules for whether a version is affected.

use std::ops::{Bound, RangeBounds};

use globset::{Glob, GlobMatcher};
use serde::{Deserialize, Serialize};

use crate::model::{Ecosystem, Version};

/// The ranges and versions that one record gives for one package, in OSV's shape.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub(super) ranges: Vec<Range>,
    pub(super) versions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Range {
    #[serde(rename = "type")]
    pub(super) kind: RangeKind,
    pub(super) events: Vec<Event>,
}

/// Both kinds are evaluated in the ecosystem's order, which is SemVer wherever `SEMVER` is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum RangeKind {
    Semver,
    Ecosystem,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Event {
    Introduced(String),
    Fixed(String),
    LastAffected(String),
    Limit(String),
}

impl Listing {
    /// Drops the listed versions that add nothing to the ranges, which is nearly all of an export.
    /// Returns whether everything could be read.
    pub(super) fn compact(&mut self, ecosystem: Ecosystem) -> bool {
        let intervals = Intervals::of(ecosystem, &self.ranges);
        let mut readable = intervals.uncertain.is_empty();
        self.versions.retain(|text| {
            let version = Version::parse(ecosystem, text);
            readable &= version.is_ok();
            version.is_ok_and(|version| !intervals.contains(&version))
        });
        readable
    }
}

/// What a curated row says beyond OSV's shape.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Restriction {
    /// A glob that the version's text must match, such as `*-fpm*`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) tags: Option<String>,
    /// The part of the package that has the vulnerability.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) component: Option<String>,
}

/// The versions of one package that one record calls affected. Serializes in OSV's shape.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Affected {
    pub(crate) id: String,
    #[serde(flatten)]
    listing: Listing,
    #[serde(flatten)]
    restriction: Restriction,
    /// Whether the built-in KEV table had to supply it.
    #[serde(skip)]
    pub(crate) is_built_in: bool,
    #[serde(skip)]
    tags: Option<GlobMatcher>,
    #[serde(skip)]
    intervals: Intervals,
    #[serde(skip)]
    listed: Vec<Version>,
}

impl Affected {
    pub(super) fn new(
        ecosystem: Ecosystem,
        id: String,
        listing: Listing,
        restriction: Restriction,
    ) -> Self {
        let parse = |text: &String| Version::parse(ecosystem, text).ok();
        let listed = listing.versions.iter().filter_map(parse).collect();
        let glob = restriction.tags.as_deref().and_then(|tags| Glob::new(tags).ok());
        let tags = glob.map(|glob| glob.compile_matcher());
        let intervals = Intervals::of(ecosystem, &listing.ranges);
        Self { id, listing, restriction, is_built_in: false, tags, intervals, listed }
    }

    /// The inverse of serializing it.
    pub(crate) fn from_osv(ecosystem: Ecosystem, json: &serde_json::Value) -> anyhow::Result<Self> {
        let id = json["id"].as_str().unwrap_or_default().to_owned();
        Ok(Self::new(ecosystem, id, Listing::deserialize(json)?, Restriction::deserialize(json)?))
    }

    pub(crate) fn contains(&self, version: &Version) -> bool {
        (self.intervals.contains(version) || self.listed.contains(version))
            && self.tags.as_ref().is_none_or(|tags| tags.is_match(version.as_str()))
    }

    pub(super) fn component(&self) -> Option<&str> {
        self.restriction.component.as_deref()
    }

    /// Whether an interval with an unreadable bound could reach the version.
    pub(super) fn might_contain(&self, version: &Version) -> bool {
        self.intervals.uncertain.iter().any(|interval| interval.contains(version))
    }

    /// Whether the record names the package and no version of it, as with only a `GIT` range.
    pub(super) fn is_blank(&self) -> bool {
        self.listing.ranges.is_empty() && self.listed.is_empty()
    }

    pub(super) fn fixed_versions(&self) -> &[Version] {
        &self.intervals.fixed
    }

    pub(super) fn bounds(&self) -> impl Iterator<Item = &Version> {
        let Intervals { certain, uncertain, .. } = &self.intervals;
        certain.iter().chain(uncertain).flat_map(Interval::bounds).chain(&self.listed)
    }
}

/// A record's ranges, parsed into intervals of versions.
#[derive(Clone, Debug, Default)]
struct Intervals {
    certain: Vec<Interval>,
    /// Intervals with a bound that is missing or does not parse, left open on that side.
    uncertain: Vec<Interval>,
    fixed: Vec<Version>,
}

#[derive(Clone, Debug)]
struct Interval {
    start: Bound<Version>,
    end: Bound<Version>,
    /// OSV's `limit`: no version from here on is affected.
    limit: Option<Version>,
}

impl Interval {
    fn only(version: Version) -> Self {
        Self { start: Bound::Included(version.clone()), end: Bound::Included(version), limit: None }
    }

    fn bounds(&self) -> impl Iterator<Item = &Version> {
        [version_at(&self.start), version_at(&self.end), self.limit.as_ref()].into_iter().flatten()
    }

    fn contains(&self, version: &Version) -> bool {
        (self.start.as_ref(), self.end.as_ref()).contains(version)
            && self.limit.as_ref().is_none_or(|limit| version < limit)
            && !version.is_commit()
    }
}

/// An event that starts or ends an interval.
struct Endpoint {
    opens: bool,
    /// `Unbounded` for `introduced: "0"`, and where the version does not parse.
    bound: Bound<Version>,
    readable: bool,
}

impl Intervals {
    fn of(ecosystem: Ecosystem, ranges: &[Range]) -> Self {
        let mut intervals = Self::default();
        ranges.iter().for_each(|range| intervals.add(ecosystem, &range.events));
        intervals
    }

    fn contains(&self, version: &Version) -> bool {
        self.certain.iter().any(|interval| interval.contains(version))
    }

    fn add(&mut self, ecosystem: Ecosystem, events: &[Event]) {
        let parse = |text: &str| Version::parse(ecosystem, text).ok();
        // An end below the ecosystem's lowest version counts as unreadable.
        let floor = Version::floor(ecosystem);
        let parse_end = |text: &str| parse(text).filter(|end| Some(end) >= floor.as_ref());
        let leading = |text: &str| Version::leading_release(ecosystem, text);
        let mut endpoints = Vec::new();
        let mut limits = Vec::new();
        for event in events {
            let (opens, bound) = match event {
                Event::Introduced(text) if text == "0" => (true, Some(Bound::Unbounded)),
                Event::Introduced(text) => {
                    let start = parse_end(text).or_else(|| leading(text)).or_else(|| parse(text));
                    (true, start.map(Bound::Included))
                }
                Event::LastAffected(text) => {
                    (false, parse_end(text).or_else(|| leading(text)).map(Bound::Included))
                }
                Event::Fixed(text) => {
                    let version = parse_end(text);
                    self.fixed.extend(version.clone());
                    // The fix in `7.2.0-12.1` may come before or after 7.2.0 itself.
                    let near = if version.is_none() { leading(text) } else { None };
                    self.uncertain.extend(near.clone().map(Interval::only));
                    (false, version.or(near).map(Bound::Excluded))
                }
                Event::Limit(text) => {
                    limits.push(parse_end(text).filter(|_| !text.contains('*')));
                    continue;
                }
            };
            let readable = bound.is_some();
            endpoints.push(Endpoint { opens, bound: bound.unwrap_or(Bound::Unbounded), readable });
        }
        // A version need only be below one limit, so an infinite one lifts them all.
        let limits: Option<Vec<Version>> = limits.into_iter().collect();
        let limit = limits.and_then(|limits| limits.into_iter().max());

        // Without all its versions a range cannot be sorted, and is taken as written.
        let is_well_formed = endpoints.iter().all(|endpoint| endpoint.readable)
            && endpoints.iter().any(|endpoint| endpoint.opens);
        if is_well_formed {
            sort(&mut endpoints);
        }
        let mut start: Option<Endpoint> = None;
        for endpoint in endpoints {
            match (start.take(), endpoint.opens) {
                (None, true) => start = Some(endpoint),
                (Some(earlier), true) if is_well_formed => start = Some(earlier),
                (Some(earlier), true) => {
                    self.push(earlier, Endpoint::open_end(false), &limit);
                    start = Some(endpoint);
                }
                (Some(start), false) => self.push(start, endpoint, &limit),
                (None, false) if is_well_formed => {}
                (None, false) => self.push(Endpoint::open_end(false), endpoint, &limit),
            }
        }
        if let Some(start) = start {
            self.push(start, Endpoint::open_end(true), &limit);
        }
    }

    fn push(&mut self, start: Endpoint, end: Endpoint, limit: &Option<Version>) {
        let list =
            if start.readable && end.readable { &mut self.certain } else { &mut self.uncertain };
        list.push(Interval { start: start.bound, end: end.bound, limit: limit.clone() });
    }
}

impl Endpoint {
    fn open_end(readable: bool) -> Self {
        Self { opens: false, bound: Bound::Unbounded, readable }
    }
}

/// Sorts by version. OSV leaves ties open; where every interval has both ends, they are made to
/// alternate, so that `[2, 3)` written before `[1, 2)` does not lose its start.
fn sort(endpoints: &mut [Endpoint]) {
    endpoints.sort_by(|a, b| version_at(&a.bound).cmp(&version_at(&b.bound)));
    let opening = endpoints.iter().filter(|endpoint| endpoint.opens).count();
    if opening * 2 != endpoints.len() {
        return;
    }
    let mut is_open = false;
    for index in 0..endpoints.len() {
        let ties = endpoints.get(index + 1).is_some_and(|next| {
            next.opens != is_open && version_at(&next.bound) == version_at(&endpoints[index].bound)
        });
        if endpoints[index].opens == is_open && ties {
            endpoints.swap(index, index + 1);
        }
        is_open = endpoints[index].opens;
    }
}

fn version_at(bound: &Bound<Version>) -> Option<&Version> {
    match bound {
        Bound::Included(version) | Bound::Excluded(version) => Some(version),
        Bound::Unbounded => None,
    }
}
