//! Python: uv, Poetry, PDM, Pipenv and pip.

mod lockfiles;
mod managers;
mod poetry_lock;
mod registry;
