//! What the package managers need of the scratch copy and of their environment.

use std::path::{Path, PathBuf};

use crate::model::Graph;
use crate::plan::CommandLine;

/// The variables that hold a token for GitHub or GitLab.
pub(super) const FORGE_TOKENS: &[&str] = &[
    "GITHUB_TOKEN",
    "GH_TOKEN",
    "GITHUB_ENTERPRISE_TOKEN",
    "GH_ENTERPRISE_TOKEN",
    "INPUT_TOKEN",
    "INPUT_GITHUB-TOKEN",
    "ACTIONS_RUNTIME_TOKEN",
    "ACTIONS_ID_TOKEN_REQUEST_TOKEN",
    "GITLAB_TOKEN",
    "GITLAB_ACCESS_TOKEN",
    "CI_JOB_TOKEN",
    // GitLab puts the job's token in these too.
    "CI_REPOSITORY_URL",
    "CI_REGISTRY_PASSWORD",
    "CI_DEPENDENCY_PROXY_PASSWORD",
];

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
    /// How `--test` installs a project's dependencies. A build tool that fetches them on its own
    /// needs no entry.
    pub(crate) installers: Vec<Installer>,
}

impl ToolNeeds {
    /// Otherwise package managers get them, since a private registry's settings may name one.
    pub(crate) fn withhold_forge_tokens(&mut self) {
        self.environment.extend(FORGE_TOKENS.iter().map(|&name| (name, None)));
    }
}

/// Returns `None` for a graph that is not its ecosystem's.
type Installer = fn(&InstallRequest) -> Option<Installation>;

/// A project whose tests are to run in a fresh copy, where nothing is installed.
pub(crate) struct InstallRequest<'a> {
    pub(crate) graph: &'a Graph,
    /// The command line of `--test`.
    pub(crate) test_command: &'a str,
}

impl InstallRequest<'_> {
    /// Whether the test command has this word.
    pub(crate) fn mentions(&self, program: &str) -> bool {
        let is_separator = |next: char| next.is_whitespace() || ";&|()/".contains(next);
        self.test_command.split(is_separator).any(|word| word == program)
    }
}

/// How to install one project's dependencies, so that its tests see the versions in its files.
#[derive(Clone, Default)]
pub(crate) struct Installation {
    /// Where the commands run. The other paths start here.
    pub(crate) folder: PathBuf,
    /// The folder that it fills. Of several installations with one target, one is made.
    pub(crate) target: PathBuf,
    /// Alternatives, the strictest first. The first that works on the untouched files is used.
    /// There are none if the test command installs by itself.
    pub(crate) commands: Vec<CommandLine>,
    /// Variables to set, or with `None` to unset, for the commands and the tests.
    pub(crate) environment: Vec<(&'static str, Option<&'static str>)>,
    /// Variables such as `PATH`, each with a folder to put first. One part of it may be `*`.
    pub(crate) search_paths: Vec<(&'static str, PathBuf)>,
    /// Without it the tests would find, and pass on, the versions that the machine has.
    pub(crate) hides_system_packages: bool,
}

impl Installation {
    /// Each of `commands` is words that spaces part.
    pub(crate) fn new(folder: &Path, target: impl Into<PathBuf>, commands: &[&str]) -> Self {
        let words = |line: &&str| line.split(' ').map(str::to_owned).collect();
        let commands = commands.iter().map(words).collect();
        Self { folder: folder.to_owned(), target: target.into(), commands, ..Self::default() }
    }
}
