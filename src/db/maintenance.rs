//! `db update` and `db status`: updating and inspecting the index without a scan.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::Serialize;

use super::age::Age;
use super::curation::Curation;
use super::pack::format::PackError;
use super::refresh::{FeedState, RefreshMode, Refresher};
use super::source::{Feed, NotFound};
use super::table::TableError;
use super::{Options, Status};
use crate::model::Ecosystem;
use crate::system::progress::Progress;
use crate::system::threads::in_parallel;

pub(super) const FEEDS_AT_ONCE: usize = 4;

/// The report on the index of one source.
#[derive(Debug, Serialize)]
pub(crate) struct Inspection {
    pub(crate) source: String,
    pub(crate) folder: PathBuf,
    pub(crate) feeds: Vec<FeedRow>,
    /// What makes the command fail.
    pub(crate) errors: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct FeedRow {
    pub(crate) name: String,
    pub(crate) condition: Condition,
    #[serde(flatten)]
    pub(crate) stored: Option<IndexSummary>,
}

#[derive(Debug, Serialize)]
pub(crate) struct IndexSummary {
    pub(crate) version: String,
    pub(crate) model: Option<String>,
    pub(crate) entries: usize,
    /// How many records were left out, wholly or in part.
    pub(crate) unreadable: usize,
    pub(crate) bytes: usize,
    #[serde(rename = "age_days", serialize_with = "in_days")]
    pub(crate) age: Age,
    pub(crate) digest: String,
}

/// How up to date a feed's index is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Condition {
    Updated,
    Current,
    /// The next run will try to refresh it.
    Due,
    /// Too old to support a pass.
    Stale,
    Missing,
    Damaged,
}

fn in_days<S: serde::Serializer>(age: &Age, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_i64(age.days())
}

/// Refreshes the feeds of these ecosystems, or with none named, all that the source has.
pub(crate) fn update(
    options: &Options,
    ecosystems: &[Ecosystem],
    force: bool,
    progress: &'static dyn Progress,
) -> anyhow::Result<Inspection> {
    let mode = if force { RefreshMode::Reload } else { RefreshMode::Update };
    let feeds = options.feeds_for(ecosystems);
    let refresher = Refresher::new(options, &feeds, progress)?;
    let states = in_parallel(&feeds, FEEDS_AT_ONCE, |&feed| refresher.refresh(feed, mode));
    let states: Vec<(Feed, &FeedState)> = feeds.into_iter().zip(&states).collect();
    let reached = states.iter().copied().filter(|(_, state)| state.failure.is_none());
    super::ssvc::refresh(&refresher, &reached.collect::<Vec<_>>(), BTreeSet::new());
    let has_catalogue =
        states.iter().any(|(feed, state)| *feed == Feed::Kev && state.failure.is_none());

    let mut inspection = Inspection::new(&refresher);
    inspection.warnings.extend(Curation::load(&refresher, has_catalogue).warning);
    let is_absent = |state: &FeedState| {
        state.index.is_none() && state.failure.as_ref().is_some_and(|error| error.is::<NotFound>())
    };
    let has_any_osv = states.iter().any(|(feed, state)| feed.is_osv() && !is_absent(state));
    for (feed, state) in states {
        if ecosystems.is_empty() && feed.is_supplement() && is_absent(state) {
            continue;
        }
        inspection.feeds.push(FeedRow::new(feed, condition(state), state));
        // A mirror need not carry every ecosystem.
        if ecosystems.is_empty() && feed.is_osv() && has_any_osv && is_absent(state) {
            continue;
        }
        let error = state.failure.as_ref().or(state.save_error.as_ref());
        let Some(error) = error.filter(|error| !error.is::<PackError>()) else {
            inspection.add_problems(feed, state, options, ecosystems);
            continue;
        };
        let mut message = format!("cannot update {feed}: {error:#}");
        if state.index.is_some() && state.failure.is_some() {
            message += &format!(" (keeping the last good copy, {} old)", state.age);
        }
        match feed {
            Feed::Epss => inspection.warnings.push(message),
            Feed::Osv(ecosystem)
                if (feed.is_supplement() || !ecosystem.has_kev_entries())
                    && ecosystems.is_empty() =>
            {
                inspection.warnings.push(message);
            }
            Feed::Osv(_) | Feed::Kev => inspection.errors.push(message),
        }
    }
    Ok(inspection)
}

/// Reads the whole index without changing it or asking the source.
pub(crate) fn inspect(
    options: &Options,
    ecosystems: &[Ecosystem],
    progress: &'static dyn Progress,
) -> anyhow::Result<Inspection> {
    let refresher = Refresher::new(&Options { offline: true, ..options.clone() }, &[], progress)?;
    let mut inspection = Inspection::new(&refresher);
    let mut has_any_osv = false;
    for feed in options.feeds_for(ecosystems) {
        let (state, condition) = match refresher.load_checked(feed) {
            Ok(index) if refresher.pack.is_none() && refresher.is_unchanged_file(feed, &index) => {
                (FeedState::current(index), Condition::Current)
            }
            Ok(index) => {
                let has_changed =
                    !refresher.source.is_remote() && !refresher.is_unchanged_file(feed, &index);
                let state = FeedState::stored(Some(index), refresher.now());
                let is_behind = has_changed && state.supports_pass();
                let condition = if is_behind { Condition::Due } else { condition(&state) };
                (state, condition)
            }
            Err(TableError::Missing) if ecosystems.is_empty() && feed.is_osv() => continue,
            Err(TableError::Missing) => (FeedState::default(), Condition::Missing),
            Err(error) => (refresher.unreadable(feed, error), Condition::Damaged),
        };
        has_any_osv |= feed.is_osv();
        inspection.feeds.push(FeedRow::new(feed, condition, &state));
        inspection.add_problems(feed, &state, options, ecosystems);
    }
    if !has_any_osv && options.osv_api.is_none() {
        inspection.errors.insert(0, "OSV data is missing".into());
    }
    Ok(inspection)
}

pub(super) fn condition(state: &FeedState) -> Condition {
    let has_failed = state.failure.is_some() || state.save_error.is_some();
    match &state.index {
        None => Condition::Missing,
        Some(_) if state.changed && state.save_error.is_none() => Condition::Updated,
        Some(_) if state.age.is_stale() => Condition::Stale,
        Some(_) if state.age.is_due() || has_failed => Condition::Due,
        Some(_) => Condition::Current,
    }
}

impl Inspection {
    pub(super) fn new(refresher: &Refresher) -> Self {
        let (source, folder) = (refresher.source.identity(), refresher.store.folder.clone());
        Self { source, folder, feeds: Vec::new(), errors: Vec::new(), warnings: Vec::new() }
    }

    /// Adds the gaps and warnings that a scan would report for the feed. No gap is tolerated in an
    /// ecosystem that the user `named`.
    pub(super) fn add_problems(
        &mut self,
        feed: Feed,
        state: &FeedState,
        options: &Options,
        named: &[Ecosystem],
    ) {
        let mut status = Status::default();
        status.add_feed(feed, state, options.today);
        for gap in named.iter().filter_map(|ecosystem| status.tolerated_gaps.remove(ecosystem)) {
            status.warnings.retain(|warning| *warning != gap);
            status.gaps.push(gap);
        }
        // A fault of a pack is one of every feed.
        status.gaps.retain(|gap| !self.errors.contains(gap));
        self.errors.extend(status.gaps);
        self.warnings.extend(status.warnings);
    }
}

impl FeedRow {
    pub(super) fn new(feed: Feed, condition: Condition, state: &FeedState) -> Self {
        let stored = state.index.as_ref().map(|index| IndexSummary {
            version: index.header.metadata.version.clone(),
            model: index.header.metadata.model.clone(),
            entries: index.header.metadata.entries,
            unreadable: index.header.metadata.unreadable,
            bytes: index.table.size(),
            age: state.age,
            digest: index.header.digest.clone(),
        });
        Self { name: feed.to_string(), condition, stored }
    }
}
