//! Typed indices, so that one kind cannot be used in another's list.

/// Declares an index type for a `TiVec`. It serializes as its number.
macro_rules! id_type {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
        #[derive(serde::Deserialize)]
        $visibility struct $name(usize);

        impl From<usize> for $name {
            fn from(index: usize) -> Self {
                Self(index)
            }
        }

        impl From<$name> for usize {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    };
}

pub(crate) use id_type;

id_type! {
    /// An index into `Inventory::graphs`.
    pub(crate) GraphId
}
id_type! {
    /// An index into one graph's `projects`. It means nothing in another graph.
    pub(crate) ProjectId
}
id_type! {
    /// An index into one graph's `packages`. Across graphs, use a `PackageRef`.
    pub(crate) PackageId
}
id_type! {
    /// An index into `Scan::findings`, which are sorted with the most urgent first.
    pub(crate) FindingId
}

/// One installed version of a package, anywhere in the inventory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PackageRef {
    pub(crate) graph: GraphId,
    pub(crate) package: PackageId,
}
