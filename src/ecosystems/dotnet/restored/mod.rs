//! The files in which a restore or a build has written down a tree: `packages.lock.json`,
//! `project.assets.json` and `*.deps.json`.

mod current;
mod extract;
mod parse;
mod snapshot;
mod trees;

pub(super) use self::extract::{Assets, DepsJson, LOCKFILE, Lockfile, lockfile_of, restored_for};
