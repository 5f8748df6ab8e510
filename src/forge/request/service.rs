//! What is needed of GitHub's pull requests and GitLab's merge requests.

use anyhow::Context;
use serde_json::Value;

/// A pull or merge request from a branch of the repository itself, not of a fork.
#[derive(Clone, Debug)]
pub(super) struct Request {
    pub(super) number: u64,
    pub(super) url: String,
    pub(super) state: State,
    /// The branch that it would be merged into.
    pub(super) base: String,
    /// The commit at its tip.
    pub(super) head: String,
    pub(super) text: Text,
    pub(super) author: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Open,
    Merged,
    /// Without being merged.
    Closed,
}

/// A request's title and its description in Markdown.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) title: String,
    pub(crate) body: String,
}

impl Text {
    /// The services trim what they store, and their editors change line ends.
    pub(super) fn reads_as(&self, other: &Self) -> bool {
        self.title == other.title && self.body.trim().lines().eq(other.body.trim().lines())
    }
}

/// The requests of one repository.
pub(super) trait Service {
    /// `pull request` or `merge request`.
    fn noun(&self) -> &'static str;
    fn max_body_bytes(&self) -> usize;
    /// The requests from a branch, in any state.
    fn list(&self, branch: &str) -> anyhow::Result<Vec<Request>>;
    /// Whether the token's own user opened it.
    fn is_own(&self, request: &Request) -> bool;
    fn create(&self, branch: &str, base: &str, text: &Text) -> anyhow::Result<Request>;
    fn edit(&self, request: &Request, text: &Text) -> anyhow::Result<()>;
    fn close(&self, request: &Request, text: &Text) -> anyhow::Result<()>;
}

/// A field's text; empty if it has none, as a description may.
pub(super) fn text_of(field: &Value) -> String {
    field.as_str().unwrap_or_default().to_owned()
}

/// A field's address, with nothing in it that could start another line of a log or an output.
pub(super) fn url_of(field: &Value) -> String {
    url::Url::parse(&text_of(field)).map(String::from).unwrap_or_default()
}

pub(super) fn number_of(field: &Value) -> anyhow::Result<u64> {
    field.as_u64().context("the server's answer does not give the request's number")
}
