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
    /// A graph's place in the inventory.
    pub(crate) GraphId
}
id_type! {
    /// A project's place in its graph.
    pub(crate) ProjectId
}
id_type! {
    /// A package's place in its graph.
    pub(crate) PackageId
}
id_type! {
    /// A finding's place in the scan. A lower one is more urgent.
    pub(crate) FindingId
}

/// One installed version of a package, anywhere in the inventory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PackageRef {
    pub(crate) graph: GraphId,
    pub(crate) package: PackageId,
}
