//! The options that say which files to read, and reading them.

use std::path::PathBuf;

use crate::db;
use crate::lockfile::{self, Inventory, Selection, Tree};

#[derive(Clone, Default, clap::Args)]
pub(super) struct InputArgs {
    /// Lockfiles, or folders to search [default: the current folder]
    #[arg(value_name = "PATH")]
    pub(super) paths: Vec<PathBuf>,
}

impl InputArgs {
    pub(super) fn read(&self, tree: &Tree, exclude: &[String], data: &db::Options) -> Inventory {
        let selection = Selection { paths: self.paths.clone(), exclude: exclude.to_vec() };
        lockfile::read(tree, &selection)
    }
}
