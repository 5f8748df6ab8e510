//! `db pack`: brings the index up to date, and writes it as one file.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, ensure};
use itertools::Itertools;

use super::contents::{self, Extras};
use super::format::{self, PackError, Section};
use crate::advisory::Ssvc;
use crate::db::curation::Curation;
use crate::db::maintenance::{FEEDS_AT_ONCE, FeedRow, Inspection, condition};
use crate::db::refresh::{FeedState, RefreshMode, Refresher};
use crate::db::source::{Feed, NotFound};
use crate::db::store::{self, Index};
use crate::db::{Options, content, ssvc};
use crate::model::Ecosystem;
use crate::system::progress::Progress;
use crate::system::threads::in_parallel;

/// Packs the feeds of these ecosystems, or with none named, all that can be had. If the result
/// has errors, nothing was written.
pub(crate) fn pack(
    options: &Options,
    ecosystems: &[Ecosystem],
    path: &Path,
    progress: &'static dyn Progress,
) -> anyhow::Result<Inspection> {
    ensure!(options.osv_api.is_none(), "a pack is made from the exports; leave out --osv-api");
    ensure!(path.is_file() || !path.exists(), "{} is not a file", path.display());
    let mut feeds = options.feeds_for(ecosystems);
    // What most checks need comes first, for a server that can only send a file from its start.
    feeds.sort_by_key(|feed| feed.is_osv() && !feed.is_supplement());
    let refresher = Refresher::new(options, &feeds, progress)?;
    let mode = if options.offline { RefreshMode::Lookup } else { RefreshMode::Update };
    let states = in_parallel(&feeds, FEEDS_AT_ONCE, |&feed| refresher.refresh(feed, mode));
    let states = feeds.into_iter().zip(&states).collect_vec();

    let mut inspection = inspect(&refresher, &states, options, ecosystems);
    if !inspection.errors.is_empty() {
        return Ok(inspection);
    }
    let extras = extras(&refresher, &states, &mut inspection);
    let indexes = states.iter().filter_map(|(feed, state)| Some((*feed, state.index.as_ref()?)));
    let sections = in_parallel(&indexes.collect_vec(), FEEDS_AT_ONCE, |&(feed, index)| {
        section(&refresher, feed, index, &extras).with_context(|| format!("cannot pack {feed}"))
    });
    let sections: Vec<_> = sections.into_iter().try_collect()?;
    store::replace(path, &format::assemble(&sections)?)?;
    Ok(inspection)
}

/// A pack must be able to support a pass. It need not have an ecosystem that was not `named`.
fn inspect(
    refresher: &Refresher,
    states: &[(Feed, &FeedState)],
    options: &Options,
    named: &[Ecosystem],
) -> Inspection {
    let mut inspection = Inspection::new(refresher);
    let has_advisories = |(feed, state): &(Feed, &FeedState)| {
        feed.is_osv() && !feed.is_supplement() && state.index.is_some()
    };
    let may_leave_out = named.is_empty() && states.iter().any(has_advisories);
    let mut absent = Vec::new();
    for &(feed, state) in states {
        let is_optional = may_leave_out && feed.is_osv() && state.index.is_none();
        match state.failure.as_ref().filter(|error| is_optional && !error.is::<PackError>()) {
            Some(error) if error.is::<NotFound>() => absent.push(feed),
            Some(error) => inspection.warnings.push(format!("the pack lacks {feed}: {error:#}")),
            None => {
                inspection.feeds.push(FeedRow::new(feed, condition(state), state));
                inspection.add_problems(feed, state, options, named);
            }
        }
    }
    if !absent.is_empty() {
        let absent = absent.iter().join(", ");
        inspection.warnings.push(format!("the pack lacks what its source lacks: {absent}"));
    }
    inspection
}

fn extras(
    refresher: &Refresher,
    states: &[(Feed, &FeedState)],
    inspection: &mut Inspection,
) -> Extras {
    let mut values =
        ssvc::refresh(refresher, states, BTreeSet::new()).unwrap_or_else(|| ssvc::load(refresher));
    let catalogue = states.iter().find(|(feed, _)| *feed == Feed::Kev);
    let catalogue =
        catalogue.and_then(|(_, state)| content::all_kev(&state.index.as_ref()?.table).ok());
    for kev in catalogue.unwrap_or_default() {
        let record = ssvc::local_record(refresher, &kev.cve);
        let listed = values.entry(kev.cve).or_default();
        *listed = record.or(*listed);
    }
    values.retain(|_, listed| *listed != Ssvc::default());
    let curation = Curation::load(refresher, true);
    inspection.warnings.extend(curation.warning.clone());
    Extras { ssvc: values, curated_ranges: curation.text }
}

fn section(
    refresher: &Refresher,
    feed: Feed,
    index: &Index,
    extras: &Extras,
) -> anyhow::Result<(Section, Vec<u8>)> {
    let notes = refresher.store.notes(feed, index).unwrap_or_default();
    let extras = if feed == Feed::Kev { extras.clone() } else { Extras::default() };
    let contents = contents::encode(index, notes, extras)?;
    Section::deflate(feed, index.header.last_sync.confirmed, &contents)
}
