//! GitHub and GitLab: what the CI job's environment says, and the one comment on a change.

pub(crate) mod github;
pub(crate) mod github_api;
mod gitlab;

use anyhow::bail;

use crate::system::digest::digest;
use crate::system::environment::variable;

/// The service whose CI job this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Forge {
    GitHub,
    GitLab,
}

/// The commits of the change under test.
#[derive(Debug, Default)]
pub(crate) struct Change {
    /// `None` when the event has none: a schedule, a manual run, a new branch.
    pub(crate) base: Option<String>,
    /// It is a pull or merge request.
    pub(crate) is_request: bool,
    /// The tip of a pull request, which the checkout may be a test merge of.
    pub(crate) head: Option<String>,
    /// The default checkout for this event is the base, not the change.
    pub(crate) may_be_unchecked_out: bool,
}

impl Forge {
    pub(crate) fn detect() -> anyhow::Result<Self> {
        let any = |names: &[&str]| names.iter().any(|name| variable(name).is_some());
        if any(&["GITLAB_CI", "CI_MERGE_REQUEST_IID", "CI_MERGE_REQUEST_DIFF_BASE_SHA"]) {
            Ok(Self::GitLab)
        } else if any(&["GITHUB_EVENT_PATH"]) {
            Ok(Self::GitHub)
        } else {
            bail!("this is not a GitHub Actions or GitLab CI job")
        }
    }

    pub(crate) fn change(self) -> anyhow::Result<Change> {
        let mut change = match self {
            Self::GitHub => github::change()?,
            Self::GitLab => gitlab::change()?,
        };
        change.base = change.base.filter(|id| id.bytes().any(|digit| digit != b'0'));
        Ok(change)
    }

    /// Keeps one comment on the change up to date, if the event has a place for one.
    ///
    /// `topic` tells apart the comments of several gates. `render` gets the room that there is.
    /// Without `is_news`, an earlier comment is edited but no new one is made.
    pub(crate) fn comment(
        self,
        topic: &str,
        is_news: bool,
        render: impl FnOnce(usize) -> String,
    ) -> anyhow::Result<()> {
        let thread: Option<Box<dyn Thread>> = match self {
            Self::GitHub => github::PullRequest::of_event()?.map(|it| Box::new(it) as _),
            Self::GitLab => gitlab::MergeRequest::of_job()?.map(|it| Box::new(it) as _),
        };
        let Some(thread) = thread else { return Ok(()) };
        let digest = digest(topic.as_bytes());
        let marker = format!("<!-- kevgraph {digest:.12} -->");
        let body = format!("{marker}\n{}", render(thread.longest_body() - marker.len() - 1));
        match thread.find_own(&marker)? {
            Some(id) => thread.edit(id, &body),
            None if is_news => thread.create(&body),
            None => Ok(()),
        }
    }
}

/// The comments of one pull or merge request.
trait Thread {
    fn longest_body(&self) -> usize;
    /// The id of our comment that starts with the marker. Anyone can paste a marker, so the
    /// author counts too.
    fn find_own(&self, marker: &str) -> anyhow::Result<Option<u64>>;
    fn create(&self, body: &str) -> anyhow::Result<()>;
    fn edit(&self, id: u64, body: &str) -> anyhow::Result<()>;
}

/// Ends a listing whose pages go round in a circle.
const MOST_PAGES: usize = 100;

fn required(name: &str) -> anyhow::Result<String> {
    variable(name).ok_or_else(|| anyhow::anyhow!("{name} is not set"))
}

/// A refused request in words. A server may repeat the token, so it is taken out.
fn refusal(status: http::StatusCode, body: &str, token: Option<&str>) -> String {
    let body: serde_json::Value = serde_json::from_str(body).unwrap_or_default();
    let message =
        body["message"].as_str().map_or(status.to_string(), |it| format!("{status}: {it}"));
    token.map_or(message.clone(), |token| message.replace(token, "***"))
}

/// A token that is not fit for a header must not reach an HTTP library's error message.
fn token(names: &[&str], hint: &str) -> anyhow::Result<String> {
    let Some(token) = names.iter().find_map(|name| variable(name)) else {
        bail!("{} is not set{hint}", names[0]);
    };
    let token = token.trim();
    anyhow::ensure!(
        !token.is_empty() && token.bytes().all(|it| it.is_ascii_graphic()),
        "{} is not a token",
        names[0]
    );
    Ok(token.to_owned())
}
