//! The options that say which files to read, and reading them.

use std::path::PathBuf;

use super::progress::Terminal;
use crate::db;
use crate::lockfile::{self, Inventory, Selection, Tree};
use crate::registry::maven;

#[derive(Clone, Default, clap::Args)]
pub(super) struct InputArgs {
    /// Lockfiles (FORMAT:PATH if oddly named), or folders to search [default: the current folder]
    #[arg(value_name = "PATH")]
    pub(super) paths: Vec<PathBuf>,

    /// Where to get Maven POMs [default: as your Maven is set up]
    #[arg(long, value_name = "URL|DIR", env = "KEVGRAPH_MAVEN_REPO", hide_env_values = true)]
    pub(super) maven_repo: Option<String>,
}

impl InputArgs {
    pub(super) fn read(&self, tree: &Tree, exclude: &[String], data: &db::Options) -> Inventory {
        let selection = Selection { paths: self.paths.clone(), exclude: exclude.to_vec() };
        let repository = self.maven_repository(data);
        lockfile::read_with(tree, &selection, &|poms| maven::read(tree, poms, &repository))
    }

    pub(super) fn maven_repository(&self, data: &db::Options) -> maven::Repository<'static> {
        maven::Repository::new(self.maven_repo.as_deref(), data, &Terminal)
    }
}
