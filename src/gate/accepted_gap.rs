//! A gap that the policy accepts.

use jiff::civil::Date;
use serde::Serialize;

use super::path_pattern::PathPattern;

/// A `[[gap]]` of `kevgraph.toml`: files whose dependencies may go unchecked for a time.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct AcceptedGap {
    /// The file that it is written in.
    pub(super) source: String,
    #[serde(skip)]
    pub(super) line: u32,
    pub(super) path: PathPattern,
    pub(crate) reason: String,
    /// The last day on which it holds.
    pub(crate) expires: Date,
}
