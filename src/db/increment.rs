//! Brings an OSV table up to date from `modified_id.csv`, without the whole export.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};

use anyhow::{Context, anyhow, ensure};
use foldhash::HashSet;
use jiff::Timestamp;

use super::content::{Change, Content, LATE_CHANGE_WINDOW, Notes};
use super::source::{CONNECTIONS, FeedSource};
use super::store::Index;
use super::table::TableError;
use crate::model::Ecosystem;
use crate::system::http::Client;
use crate::system::paths::url_segment;
use crate::system::progress::{Progress, Unit};
use crate::system::threads::try_in_parallel;

/// Beyond this many requests, the export is quicker.
const MAX_CHANGES: usize = 2000;
const MAX_LIST_BYTES: u64 = 256 << 20;

/// The table's content with the changes since it was made, or `None` if there are none.
/// After an error, the caller reads the whole export.
pub(super) fn apply(
    ecosystem: Ecosystem,
    Index { table, header }: &Index,
    notes: Notes,
    source: &FeedSource,
    client: &Client,
    progress: &dyn Progress,
) -> anyhow::Result<Option<Content>> {
    let since = header.metadata.newest.context("no record has a date")?;
    let list = source.osv_file(ecosystem, "modified_id.csv");
    let known = HashSet::from_iter(notes.recent_changes.iter().copied());
    let changed = list.read(client, MAX_LIST_BYTES, |list| changed_ids(list, since, &known))?;
    if changed.is_empty() {
        return Ok(None);
    }

    let ids: Vec<&String> = changed.iter().collect();
    let label = format!("Updating OSV {ecosystem}");
    let task = progress.start(&label, Unit::Items, Some(ids.len() as u64));
    let advisories = try_in_parallel(&ids, CONNECTIONS, |id| {
        let location = source.osv_file(ecosystem, &format!("{}.json", url_segment(id)));
        location.read_advisory(client, ecosystem, id).inspect(|_| task.advance(1))
    })?;
    let mut content = Content { metadata: header.metadata.clone(), notes, ..Content::default() };
    let now = Timestamp::now();
    advisories.into_iter().try_for_each(|advisory| content.add(advisory, now))?;
    let kept = table.for_each(|package, record| {
        // The id is a record's first field.
        let (id, _): (&str, _) = postcard::take_from_bytes(record)?;
        if !changed.contains(id) {
            content.entries.push_encoded(package, record).map_err(|_| TableError::Damaged)?;
        }
        Ok(())
    });
    kept.map_err(|error| anyhow!("the index {error}"))?;
    Ok(Some(content.finish_advisories()))
}

/// The records whose change is not `known`. OSV exports them one by one and dates some changes
/// back, so the list, which is newest first, is read to well before `since`.
pub(super) fn changed_ids(
    list: impl Read,
    since: Timestamp,
    known: &HashSet<Change>,
) -> anyhow::Result<BTreeSet<String>> {
    let mut ids = BTreeSet::new();
    let (mut is_current, mut reaches_back) = (false, false);
    for line in BufReader::new(list).lines() {
        let line = line?;
        let (time, id) = line.split_once(',').context("not a list of changes")?;
        let time: Timestamp = time.parse().context("not a list of changes")?;
        is_current |= time >= since;
        reaches_back |= time <= since;
        // A list that never got as far as the index says nothing about what came after.
        ensure!(is_current, "the list of changes is out of date");
        if since.duration_since(time) > LATE_CHANGE_WINDOW {
            break;
        }
        if !known.contains(&Change::new(id.trim(), time)) {
            ids.insert(id.trim().to_owned());
        }
        ensure!(ids.len() <= MAX_CHANGES, "too much has changed");
    }
    ensure!(reaches_back, "the list of changes does not reach back to the index");
    Ok(ids)
}
