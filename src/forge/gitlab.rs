//! GitLab: the pipeline's variables, and merge-request notes.

use anyhow::{Context, bail, ensure};
use http::{HeaderMap, Method};
use serde_json::{Value, json};

use super::shared::{self, CommentThread, CommitRange, MAX_PAGES, has_marker, required_variable};
use crate::system::environment::variable;
use crate::system::http::{Client, Request};
use crate::system::paths::url_segment;

const PAGE_SIZE: usize = 100;

pub(super) fn change() -> anyhow::Result<CommitRange> {
    // The target's tip is set only where the checkout is a merge with it.
    let of_request = variable("CI_MERGE_REQUEST_TARGET_BRANCH_SHA")
        .or_else(|| variable("CI_MERGE_REQUEST_DIFF_BASE_SHA"));
    let is_request = variable("CI_MERGE_REQUEST_IID").is_some();
    ensure!(of_request.is_some() || !is_request, "CI_MERGE_REQUEST_DIFF_BASE_SHA is not set");
    let is_default = variable("CI_COMMIT_BRANCH").zip(variable("CI_DEFAULT_BRANCH"));
    let is_default = is_default.map(|(branch, default)| branch == default);
    let of_branch =
        variable("CI_COMMIT_DEFAULT_BRANCH_BASE_SHA").filter(|_| is_default != Some(true));
    // What an earlier push added to a topic branch is still new to the branch that it will join.
    let is_protected = variable("CI_COMMIT_REF_PROTECTED").is_some_and(|value| value == "true");
    let is_topic = is_default == Some(false) && !is_protected;
    let of_push = variable("CI_COMMIT_BEFORE_SHA").filter(|_| !is_topic);
    let base = of_request.or(of_branch).or(of_push);
    Ok(CommitRange { base, is_request, ..CommitRange::default() })
}

pub(super) struct MergeRequest {
    root: String,
    token: String,
    /// `/projects/ID/merge_requests/IID/notes`
    notes: String,
}

impl MergeRequest {
    /// `None` in a pipeline that is neither a merge request's nor that of a branch with one open.
    pub(super) fn of_job() -> anyhow::Result<Option<Self>> {
        let (project, number) = match variable("CI_MERGE_REQUEST_IID") {
            // In a fork's pipeline, `CI_PROJECT_ID` is the fork's.
            Some(number) => (required_variable("CI_MERGE_REQUEST_PROJECT_ID")?, number),
            None => {
                // `group/project!7,group/project!9`
                let open = variable("CI_OPEN_MERGE_REQUESTS").unwrap_or_default();
                let first = open.split(',').next().and_then(|first| first.rsplit_once('!'));
                let Some((project, number)) = first else { return Ok(None) };
                (url_segment(project), url_segment(number))
            }
        };
        let root = required_variable("CI_API_V4_URL")?.trim_end_matches('/').to_owned();
        let hint = "; it needs scope `api`, as CI_JOB_TOKEN cannot write notes";
        let token = shared::token(&["GITLAB_TOKEN"], hint)?;
        let notes = format!("/projects/{project}/merge_requests/{number}/notes");
        Ok(Some(Self { root, token, notes }))
    }

    fn is_own(&self, author: &Value) -> bool {
        match self.call(Method::GET, "/user", None) {
            Ok((_, user)) => user["id"] == author["id"],
            // Project and group tokens write as `project_1_bot_…` and `group_1_bot_…`.
            Err(_) => author["username"].as_str().is_some_and(|name| name.contains("_bot")),
        }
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
        if !reply.status.is_success() {
            let message = shared::describe_error(reply.status, &text, Some(&self.token));
            bail!("GitLab answered {message}");
        }
        Ok((reply.headers, serde_json::from_str(&text).unwrap_or_default()))
    }
}

impl CommentThread for MergeRequest {
    fn max_body_bytes(&self) -> usize {
        1_000_000
    }

    fn find_own(&self, marker: &str) -> anyhow::Result<Option<u64>> {
        for number in 1..=MAX_PAGES {
            let route = format!("{}?per_page={PAGE_SIZE}&page={number}", self.notes);
            let (headers, page) = self.call(Method::GET, &route, None)?;
            let notes = page.as_array().context("GitLab's answer is not a list of notes")?;
            let by_users = notes.iter().filter(|note| note["system"] != true);
            let mut marked = by_users.filter(|note| has_marker(note, marker));
            if let Some(own) = marked.find(|note| self.is_own(&note["author"])) {
                return Ok(own["id"].as_u64());
            }
            if headers.get("x-next-page").map_or(notes.len() < PAGE_SIZE, |next| next.is_empty()) {
                return Ok(None);
            }
        }
        bail!("the merge request has over {MAX_PAGES} pages of notes")
    }

    fn create(&self, body: &str) -> anyhow::Result<()> {
        self.call(Method::POST, &self.notes, Some(body)).map(drop)
    }

    fn edit(&self, id: u64, body: &str) -> anyhow::Result<()> {
        self.call(Method::PUT, &format!("{}/{id}", self.notes), Some(body)).map(drop)
    }
}
