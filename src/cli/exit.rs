//! The exit codes.

/// How a command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    Pass = 0,
    Fail = 1,
    CannotJudge = 2,
}

impl Exit {
    /// For a command that gives no verdict: a pass, unless something went wrong.
    pub(super) fn pass_unless<T>(errors: &[T]) -> Self {
        if errors.is_empty() { Self::Pass } else { Self::CannotJudge }
    }
}
