//! The user's choice of data sources and cache folder.

use super::source::Feed;
use crate::model::Ecosystem;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// The cache folder: `--db`, or the user's default. Registry metadata lives below it too.
    pub(crate) dir: std::path::PathBuf,
    /// The folder or address of a mirror, or a pack, to read in place of the public feeds.
    pub(crate) feeds: Option<String>,
    /// The address of an OSV API to ask in place of reading the exports.
    pub(crate) osv_api: Option<String>,
    pub(crate) offline: bool,
    pub(crate) today: jiff::civil::Date,
}

impl Options {
    /// The feeds that a scan of these ecosystems reads. An empty list stands for all.
    pub(super) fn feeds_for(&self, ecosystems: &[Ecosystem]) -> Vec<Feed> {
        let is_named = |ecosystem: &_| ecosystems.is_empty() || ecosystems.contains(ecosystem);
        let exports = Ecosystem::ALL.into_iter().filter(is_named);
        let exports = exports.filter(|ecosystem| ecosystem.osv_export().is_some()).map(Feed::Osv);
        exports.filter(|_| self.osv_api.is_none()).chain([Feed::Kev, Feed::Epss]).collect()
    }
}
