//! GitLab's merge requests.

use http::Method;
use serde_json::{Value, json};

use super::service::{Request, Service, State, Text, number_of, text_of, url_of};
use crate::forge::gitlab::MAX_BODY_BYTES;
use crate::forge::gitlab_api::Api;
use crate::system::paths::url_segment;

pub(super) struct MergeRequests {
    api: Api,
    /// `/projects/ID/merge_requests`
    route: String,
}

impl MergeRequests {
    /// `project` is an id or a path.
    pub(super) fn new(api_root: &str, project: &str) -> anyhow::Result<Self> {
        let route = format!("/projects/{}/merge_requests", url_segment(project));
        Ok(Self { api: Api::new(api_root)?, route })
    }

    fn update(&self, request: &Request, body: &Value) -> anyhow::Result<()> {
        let route = format!("{}/{}", self.route, request.number);
        self.api.call(Method::PUT, &route, Some(body)).map(drop)
    }
}

impl Service for MergeRequests {
    fn noun(&self) -> &'static str {
        "merge request"
    }

    fn max_body_bytes(&self) -> usize {
        MAX_BODY_BYTES
    }

    fn list(&self, branch: &str) -> anyhow::Result<Vec<Request>> {
        let route = format!("{}?state=all&source_branch={}", self.route, url_segment(branch));
        // The listing has those of forks too.
        let is_from_branch = |request: &Value| {
            request["source_branch"] == branch
                && request["source_project_id"] == request["target_project_id"]
        };
        self.api.list(&route, "merge requests", is_from_branch)?.iter().map(read).collect()
    }

    fn is_own(&self, request: &Request) -> bool {
        self.api.is_own(&request.author)
    }

    fn create(&self, branch: &str, base: &str, text: &Text) -> anyhow::Result<Request> {
        let body = json!({
            "title": text.title,
            "description": text.body,
            "source_branch": branch,
            "target_branch": base,
            "remove_source_branch": true,
        });
        let (_, request) = self.api.call(Method::POST, &self.route, Some(&body))?;
        read(&request)
    }

    fn edit(&self, request: &Request, text: &Text) -> anyhow::Result<()> {
        // The title is what makes a merge request a draft, and a person may have made it one.
        let draft = if request.text.title.starts_with("Draft:") { "Draft: " } else { "" };
        let title = format!("{draft}{}", text.title.trim_start_matches("Draft: "));
        self.update(request, &json!({ "title": title, "description": text.body }))
    }

    fn close(&self, request: &Request, text: &Text) -> anyhow::Result<()> {
        self.update(request, &json!({ "description": text.body, "state_event": "close" }))
    }
}

fn read(request: &Value) -> anyhow::Result<Request> {
    let state = match request["state"].as_str() {
        Some("merged") => State::Merged,
        Some("closed") => State::Closed,
        _ => State::Open,
    };
    Ok(Request {
        number: number_of(&request["iid"])?,
        url: url_of(&request["web_url"]),
        state,
        base: text_of(&request["target_branch"]),
        head: text_of(&request["sha"]),
        text: Text { title: text_of(&request["title"]), body: text_of(&request["description"]) },
        author: request["author"].clone(),
    })
}
