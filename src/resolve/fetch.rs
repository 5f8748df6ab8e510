//! Requests to registries: cached, limited in time, and reported as they go.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tracing::debug;
use url::Url;

use super::Cache;
use crate::db;
use crate::system::http::{self, Client, Reply, Request};
use crate::system::progress::{Progress, Task, Unit};
use crate::system::threads::lock;

/// How long a list of releases is used before it is fetched again.
pub(crate) const MAX_LISTING_AGE: Duration = Duration::from_secs(3600);
/// The largest listings are some 40 MB.
const MAX_BYTES: u64 = 256 << 20;

/// The HTTP client and cache that all registries share.
pub(crate) struct Fetcher {
    client: Client,
    cache: Cache,
    offline: bool,
    pub(crate) time_limit: Duration,
    progress: &'static dyn Progress,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// When the current round of fetching began, and its progress display.
    round: Option<(Instant, Box<dyn Task>)>,
    /// Origins that did not answer, which are not asked again.
    unreachable: BTreeSet<String>,
    /// The first error for each package or lockfile that has no metadata.
    failures: BTreeMap<String, String>,
}

impl Fetcher {
    pub(crate) fn new(
        options: &db::Options,
        time_limit: Duration,
        progress: &'static dyn Progress,
    ) -> Self {
        Self {
            client: Client::default(),
            cache: Cache::new(options.dir.join("registry-2")),
            offline: options.offline,
            time_limit,
            progress,
            state: Mutex::default(),
        }
    }

    /// The cached value if it is fresh, else a new one, else the cached one however old. `key`
    /// is an address, with anything else that the response depends on after a space.
    pub(crate) fn cached<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        fresh: Duration,
        make: impl FnOnce() -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let entry = self.cache.get(key);
        let load = || postcard::from_bytes(&entry.as_ref()?.bytes).ok();
        let address = || http::redact(key.split(' ').next().unwrap_or(key));
        if let Some(value) = entry.as_ref().filter(|entry| entry.age < fresh).and_then(|_| load()) {
            debug!("fresh in the cache: {}", address());
            return Ok(value);
        }
        let value = match make() {
            Ok(value) => value,
            Err(error) => {
                debug!("cannot fetch {}: {error:#}", address());
                return load()
                    .ok_or(error)
                    .inspect(|_| debug!("stale in the cache: {}", address()));
            }
        };
        self.cache.put(key, &postcard::to_stdvec(&value)?);
        Ok(value)
    }

    /// The response's body, or `None` for 404 and 410.
    pub(crate) fn get(
        &self,
        url: &Url,
        accept: &str,
        authorization: Option<&str>,
    ) -> anyhow::Result<Option<Vec<u8>>> {
        let request = Request { limit: MAX_BYTES, ..Request::get(url.as_str()) };
        let reply = self.send(url, request.header("accept", accept), authorization)?;
        Ok(reply.map(|reply| reply.body))
    }

    /// Some bytes of a file, or all of them from a server that does not serve ranges.
    pub(crate) fn get_part(
        &self,
        url: &Url,
        bytes: Range<u64>,
        authorization: Option<&str>,
    ) -> anyhow::Result<Option<Part>> {
        let range = format!("bytes={}-{}", bytes.start, bytes.end.saturating_sub(1));
        let request = Request { limit: MAX_BYTES, ..Request::get(url.as_str()) };
        let reply = self.send(url, request.header("range", range), authorization)?;
        reply
            .map(|reply| Part::of(reply).context("the server sent a range that cannot be read"))
            .transpose()
    }

    fn send(
        &self,
        url: &Url,
        mut request: Request,
        authorization: Option<&str>,
    ) -> anyhow::Result<Option<Reply>> {
        let is_partial = request.headers.iter().any(|(name, _)| *name == "range");
        let origin = url.origin().ascii_serialization();
        ensure!(!self.offline, "it is not cached, and --offline forbids fetching it");
        let is_placeholder = url.domain().is_some_and(|domain| domain.ends_with(".invalid"));
        ensure!(!is_placeholder, "{origin} is a placeholder");
        {
            let mut state = self.state();
            ensure!(!state.unreachable.contains(&origin), "{origin} does not answer");
            let start =
                || (Instant::now(), self.progress.start("registry metadata", Unit::Items, None));
            let (since, task) = state.round.get_or_insert_with(start);
            let in_time = since.elapsed() < self.time_limit;
            ensure!(in_time, "fetching took longer than --fetch-seconds allows");
            task.advance(1);
        }
        debug!("asking the registry for {}", http::redact(url.as_str()));
        if let Some(authorization) = authorization {
            request = request.header("authorization", authorization);
        }
        let reply = self.client.send(&request).inspect_err(|error| {
            self.state().unreachable.extend(http::is_unreachable(error).then_some(origin));
        })?;
        match reply.status.as_u16() {
            200 => Ok(Some(reply)),
            206 if is_partial => Ok(Some(reply)),
            404 | 410 => Ok(None),
            _ => bail!("{} answered {}", http::redact(url.as_str()), reply.status),
        }
    }

    /// Keeps the error for the warning of [`Self::finish_round`].
    pub(super) fn record_failure(&self, subject: &str, error: &anyhow::Error) {
        debug!("no registry metadata for {subject}: {error:#}");
        self.state().failures.entry(subject.to_owned()).or_insert_with(|| format!("{error:#}"));
    }

    pub(super) fn finish_round(&self) {
        let mut state = self.state();
        state.round = None;
        let mut failures = std::mem::take(&mut state.failures);
        if let Some((subject, cause)) = failures.pop_first() {
            let others = match failures.len() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            let warning =
                format!("planning without registry metadata for {subject}{others}: {cause}");
            self.progress.warn(&warning);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }
}

/// A part of a file on a server.
pub(crate) struct Part {
    start: u64,
    pub(crate) bytes: Vec<u8>,
    pub(crate) whole_length: u64,
}

impl Part {
    fn of(Reply { status, headers, body }: Reply) -> Option<Self> {
        if status.as_u16() == 200 {
            return Some(Self { start: 0, whole_length: body.len() as u64, bytes: body });
        }
        let range = headers.get("content-range")?.to_str().ok()?.strip_prefix("bytes ")?;
        let (start, whole_length) = (range.split_once('-')?.0, range.split_once('/')?.1);
        Some(Self {
            start: start.parse().ok()?,
            whole_length: whole_length.parse().ok()?,
            bytes: body,
        })
    }

    /// Its bytes from an offset in the file on, if it has any.
    pub(crate) fn bytes_from(&self, offset: u64) -> Option<&[u8]> {
        let skipped = usize::try_from(offset.checked_sub(self.start)?).ok()?;
        self.bytes.get(skipped..).filter(|rest| !rest.is_empty())
    }
}

/// A registry's address as a folder, and the `Authorization` value of any credentials in it.
pub(crate) fn address(text: &str) -> anyhow::Result<(Url, Option<String>)> {
    let url = Url::parse(&format!("{}/", text.trim().trim_end_matches('/')));
    let mut url = url.context("a registry's address is not a URL")?;
    ensure!(matches!(url.scheme(), "http" | "https"), "a registry's address is not http or https");
    let authorization = http::take_credentials(&mut url);
    Ok((url, authorization))
}
