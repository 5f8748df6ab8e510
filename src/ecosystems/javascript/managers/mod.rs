//! What npm, pnpm, Yarn and Bun are told to do: the commands that `check` prints and `fix` runs.

pub(super) mod bun;
pub(super) mod install;
mod launcher;
pub(super) mod npm;
mod npm_conversions;
mod npm_locker;
mod npm_pkg;
mod npm_settle;
mod overrides;
mod package_lock;
pub(super) mod pnpm;
mod pnpm_exemptions;
mod relock;
pub(crate) mod setting;
mod shrinkwrap;
pub(super) mod unlocked;
pub(super) mod yarn;
