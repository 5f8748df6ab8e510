//! What npm, pnpm and Yarn are told to do: the commands that `check` prints and `fix` runs.

pub(crate) mod npm;
pub(crate) mod npm_pkg;
pub(super) mod overrides;
pub(super) mod pnpm;
mod relock;
pub(crate) mod setting;
pub(crate) mod yarn;
