//! Typed indices, so that one kind cannot be used in another's list.

/// Declares an index type for a `TiVec`. It serializes as its number. Graphs hold many, so it has
/// 32 bits; the limits on input keep every list far shorter than that.
macro_rules! id_type {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
        #[derive(serde::Deserialize)]
        $visibility struct $name(u32);

        impl From<usize> for $name {
            fn from(index: usize) -> Self {
                Self(index as u32)
            }
        }

        impl From<$name> for usize {
            fn from(id: $name) -> Self {
                id.0 as usize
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
