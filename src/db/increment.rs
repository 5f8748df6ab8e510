//! Brings an OSV table up to date from `modified_id.csv`, without the whole export.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};

use anyhow::{Context, anyhow, ensure};
use jiff::Timestamp;

use super::content::{Content, Facts};
use super::source::{FeedSource, Fetcher};
use super::table::{Fault, Table};
use crate::model::Ecosystem;
use crate::system::paths::url_segment;
use crate::system::progress::Unit;
use crate::system::threads::try_in_parallel;

/// Beyond this many requests, the export is quicker.
const MAX_CHANGES: usize = 2000;
const MAX_LIST_BYTES: u64 = 256 << 20;
pub(super) const CONNECTIONS: usize = 16;

/// The table's content with the changes since it was made, or `None` if there are none.
/// After an error, the export is the way to go.
pub(super) fn apply(
    ecosystem: Ecosystem,
    table: &Table,
    facts: &Facts,
    source: &FeedSource,
    fetcher: &Fetcher,
) -> anyhow::Result<Option<Content>> {
    let since = facts.newest.context("no record has a date")?;
    let list = source.osv_file(ecosystem, "modified_id.csv");
    let changed = list.read(fetcher.client, MAX_LIST_BYTES, |list| changed_ids(list, since))?;
    if changed.is_empty() {
        return Ok(None);
    }

    let ids: Vec<&String> = changed.iter().collect();
    let label = format!("Updating OSV {ecosystem}");
    let task = fetcher.progress.start(&label, Unit::Items, Some(ids.len() as u64));
    let advisories = try_in_parallel(&ids, CONNECTIONS, |id| {
        let location = source.osv_file(ecosystem, &format!("{}.json", url_segment(id)));
        location.read_advisory(fetcher.client, ecosystem, id).inspect(|_| task.advance(1))
    })?;
    let mut content = Content { facts: facts.clone(), ..Content::default() };
    let now = Timestamp::now();
    advisories.into_iter().try_for_each(|advisory| content.add(advisory, now))?;
    let kept = table.for_each(|package, record| {
        // The id is a record's first field.
        let (id, _): (&str, _) = postcard::take_from_bytes(record)?;
        if !changed.contains(id) {
            content.entries.push_encoded(package, record).map_err(|_| Fault::Damaged)?;
        }
        Ok(())
    });
    kept.map_err(|fault| anyhow!("the index {fault}"))?;
    Ok(Some(content.close_advisories()))
}

/// Reads the list, which is newest first, only as far as `since`.
pub(super) fn changed_ids(
    list: &mut dyn Read,
    since: Timestamp,
) -> anyhow::Result<BTreeSet<String>> {
    let mut ids = BTreeSet::new();
    for line in BufReader::new(list).lines() {
        let line = line?;
        let (time, id) = line.split_once(',').context("not a list of changes")?;
        let time: Timestamp = time.parse().context("not a list of changes")?;
        if time <= since {
            // A list that never got as far as the index says nothing about what came after.
            ensure!(time == since || !ids.is_empty(), "the list of changes is out of date");
            return Ok(ids);
        }
        ids.insert(id.trim().to_owned());
        ensure!(ids.len() <= MAX_CHANGES, "too much has changed");
    }
    Err(anyhow!("the list of changes does not reach back to the index"))
}
