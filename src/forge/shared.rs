//! What the GitHub and GitLab clients have in common.

use anyhow::{Context, ensure};
use serde_json::Value;

use crate::system::environment::variable;

/// Ends a listing whose pages go round in a circle.
pub(super) const MAX_PAGES: usize = 100;

/// The commits of the change under test.
#[derive(Debug, Default)]
pub(crate) struct CommitRange {
    /// `None` when the event has none: a schedule, a manual run, a new branch.
    pub(crate) base: Option<String>,
    /// It is a pull or merge request.
    pub(crate) is_request: bool,
    /// The tip of a pull request, which the checkout may be a test merge of.
    pub(crate) head: Option<String>,
    /// The default checkout for this event is the base, not the change.
    pub(crate) may_be_unchecked_out: bool,
}

/// The comments of one pull or merge request.
pub(super) trait CommentThread {
    fn max_body_bytes(&self) -> usize;
    /// The id of our comment that starts with the marker. Anyone can paste a marker, so the
    /// author counts too.
    fn find_own(&self, marker: &str) -> anyhow::Result<Option<u64>>;
    fn create(&self, body: &str) -> anyhow::Result<()>;
    fn edit(&self, id: u64, body: &str) -> anyhow::Result<()>;
}

pub(super) fn has_marker(comment: &Value, marker: &str) -> bool {
    comment["body"].as_str().is_some_and(|body| body.starts_with(marker))
}

pub(super) fn required_variable(name: &str) -> anyhow::Result<String> {
    variable(name).with_context(|| format!("{name} is not set"))
}

/// An error response in words. A server may repeat the token, so it is taken out.
pub(super) fn describe_error(status: http::StatusCode, body: &str, token: Option<&str>) -> String {
    let body: Value = serde_json::from_str(body).unwrap_or_default();
    let detail = body["message"].as_str().map(|message| format!(": {message}"));
    let message = format!("{status}{}", detail.unwrap_or_default());
    token.map_or(message.clone(), |token| message.replace(token, "***"))
}

/// The token in the first of these variables that is set; `hint` ends the error if none is. One
/// that is not fit for a header is refused here, so that no HTTP library's error can repeat it.
pub(super) fn token(names: &[&str], hint: &str) -> anyhow::Result<String> {
    let value = names.iter().find_map(|name| variable(name));
    let value = value.with_context(|| format!("{} is not set{hint}", names[0]))?;
    let token = value.trim();
    let is_valid = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
    ensure!(is_valid, "{} is not a token", names[0]);
    Ok(token.to_owned())
}
