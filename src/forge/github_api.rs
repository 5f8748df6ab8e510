//! GitHub's REST API through octocrab, with its paging and rate limits.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, anyhow};
use http::{HeaderMap, Method, StatusCode};
use octocrab::Octocrab;
use serde_json::Value;

use super::{refusal, token};
use crate::system::environment::variable;

pub(super) const TOKEN_VARIABLES: &[&str] = &["GITHUB_TOKEN", "GH_TOKEN"];

pub(crate) struct Patience {
    /// For one request.
    pub(crate) time_limit: Duration,
    /// A rate limit that lasts longer is an error.
    pub(crate) longest_wait: Duration,
    pub(crate) tries: u32,
    /// Called before a rate limit is waited out.
    pub(crate) on_wait: fn(Duration),
}

/// An answer that is not a success.
#[derive(Debug)]
pub(crate) struct Refusal {
    pub(crate) status: StatusCode,
    /// It is a rate limit, not a lack of permission.
    pub(crate) throttled: bool,
    message: String,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GitHub answered {}", self.message)
    }
}

impl std::error::Error for Refusal {}

pub(crate) struct Api {
    octocrab: Octocrab,
    runtime: tokio::runtime::Runtime,
    root: url::Url,
    token: Option<String>,
    patience: Patience,
}

impl Api {
    /// The server that `GITHUB_API_URL` names, with the token if one is set.
    pub(crate) fn from_env(patience: Patience) -> anyhow::Result<Self> {
        let is_set = TOKEN_VARIABLES.iter().any(|name| variable(name).is_some());
        let token = is_set.then(|| token(TOKEN_VARIABLES, "")).transpose()?;
        let root =
            variable("GITHUB_API_URL").unwrap_or_else(|| "https://api.github.com".to_owned());
        let url = root.parse().context("GITHUB_API_URL is not a URL")?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let octocrab = {
            let _inside = runtime.enter();
            let mut builder = Octocrab::builder().base_uri(&root).map_err(cause)?;
            if let Some(token) = &token {
                builder = builder.personal_token(token.clone());
            }
            builder.build_with_reqwest(crate::system::http::async_client()?).map_err(cause)?
        };
        Ok(Self { octocrab, runtime, root: url, token, patience })
    }

    /// The answer's headers and JSON (null if it is none). A [`Refusal`] is the error for any status but success.
    pub(crate) fn call(
        &self,
        method: Method,
        route: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<(HeaderMap, Value)> {
        let mut attempt = 1;
        loop {
            let (status, headers, text) = self.send(&method, route, body)?;
            if status.is_success() {
                return Ok((headers, serde_json::from_str(&text).unwrap_or_default()));
            }
            let throttle = throttle(status, &headers, &text);
            // A POST that met a server error may still have had its effect.
            let hiccup = (status.is_server_error() && method != Method::POST)
                .then(|| Duration::from_secs(attempt.into()));
            let wait = throttle.or(hiccup).filter(|&wait| {
                attempt < self.patience.tries && wait <= self.patience.longest_wait
            });
            let Some(wait) = wait else {
                let message = refusal(status, &text, self.token.as_deref());
                return Err(Refusal { status, throttled: throttle.is_some(), message }.into());
            };
            if throttle.is_some() {
                (self.patience.on_wait)(wait);
            }
            std::thread::sleep(wait);
            attempt += 1;
        }
    }

    fn send(
        &self,
        method: &Method,
        route: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<(StatusCode, HeaderMap, String)> {
        let request = http::Request::builder().method(method).uri(route);
        let request = request.header("accept", "application/vnd.github+json");
        let exchange = async {
            let response =
                self.octocrab.execute(self.octocrab.build_request(request, body)?).await?;
            let (status, headers) = (response.status(), response.headers().clone());
            Ok((status, headers, self.octocrab.body_to_string(response).await?))
        };
        let reply = self
            .runtime
            .block_on(async { tokio::time::timeout(self.patience.time_limit, exchange).await });
        reply.context("GitHub did not answer")?.map_err(cause)
    }

    /// The `next` link, as long as it stays with the server that the token is for.
    pub(crate) fn next_page(&self, headers: &HeaderMap) -> Option<String> {
        let mut links = headers.get("link")?.to_str().ok()?.split(',');
        let (_, link) = links.find(|link| link.contains("rel=\"next\""))?.split_once('<')?;
        let url = self.root.join(link.split_once('>')?.0).ok()?;
        (url.origin() == self.root.origin()).then(|| url.into())
    }
}

/// octocrab's own message ends in a backtrace.
fn cause(error: octocrab::Error) -> anyhow::Error {
    anyhow!("{}", anyhow!(error).root_cause())
}

/// How long to wait, if the reply is a rate limit and not a lack of permission.
fn throttle(status: StatusCode, headers: &HeaderMap, body: &str) -> Option<Duration> {
    let number = |name| headers.get(name)?.to_str().ok()?.parse::<i64>().ok();
    let seconds = match status {
        StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS => number("retry-after")
            .or_else(|| {
                let reset = number("x-ratelimit-reset")
                    .filter(|_| number("x-ratelimit-remaining") == Some(0))?;
                Some(reset.saturating_sub(jiff::Timestamp::now().as_second()).max(1))
            })
            .or((status == StatusCode::TOO_MANY_REQUESTS || body.contains("rate limit"))
                .then_some(60)),
        _ => None,
    };
    seconds.map(|seconds| Duration::from_secs(seconds.max(0).unsigned_abs()))
}
