//! The types that every stage shares: ecosystems, versions and dependency graphs.

mod ecosystem;
mod format;
mod graph;
mod graph_index;
mod ids;
pub(crate) mod purl;
mod unchecked;
mod version;

pub(crate) use self::ecosystem::Ecosystem;
pub(crate) use self::format::{Format, UnrecordedRange};
pub(crate) use self::graph::{
    Edge, EdgeKind, Graph, Node, Override, Package, Project, Scope, VersionSource,
    VersionSourceKind,
};
pub(crate) use self::graph_index::GraphIndex;
pub(crate) use self::ids::{FindingId, GraphId, PackageId, PackageRef, ProjectId};
pub(crate) use self::unchecked::{Unchecked, UncheckedReason};
pub(crate) use self::version::restyle::restyle;
pub(crate) use self::version::{Requirement, Version};

pub(crate) use self::ids::id_type;
