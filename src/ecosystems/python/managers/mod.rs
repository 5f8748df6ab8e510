//! What pip, Poetry and uv are told to do: the commands that `check` prints and `fix` runs.

mod declared_ranges;
pub(super) mod fresh_install;
mod pin_resolver;
pub(crate) mod pip;
pub(super) mod poetry;
mod pyproject;
pub(super) mod uv;

use crate::plan::{Change, Recipe};

/// PDM has no tested commands, so its steps are printed in words.
pub(super) struct Pdm;

impl Recipe for Pdm {
    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add {package} = \"{to}\" to tool.pdm.resolution.overrides"))
    }
}
