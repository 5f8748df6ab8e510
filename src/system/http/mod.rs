//! The one HTTP client: retries, time-outs, proxies, limits.

mod credentials;
mod transport;

use std::io::{self, Read};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use http::{HeaderMap, Method, StatusCode, header};
use url::Url;

pub(crate) use self::credentials::{basic, redact, take_credentials};
pub(crate) use self::transport::async_client;

const DEFAULT_TRIES: u32 = 4;
const DEFAULT_LIMIT: u64 = 256 << 20;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for a longer pause is treated as unavailable.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 10;
/// A body that averages less than this has stalled, however regularly it drips.
const MIN_BYTES_PER_SECOND: u64 = 4096;
/// The request headers that are known to hold no secret.
const PUBLIC_HEADERS: [&str; 4] = ["accept", "content-type", "if-modified-since", "if-none-match"];

/// Cheap to make: no runtime or TLS starts before the first request.
pub(crate) struct Client {
    tries: u32,
    repeats_posts: bool,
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
}

impl Request {
    pub(crate) fn get(url: impl Into<String>) -> Self {
        let url = url.into();
        Self { method: Method::GET, url, headers: Vec::new(), body: None, limit: DEFAULT_LIMIT }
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
    grace: Duration,
    /// Set when reading failed for a reason that another try might mend.
    setback: Option<Setback>,
}

#[derive(Clone, Copy)]
enum Setback {
    Unreachable,
    Stalled,
    Broken,
    /// These two carry the pause that the server asked for.
    Failed(Duration),
    Throttled(Duration),
}

/// A failed try; without a setback there is no point in another.
struct Failure(anyhow::Error, Option<Setback>);

impl Default for Client {
    fn default() -> Self {
        Self::with_tries(DEFAULT_TRIES)
    }
}

impl Client {
    pub(crate) fn with_tries(tries: u32) -> Self {
        Self { tries, repeats_posts: false, transport: OnceLock::new() }
    }

    /// For a service where a POST only asks a question.
    pub(crate) fn repeating_posts(self) -> Self {
        Self { repeats_posts: true, ..self }
    }

    /// Sends a request, again after a stall, a cut body, 429 or 5xx; those are errors once the
    /// tries run out. Any other status is returned. A POST is repeated only after 429.
    /// Callable from many threads.
    pub(crate) fn send(&self, request: &Request) -> anyhow::Result<Reply> {
        self.stream(request, |incoming| {
            let mut body = Vec::new();
            incoming.read_to_end(&mut body)?;
            Ok(Reply { status: incoming.status(), headers: incoming.headers().clone(), body })
        })
    }

    /// Like [`Self::send`], but `read` takes the body as it arrives, from its start on each try.
    pub(crate) fn stream<T>(
        &self,
        request: &Request,
        mut read: impl FnMut(&mut Incoming) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let mut spent = 0;
        loop {
            let outcome = self.start(request).and_then(|mut incoming| {
                read(&mut incoming).map_err(|error| Failure(error, incoming.setback))
            });
            let Failure(error, setback) = match outcome {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };
            let backoff = (FIRST_PAUSE * 2u32.pow(spent)).mul_f64(0.75 + fastrand::f64() / 2.0);
            // The server may have acted on a request that failed, unless it said "not now".
            let is_harmless = self.repeats_posts || request.method != Method::POST;
            let setback = setback.filter(|it| {
                is_harmless || matches!(it, Setback::Throttled(_) | Setback::Unreachable)
            });
            let (cost, pause) = match setback {
                // A stall has already cost a whole time-out, so it counts for two tries.
                Some(Setback::Stalled | Setback::Unreachable) => (2, Duration::ZERO),
                Some(Setback::Broken) => (1, backoff),
                Some(Setback::Failed(asked) | Setback::Throttled(asked)) => (1, asked.max(backoff)),
                None => (self.tries, Duration::ZERO),
            };
            spent += cost;
            if spent >= self.tries || pause > LONGEST_PAUSE {
                return Err(error.context(redact(&request.url)));
            }
            std::thread::sleep(pause);
        }
    }

    /// Follows redirects here, since reqwest would carry headers such as `PRIVATE-TOKEN` along.
    fn start(&self, request: &Request) -> Result<Incoming, Failure> {
        let fatal = |error| Failure(error, None);
        let transport = self
            .transport
            .get_or_init(|| transport::blocking_client().map_err(|error| format!("{error:#}")));
        let transport = transport.as_ref().map_err(|error| fatal(anyhow!("{error}")))?;
        let mut url = Url::parse(&request.url).context("not a URL").map_err(fatal)?;
        let origin = url.origin();
        let (mut method, mut body) = (request.method.clone(), request.body.as_ref());
        for _ in 0..=MAX_REDIRECTS {
            let mut builder = transport.request(method.clone(), url.clone());
            for (name, value) in &request.headers {
                let is_public = PUBLIC_HEADERS.iter().any(|it| it.eq_ignore_ascii_case(name));
                if is_public || url.origin() == origin {
                    builder = builder.header(*name, value);
                }
            }
            if let Some(body) = body {
                builder = builder.body(body.clone());
            }
            let response = builder.send().map_err(transport_failure)?;
            let status = response.status();
            if status.is_server_error() || matches!(status.as_u16(), 408 | 429) {
                let pause = retry_after(response.headers());
                let setback = if status == StatusCode::TOO_MANY_REQUESTS {
                    Setback::Throttled(pause)
                } else {
                    Setback::Failed(pause)
                };
                return Err(Failure(anyhow!("the server answered {status}"), Some(setback)));
            }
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
            url = next;
        }
        Err(fatal(anyhow!("more than {MAX_REDIRECTS} redirects")))
    }
}

impl Incoming {
    fn new(response: reqwest::blocking::Response, limit: u64) -> Self {
        let grace = transport::timeout() * 2;
        Self { response, limit, received: 0, started: Instant::now(), grace, setback: None }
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

    fn set_back(&mut self, setback: Setback) -> io::Error {
        self.setback = Some(setback);
        let what = if matches!(setback, Setback::Stalled) { "stalled" } else { "was cut short" };
        io::Error::other(format!("the download {what}"))
    }
}

impl Read for Incoming {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.received.max(self.length().unwrap_or(0)) > self.limit {
            let limit = self.limit;
            return Err(io::Error::other(format!("the reply is over the limit of {limit} bytes")));
        }
        let earned = Duration::from_secs(self.received / MIN_BYTES_PER_SECOND);
        if self.started.elapsed() > self.grace + earned {
            return Err(self.set_back(Setback::Stalled));
        }
        let count = self.response.read(buffer).map_err(|error| {
            let cause = error.get_ref().and_then(|it| it.downcast_ref::<reqwest::Error>());
            let stalled = cause.is_some_and(reqwest::Error::is_timeout);
            self.set_back(if stalled { Setback::Stalled } else { Setback::Broken })
        })?;
        self.received += count as u64;
        Ok(count)
    }
}

/// No server answered at all: no such host, no route, a refusal.
#[derive(Debug)]
struct Unreachable(String);

impl std::fmt::Display for Unreachable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "cannot connect: {}", self.0)
    }
}

impl std::error::Error for Unreachable {}

/// Whether a request failed because there is no server, rather than because of what one did.
pub(crate) fn is_unreachable(error: &anyhow::Error) -> bool {
    error.is::<Unreachable>()
}

fn transport_failure(error: reqwest::Error) -> Failure {
    let (is_ours, is_connect) = (error.is_builder(), error.is_connect());
    if error.is_timeout() && !is_connect {
        return Failure(anyhow!("timed out waiting for the server"), Some(Setback::Stalled));
    }
    // The layers above the root cause say only that a request failed, and repeat the URL.
    let cause = anyhow::Error::new(error.without_url()).root_cause().to_string();
    if cause.contains("certificate") {
        return Failure(anyhow!("{cause}; name a company CA in KEVGRAPH_CA_FILE"), None);
    }
    if is_connect {
        return Failure(Unreachable(cause).into(), Some(Setback::Unreachable));
    }
    Failure(anyhow!(cause), (!is_ours).then_some(Setback::Broken))
}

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
