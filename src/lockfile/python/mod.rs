//! Python's lockfiles and manifests.

mod pep508;
mod poetry;
pub(super) mod pyproject;

pub(super) use poetry::Poetry;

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
