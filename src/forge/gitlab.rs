//! GitLab: the pipeline's variables, and merge-request notes.

use anyhow::{Context, bail, ensure};
use http::{HeaderMap, Method};
use serde_json::{Value, json};

use super::{Change, MOST_PAGES, Thread, refusal, required, token};
use crate::system::environment::variable;
use crate::system::http::{Client, Request};

const PAGE_SIZE: usize = 100;

pub(super) fn change() -> anyhow::Result<Change> {
    // The target's tip is set only where the checkout is a merge with it.
    let of_request = variable("CI_MERGE_REQUEST_TARGET_BRANCH_SHA")
        .or_else(|| variable("CI_MERGE_REQUEST_DIFF_BASE_SHA"));
    let is_request = variable("CI_MERGE_REQUEST_IID").is_some();
    ensure!(of_request.is_some() || !is_request, "CI_MERGE_REQUEST_DIFF_BASE_SHA is not set");
    let on_default =
        variable("CI_COMMIT_BRANCH").is_some_and(|it| Some(it) == variable("CI_DEFAULT_BRANCH"));
    let of_branch = variable("CI_COMMIT_DEFAULT_BRANCH_BASE_SHA").filter(|_| !on_default);
    let base = of_request.or(of_branch).or_else(|| variable("CI_COMMIT_BEFORE_SHA"));
    Ok(Change { base, is_request, ..Change::default() })
}

pub(super) struct MergeRequest {
    root: String,
    token: String,
    /// `/projects/ID/merge_requests/IID/notes`
    notes: String,
}

impl MergeRequest {
    /// `None` in a pipeline that is not a merge request's.
    pub(super) fn of_job() -> anyhow::Result<Option<Self>> {
        let Some(number) = variable("CI_MERGE_REQUEST_IID") else { return Ok(None) };
        // In a fork's pipeline, `CI_PROJECT_ID` is the fork's.
        let project = required("CI_MERGE_REQUEST_PROJECT_ID")?;
        Ok(Some(Self {
            root: required("CI_API_V4_URL")?.trim_end_matches('/').to_owned(),
            token: token(
                &["GITLAB_TOKEN"],
                "; it needs scope `api`, as CI_JOB_TOKEN cannot write notes",
            )?,
            notes: format!("/projects/{project}/merge_requests/{number}/notes"),
        }))
    }

    fn call(
        &self,
        method: Method,
        route: &str,
        note: Option<&str>,
    ) -> anyhow::Result<(HeaderMap, Value)> {
        let mut request =
            Request::get(format!("{}{route}", self.root)).header("private-token", &self.token);
        request.method = method;
        if let Some(note) = note {
            request = request.header("content-type", "application/json");
            request.body = Some(json!({ "body": note }).to_string().into_bytes());
        }
        let reply = Client::default().send(&request)?;
        let text = String::from_utf8_lossy(&reply.body);
        ensure!(
            reply.status.is_success(),
            "GitLab answered {}",
            refusal(reply.status, &text, Some(&self.token))
        );
        Ok((reply.headers, serde_json::from_str(&text).unwrap_or_default()))
    }
}

impl Thread for MergeRequest {
    fn longest_body(&self) -> usize {
        1_000_000
    }

    fn find_own(&self, marker: &str) -> anyhow::Result<Option<u64>> {
        for number in 1..=MOST_PAGES {
            let route = format!("{}?per_page={PAGE_SIZE}&page={number}", self.notes);
            let (headers, page) = self.call(Method::GET, &route, None)?;
            let notes = page.as_array().context("GitLab's answer is not a list of notes")?;
            let marked = |it: &&Value| {
                it["system"] != true
                    && it["body"].as_str().is_some_and(|body| body.starts_with(marker))
            };
            for note in notes.iter().filter(marked) {
                let is_own = match self.call(Method::GET, "/user", None) {
                    Ok((_, user)) => user["id"] == note["author"]["id"],
                    // Project and group tokens write as `project_1_bot_…` and `group_1_bot_…`.
                    Err(_) => {
                        note["author"]["username"].as_str().is_some_and(|it| it.contains("_bot"))
                    }
                };
                if is_own {
                    return Ok(note["id"].as_u64());
                }
            }
            if headers.get("x-next-page").map_or(notes.len() < PAGE_SIZE, |next| next.is_empty()) {
                return Ok(None);
            }
        }
        bail!("the merge request has over {MOST_PAGES} pages of notes")
    }

    fn create(&self, body: &str) -> anyhow::Result<()> {
        self.call(Method::POST, &self.notes, Some(body)).map(drop)
    }

    fn edit(&self, id: u64, body: &str) -> anyhow::Result<()> {
        self.call(Method::PUT, &format!("{}/{id}", self.notes), Some(body)).map(drop)
    }
}
