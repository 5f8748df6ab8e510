//! The indexes of one run, each opened on first use and rebuilt if it proves damaged.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::refresh::{FeedState, RefreshMode, Refresher};
use super::source::Feed;
use super::table::{Table, TableError};
use crate::system::threads::in_parallel;

pub(super) struct Feeds {
    pub(super) refresher: Refresher,
    all: BTreeMap<Feed, LazyFeed>,
}

/// A feed that is opened on first use, and rebuilt once if a look-up finds its index damaged.
#[derive(Default)]
struct LazyFeed {
    opened: OnceLock<FeedState>,
    repaired: OnceLock<FeedState>,
    /// Set if even the repaired index was damaged.
    abandoned: OnceLock<FeedState>,
}

impl LazyFeed {
    fn latest(&self) -> Option<&FeedState> {
        self.abandoned.get().or(self.repaired.get()).or(self.opened.get())
    }
}

impl Feeds {
    pub(super) fn new(refresher: Refresher, all: Vec<Feed>) -> Self {
        Self { refresher, all: all.into_iter().map(|feed| (feed, LazyFeed::default())).collect() }
    }

    /// Opens these feeds together. Returns those that were due, and that their source confirmed.
    pub(super) fn open(&self, mut feeds: Vec<Feed>) -> Vec<Feed> {
        feeds.retain(|feed| {
            let current = self.refresher.load_if_current(*feed);
            current.is_none_or(|state| self.all[feed].opened.set(state).is_err())
        });
        in_parallel(&feeds, feeds.len(), |&feed| self.state(feed));
        feeds.retain(|&feed| self.state(feed).failure.is_none());
        feeds
    }

    pub(super) fn opened(&self) -> impl Iterator<Item = (Feed, &FeedState)> {
        self.all.iter().filter_map(|(&feed, lazy)| Some((feed, lazy.latest()?)))
    }

    /// Opens the feed if this is its first use.
    pub(super) fn state(&self, feed: Feed) -> &FeedState {
        let lazy = &self.all[&feed];
        let open = || self.refresher.refresh(feed, RefreshMode::Lookup);
        lazy.latest().unwrap_or_else(|| lazy.opened.get_or_init(open))
    }

    /// Runs a query on a feed's table, rebuilding the table if it proves damaged.
    /// `None` means that there is no table, which the status then shows.
    pub(super) fn read<T>(
        &self,
        feed: Feed,
        query: impl Fn(&Table) -> Result<T, TableError>,
    ) -> Option<T> {
        let lazy = self.all.get(&feed)?;
        let attempt = |state: &FeedState| state.index.as_ref().map(|index| query(&index.table));
        if let Ok(answer) = attempt(self.state(feed))? {
            return Some(answer);
        }
        let repair = || self.refresher.refresh(feed, RefreshMode::Repair);
        let abandon = |error| lazy.abandoned.get_or_init(|| self.refresher.unreadable(feed, error));
        attempt(lazy.repaired.get_or_init(repair))?.map_err(abandon).ok()
    }
}
