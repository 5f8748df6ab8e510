//! Keeps each feed's index current, and the last good copy when that fails.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use tracing::debug;

use super::Options;
use super::age::{Age, ClockReading};
use super::fetch::{FeedRequest, FetchOutcome};
use super::pack::format::PackError;
use super::pack::reader::PackReader;
use super::source::{Feed, FeedSource, Location, Validator};
use super::store::{Index, Lock, Store};
use super::table::TableError;
use crate::system::http::Client;
use crate::system::progress::{Progress, Unit};

/// After a refresh that takes this long to fail, runs leave the source alone for a while.
const SLOW_FAILURE: Duration = Duration::from_secs(2);
const BACKOFF_MINUTES: i64 = 30;
/// How often the index records that a local mirror's file is still unchanged, and how often a
/// server is asked for a newer pack while the one that it has is over a day old.
const RECONFIRM_MINUTES: i64 = 60;

/// How hard to try to make an index current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RefreshMode {
    /// For look-ups: the source is asked only when the index is due.
    Lookup,
    /// A look-up found the index damaged.
    Repair,
    /// The source is asked now.
    Update,
    /// The source is read whole and believed, however it has shrunk.
    Reload,
}

/// A feed's index, if there is one, and how the attempt to make it current went.
#[derive(Default)]
pub(super) struct FeedState {
    pub(super) index: Option<Index>,
    pub(super) age: Age,
    /// Whether this run gave the index new content.
    pub(super) changed: bool,
    /// Why the source could not confirm or supply the index.
    pub(super) failure: Option<anyhow::Error>,
    /// Why a current index, or the fact that it is current, could not be stored.
    pub(super) save_error: Option<anyhow::Error>,
}

impl FeedState {
    /// An index that the source has just confirmed.
    pub(super) fn current(index: Index) -> Self {
        Self { index: Some(index), ..Self::default() }
    }

    /// A stored index, as old as its last confirmation.
    pub(super) fn stored(index: Option<Index>, now: ClockReading) -> Self {
        let age = index.as_ref().map(|index| index.header.last_sync.confirmed.age_at(now));
        Self { index, age: age.unwrap_or_default(), ..Self::default() }
    }

    /// Whether the index can support a pass.
    pub(super) fn supports_pass(&self) -> bool {
        self.index.is_some() && !self.age.is_stale()
    }
}

/// Brings the indexes in a store up to date from their source.
pub(super) struct Refresher {
    pub(super) source: FeedSource,
    /// Set if the source is a pack.
    pub(super) pack: Option<PackReader>,
    pub(super) store: Store,
    pub(super) offline: bool,
    progress: &'static dyn Progress,
    pub(super) client: Client,
    /// Retries less, for when there is a good copy to fall back on.
    quick_client: Client,
    pub(super) today: jiff::civil::Date,
}

impl Refresher {
    /// `wanted` are the feeds that the run is known to need.
    pub(super) fn new(
        options: &Options,
        wanted: &[Feed],
        progress: &'static dyn Progress,
    ) -> anyhow::Result<Self> {
        let source = FeedSource::new(options.feeds.as_deref())?;
        let (store, quick_client) =
            (Store::new(&options.dir, source.identity()), Client::with_tries(2));
        let is_folder = options.feeds.as_ref().is_some_and(|feeds| feeds.ends_with('/'));
        let probe = (!options.offline && !is_folder).then_some(&quick_client);
        Ok(Self {
            pack: PackReader::detect(&source, &store, wanted, probe),
            store,
            source,
            offline: options.offline,
            progress,
            client: Client::default(),
            quick_client,
            today: options.today,
        })
    }

    pub(super) fn now(&self) -> ClockReading {
        ClockReading::now(self.today)
    }

    /// The feed's state if it needs no work, which takes no lock, thread or network to find.
    pub(super) fn load_if_current(&self, feed: Feed) -> Option<FeedState> {
        let index = self.store.load(feed).ok()?;
        let age = index.header.last_sync.confirmed.age_at(self.now());
        let state = if self.pack.is_some() {
            self.has_latest_of_pack(feed, &index, age)
                .then(|| FeedState { age, ..FeedState::current(index) })
        } else if self.source.is_remote() {
            (!age.is_due()).then(|| FeedState { age, ..FeedState::current(index) })
        } else {
            let is_recent = age.is_under_minutes(RECONFIRM_MINUTES);
            (is_recent && self.is_unchanged_file(feed, &index)).then(|| FeedState::current(index))
        };
        state.inspect(|_| debug!("{feed}: cache hit, as the index is not due for a refresh"))
    }

    /// Whether the pack need not be looked at, for an index whose data has this age.
    fn has_latest_of_pack(&self, feed: Feed, index: &Index, age: Age) -> bool {
        if !self.source.is_remote() {
            return self.is_unchanged_file(feed, index);
        }
        let since_asked = index.header.last_sync.confirmed_whole.age_at(self.now());
        !age.is_due() || (!age.is_stale() && since_asked.is_under_minutes(RECONFIRM_MINUTES))
    }

    /// Whether the index was made from the file that a local mirror or pack holds now.
    pub(super) fn is_unchanged_file(&self, feed: Feed, index: &Index) -> bool {
        let packed = self.pack.as_ref().map(|pack| vec![pack.location.clone()]);
        let locations = packed.unwrap_or_else(|| self.source.locations(feed));
        let [Location::File(path)] = &locations[..] else { return false };
        let known = &index.header.last_sync.validator;
        path.metadata().is_ok_and(|metadata| Validator::of_file(&metadata) == *known)
    }

    /// Makes the feed's index current, taking turns with other processes.
    pub(super) fn refresh(&self, feed: Feed, mode: RefreshMode) -> FeedState {
        let is_lookup = mode == RefreshMode::Lookup;
        let may_fetch = !(self.offline && self.source.is_remote());
        let mut lock = may_fetch.then(|| self.store.lock(feed, false));
        if matches!(lock, Some(Lock::Busy)) {
            let stored = FeedState::stored(self.store.load(feed).ok(), self.now());
            if is_lookup && self.source.is_remote() && stored.supports_pass() {
                debug!("{feed}: using the index as it is while another process refreshes it");
                return stored;
            }
            let _task = self.progress.start(&format!("Waiting for {feed}"), Unit::Items, None);
            lock = Some(self.store.lock(feed, true));
        }
        // Another process may have done the work meanwhile.
        if is_lookup && let Some(state) = self.load_if_current(feed) {
            return state;
        }
        let mut state = self.refresh_locked(feed, mode, may_fetch);
        drop(lock);
        match &state.failure {
            Some(error) => debug!("{feed}: not refreshed: {error:#}"),
            None if state.changed => debug!("{feed}: refreshed, as the source has new content"),
            None => debug!("{feed}: unchanged at the source"),
        }
        if matches!(mode, RefreshMode::Lookup | RefreshMode::Repair)
            && let Some(error) = state.save_error.take().filter(|_| state.changed)
        {
            self.progress.warn(&format!("{error:#}; {feed} will be read again next time"));
        }
        state
    }

    /// The state of a feed whose index cannot be read and will not be rebuilt.
    pub(super) fn unreadable(&self, feed: Feed, error: TableError) -> FeedState {
        FeedState { failure: Some(anyhow!(self.describe(feed, error))), ..FeedState::default() }
    }

    fn describe(&self, feed: Feed, error: TableError) -> String {
        format!("the index {} {error}", self.store.path(feed).display())
    }

    /// Loads an index and verifies every checksum in it.
    pub(super) fn load_checked(&self, feed: Feed) -> Result<Index, TableError> {
        let index = self.store.load(feed)?;
        index.table.for_each(|_, _| Ok(()))?;
        Ok(index)
    }

    fn refresh_locked(&self, feed: Feed, mode: RefreshMode, may_fetch: bool) -> FeedState {
        let (now, is_lookup) = (self.now(), mode == RefreshMode::Lookup);
        let loaded = if is_lookup { self.store.load(feed) } else { self.load_checked(feed) };
        let damage = match loaded {
            Err(error @ TableError::Newer(_)) if mode != RefreshMode::Reload => {
                return self.unreadable(feed, error);
            }
            Ok(_) | Err(TableError::Missing) => None,
            Err(error) => Some(self.describe(feed, error)),
        };
        match &loaded {
            Ok(_) if is_lookup => debug!("{feed}: the index is due for a refresh"),
            Ok(_) => debug!("{feed}: a refresh was asked for ({mode:?})"),
            Err(error) => debug!("{feed}: the index {error}"),
        }
        let stored = FeedState::stored(loaded.ok(), now);
        let has_fallback = is_lookup && stored.supports_pass();
        let mut index = stored.index;
        let fail = |index, error: anyhow::Error| {
            let error = match &damage {
                Some(damage) => error.context(format!("{damage} and cannot be rebuilt")),
                None => error,
            };
            FeedState { failure: Some(error), ..FeedState::stored(index, now) }
        };
        if !may_fetch {
            return fail(index, anyhow!("--offline forbids fetching it"));
        }
        if let Some(damage) = &damage {
            self.progress.warn(&format!("{damage}; rebuilding it"));
        }
        let failure = index.as_ref().and_then(|index| index.header.last_sync.slow_failure.clone());
        if let Some((time, cause)) = failure
            && has_fallback
            && time.age_at(now).is_under_minutes(BACKOFF_MINUTES)
        {
            debug!("{feed}: the source was slow to fail under {BACKOFF_MINUTES} minutes ago");
            return fail(index, anyhow!(cause));
        }

        let started = Instant::now();
        let request = FeedRequest {
            feed,
            previous: index.as_ref().filter(|_| mode != RefreshMode::Reload),
            source: &self.source,
            client: if has_fallback { &self.quick_client } else { &self.client },
            progress: self.progress,
            store: &self.store,
            today: self.today,
        };
        let outcome =
            self.pack.as_ref().map_or_else(|| request.send(), |pack| request.send_to_pack(pack));
        let saved = outcome.and_then(|outcome| self.save(feed, outcome, &mut index));
        saved.unwrap_or_else(|error| {
            let was_slow = self.source.is_remote() && started.elapsed() >= SLOW_FAILURE;
            if let Some(index) = index.as_mut().filter(|_| was_slow && !error.is::<PackError>()) {
                index.header.last_sync.slow_failure = Some((now, format!("{error:#}")));
                // If this is not saved, the next run loses some time and nothing else.
                let _ = self.store.save_last_sync(feed, &index.header);
            }
            fail(index, error)
        })
    }

    /// Stores the outcome of a request. On an error, `previous` is left in place.
    fn save(
        &self,
        feed: Feed,
        FetchOutcome { content, last_sync }: FetchOutcome,
        previous: &mut Option<Index>,
    ) -> anyhow::Result<FeedState> {
        let Some(content) = content else {
            let mut index = previous.take().context("there is no index to confirm")?;
            index.header.last_sync = last_sync;
            let save_error = self.store.save_last_sync(feed, &index.header).err();
            return Ok(FeedState { save_error, ..FeedState::stored(Some(index), self.now()) });
        };
        let (new, save_error) = self.store.save(feed, content, last_sync)?;
        let changed = previous.as_ref().is_none_or(|old| old.header.digest != new.header.digest);
        // A table that is read from disk takes no memory, which counts with many ecosystems.
        let from_disk = save_error.is_none().then(|| self.store.load(feed).ok()).flatten();
        Ok(FeedState {
            changed,
            save_error,
            ..FeedState::stored(from_disk.or(Some(new)), self.now())
        })
    }
}
