//! What pip, Poetry, uv, PDM and Pipenv are told to do: the commands that `check` prints and `fix` runs.

mod declared_ranges;
pub(super) mod fresh_install;
pub(super) mod pdm;
mod pin_resolver;
pub(crate) mod pip;
pub(super) mod pipenv;
mod pipfile_hash;
pub(super) mod poetry;
mod pyproject;
pub(super) mod uv;
