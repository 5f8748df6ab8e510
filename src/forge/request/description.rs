//! What a request's description holds besides the report: a hidden marker, and a notice.

use itertools::Itertools;

use super::service::Text;
use crate::fix::Rewrite;
use crate::system::digest::digest;
use crate::system::paths::slashed;

const MARKER_START: &str = "<!-- kevgraph fix";
const NOTICE_START: &str = "> **kevgraph:** ";
/// What a description leaves free for the marker and a notice.
pub(super) const RESERVED_BYTES: usize = 500;

/// Why a description no longer says it all.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Notice {
    #[error(
        "Someone else has committed to this branch, so it is no longer updated. Delete the branch to start again."
    )]
    TakenOver,
    #[error("The base branch has nothing left to fix.")]
    NothingLeft,
    #[error("The last run found no edit to make, so this may be out of date.")]
    NoEdit,
}

/// The first line of a description. It differs when the edits do.
pub(super) fn marker(rewrites: &[Rewrite]) -> String {
    let file = |rewrite: &Rewrite| format!("{} {}", rewrite.digest(), slashed(&rewrite.path));
    format!("{MARKER_START} {:.12} -->", digest(rewrites.iter().map(file).join("\n").as_bytes()))
}

pub(super) fn is_marked(text: &Text) -> bool {
    text.body.contains(MARKER_START)
}

/// The text with this notice in place of any earlier one. Its marker stands for no edits, so that
/// closing the request does not count as declining them.
pub(super) fn with_notice(text: &Text, notice: Notice) -> Text {
    let is_added = |line: &&str| line.starts_with(MARKER_START) || line.starts_with(NOTICE_START);
    let report = text.body.lines().filter(|line| !is_added(line)).join("\n");
    let body = format!("{MARKER_START} -->\n{NOTICE_START}{notice}\n\n{}\n", report.trim());
    Text { title: text.title.clone(), body }
}
