//! Python's lockfiles and manifests.

mod pdm;
pub(crate) mod pep508;
mod pipenv;
mod poetry;
mod pylock;
pub(super) mod pyproject;
mod requirements;
mod requirements_lines;
mod setup;
mod uv;

pub(super) use pdm::Pdm;
pub(super) use pipenv::{Pipenv, pipfile};
pub(super) use poetry::Poetry;
pub(super) use pylock::Pylock;
pub(super) use requirements::{Requirements, is_named};
pub(super) use requirements_lines::manifest as requirements_input;
pub(super) use setup::manifest as setup;
pub(super) use uv::Uv;

use super::{EdgeKind, Scope};

/// Dependency groups are for development, unless they are named for production.
fn group_kind(group: &str) -> EdgeKind {
    match group {
        "main" | "default" | "prod" | "production" => EdgeKind::Normal,
        _ => EdgeKind::Dev,
    }
}

/// The scope of a package that is in these groups, if it is in any.
fn scope_of<'a>(
    groups: impl Iterator<Item = &'a str>,
    kind: impl Fn(&str) -> EdgeKind,
) -> Option<Scope> {
    groups.map(|it| if kind(it) == EdgeKind::Dev { Scope::Dev } else { Scope::Prod }).min()
}
