//! GitHub's REST API, with its paging and rate limits.

use std::time::Duration;

use anyhow::{Context, bail};
use http::{HeaderMap, Method, StatusCode};
use jiff::Timestamp;
use serde_json::Value;

use super::shared::{MAX_PAGES, describe_error, token};
use crate::system::environment::variable;
use crate::system::http::{Client, Reply, Request};

pub(super) const TOKEN_VARIABLES: &[&str] = &["GITHUB_TOKEN", "GH_TOKEN"];

/// How long to wait for GitHub, and how often to try.
pub(crate) struct RetryPolicy {
    /// For one request.
    pub(crate) time_limit: Duration,
    /// A rate limit that lasts longer is an error.
    pub(crate) longest_wait: Duration,
    pub(crate) tries: u32,
    /// Called before a rate limit is waited out.
    pub(crate) on_wait: fn(Duration),
}

/// A response whose status is not a success.
#[derive(Debug, thiserror::Error)]
#[error("GitHub answered {message}")]
pub(crate) struct ApiError {
    pub(crate) status: StatusCode,
    /// It is a rate limit, not a lack of permission.
    pub(crate) is_rate_limit: bool,
    message: String,
}

pub(crate) struct Api {
    client: Client,
    root: url::Url,
    token: Option<String>,
    retry_policy: RetryPolicy,
}

impl Api {
    /// The server that `GITHUB_API_URL` names, with the token if one is set.
    pub(crate) fn from_env(retry_policy: RetryPolicy) -> anyhow::Result<Self> {
        let is_set = TOKEN_VARIABLES.iter().any(|name| variable(name).is_some());
        let token = is_set.then(|| token(TOKEN_VARIABLES, "")).transpose()?;
        let root = variable("GITHUB_API_URL").unwrap_or_else(|| "https://api.github.com".into());
        let root = root.parse().context("GITHUB_API_URL is not a URL")?;
        Ok(Self { client: Client::default(), root, token, retry_policy })
    }

    /// The response's headers and JSON (null if it has none). An error status is a [`ApiError`].
    pub(crate) fn call(
        &self,
        method: Method,
        route: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<(HeaderMap, Value)> {
        let (policy, mut attempt) = (&self.retry_policy, 1);
        let request = self.request(&method, route, body);
        loop {
            let Reply { status, headers, body } =
                self.client.send_once(&request).context("GitHub did not answer")?;
            let text = String::from_utf8_lossy(&body);
            if status.is_success() {
                return Ok((headers, serde_json::from_str(&text).unwrap_or_default()));
            }
            let rate_limit = rate_limit_wait(status, &headers, &text);
            // A POST that met a server error may still have had its effect.
            let backoff = (status.is_server_error() && method != Method::POST)
                .then(|| Duration::from_secs(attempt.into()));
            let may_retry = |wait: &_| attempt < policy.tries && *wait <= policy.longest_wait;
            let Some(wait) = rate_limit.or(backoff).filter(may_retry) else {
                let message = describe_error(status, &text, self.token.as_deref());
                return Err(
                    ApiError { status, is_rate_limit: rate_limit.is_some(), message }.into()
                );
            };
            if rate_limit.is_some() {
                (policy.on_wait)(wait);
            }
            std::thread::sleep(wait);
            attempt += 1;
        }
    }

    /// The items of a listing that are wanted. `what` names them in errors.
    pub(super) fn list(
        &self,
        route: &str,
        what: &str,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> anyhow::Result<Vec<Value>> {
        let (mut route, mut wanted) = (route.to_owned(), Vec::new());
        for _ in 0..MAX_PAGES {
            let (headers, page) = self.call(Method::GET, &route, None)?;
            let items = page
                .as_array()
                .with_context(|| format!("GitHub's answer is not a list of {what}"))?;
            wanted.extend(items.iter().filter(|item| is_wanted(item)).cloned());
            let Some(next) = self.next_page(&headers) else { return Ok(wanted) };
            route = next;
        }
        bail!("there are over {MAX_PAGES} pages of {what}")
    }

    /// Whether this is the user that the token writes as. A workflow's or an app's token has no
    /// user, and writes as a bot.
    pub(super) fn is_own(&self, author: &Value) -> bool {
        author["login"] == "github-actions[bot]"
            || match self.call(Method::GET, "/user", None) {
                Ok((_, user)) => user["login"] == author["login"],
                Err(_) => author["type"] == "Bot",
            }
    }

    /// A route is a path below the API's root, or the whole address of a later page.
    fn request(&self, method: &Method, route: &str, body: Option<&Value>) -> Request {
        let root = self.root.as_str().trim_end_matches('/');
        let url = if route.starts_with('/') { format!("{root}{route}") } else { route.to_owned() };
        let mut request = match body {
            Some(body) => Request::post(url, body.to_string().into_bytes()),
            None => Request::get(url),
        };
        request.method = method.clone();
        request.time_limit = Some(self.retry_policy.time_limit);
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        request.header("accept", "application/vnd.github+json")
    }

    /// The `next` link, as long as it stays with the server that the token is for.
    pub(crate) fn next_page(&self, headers: &HeaderMap) -> Option<String> {
        let mut links = headers.get("link")?.to_str().ok()?.split(',');
        let (_, link) = links.find(|link| link.contains("rel=\"next\""))?.split_once('<')?;
        let (target, _) = link.split_once('>')?;
        let url = self.root.join(target).ok()?;
        (url.origin() == self.root.origin()).then(|| url.into())
    }
}

/// How long to wait, if the reply is a rate limit and not a lack of permission.
fn rate_limit_wait(status: StatusCode, headers: &HeaderMap, body: &str) -> Option<Duration> {
    if !matches!(status, StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS) {
        return None;
    }
    let number = |name| headers.get(name)?.to_str().ok()?.parse::<i64>().ok();
    let reset = number("x-ratelimit-reset").filter(|_| number("x-ratelimit-remaining") == Some(0));
    let until_reset = reset.map(|time| time.saturating_sub(Timestamp::now().as_second()).max(1));
    let is_rate_limit = status == StatusCode::TOO_MANY_REQUESTS || body.contains("rate limit");
    let seconds = number("retry-after").or(until_reset).or(is_rate_limit.then_some(60))?;
    Some(Duration::from_secs(seconds.max(0).unsigned_abs()))
}
