//! What npm, pnpm, Yarn and Bun are told to do: the commands that `check` prints and `fix` runs.

pub(super) mod bun;
pub(super) mod install;
pub(super) mod npm;
mod npm_pkg;
mod overrides;
pub(super) mod pnpm;
mod pnpm_exemptions;
mod relock;
pub(crate) mod setting;
mod shrinkwrap;
pub(super) mod unlocked;
pub(super) mod yarn;
