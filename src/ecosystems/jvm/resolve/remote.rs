//! Gets one file from one repository, through the cache.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use http::StatusCode;
use jiff::civil::Date;
use tracing::debug;

use super::settings::{Address, Policy};
use crate::ecosystems::jvm::pom::Unavailable;
use crate::resolve::Cache;
use crate::syntax::text::decode_any_code_page;
use crate::system::http::{Client, Request, is_unreachable, redact};
use crate::system::text_file::read_bytes;

/// The largest published POMs are about a megabyte.
const MAX_BYTES: u64 = 16 << 20;
/// How long a version list or a snapshot is cached, as in Maven.
const CHANGING_FILE_TTL: Duration = Duration::from_secs(24 * 3600);
const ABSENCE_TTL: Duration = Duration::from_secs(3600);
/// The cache's note that the repository has no such file.
const ABSENT: &[u8] = b"absent";

/// What all remote repositories share.
pub(super) struct Downloader {
    pub(super) cache: Cache,
    client: Client,
    pub(super) offline: bool,
    /// `--fetch-seconds`, which counts from the first request.
    time_limit: Duration,
    started: OnceLock<Instant>,
}

impl Downloader {
    pub(super) fn new(cache: Cache, offline: bool, time_limit: Duration) -> Self {
        Self { cache, client: Client::default(), offline, time_limit, started: OnceLock::new() }
    }

    fn is_out_of_time(&self) -> bool {
        self.started.get_or_init(Instant::now).elapsed() >= self.time_limit
    }
}

/// A repository other than the local one: a server, or a folder laid out like one.
pub(super) struct Remote {
    pub(super) address: Address,
    policy: Policy,
    has_answered: AtomicBool,
    /// Once it has failed it is left alone, or each file would wait through its own retries.
    pub(super) failure: OnceLock<Unavailable>,
}

impl Remote {
    pub(super) fn new((address, policy): (Address, Policy)) -> Self {
        Self { address, policy, has_answered: AtomicBool::new(false), failure: OnceLock::new() }
    }

    /// The file at `path`, or `None` if the repository has none. `on_download` is called
    /// for each request.
    pub(super) fn get(
        &self,
        path: &str,
        downloader: &Downloader,
        on_download: &dyn Fn(),
    ) -> Result<Option<Vec<u8>>, Unavailable> {
        let Policy { releases, snapshots } = self.policy;
        if !(if path.contains("SNAPSHOT/") { snapshots } else { releases }) {
            return Ok(None);
        }
        let failed = |cause: String| self.fail(Unavailable::FetchFailed(cause));
        let (base, headers, user_chosen) = match &self.address {
            Address::Web { url, headers, user_chosen } => (url, headers, *user_chosen),
            Address::Folder(folder) => {
                let file = folder.join(path);
                if !file.is_file() {
                    return Ok(None);
                }
                debug!("{}: read from the repository's folder", file.display());
                let bytes = read_bytes(&file).map_err(|error| failed(format!("{path}: {error:#}")));
                return bytes.map(Some);
            }
        };
        let url = join(base, path);
        let found = |bytes: Vec<u8>| (bytes != ABSENT).then_some(bytes);
        if let Some(entry) = downloader.cache.get(&url) {
            let fresh = match entry.bytes == ABSENT {
                true => entry.age < ABSENCE_TTL,
                false if !path.ends_with(".xml") && !path.contains("SNAPSHOT") => true,
                false => entry.age < CHANGING_FILE_TTL,
            };
            if fresh || downloader.offline {
                debug!(exists = entry.bytes != ABSENT, "{}: taken from the cache", redact(&url));
                return Ok(found(entry.bytes));
            }
        }
        if downloader.offline {
            return Err(Unavailable::Offline);
        } else if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        } else if downloader.is_out_of_time() {
            return Err(failed("fetching took longer than --fetch-seconds allows".into()));
        }

        on_download();
        let mut request = Request::get(&url);
        request.headers.extend(headers.iter().cloned());
        request.limit = MAX_BYTES;
        let reply = downloader.client.send(&request).map_err(|error| {
            debug!("{}: no answer, so its repository is not asked again", redact(&url));
            let untried = !user_chosen && !self.has_answered.load(Ordering::Relaxed);
            match untried && is_unreachable(&error) {
                true => self.fail(Unavailable::Unreachable),
                false => failed(format!("{error:#}")),
            }
        })?;
        self.has_answered.store(true, Ordering::Relaxed);
        debug!("{}: the repository answered {}", redact(&url), reply.status);
        let bytes = match reply.status {
            StatusCode::OK if is_whole(path, &reply.body) => reply.body,
            StatusCode::OK => {
                return Err(failed(format!(
                    "{}: the reply is not a whole Maven file",
                    redact(&url)
                )));
            }
            StatusCode::NOT_FOUND | StatusCode::GONE => ABSENT.to_vec(),
            status => {
                return Err(failed(format!("{}: the server answered {status}", redact(&url))));
            }
        };
        downloader.cache.put(&url, &bytes);
        Ok(found(bytes))
    }

    /// The day on which a file was published, if a server says so.
    pub(super) fn date_of(&self, path: &str, downloader: &Downloader) -> Option<Date> {
        let Address::Web { url, headers, .. } = &self.address else { return None };
        let url = join(url, path);
        let key = format!("{url} date");
        if let Some(entry) = downloader.cache.get(&key) {
            return str::from_utf8(&entry.bytes).ok()?.parse().ok();
        } else if downloader.offline || self.failure.get().is_some() || downloader.is_out_of_time()
        {
            return None;
        }
        let request = Request { headers: headers.clone(), limit: MAX_BYTES, ..Request::get(&url) };
        let reply = downloader.client.send(&request).ok();
        let reply = reply.filter(|reply| reply.status == StatusCode::OK)?;
        let modified = reply.headers.get("last-modified").and_then(|value| value.to_str().ok());
        let date = modified.and_then(|text| Some(jiff::fmt::rfc2822::parse(text).ok()?.date()));
        downloader
            .cache
            .put(&key, date.map(|date| date.to_string()).unwrap_or_default().as_bytes());
        date
    }

    /// Records a failure, and returns the first that there was.
    fn fail(&self, failure: Unavailable) -> Unavailable {
        self.failure.get_or_init(|| failure).clone()
    }
}

/// The address of a file. A query stays at the end.
fn join(base: &str, path: &str) -> String {
    match base.split_once('?') {
        Some((folder, query)) => format!("{}/{path}?{query}", folder.trim_end_matches('/')),
        None => format!("{base}/{path}"),
    }
}

/// Tells a repository's file from a login page or half a file.
fn is_whole(path: &str, body: &[u8]) -> bool {
    if path.ends_with(".module") {
        return serde_json::from_slice::<serde::de::IgnoredAny>(body).is_ok();
    }
    decode_any_code_page(body.to_vec()).is_ok_and(|text| {
        if path.ends_with(".toml") {
            return !text.trim_start().starts_with('<');
        }
        ["</project", "</model>", "</metadata"].iter().any(|end| text.contains(end))
    })
}
