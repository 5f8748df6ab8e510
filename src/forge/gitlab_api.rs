//! GitLab's REST API, with its paging.

use anyhow::{Context, bail};
use http::{HeaderMap, Method};
use serde_json::Value;

use super::shared::{self, MAX_PAGES};
use crate::system::http::{Client, Request};

pub(super) const TOKEN_VARIABLES: &[&str] = &["GITLAB_TOKEN"];
const PAGE_SIZE: usize = 100;

pub(super) struct Api {
    client: Client,
    root: String,
    token: String,
}

/// The token that `GITLAB_TOKEN` holds.
pub(super) fn token() -> anyhow::Result<String> {
    let hint = "; it needs scope `api`, as CI_JOB_TOKEN cannot write notes or merge requests";
    shared::token(TOKEN_VARIABLES, hint)
}

impl Api {
    pub(super) fn new(root: &str) -> anyhow::Result<Self> {
        let root = root.trim_end_matches('/').to_owned();
        Ok(Self { client: Client::default(), root, token: token()? })
    }

    /// The response's headers and JSON (null if it has none).
    pub(super) fn call(
        &self,
        method: Method,
        route: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<(HeaderMap, Value)> {
        let mut request =
            Request::get(format!("{}{route}", self.root)).header("private-token", &self.token);
        request.method = method;
        if let Some(body) = body {
            request = request.header("content-type", "application/json");
            request.body = Some(body.to_string().into_bytes());
        }
        let reply = self.client.send(&request)?;
        let text = String::from_utf8_lossy(&reply.body);
        if !reply.status.is_success() {
            let message = shared::describe_error(reply.status, &text, Some(&self.token));
            bail!("GitLab answered {message}");
        }
        Ok((reply.headers, serde_json::from_str(&text).unwrap_or_default()))
    }

    /// The items of a listing that are wanted. `what` names them in errors.
    pub(super) fn list(
        &self,
        route: &str,
        what: &str,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> anyhow::Result<Vec<Value>> {
        let separator = if route.contains('?') { '&' } else { '?' };
        let mut wanted = Vec::new();
        for number in 1..=MAX_PAGES {
            let route = format!("{route}{separator}per_page={PAGE_SIZE}&page={number}");
            let (headers, page) = self.call(Method::GET, &route, None)?;
            let items = page
                .as_array()
                .with_context(|| format!("GitLab's answer is not a list of {what}"))?;
            wanted.extend(items.iter().filter(|item| is_wanted(item)).cloned());
            if headers.get("x-next-page").map_or(items.len() < PAGE_SIZE, |next| next.is_empty()) {
                return Ok(wanted);
            }
        }
        bail!("there are over {MAX_PAGES} pages of {what}")
    }

    /// Whether this is the user that the token writes as.
    pub(super) fn is_own(&self, author: &Value) -> bool {
        match self.call(Method::GET, "/user", None) {
            Ok((_, user)) => user["id"] == author["id"],
            // Project and group tokens write as `project_1_bot_…` and `group_1_bot_…`.
            Err(_) => author["username"].as_str().is_some_and(|name| name.contains("_bot")),
        }
    }
}
