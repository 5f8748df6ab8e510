//! The exit codes.

use crate::gate::Verdict;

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

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Incomplete => Self::CannotJudge,
        }
    }
}

/// Rust aborts when memory runs out, after saying so. This makes that exit 2, like a panic.
pub(super) fn on_abort() {
    use signal_hook::consts::SIGABRT;
    use signal_hook::flag::register_conditional_shutdown;

    let always = std::sync::Arc::new(true.into());
    // Without the handler an abort is still no pass.
    register_conditional_shutdown(SIGABRT, Exit::CannotJudge as i32, always).ok();
}
