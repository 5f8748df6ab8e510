//! Updating and inspecting the index, apart from any scan.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::Serialize;

use super::age::Age;
use super::refresh::{Purpose, Refresher, State};
use super::source::{Feed, NotFound};
use super::status::Status;
use super::table::Fault;
use super::{Options, feeds};
use crate::model::Ecosystem;
use crate::system::progress::Progress;
use crate::system::threads::in_parallel;

const FEEDS_AT_ONCE: usize = 4;

/// The index of one source.
#[derive(Debug, Serialize)]
pub(crate) struct Inspection {
    pub(crate) source: String,
    pub(crate) folder: PathBuf,
    pub(crate) feeds: Vec<Row>,
    /// What makes the command fail.
    pub(crate) errors: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) condition: Condition,
    #[serde(flatten)]
    pub(crate) stored: Option<Stored>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Stored {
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

/// Asks the source for news of these ecosystems, or with none named, of all that it has.
pub(crate) fn update(
    options: &Options,
    ecosystems: &[Ecosystem],
    force: bool,
    progress: &'static dyn Progress,
) -> anyhow::Result<Inspection> {
    let refresher = Refresher::new(options, progress)?;
    let purpose = if force { Purpose::Reload } else { Purpose::Update };
    let feeds = feeds(if ecosystems.is_empty() { &Ecosystem::ALL } else { ecosystems }, options);
    let states = in_parallel(&feeds, FEEDS_AT_ONCE, |&feed| refresher.refresh(feed, purpose));
    let reached = feeds.iter().copied().zip(&states).filter(|(_, it)| it.failure.is_none());
    refresher.refresh_ssvc(&reached.collect::<Vec<_>>(), BTreeSet::new());

    let mut inspection = Inspection::new(&refresher);
    let is_absent = |state: &State| {
        state.index.is_none() && state.failure.as_ref().is_some_and(|it| it.is::<NotFound>())
    };
    let is_osv = |feed: &Feed| matches!(feed, Feed::Osv(_));
    let has_some = feeds.iter().zip(&states).any(|(feed, it)| is_osv(feed) && !is_absent(it));
    for (feed, state) in feeds.into_iter().zip(states) {
        // A mirror need not carry every ecosystem.
        let is_optional = ecosystems.is_empty() && is_osv(&feed) && has_some && is_absent(&state);
        let condition = if state.changed && state.unsaved.is_none() {
            Condition::Updated
        } else {
            condition(&state)
        };
        inspection.feeds.push(Row::new(feed, condition, &state));
        match state.failure.as_ref().or(state.unsaved.as_ref()) {
            Some(_) if is_optional => {}
            Some(error) => {
                let list = if feed == Feed::Epss {
                    &mut inspection.warnings
                } else {
                    &mut inspection.errors
                };
                let kept = state
                    .index
                    .as_ref()
                    .and(state.failure.as_ref())
                    .map(|_| format!(" (keeping the last good copy, {} old)", state.age));
                list.push(format!("cannot update {feed}: {error:#}{}", kept.unwrap_or_default()));
            }
            None => inspection.judge(feed, &state, options),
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
    let refresher = Refresher::new(options, progress)?;
    let mut inspection = Inspection::new(&refresher);
    for feed in feeds(if ecosystems.is_empty() { &Ecosystem::ALL } else { ecosystems }, options) {
        let (state, condition) = match refresher.load_checked(feed) {
            Ok(index) if refresher.is_unchanged_file(feed, &index) => {
                (State::current(index), Condition::Current)
            }
            Ok(index) => {
                let state = State::as_found(Some(index), refresher.now(), None);
                let is_behind = !refresher.source.is_remote() && state.is_sound();
                let condition = if is_behind { Condition::Due } else { condition(&state) };
                (state, condition)
            }
            Err(Fault::Missing) if ecosystems.is_empty() && matches!(feed, Feed::Osv(_)) => {
                continue;
            }
            Err(Fault::Missing) => {
                (State::as_found(None, refresher.now(), None), Condition::Missing)
            }
            Err(fault) => (refresher.give_up(feed, fault), Condition::Damaged),
        };
        inspection.feeds.push(Row::new(feed, condition, &state));
        inspection.judge(feed, &state, options);
    }
    if inspection.feeds.len() == feeds(&[], options).len() && options.osv_api.is_none() {
        inspection.errors.insert(0, "OSV data is missing".into());
    }
    Ok(inspection)
}

fn condition(state: &State) -> Condition {
    match &state.index {
        None => Condition::Missing,
        Some(_) if state.age.is_stale() => Condition::Stale,
        Some(_) if state.age.is_due() || state.failure.is_some() || state.unsaved.is_some() => {
            Condition::Due
        }
        Some(_) => Condition::Current,
    }
}

impl Inspection {
    fn new(refresher: &Refresher) -> Self {
        let (source, folder) = (refresher.source.identity(), refresher.store.folder.clone());
        Self { source, folder, feeds: Vec::new(), errors: Vec::new(), warnings: Vec::new() }
    }

    /// Adds what a scan would have to say about the feed.
    fn judge(&mut self, feed: Feed, state: &State, options: &Options) {
        let mut status = Status::default();
        status.add(feed, state, options.today);
        self.errors.extend(status.gaps);
        self.warnings.extend(status.warnings);
    }
}

impl Row {
    fn new(feed: Feed, condition: Condition, state: &State) -> Self {
        let stored = state.index.as_ref().map(|index| Stored {
            version: index.header.facts.version.clone(),
            model: index.header.facts.model.clone(),
            entries: index.header.facts.entries,
            unreadable: index.header.facts.odd,
            bytes: index.table.size(),
            age: state.age,
            digest: index.header.digest.clone(),
        });
        Self { name: feed.to_string(), condition, stored }
    }
}
