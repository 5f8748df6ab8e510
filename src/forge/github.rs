//! GitHub: the workflow's event, and pull-request comments.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use http::{Method, StatusCode};
use serde_json::{Value, json};

use super::github_api::{Api, ApiError, RetryPolicy, TOKEN_VARIABLES};
use super::shared::{CommentThread, CommitRange, has_marker, required_variable, token};
use crate::system::environment::variable;

/// The limit on a comment and on a description.
pub(super) const MAX_BODY_BYTES: usize = 65_536;

/// A comment is not worth holding up a required check for longer.
pub(super) const RETRY_POLICY: RetryPolicy = RetryPolicy {
    time_limit: Duration::from_secs(30),
    longest_wait: Duration::from_secs(65),
    tries: 3,
    on_wait: drop,
};

fn event() -> anyhow::Result<Value> {
    let path = required_variable("GITHUB_EVENT_PATH")?;
    let text = crate::syntax::text::read(path.as_ref())?;
    serde_json::from_str(&text).with_context(|| format!("{path} is not a GitHub event"))
}

pub(super) fn change() -> anyhow::Result<CommitRange> {
    let event = event()?;
    let name = variable("GITHUB_EVENT_NAME").unwrap_or_default();
    let field = |pointer| event.pointer(pointer).and_then(Value::as_str).map(str::to_owned);
    let base = field("/pull_request/base/sha").or_else(|| field("/merge_group/base_sha"));
    let needs_base = name.starts_with("pull_request") || name == "merge_group";
    ensure!(base.is_some() || !needs_base, "the {name} event names no base commit");
    Ok(CommitRange {
        base: base.or_else(|| field("/before")),
        is_request: event["pull_request"].is_object(),
        head: field("/pull_request/head/sha"),
        may_be_unchecked_out: name == "pull_request_target",
    })
}

/// The Git setting that lets a fetch use the job's token, for a checkout that kept none.
pub(crate) fn fetch_credentials() -> Option<(String, String)> {
    let (server, token) = (variable("GITHUB_SERVER_URL")?, token(TOKEN_VARIABLES, "").ok()?);
    let secret = crate::system::http::basic("x-access-token", &token);
    Some((format!("http.{server}/.extraheader"), format!("Authorization: {secret}")))
}

pub(super) struct PullRequest {
    api: Api,
    /// `/repos/OWNER/NAME/issues`
    issues: String,
    number: u64,
}

impl PullRequest {
    /// `None` for an event without one, such as a push or a merge queue's.
    pub(super) fn of_event() -> anyhow::Result<Option<Self>> {
        let event = event()?;
        let pull_request = &event["pull_request"];
        let number = pull_request["number"].as_u64().or(event["number"].as_u64());
        let Some(number) = number.filter(|_| pull_request.is_object()) else { return Ok(None) };
        // The API client works without a token, but commenting does not.
        token(TOKEN_VARIABLES, "")?;
        let issues = format!("/repos/{}/issues", required_variable("GITHUB_REPOSITORY")?);
        Ok(Some(Self { api: Api::from_env(RETRY_POLICY)?, issues, number }))
    }

    fn write(&self, method: Method, route: &str, body: &str) -> anyhow::Result<()> {
        let Err(error) = self.api.call(method, route, Some(&json!({ "body": body }))) else {
            return Ok(());
        };
        let hint = "the job needs `pull-requests: write`, which a fork's read-only token never has";
        match error.downcast_ref() {
            Some(ApiError { status: StatusCode::FORBIDDEN, is_rate_limit: false, .. }) => {
                bail!("{error}; {hint}")
            }
            _ => Err(error),
        }
    }
}

impl CommentThread for PullRequest {
    fn max_body_bytes(&self) -> usize {
        MAX_BODY_BYTES
    }

    fn find_own(&self, marker: &str) -> anyhow::Result<Option<u64>> {
        let route = format!("{}/{}/comments?per_page=100", self.issues, self.number);
        let marked = self.api.list(&route, "comments", |comment| has_marker(comment, marker))?;
        let own = marked.iter().find(|comment| self.api.is_own(&comment["user"]));
        Ok(own.and_then(|comment| comment["id"].as_u64()))
    }

    fn create(&self, body: &str) -> anyhow::Result<()> {
        self.write(Method::POST, &format!("{}/{}/comments", self.issues, self.number), body)
    }

    fn edit(&self, id: u64, body: &str) -> anyhow::Result<()> {
        self.write(Method::PATCH, &format!("{}/comments/{id}", self.issues), body)
    }
}
