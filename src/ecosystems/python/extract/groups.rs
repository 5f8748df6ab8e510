//! The scope of a dependency group.

use crate::model::{EdgeKind, Scope};

/// Dependency groups are for development, unless they are named for production.
pub(super) fn group_kind(group: &str) -> EdgeKind {
    match group {
        "main" | "default" | "prod" | "production" => EdgeKind::Normal,
        _ => EdgeKind::Dev,
    }
}

/// The scope of a package that is in groups of these kinds, if it is in any.
pub(super) fn scope_of(kinds: impl Iterator<Item = EdgeKind>) -> Option<Scope> {
    kinds.map(|kind| if kind == EdgeKind::Dev { Scope::Dev } else { Scope::Prod }).min()
}
