//! GitLab: the pipeline's variables, and merge-request notes.

use anyhow::ensure;
use http::Method;
use serde_json::{Value, json};

use super::gitlab_api::Api;
use super::shared::{CommentThread, CommitRange, has_marker, required_variable};
use crate::system::environment::variable;
use crate::system::paths::url_segment;

/// The limit on a note and on a description.
pub(super) const MAX_BODY_BYTES: usize = 1_000_000;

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
    api: Api,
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
        let api = Api::new(&required_variable("CI_API_V4_URL")?)?;
        let notes = format!("/projects/{project}/merge_requests/{number}/notes");
        Ok(Some(Self { api, notes }))
    }

    fn write(&self, method: Method, route: &str, body: &str) -> anyhow::Result<()> {
        self.api.call(method, route, Some(&json!({ "body": body }))).map(drop)
    }
}

impl CommentThread for MergeRequest {
    fn max_body_bytes(&self) -> usize {
        MAX_BODY_BYTES
    }

    fn find_own(&self, marker: &str) -> anyhow::Result<Option<u64>> {
        let is_marked = |note: &Value| note["system"] != true && has_marker(note, marker);
        let marked = self.api.list(&self.notes, "notes", is_marked)?;
        let own = marked.iter().find(|note| self.api.is_own(&note["author"]));
        Ok(own.and_then(|note| note["id"].as_u64()))
    }

    fn create(&self, body: &str) -> anyhow::Result<()> {
        self.write(Method::POST, &self.notes, body)
    }

    fn edit(&self, id: u64, body: &str) -> anyhow::Result<()> {
        self.write(Method::PUT, &format!("{}/{id}", self.notes), body)
    }
}
