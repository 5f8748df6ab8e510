//! Python's lockfiles and manifests.

mod groups;
mod pdm;
mod pipenv;
mod poetry;
mod pylock;
pub(crate) mod pyproject;
mod requirements;
mod requirements_lines;
mod setup;
mod uv;

pub(crate) use self::pdm::Pdm;
pub(crate) use self::pipenv::{Pipenv, pipfile};
pub(crate) use self::poetry::Poetry;
pub(crate) use self::pylock::Pylock;
pub(crate) use self::requirements::{Requirements, is_named};
pub(crate) use self::requirements_lines::manifest as requirements_input;
pub(crate) use self::setup::manifest as setup;
pub(crate) use self::uv::Uv;
