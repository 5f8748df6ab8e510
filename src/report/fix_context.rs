//! What a report needs to know of the files and of `kevgraph fix`.

use crate::fix::{self, PackageManagers};
use crate::inventory::FileTree;
use crate::plan::{Change, Step};

/// What it takes to show edits as diffs, and to tell which of them `kevgraph fix` makes.
#[derive(Clone, Copy)]
pub(crate) struct FixContext<'a> {
    pub(crate) tree: &'a FileTree,
    pub(crate) managers: &'a PackageManagers,
    /// The run had paths or policy options, which `fix` must be given too.
    pub(crate) has_options: bool,
}

impl FixContext<'_> {
    pub(super) fn can_apply(&self, step: &Step) -> bool {
        fix::can_apply(self.managers, step) && step.changes.iter().all(Change::has_plain_names)
    }
}
