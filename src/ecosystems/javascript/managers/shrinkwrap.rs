//! npm 12 ignores `npm-shrinkwrap.json`, and older versions ignore a `package-lock.json` beside it.
//! All of them write a `package-lock.json` that is alone.

use std::fs;
use std::path::Path;

pub(super) const SHRINKWRAP: &str = "npm-shrinkwrap.json";
const PACKAGE_LOCK: &str = "package-lock.json";

/// Calls `run` while `lockfile`, which is in the scratch copy, is named `package-lock.json` and has
/// no shrinkwrap beside it.
pub(super) fn as_only_lockfile(
    lockfile: &Path,
    run: impl FnOnce() -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let [shrinkwrap, package_lock, aside] =
        [SHRINKWRAP, PACKAGE_LOCK, ".kevgraph-lockfile"].map(|name| lockfile.with_file_name(name));
    let mut moves = match lockfile == shrinkwrap {
        true => vec![(&package_lock, &aside), (&shrinkwrap, &package_lock)],
        false => vec![(&shrinkwrap, &aside)],
    };
    moves.retain(|(from, _)| from.symlink_metadata().is_ok());
    moves.iter().try_for_each(|(from, to)| fs::rename(from, to))?;
    let outcome = run();
    moves.iter().rev().try_for_each(|(from, to)| fs::rename(to, from))?;
    outcome
}
