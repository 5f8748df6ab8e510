//! GitHub and GitLab: what the CI job's environment says, the one comment on a change, and the
//! one request that proposes a fix.

pub(crate) mod github;
pub(crate) mod github_api;
mod gitlab;
mod gitlab_api;
pub(crate) mod origin;
pub(crate) mod request;
mod shared;

use anyhow::bail;

use self::shared::{CommentThread, CommitRange};
use crate::system::digest::digest;
use crate::system::environment::variable;

/// The service whose CI job this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Forge {
    GitHub,
    GitLab,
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

    pub(crate) fn change(self) -> anyhow::Result<CommitRange> {
        let mut change = match self {
            Self::GitHub => github::change()?,
            Self::GitLab => gitlab::change()?,
        };
        // An id of zeros means that there is no earlier commit.
        change.base = change.base.filter(|id| id.bytes().any(|digit| digit != b'0'));
        Ok(change)
    }

    /// Keeps one comment on the change up to date, if the event has a place for one.
    ///
    /// `topic` tells apart the comments of several gates. `render` gets the size limit in bytes.
    /// Without `may_create`, an earlier comment is edited but no new one is made.
    pub(crate) fn comment(
        self,
        topic: &str,
        may_create: bool,
        render: impl FnOnce(usize) -> String,
    ) -> anyhow::Result<()> {
        let thread: Option<Box<dyn CommentThread>> = match self {
            Self::GitHub => github::PullRequest::of_event()?.map(|request| Box::new(request) as _),
            Self::GitLab => gitlab::MergeRequest::of_job()?.map(|request| Box::new(request) as _),
        };
        let Some(thread) = thread else { return Ok(()) };
        let digest = digest(topic.as_bytes());
        let marker = format!("<!-- kevgraph {digest:.12} -->");
        let body = format!("{marker}\n{}", render(thread.max_body_bytes() - marker.len() - 1));
        match thread.find_own(&marker)? {
            Some(id) => thread.edit(id, &body),
            None if may_create => thread.create(&body),
            None => Ok(()),
        }
    }
}
