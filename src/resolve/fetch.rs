//! Requests to registries: cached, limited in time, and reported as they go.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use url::Url;

use super::cache::Cache;
use crate::db;
use crate::system::http::{self, Client, Request};
use crate::system::progress::{Progress, Task, Unit};
use crate::system::threads::lock;

/// How long a list of releases is used before it is fetched again.
pub(crate) const FRESH: Duration = Duration::from_secs(3600);
/// The largest listings are some 40 MB.
const LIMIT: u64 = 256 << 20;

pub(crate) struct Fetcher {
    client: Client,
    cache: Cache,
    offline: bool,
    pub(crate) limit: Duration,
    progress: &'static dyn Progress,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Since the first request after a rest.
    busy: Option<(Instant, Box<dyn Task>)>,
    /// Origins that did not answer, which are not asked again.
    silent: BTreeSet<String>,
    complaints: BTreeMap<String, String>,
}

impl Fetcher {
    pub(crate) fn new(
        options: &db::Options,
        limit: Duration,
        progress: &'static dyn Progress,
    ) -> Self {
        Self {
            client: Client::default(),
            cache: Cache::new(options.dir.join("registry-2")),
            offline: options.offline,
            limit,
            progress,
            state: Mutex::default(),
        }
    }

    /// The cached value if it is fresh, else a new one, else the cached one however old.
    pub(crate) fn cached<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        fresh: Duration,
        make: impl FnOnce() -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let entry = self.cache.get(key);
        let load = || postcard::from_bytes(&entry.as_ref()?.bytes).ok();
        if let Some(value) = entry.as_ref().filter(|it| it.age < fresh).and_then(|_| load()) {
            return Ok(value);
        }
        let value = match make() {
            Ok(value) => value,
            Err(error) => return load().ok_or(error),
        };
        self.cache.put(key, &postcard::to_stdvec(&value)?);
        Ok(value)
    }

    /// The body, or `None` if there is no such thing.
    pub(crate) fn get(
        &self,
        url: &Url,
        accept: &str,
        authorization: Option<&str>,
    ) -> anyhow::Result<Option<Vec<u8>>> {
        let origin = url.origin().ascii_serialization();
        ensure!(!self.offline, "it is not cached, and --offline forbids fetching it");
        ensure!(
            !url.domain().is_some_and(|it| it.ends_with(".invalid")),
            "{origin} is a placeholder"
        );
        {
            let mut state = self.state();
            ensure!(!state.silent.contains(&origin), "{origin} does not answer");
            let start =
                || (Instant::now(), self.progress.start("registry metadata", Unit::Items, None));
            let (since, task) = state.busy.get_or_insert_with(start);
            ensure!(
                since.elapsed() < self.limit,
                "fetching took longer than --fetch-seconds allows"
            );
            task.advance(1);
        }
        let mut request =
            Request { limit: LIMIT, ..Request::get(url.as_str()) }.header("accept", accept);
        if let Some(authorization) = authorization {
            request = request.header("authorization", authorization);
        }
        let reply = self.client.send(&request).inspect_err(|error| {
            self.state().silent.extend(http::is_unreachable(error).then_some(origin));
        })?;
        match reply.status.as_u16() {
            200 => Ok(Some(reply.body)),
            404 | 410 => Ok(None),
            _ => bail!("{} answered {}", http::redact(url.as_str()), reply.status),
        }
    }

    pub(crate) fn complain(&self, subject: &str, error: &anyhow::Error) {
        self.state().complaints.entry(subject.to_owned()).or_insert_with(|| format!("{error:#}"));
    }

    pub(crate) fn rest(&self) {
        let mut state = self.state();
        state.busy = None;
        let mut complaints = std::mem::take(&mut state.complaints);
        if let Some((subject, cause)) = complaints.pop_first() {
            let others = match complaints.len() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            self.progress.warn(&format!(
                "planning without registry metadata for {subject}{others}: {cause}"
            ));
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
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
