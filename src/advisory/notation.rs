//! Ranges as people write them, `>=1.2 <1.4.1 || =2.0`, and comparing what records list.

use anyhow::{Context, bail, ensure};

use super::range::{Event, Listing, Range, RangeKind};
use super::{Affected, Record};
use crate::model::{Ecosystem, Version};

impl Listing {
    /// Reads alternatives joined by `||`: `=A`, or `>=A`, `<B` and `<=B` alone or as a pair.
    /// `fixed` names clean releases that are not the end of an interval.
    ///
    /// An interval after the first takes in the pre-releases of its start: the vulnerability is
    /// older than they are, and the fix is newer.
    pub(super) fn parse(ecosystem: Ecosystem, affected: &str, fixed: &str) -> anyhow::Result<Self> {
        let version = |text: &str| Version::parse(ecosystem, text).map(|_| text.to_owned());
        let mut listing = Self::default();
        for alternative in affected.split("||").map(str::trim) {
            ensure!(!alternative.is_empty(), "a range is empty");
            if let Some(only) = alternative.strip_prefix('=') {
                listing.versions.push(version(only)?);
                continue;
            }
            let mut clauses = alternative.split_whitespace().peekable();
            let start = clauses.next_if(|clause| clause.starts_with(">="));
            let start = start.map_or("0", |clause| &clause[2..]);
            let is_later_line = !listing.ranges.is_empty() && clauses.peek().is_some();
            let earliest = is_later_line.then(|| ecosystem.first_prerelease(start)).flatten();
            let start = version(earliest.as_deref().unwrap_or(start))?;
            let mut events = vec![Event::Introduced(start)];
            if let Some(end) = clauses.next() {
                let end = end.strip_prefix('<').with_context(|| format!("{end:?} is no bound"))?;
                events.push(match end.strip_prefix('=') {
                    Some(last) => Event::LastAffected(version(last)?),
                    None => Event::Fixed(version(end)?),
                });
            }
            if clauses.next().is_some() {
                bail!("{alternative:?} has more than two bounds");
            }
            listing.ranges.push(Range { kind: RangeKind::Ecosystem, events });
        }
        // OSV's shape has no other place for a fix than the end of an interval, so this one is empty.
        for clean in fixed.split_whitespace() {
            let events = vec![Event::Introduced(version(clean)?), Event::Fixed(clean.into())];
            listing.ranges.push(Range { kind: RangeKind::Ecosystem, events });
        }
        Ok(listing)
    }
}

impl Record {
    /// Whether it names no version at all.
    pub(crate) fn is_blank(&self) -> bool {
        self.listing.ranges.is_empty() && self.listing.versions.is_empty()
    }

    /// Whether `others` together call affected every version that this record does. Intervals can
    /// differ only at or just after one of their ends, so those are the versions tried.
    pub(crate) fn is_covered_by<'a>(
        &self,
        ecosystem: Ecosystem,
        others: impl IntoIterator<Item = &'a Self>,
    ) -> bool {
        let affected = |record: &Self| record.clone().into_affected(ecosystem);
        let (own, others) = (affected(self), Vec::from_iter(others.into_iter().map(affected)));
        let ends = Vec::from_iter(others.iter().chain([&own]).flat_map(Affected::bounds).cloned());
        let next_patches = ends.iter().map(|end| {
            let [major, minor, patch] = end.release();
            format!("{major}.{minor}.{}", patch.saturating_add(1))
        });
        let after = next_patches.chain(["0.0.0".to_owned()]);
        let after = Vec::from_iter(after.flat_map(|text| Version::parse(ecosystem, &text)));
        let mut inside = ends.iter().chain(&after).filter(|version| own.contains(version));
        !others.is_empty()
            && inside.all(|version| others.iter().any(|other| other.contains(version)))
    }
}
