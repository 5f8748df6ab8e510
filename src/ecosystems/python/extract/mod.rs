//! Python's lockfiles and manifests.

mod groups;
mod lockfile;
pub(super) mod manifest;
mod pdm;
mod pipenv;
mod poetry;
mod pylock;
mod pyproject;
pub(super) mod requirements;
mod setup;
mod uv;

pub(super) use self::pdm::Pdm;
pub(super) use self::pipenv::Pipenv;
pub(super) use self::poetry::Poetry;
pub(super) use self::pylock::Pylock;
pub(super) use self::requirements::Requirements;
pub(super) use self::uv::Uv;
