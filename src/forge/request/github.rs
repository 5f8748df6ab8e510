//! GitHub's pull requests.

use anyhow::anyhow;
use http::{Method, StatusCode};
use serde_json::{Value, json};

use super::service::{Request, Service, State, Text, number_of, text_of, url_of};
use crate::forge::github::{MAX_BODY_BYTES, RETRY_POLICY};
use crate::forge::github_api::{Api, ApiError};
use crate::system::paths::url_segment;

pub(super) struct PullRequests {
    api: Api,
    /// `OWNER/NAME`
    repository: String,
}

impl PullRequests {
    pub(super) fn new(repository: String) -> anyhow::Result<Self> {
        Ok(Self { api: Api::from_env(RETRY_POLICY)?, repository })
    }

    /// Sends `body` to the list of pull requests, or to the `path` below it.
    fn write(&self, method: Method, path: &str, body: &Value) -> anyhow::Result<Value> {
        let route = format!("/repos/{}/pulls{path}", self.repository);
        let (_, answer) = self.api.call(method, &route, Some(body)).map_err(with_hint)?;
        Ok(answer)
    }
}

impl Service for PullRequests {
    fn noun(&self) -> &'static str {
        "pull request"
    }

    fn max_body_bytes(&self) -> usize {
        MAX_BODY_BYTES
    }

    fn list(&self, branch: &str) -> anyhow::Result<Vec<Request>> {
        let owner = self.repository.split('/').next().unwrap_or_default();
        let head = url_segment(&format!("{owner}:{branch}"));
        let route = format!("/repos/{}/pulls?state=all&head={head}&per_page=100", self.repository);
        // One owner can have both a repository and its fork. A deleted fork has no name.
        let is_from_branch = |pull: &Value| {
            let [head, base] =
                ["head", "base"].map(|side| pull[side]["repo"]["full_name"].as_str());
            let target = base.unwrap_or(&self.repository);
            pull["head"]["ref"] == branch
                && head.is_some_and(|head| head.eq_ignore_ascii_case(target))
        };
        self.api.list(&route, "pull requests", is_from_branch)?.iter().map(read).collect()
    }

    fn is_own(&self, request: &Request) -> bool {
        self.api.is_own(&request.author)
    }

    fn create(&self, branch: &str, base: &str, text: &Text) -> anyhow::Result<Request> {
        let body = json!({ "title": text.title, "body": text.body, "head": branch, "base": base });
        read(&self.write(Method::POST, "", &body)?)
    }

    fn edit(&self, request: &Request, text: &Text) -> anyhow::Result<()> {
        let body = json!({ "title": text.title, "body": text.body });
        self.write(Method::PATCH, &format!("/{}", request.number), &body).map(drop)
    }

    fn close(&self, request: &Request, text: &Text) -> anyhow::Result<()> {
        let body = json!({ "body": text.body, "state": "closed" });
        self.write(Method::PATCH, &format!("/{}", request.number), &body).map(drop)
    }
}

fn read(pull: &Value) -> anyhow::Result<Request> {
    let state = match pull["state"].as_str() {
        Some("closed") if pull["merged_at"].is_string() => State::Merged,
        Some("closed") => State::Closed,
        _ => State::Open,
    };
    Ok(Request {
        number: number_of(&pull["number"])?,
        url: url_of(&pull["html_url"]),
        state,
        base: text_of(&pull["base"]["ref"]),
        head: text_of(&pull["head"]["sha"]),
        text: Text { title: text_of(&pull["title"]), body: text_of(&pull["body"]) },
        author: pull["user"].clone(),
    })
}

fn with_hint(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(ApiError { status: StatusCode::FORBIDDEN, is_rate_limit: false, .. }) => anyhow!(
            "{error}; the job needs `pull-requests: write`, and the repository's settings must let \
             Actions create pull requests"
        ),
        _ => error,
    }
}
