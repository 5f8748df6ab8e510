//! The options that say which files to read, and reading them.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::progress::Terminal;
use crate::db;
use crate::ecosystems::{self, Sources, Table};
use crate::gate::Policy;
use crate::inventory::{self, FileTree, Inventory, Selection};
use crate::resolve::Fetcher;

const DEFAULT_FETCH_SECONDS: u32 = 300;

#[derive(Clone, Default, clap::Args)]
pub(super) struct InputArgs {
    /// Lockfiles (FORMAT:PATH if oddly named), or folders to search [default: the current folder]
    #[arg(value_name = "PATH")]
    pub(super) paths: Vec<PathBuf>,

    /// Where to get Maven POMs [default: as your Maven is set up]
    #[arg(long, value_name = "URL|DIR", env = "KEVGRAPH_MAVEN_REPO", hide_env_values = true)]
    pub(super) maven_repo: Option<String>,

    /// Time for asking the registries; when it runs out, what has come is used [default: 300]
    #[arg(long, value_name = "SECONDS")]
    pub(super) fetch_seconds: Option<u32>,
}

impl InputArgs {
    /// The paths as they were given, in a form that holds in another copy of the repository.
    pub(super) fn relative_paths(&self) -> Vec<PathBuf> {
        let tree = FileTree::new(Path::new("."));
        let relative = self.paths.iter().map(|path| tree.relative(path));
        relative.map(|path| if path.as_os_str().is_empty() { ".".into() } else { path }).collect()
    }

    pub(super) fn read(&self, tree: &FileTree, policy: &Policy, data: &db::Options) -> Inventory {
        let selection = Selection {
            paths: self.paths.clone(),
            exclude: policy.exclude.clone(),
            strict: policy.strict,
            skip: policy.skip.clone(),
            change: policy.change.clone(),
        };
        inventory::read(tree, &selection, &self.ecosystems(data).files)
    }

    pub(super) fn fetch_limit(&self) -> Duration {
        Duration::from_secs(self.fetch_seconds.unwrap_or(DEFAULT_FETCH_SECONDS).into())
    }

    /// A new table each time, so that one use's failed requests do not count against the next.
    pub(super) fn ecosystems(&self, data: &db::Options) -> Table {
        let maven_repository = self.maven_repo.clone();
        let fetcher = Arc::new(Fetcher::new(data, self.fetch_limit(), &Terminal));
        let sources =
            Sources { data: data.clone(), fetcher, maven_repository, progress: &Terminal };
        ecosystems::table(Some(sources))
    }
}
