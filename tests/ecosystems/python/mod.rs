//! Python: uv, Poetry, PDM, Pipenv and pip.

mod index;
mod lockfiles;
mod managers;
mod poetry_lock;
mod registry;
mod requirements;
mod settings;
mod setup;
