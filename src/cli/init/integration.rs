//! The places where the gate can run: which of them a repository uses, and what each needs.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::templates::{self, Choices};
use crate::forge::origin::Origin;
use crate::gate::Repository;
use crate::syntax::text;
use crate::system::paths::slashed;

const WORKFLOWS: &str = ".github/workflows";
const WORKFLOW: &str = ".github/workflows/kevgraph.yml";
const PIPELINE: &str = ".gitlab-ci.yml";
/// For a project that has a pipeline of its own.
const INCLUDED_JOB: &str = ".gitlab/kevgraph.yml";
const HOOKS: &str = ".pre-commit-config.yaml";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub(super) enum Integration {
    /// A GitHub Actions workflow
    Github,
    /// GitLab CI jobs
    Gitlab,
    /// A hook for pre-commit
    PreCommit,
}

/// What it takes to have the gate run in one place.
pub(super) enum Setup {
    /// This file already runs it.
    Present { path: String },
    /// A new file, and what to do once it is there.
    File { path: &'static str, content: String, next: Option<String> },
    /// A file of the user's is in the way, and what they can do about it.
    ByHand { path: &'static str, step: String },
}

impl Integration {
    /// The service that holds the repository, and the hook if pre-commit is in use or there is no
    /// such service.
    pub(super) fn detect(repository: &Repository) -> Vec<Self> {
        let host = Origin::of(repository).map(|origin| origin.host).unwrap_or_default();
        let signs = [
            (host.contains("github") || host.ends_with(".ghe.com"), Self::Github),
            (host.contains("gitlab") || exists(PIPELINE), Self::Gitlab),
            (exists(".github"), Self::Github),
        ];
        let service = signs.into_iter().find_map(|(is_there, service)| is_there.then_some(service));
        let hook = (service.is_none() || exists(HOOKS)).then_some(Self::PreCommit);
        service.into_iter().chain(hook).collect()
    }

    pub(super) fn setup(self, choices: &Choices) -> Setup {
        if let Some(path) = self.configuration().iter().find(|path| runs_kevgraph(path)) {
            return Setup::Present { path: slashed(path) };
        }
        let file =
            |path, content, next: &str| Setup::File { path, content, next: Some(next.into()) };
        match self {
            Self::Github if exists(WORKFLOW) => Setup::ByHand {
                path: WORKFLOW,
                step: format!(
                    "{WORKFLOW} does not run the gate. Rename it, and run `kevgraph init` again."
                ),
            },
            Self::Github => file(
                WORKFLOW,
                templates::workflow(choices),
                "Commit your changes, and make `kevgraph` a required check in the branch's rules.",
            ),
            Self::Gitlab if !exists(PIPELINE) => file(
                PIPELINE,
                templates::pipeline(choices),
                "Commit your changes, and turn on \"Pipelines must succeed\" for merge requests.",
            ),
            Self::Gitlab if exists(INCLUDED_JOB) => {
                Setup::ByHand { path: INCLUDED_JOB, step: include_step() }
            }
            Self::Gitlab => file(INCLUDED_JOB, templates::jobs(choices), &include_step()),
            Self::PreCommit if !exists(HOOKS) => file(
                HOOKS,
                format!("repos:\n{}", templates::hook(choices)),
                "Run `pre-commit install`, and commit your changes.",
            ),
            Self::PreCommit => Setup::ByHand {
                path: HOOKS,
                step: format!(
                    "Add this to `repos` in {HOOKS}:\n{}",
                    templates::hook(choices).trim_end()
                ),
            },
        }
    }

    /// The files that say what runs there.
    fn configuration(self) -> Vec<PathBuf> {
        match self {
            Self::Github => {
                let entries = Path::new(WORKFLOWS).read_dir().into_iter().flatten().flatten();
                entries.map(|entry| entry.path()).sorted().collect()
            }
            Self::Gitlab => vec![PIPELINE.into()],
            Self::PreCommit => vec![HOOKS.into()],
        }
    }
}

fn include_step() -> String {
    format!(
        "Add this to `include` in {PIPELINE}. If you have no stage `test`, name one in {INCLUDED_JOB}.\n  \
         - local: {INCLUDED_JOB}"
    )
}

fn exists(path: &str) -> bool {
    Path::new(path).symlink_metadata().is_ok()
}

/// Whether a file has the command, the Action, the template or a hook, outside its comments.
fn runs_kevgraph(path: &Path) -> bool {
    const SIGNS: [&str; 4] = ["kevgraph check", "/kevgraph@", "/kevgraph.yml", "id: kevgraph"];
    let text = text::read(path).unwrap_or_default();
    let mut code = text.lines().filter_map(|line| line.split('#').next());
    code.any(|line| SIGNS.iter().any(|sign| line.contains(sign)))
}
