//! Python's lockfiles and manifests.

mod groups;
mod lockfile;
mod pdm;
mod pipenv;
mod poetry;
mod pylock;
pub(super) mod pyproject;
mod requirements;
mod requirements_lines;
mod setup;
mod uv;

pub(super) use self::pdm::Pdm;
pub(super) use self::pipenv::{Pipenv, pipfile};
pub(super) use self::poetry::Poetry;
pub(super) use self::pylock::Pylock;
pub(super) use self::requirements::{Requirements, is_requirements_file};
pub(super) use self::requirements_lines::manifest as requirements_input;
pub(super) use self::setup::manifest as setup;
pub(super) use self::uv::Uv;
