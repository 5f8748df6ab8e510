//! OSV's rules for whether a version is affected.

use std::ops::{Bound, RangeBounds};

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
    /// Every version below `fixed`.
    pub(super) fn below(fixed: &str) -> Self {
        let events = vec![Event::Introduced("0".into()), Event::Fixed(fixed.into())];
        Self { ranges: vec![Range { kind: RangeKind::Ecosystem, events }], versions: Vec::new() }
    }

    /// Drops the listed versions that add nothing to the ranges, which is nearly all of an export.
    /// Returns whether everything could be read.
    pub(super) fn compact(&mut self, ecosystem: Ecosystem) -> bool {
        let coverage = Coverage::of(ecosystem, &self.ranges);
        let mut readable = coverage.doubtful.is_empty();
        self.versions.retain(|text| {
            let version = Version::parse(ecosystem, text);
            readable &= version.is_ok();
            version.is_ok_and(|version| !coverage.contains(&version))
        });
        readable
    }
}

/// The versions of one package that one record calls affected. Serializes in OSV's shape.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Affected {
    pub(crate) id: String,
    #[serde(flatten)]
    listing: Listing,
    #[serde(skip)]
    coverage: Coverage,
    #[serde(skip)]
    listed: Vec<Version>,
}

impl Affected {
    pub(crate) fn new(ecosystem: Ecosystem, id: String, listing: Listing) -> Self {
        let parse = |text: &String| Version::parse(ecosystem, text).ok();
        let listed = listing.versions.iter().filter_map(parse).collect();
        Self { id, coverage: Coverage::of(ecosystem, &listing.ranges), listed, listing }
    }

    /// The inverse of serializing it.
    pub(crate) fn from_osv(ecosystem: Ecosystem, json: &serde_json::Value) -> anyhow::Result<Self> {
        let id = json["id"].as_str().unwrap_or_default().to_owned();
        Ok(Self::new(ecosystem, id, Listing::deserialize(json)?))
    }

    pub(crate) fn contains(&self, version: &Version) -> bool {
        self.coverage.contains(version) || self.listed.contains(version)
    }

    /// Whether a stretch with an unreadable bound could reach the version.
    pub(super) fn might_contain(&self, version: &Version) -> bool {
        self.coverage.doubtful.iter().any(|it| it.contains(version))
    }

    /// Whether the record names the package and no version of it, as with only a `GIT` range.
    pub(super) fn is_blank(&self) -> bool {
        self.listing.ranges.is_empty() && self.listed.is_empty()
    }

    pub(super) fn fixed_versions(&self) -> &[Version] {
        &self.coverage.fixed
    }

    pub(super) fn bounds(&self) -> impl Iterator<Item = &Version> {
        let intervals = self.coverage.certain.iter().chain(&self.coverage.doubtful);
        let ends = intervals
            .flat_map(|it| [version_at(&it.start), version_at(&it.end), it.limit.as_ref()]);
        ends.flatten().chain(&self.listed)
    }
}

/// Ranges, as the intervals that they come to.
#[derive(Clone, Debug, Default)]
struct Coverage {
    certain: Vec<Interval>,
    /// Intervals with a bound that is missing or does not parse, left open on that side.
    doubtful: Vec<Interval>,
    fixed: Vec<Version>,
}

#[derive(Clone, Debug)]
struct Interval {
    start: Bound<Version>,
    end: Bound<Version>,
    limit: Option<Version>,
}

impl Interval {
    fn contains(&self, version: &Version) -> bool {
        (self.start.as_ref(), self.end.as_ref()).contains(version)
            && self.limit.as_ref().is_none_or(|limit| version < limit)
    }
}

/// An event that starts or ends an interval.
struct Edge {
    opens: bool,
    /// `Unbounded` for `introduced: "0"`, and where the version does not parse.
    bound: Bound<Version>,
    readable: bool,
}

impl Coverage {
    fn of(ecosystem: Ecosystem, ranges: &[Range]) -> Self {
        let mut coverage = Self::default();
        for range in ranges {
            coverage.add(ecosystem, &range.events);
        }
        coverage
    }

    fn contains(&self, version: &Version) -> bool {
        self.certain.iter().any(|it| it.contains(version))
    }

    fn add(&mut self, ecosystem: Ecosystem, events: &[Event]) {
        let parse = |text: &str| Version::parse(ecosystem, text).ok();
        let floor = Version::floor(ecosystem);
        let parse_end = |text: &str| parse(text).filter(|it| Some(it) >= floor.as_ref());
        let mut edges = Vec::new();
        let mut limits = Vec::new();
        for event in events {
            let (opens, bound) = match event {
                Event::Introduced(text) if text == "0" => (true, Some(Bound::Unbounded)),
                Event::Introduced(text) => (true, parse(text).map(Bound::Included)),
                Event::LastAffected(text) => (false, parse_end(text).map(Bound::Included)),
                Event::Fixed(text) => {
                    let version = parse_end(text);
                    self.fixed.extend(version.clone());
                    (false, version.map(Bound::Excluded))
                }
                Event::Limit(text) => {
                    limits.push(parse_end(text).filter(|_| !text.contains('*')));
                    continue;
                }
            };
            let readable = bound.is_some();
            edges.push(Edge { opens, bound: bound.unwrap_or(Bound::Unbounded), readable });
        }
        // A version need only be below one limit, so an infinite one lifts them all.
        let limits: Option<Vec<Version>> = limits.into_iter().collect();
        let limit = limits.and_then(|limits| limits.into_iter().max());

        // Without all its versions a range cannot be sorted, and is taken as written.
        let sound = edges.iter().all(|it| it.readable) && edges.iter().any(|it| it.opens);
        if sound {
            sort(&mut edges);
        }
        let mut start: Option<Edge> = None;
        for edge in edges {
            match (start.take(), edge.opens) {
                (None, true) => start = Some(edge),
                (Some(earlier), true) if sound => start = Some(earlier),
                (Some(earlier), true) => {
                    self.push(earlier, Edge::open_end(false), &limit);
                    start = Some(edge);
                }
                (Some(start), false) => self.push(start, edge, &limit),
                (None, false) if sound => {}
                (None, false) => self.push(Edge::open_end(false), edge, &limit),
            }
        }
        if let Some(start) = start {
            self.push(start, Edge::open_end(true), &limit);
        }
    }

    fn push(&mut self, start: Edge, end: Edge, limit: &Option<Version>) {
        let list =
            if start.readable && end.readable { &mut self.certain } else { &mut self.doubtful };
        list.push(Interval { start: start.bound, end: end.bound, limit: limit.clone() });
    }
}

impl Edge {
    fn open_end(readable: bool) -> Self {
        Self { opens: false, bound: Bound::Unbounded, readable }
    }
}

/// Sorts by version. OSV leaves ties open; where every interval has both ends, they are made to
/// alternate, so that `[2, 3)` written before `[1, 2)` does not lose its start.
fn sort(edges: &mut [Edge]) {
    edges.sort_by(|a, b| version_at(&a.bound).cmp(&version_at(&b.bound)));
    let opening = edges.iter().filter(|it| it.opens).count();
    if opening * 2 != edges.len() {
        return;
    }
    let mut is_open = false;
    for at in 0..edges.len() {
        let ties = edges.get(at + 1).is_some_and(|next| {
            next.opens != is_open && version_at(&next.bound) == version_at(&edges[at].bound)
        });
        if edges[at].opens == is_open && ties {
            edges.swap(at, at + 1);
        }
        is_open = edges[at].opens;
    }
}

fn version_at(bound: &Bound<Version>) -> Option<&Version> {
    match bound {
        Bound::Included(version) | Bound::Excluded(version) => Some(version),
        Bound::Unbounded => None,
    }
}
