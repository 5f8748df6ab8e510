//! What a run of `fix` starts from, and what it reports.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::audit::FailureReason;
use crate::model::FindingId;
use crate::plan::{Plan, Step};
use crate::scan::Scan;

/// A scan of the scratch copy at one moment, and what is still to fix in it.
#[derive(Clone)]
pub(crate) struct ScanState {
    pub(crate) scan: Scan,
    /// The findings to clear.
    pub(crate) wanted: Vec<FindingId>,
}

/// Lockfiles that their package manager cannot lock even with no step, and why.
pub(super) type UnlockableFiles = BTreeMap<PathBuf, FailureReason>;

/// What a run did, and what it left.
pub(crate) struct Outcome {
    pub(crate) applied: Vec<Step>,
    /// Steps that the package manager or a new scan refused, and why.
    pub(crate) undone: Vec<(Step, FailureReason)>,
    pub(crate) unlockable: UnlockableFiles,
    pub(crate) state: ScanState,
    /// For what is still wanted in `state`: steps to take by hand, and what has no fix.
    pub(crate) left: Plan,
    /// Only under `--test`.
    pub(crate) tests: Option<TestResult>,
}

/// What the project's tests said. They passed on the untouched files, and they pass with all the
/// applied steps.
pub(crate) struct TestResult {
    /// The command, without any secret that it holds.
    pub(crate) command: String,
    /// How often it ran, the untouched files included.
    pub(crate) runs: usize,
    /// The steps that were taken back because it failed after them, in the order of trial.
    pub(crate) broken: Vec<BrokenStep>,
    /// The limit on runs was reached, so the steps that are left may not have been tried.
    pub(crate) is_cut_short: bool,
}

/// A step after which the tests failed.
pub(crate) struct BrokenStep {
    pub(crate) step: Step,
    pub(crate) failure: TestFailure,
    /// Other steps cleared all that it was to clear.
    pub(crate) is_replaced: bool,
}

/// One failed run of the tests, or of the install before them.
#[derive(Clone, Debug)]
pub(crate) struct TestFailure {
    /// Such as "`npm test` exited with 1".
    pub(crate) cause: String,
    /// The telling lines of what it printed, with secrets redacted. They are outside text.
    pub(crate) output: Vec<String>,
}
