//! Python: uv, Poetry, PDM, Pipenv and pip.

mod conda;
mod fresh_install;
mod index;
mod lockfiles;
mod managers;
mod poetry_lock;
mod registry;
mod requirements;
mod settings;
mod setup;
mod tested;
