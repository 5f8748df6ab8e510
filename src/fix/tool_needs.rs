//! What the package managers need of the scratch copy and of their environment.

/// Each ecosystem adds its own entries.
#[derive(Clone, Default)]
pub(crate) struct ToolNeeds {
    /// Names of folders of installed dependencies, which locking does not need.
    pub(crate) installed: Vec<&'static str>,
    /// Names of settings files that git often ignores, since they may hold a token.
    pub(crate) settings: Vec<&'static str>,
    /// Extensions of programs that a repository may hold, which must be copies and not links.
    pub(crate) programs: Vec<&'static str>,
    /// Variables to set, or with `None` to unset: no install scripts, no colours, and none of the
    /// frozen modes that CI switches on.
    pub(crate) environment: Vec<(&'static str, Option<&'static str>)>,
    /// How lines of output start that say nothing about a failure.
    pub(crate) noise: Vec<&'static str>,
    /// Labels at the start of each line of an error, which a report leaves out.
    pub(crate) error_labels: Vec<&'static str>,
}
