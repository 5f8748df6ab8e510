//! Keeps each feed's index current, and the last good copy when that fails.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use jiff::civil::Date;

use super::Options;
use super::age::{Age, Moment};
use super::news::News;
use super::source::{Feed, FeedSource, Fetcher, Location, Validator};
use super::store::{Index, Lock, Store};
use super::table::Fault;
use crate::system::http::Client;
use crate::system::progress::{Progress, Unit};

/// A refresh that takes this long to fail is not tried again by every run.
const SLOW_FAILURE: Duration = Duration::from_secs(2);
const REST_MINUTES: i64 = 30;
/// How often a local mirror's unchanged file is noted as seen.
const NOTE_MINUTES: i64 = 60;

/// Why a feed is being looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// For look-ups: the source is asked only when the index is due.
    Use,
    /// A look-up found the index damaged.
    Repair,
    /// The source is asked now.
    Update,
    /// The source is read whole and believed, however it has shrunk.
    Reload,
}

/// A feed's index, if there is one, and how the attempt to make it current went.
pub(super) struct State {
    pub(super) index: Option<Index>,
    pub(super) age: Age,
    pub(super) changed: bool,
    /// Why the source could not confirm or supply the index.
    pub(super) failure: Option<anyhow::Error>,
    /// Why a current index, or the fact that it is current, could not be stored.
    pub(super) unsaved: Option<anyhow::Error>,
}

impl State {
    pub(super) fn current(index: Index) -> Self {
        Self {
            index: Some(index),
            age: Age::default(),
            changed: false,
            failure: None,
            unsaved: None,
        }
    }

    pub(super) fn as_found(
        index: Option<Index>,
        now: Moment,
        failure: Option<anyhow::Error>,
    ) -> Self {
        let age = index.as_ref().map(|it| it.header.contact.confirmed.age_at(now));
        Self { index, age: age.unwrap_or_default(), changed: false, failure, unsaved: None }
    }

    /// Whether the index can support a pass.
    pub(super) fn is_sound(&self) -> bool {
        self.index.is_some() && !self.age.is_stale()
    }
}

pub(super) struct Refresher {
    pub(super) source: FeedSource,
    pub(super) store: Store,
    pub(super) offline: bool,
    pub(super) progress: &'static dyn Progress,
    pub(super) client: Client,
    /// For when there is a good copy to fall back on.
    pub(super) hasty_client: Client,
    today: Date,
}

impl Refresher {
    pub(super) fn new(options: &Options, progress: &'static dyn Progress) -> anyhow::Result<Self> {
        let source = FeedSource::new(options.feeds.as_deref())?;
        Ok(Self {
            store: Store::new(&options.dir, source.identity()),
            source,
            offline: options.offline,
            progress,
            client: Client::default(),
            hasty_client: Client::with_tries(2),
            today: options.today,
        })
    }

    pub(super) fn now(&self) -> Moment {
        Moment::now(self.today)
    }

    /// The feed's state if it needs no work, which takes no lock, thread or network to find.
    pub(super) fn at_hand(&self, feed: Feed) -> Option<State> {
        let index = self.store.load(feed).ok()?;
        let age = index.header.contact.confirmed.age_at(self.now());
        if self.source.is_remote() {
            return (!age.is_due()).then(|| State { age, ..State::current(index) });
        }
        let is_settled = age.is_under_minutes(NOTE_MINUTES) && self.is_unchanged_file(feed, &index);
        is_settled.then(|| State::current(index))
    }

    /// Whether the index was made from the file that a local mirror holds now.
    pub(super) fn is_unchanged_file(&self, feed: Feed, index: &Index) -> bool {
        let [Location::File(path)] = &self.source.locations(feed)[..] else { return false };
        path.metadata().is_ok_and(|it| Validator::of_file(&it) == index.header.contact.validator)
    }

    pub(super) fn refresh(&self, feed: Feed, purpose: Purpose) -> State {
        let may_ask = !(self.offline && self.source.is_remote());
        let mut lock = may_ask.then(|| self.store.lock(feed, false));
        if matches!(lock, Some(Lock::Busy)) {
            let found = State::as_found(self.store.load(feed).ok(), self.now(), None);
            if purpose == Purpose::Use && self.source.is_remote() && found.is_sound() {
                return found;
            }
            let _task = self.progress.start(&format!("Waiting for {feed}"), Unit::Items, None);
            lock = Some(self.store.lock(feed, true));
        }
        // Another process may have done the work meanwhile.
        if let Some(state) = (purpose == Purpose::Use).then(|| self.at_hand(feed)).flatten() {
            return state;
        }
        let mut state = self.refresh_alone(feed, purpose, may_ask);
        drop(lock);
        if matches!(purpose, Purpose::Use | Purpose::Repair)
            && let Some(error) = state.unsaved.take().filter(|_| state.changed)
        {
            self.progress.warn(&format!("{error:#}; {feed} will be read again next time"));
        }
        state
    }

    /// The state of a feed whose index cannot be read even after a rebuild.
    pub(super) fn give_up(&self, feed: Feed, fault: Fault) -> State {
        State::as_found(None, self.now(), Some(anyhow!(self.describe(feed, fault))))
    }

    pub(super) fn describe(&self, feed: Feed, fault: Fault) -> String {
        format!("the index {} {fault}", self.store.path(feed).display())
    }

    /// Loads an index and reads all of it.
    pub(super) fn load_checked(&self, feed: Feed) -> Result<Index, Fault> {
        let index = self.store.load(feed)?;
        index.table.for_each(|_, _| Ok(()))?;
        Ok(index)
    }

    fn refresh_alone(&self, feed: Feed, purpose: Purpose, may_ask: bool) -> State {
        let now = self.now();
        let stored = match purpose {
            Purpose::Use => self.store.load(feed),
            Purpose::Repair | Purpose::Update | Purpose::Reload => self.load_checked(feed),
        };
        let describe = |fault| self.describe(feed, fault);
        let fault = stored.as_ref().err().copied().filter(|fault| *fault != Fault::Missing);
        let fail = |index, error: anyhow::Error| {
            let error = match fault {
                Some(fault) => error.context(format!("{} and cannot be rebuilt", describe(fault))),
                None => error,
            };
            State::as_found(index, now, Some(error))
        };
        if let Some(fault @ Fault::Newer(_)) = fault.filter(|_| purpose != Purpose::Reload) {
            return self.give_up(feed, fault);
        }
        if !may_ask {
            return fail(stored.ok(), anyhow!("--offline forbids fetching it"));
        }
        if let Some(fault) = fault {
            self.progress.warn(&format!("{}; rebuilding it", describe(fault)));
        }

        let found = State::as_found(stored.ok(), now, None);
        let can_do_without = purpose == Purpose::Use && found.is_sound();
        let mut index = found.index;
        let last_failure = index.as_ref().and_then(|it| it.header.contact.slow_failure.clone());
        if let Some((when, cause)) = last_failure
            && can_do_without
            && when.age_at(now).is_under_minutes(REST_MINUTES)
        {
            return fail(index, anyhow!(cause));
        }

        let started = Instant::now();
        let client = if can_do_without { &self.hasty_client } else { &self.client };
        let fetcher = Fetcher { client, progress: self.progress, scratch: &self.store.folder };
        let previous = index.as_ref().filter(|_| purpose != Purpose::Reload);
        let news = self.ask(feed, previous, &fetcher);
        news.and_then(|news| self.record(feed, news, &mut index)).unwrap_or_else(|error| {
            let was_slow = self.source.is_remote() && started.elapsed() >= SLOW_FAILURE;
            if let Some(index) = index.as_mut().filter(|_| was_slow) {
                index.header.contact.slow_failure = Some((now, format!("{error:#}")));
                // Unsaved, it costs the next run some time and nothing else.
                let _ = self.store.save_contact(feed, &index.header);
            }
            fail(index, error)
        })
    }

    fn record(&self, feed: Feed, news: News, index: &mut Option<Index>) -> anyhow::Result<State> {
        match news {
            News::Unchanged(contact) => {
                let mut index = index.take().context("there is no index to confirm")?;
                index.header.contact = contact;
                let unsaved = self.store.save_contact(feed, &index.header).err();
                Ok(State { unsaved, ..State::current(index) })
            }
            News::Changed(content, contact) => {
                let (new, stored) = self.store.save(feed, *content, contact)?;
                let changed =
                    index.as_ref().is_none_or(|old| old.header.digest != new.header.digest);
                // From disk it costs no memory, which counts when there are eight.
                let from_disk = stored.is_ok().then(|| self.store.load(feed).ok()).flatten();
                Ok(State {
                    changed,
                    unsaved: stored.err(),
                    ..State::current(from_disk.unwrap_or(new))
                })
            }
        }
    }
}
