//! The one HTTP client: retries, time-outs, proxies, limits.

mod credentials;
mod host_names;
mod transport;

use std::io::{self, Read};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use http::{HeaderMap, Method, StatusCode, header};
use tracing::debug;
use url::Url;

pub(crate) use self::credentials::{basic, redact, redact_text, take_credentials};

const DEFAULT_TRIES: u32 = 4;
const DEFAULT_LIMIT: u64 = 256 << 20;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for a longer pause is treated as unavailable.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 10;
/// A body that averages less than this has stalled, however regularly it drips.
const MIN_BYTES_PER_SECOND: u64 = 4096;
/// The request headers that are known to hold no secret.
const PUBLIC_HEADERS: [&str; 6] =
    ["accept", "accept-encoding", "content-type", "if-modified-since", "if-none-match", "range"];

/// Cheap to make: no runtime or TLS starts before the first request.
pub(crate) struct Client {
    tries: u32,
    repeats_posts: bool,
    /// How many time-outs a server may stay silent for.
    patience: u32,
    transport: OnceLock<Result<reqwest::blocking::Client, String>>,
}

pub(crate) struct Request {
    pub(crate) method: Method,
    pub(crate) url: String,
    /// Never logged, and not sent on to another origin after a redirect.
    pub(crate) headers: Vec<(&'static str, String)>,
    pub(crate) body: Option<Vec<u8>>,
    /// The most bytes that the reply may hold.
    pub(crate) limit: u64,
    /// Replaces the client's own time-out.
    pub(crate) time_limit: Option<Duration>,
}

impl Request {
    pub(crate) fn get(url: impl Into<String>) -> Self {
        Self {
            method: Method::GET,
            url: url.into(),
            headers: Vec::new(),
            body: None,
            limit: DEFAULT_LIMIT,
            time_limit: None,
        }
    }

    pub(crate) fn post(url: impl Into<String>, json: Vec<u8>) -> Self {
        Self { method: Method::POST, body: Some(json), ..Self::get(url) }
            .header("content-type", "application/json")
    }

    pub(crate) fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }
}

pub(crate) struct Reply {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

/// A reply whose body is still arriving.
pub(crate) struct Incoming {
    response: reqwest::blocking::Response,
    limit: u64,
    received: u64,
    started: Instant,
    /// How long the body may take before [`MIN_BYTES_PER_SECOND`] applies.
    grace_period: Duration,
    /// Set when reading has failed and is worth another try.
    retry_cause: Option<RetryCause>,
}

/// A cause of failure that another try might not meet.
#[derive(Clone, Copy)]
enum RetryCause {
    Unreachable,
    Stalled,
    ConnectionLost,
    /// 5xx or 408, with the pause that the server asked for.
    ServerError(Duration),
    /// 429, with the pause that the server asked for.
    Throttled(Duration),
}

/// The error of one try. Without a [`RetryCause`] it is final.
struct FailedTry(anyhow::Error, Option<RetryCause>);

impl Default for Client {
    fn default() -> Self {
        Self::with_tries(DEFAULT_TRIES)
    }
}

impl Client {
    pub(crate) fn with_tries(tries: u32) -> Self {
        Self { tries, repeats_posts: false, patience: 1, transport: OnceLock::new() }
    }

    /// For a service whose POST requests change nothing, and so can be sent again.
    pub(crate) fn repeating_posts(self) -> Self {
        Self { repeats_posts: true, ..self }
    }

    /// For a service that takes `times` as long as others to start its answer.
    pub(crate) fn waiting_longer(self, times: u32) -> Self {
        Self { patience: times, ..self }
    }

    /// Sends a request, again after a stall, a cut body, 429 or 5xx; those are errors once the
    /// tries run out. Any other status is returned. A POST is repeated only after 429.
    /// Callable from many threads.
    pub(crate) fn send(&self, request: &Request) -> anyhow::Result<Reply> {
        self.stream(request, Incoming::read_reply)
    }

    /// Makes one try and returns any status, for a caller that has its own rules for trying again.
    pub(crate) fn send_once(&self, request: &Request) -> anyhow::Result<Reply> {
        self.start(request).map_err(|FailedTry(error, _)| error)?.read_reply()
    }

    /// Like [`Self::send`], but `read` takes the body as it arrives, from its start on each try.
    pub(crate) fn stream<T>(
        &self,
        request: &Request,
        mut read: impl FnMut(&mut Incoming) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        // How many of the tries are used up.
        let mut used = 0;
        loop {
            let outcome = self.start(request).and_then(unless_busy).and_then(|mut incoming| {
                read(&mut incoming).map_err(|error| FailedTry(error, incoming.retry_cause))
            });
            let FailedTry(error, cause) = match outcome {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };
            let backoff = (FIRST_PAUSE * 2u32.pow(used)).mul_f64(0.75 + fastrand::f64() / 2.0);
            // The server may have acted on a request that failed, unless it said "not now".
            let is_idempotent = self.repeats_posts || request.method != Method::POST;
            let cause = cause.filter(|cause| {
                is_idempotent || matches!(cause, RetryCause::Throttled(_) | RetryCause::Unreachable)
            });
            let (cost, pause) = match cause {
                // A stall has already cost a whole time-out, so it counts for two tries.
                Some(RetryCause::Stalled | RetryCause::Unreachable) => (2, Duration::ZERO),
                Some(RetryCause::ConnectionLost) => (1, backoff),
                Some(RetryCause::ServerError(asked) | RetryCause::Throttled(asked)) => {
                    (1, asked.max(backoff))
                }
                None => (self.tries, Duration::ZERO),
            };
            used += cost;
            let url = redact(&request.url);
            debug!("{} {url} failed: {error:#}", request.method);
            if used >= self.tries || pause > LONGEST_PAUSE {
                return Err(error.context(url));
            }
            debug!("trying {url} again in {} ms", pause.as_millis());
            std::thread::sleep(pause);
        }
    }

    /// Makes one try. It follows redirects itself, since reqwest would send headers such as
    /// `PRIVATE-TOKEN` on to another origin.
    fn start(&self, request: &Request) -> Result<Incoming, FailedTry> {
        let fatal = |error| FailedTry(error, None);
        let transport = self.transport.get_or_init(|| {
            transport::blocking_client(self.patience).map_err(|error| format!("{error:#}"))
        });
        let transport = transport.as_ref().map_err(|error| fatal(anyhow!("{error}")))?;
        let mut url = Url::parse(&request.url).context("not a URL").map_err(fatal)?;
        let origin = url.origin();
        let (mut method, mut body) = (request.method.clone(), request.body.as_ref());
        for _ in 0..=MAX_REDIRECTS {
            let mut builder = transport.request(method.clone(), url.clone());
            for (name, value) in &request.headers {
                let is_public = PUBLIC_HEADERS.iter().any(|known| known.eq_ignore_ascii_case(name));
                if is_public || url.origin() == origin {
                    builder = builder.header(*name, value);
                }
            }
            if let Some(body) = body {
                builder = builder.body(body.clone());
            }
            if let Some(time_limit) = request.time_limit {
                builder = builder.timeout(time_limit);
            }
            let response = builder.send().map_err(transport_failure)?;
            let status = response.status();
            debug!("{method} {}: {status}", redact(url.as_str()));
            let location = header_text(response.headers(), header::LOCATION);
            let Some(location) = location.filter(|_| status.is_redirection()) else {
                return Ok(Incoming::new(response, request.limit));
            };
            let next = url.join(location).context("a redirect leads nowhere").map_err(fatal)?;
            if url.scheme() == "https" && next.scheme() != "https" {
                return Err(fatal(anyhow!("a redirect leads from HTTPS to an insecure address")));
            }
            if status == StatusCode::SEE_OTHER {
                (method, body) = (Method::GET, None);
            }
            debug!("redirected to {}", redact(next.as_str()));
            url = next;
        }
        Err(fatal(anyhow!("more than {MAX_REDIRECTS} redirects")))
    }
}

impl Incoming {
    fn new(response: reqwest::blocking::Response, limit: u64) -> Self {
        let (started, grace_period) = (Instant::now(), transport::timeout() * 2);
        Self { response, limit, received: 0, started, grace_period, retry_cause: None }
    }

    pub(crate) fn status(&self) -> StatusCode {
        self.response.status()
    }

    pub(crate) fn headers(&self) -> &HeaderMap {
        self.response.headers()
    }

    pub(crate) fn length(&self) -> Option<u64> {
        self.response.content_length()
    }

    fn read_reply(&mut self) -> anyhow::Result<Reply> {
        let mut body = Vec::new();
        self.read_to_end(&mut body)?;
        Ok(Reply { status: self.status(), headers: self.headers().clone(), body })
    }

    fn fail(&mut self, cause: RetryCause) -> io::Error {
        self.retry_cause = Some(cause);
        let what = if matches!(cause, RetryCause::Stalled) { "stalled" } else { "was cut short" };
        io::Error::other(format!("the download {what}"))
    }
}

impl Read for Incoming {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.received.max(self.length().unwrap_or(0)) > self.limit {
            let limit = self.limit;
            return Err(io::Error::other(format!("the reply is over the limit of {limit} bytes")));
        }
        let allowance = Duration::from_secs(self.received / MIN_BYTES_PER_SECOND);
        if self.started.elapsed() > self.grace_period + allowance {
            return Err(self.fail(RetryCause::Stalled));
        }
        let count = self.response.read(buffer).map_err(|error| {
            let cause = error.get_ref().and_then(|inner| inner.downcast_ref::<reqwest::Error>());
            let stalled = cause.is_some_and(reqwest::Error::is_timeout);
            self.fail(if stalled { RetryCause::Stalled } else { RetryCause::ConnectionLost })
        })?;
        self.received += count as u64;
        Ok(count)
    }
}

/// No server answered at all: no such host, no route, a refusal.
#[derive(Debug, thiserror::Error)]
#[error("cannot connect: {0}")]
struct Unreachable(String);

/// Whether a request failed because there is no server, rather than because of what one did.
pub(crate) fn is_unreachable(error: &anyhow::Error) -> bool {
    error.is::<Unreachable>()
}

/// Turns a status that asks for another try into a failure.
fn unless_busy(incoming: Incoming) -> Result<Incoming, FailedTry> {
    let (status, pause) = (incoming.status(), retry_after(incoming.headers()));
    let cause = match status.as_u16() {
        429 => RetryCause::Throttled(pause),
        408 | 500..=599 => RetryCause::ServerError(pause),
        _ => return Ok(incoming),
    };
    Err(FailedTry(anyhow!("the server answered {status}"), Some(cause)))
}

fn transport_failure(error: reqwest::Error) -> FailedTry {
    let (is_bad_request, is_connect) = (error.is_builder(), error.is_connect());
    if error.is_timeout() && !is_connect {
        return FailedTry(anyhow!("timed out waiting for the server"), Some(RetryCause::Stalled));
    }
    // The layers above the root cause say only that a request failed, and repeat the URL.
    let cause = anyhow::Error::new(error.without_url()).root_cause().to_string();
    if cause.contains("certificate") {
        return FailedTry(anyhow!("{cause}; name a company CA in KEVGRAPH_CA_FILE"), None);
    }
    if is_connect {
        return FailedTry(Unreachable(cause).into(), Some(RetryCause::Unreachable));
    }
    FailedTry(anyhow!(cause), (!is_bad_request).then_some(RetryCause::ConnectionLost))
}

/// The pause that a `Retry-After` header asks for, in seconds or as a date.
fn retry_after(headers: &HeaderMap) -> Duration {
    let Some(text) = header_text(headers, header::RETRY_AFTER) else { return Duration::ZERO };
    let until_date = || {
        let time = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
        time.duration_since(jiff::Timestamp::now()).try_into().ok()
    };
    text.trim().parse().map(Duration::from_secs).ok().or_else(until_date).unwrap_or_default()
}

pub(crate) fn header_text(headers: &HeaderMap, name: header::HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
