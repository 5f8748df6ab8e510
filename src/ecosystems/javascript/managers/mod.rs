//! What npm, pnpm and Yarn are told to do: the commands that `check` prints and `fix` runs.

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

use crate::plan::{Change, Recipe};

/// Bun has no tested commands, so its steps are printed in words.
pub(super) struct Bun;

impl Recipe for Bun {
    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(overrides::in_words(change, r#""overrides" in package.json"#))
    }
}
