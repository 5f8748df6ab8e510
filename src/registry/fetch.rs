//! Requests to registries: cached, limited in time, and reported as they go.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use url::Url;

use crate::db;
use crate::http::{self, Client, Request};
use crate::progress::{Progress, Task, Unit};

/// How long a list of releases is used before it is fetched again.
pub(super) const FRESH: Duration = Duration::from_secs(3600);
/// The largest listings are some 40 MB.
const LIMIT: u64 = 256 << 20;

pub(super) struct Fetcher {
    client: Client,
    /// The number in its name is the version of the format. The cache can always be refetched.
    cache: PathBuf,
    offline: bool,
    pub(super) limit: Duration,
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
    pub(super) fn new(
        options: &db::Options,
        limit: Duration,
        progress: &'static dyn Progress,
    ) -> Self {
        Self {
            client: Client::default(),
            cache: options.dir.join("registry-1"),
            offline: options.offline,
            limit,
            progress,
            state: Mutex::default(),
        }
    }

    /// The cached value if it is fresh, else a new one, else the cached one however old.
    pub(super) fn cached<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        fresh: Duration,
        make: impl FnOnce() -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let path = self.cache.join(file_name(key));
        let age =
            path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        if let Some(value) = age.filter(|age| *age < fresh).and_then(|_| load(&path)) {
            return Ok(value);
        }
        // A cache that cannot be written only makes the next run slower.
        make()
            .inspect(|value| drop(self.save(&path, value)))
            .or_else(|error| load(&path).ok_or(error))
    }

    fn save(&self, path: &Path, value: &impl Serialize) -> anyhow::Result<()> {
        let bytes = postcard::to_stdvec(value)?;
        std::fs::create_dir_all(&self.cache)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.cache)?;
        file.write_all(&[&crc32fast::hash(&bytes).to_le_bytes(), &bytes[..]].concat())?;
        Ok(file.persist(path).map(drop)?)
    }

    /// The body, or `None` if there is no such thing.
    pub(super) fn get(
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

    pub(super) fn complain(&self, subject: &str, error: &anyhow::Error) {
        self.state().complaints.entry(subject.to_owned()).or_insert_with(|| format!("{error:#}"));
    }

    pub(super) fn rest(&self) {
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
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn file_name(key: &str) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(key))
}

fn load<T: DeserializeOwned>(path: &Path) -> Option<T> {
    let bytes = std::fs::read(path).ok()?;
    let (sum, body) = bytes.split_first_chunk()?;
    (u32::from_le_bytes(*sum) == crc32fast::hash(body)).then(|| postcard::from_bytes(body).ok())?
}

/// A registry's address as a folder, and the `Authorization` value of any credentials in it.
pub(super) fn address(text: &str) -> anyhow::Result<(Url, Option<String>)> {
    let url = Url::parse(&format!("{}/", text.trim().trim_end_matches('/')));
    let mut url = url.context("a registry's address is not a URL")?;
    ensure!(matches!(url.scheme(), "http" | "https"), "a registry's address is not http or https");
    let decode =
        |part: &str| percent_encoding::percent_decode_str(part).decode_utf8_lossy().into_owned();
    let authorization = (!url.username().is_empty() || url.password().is_some())
        .then(|| basic(&decode(url.username()), &decode(url.password().unwrap_or_default())));
    // These fail only for a URL that cannot have credentials.
    let _ = (url.set_username(""), url.set_password(None));
    Ok((url, authorization))
}

pub(super) fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))
}

/// What a package manager says of the user's own set-up. It runs in an empty folder, where no
/// project has a say.
pub(super) fn ask(program: &str, arguments: &[&str]) -> Option<String> {
    let empty = tempfile::tempdir().ok()?;
    let mut command = Command::new(which::which(program).ok()?);
    let output = command.args(arguments).current_dir(&empty).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A variable's value, unless it is unset or empty.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|it| !it.is_empty())
}

/// The text of a file in the user's home folder, or at the path that a variable names instead.
pub(super) fn users_file(variables: &[&str], in_home: &str) -> String {
    let named = variables.iter().find_map(|name| variable(name)).map(PathBuf::from);
    let path = named.or_else(|| Some(std::env::home_dir()?.join(in_home)));
    path.and_then(|path| crate::text::read(&path).ok()).unwrap_or_default()
}
