//! The types that every stage shares: ecosystems, versions and dependency graphs.

mod ecosystem;
mod format;
mod graph;
mod graph_index;
pub(crate) mod purl;
mod version;

pub(crate) use self::ecosystem::Ecosystem;
pub(crate) use self::format::{Format, UnrecordedRange};
pub(crate) use self::graph::{
    Edge, EdgeKind, Graph, Node, Override, Package, Project, Scope, Setter, SetterKind, Unchecked,
};
pub(crate) use self::graph_index::Links;
pub(crate) use self::version::restyle::restyle;
pub(crate) use self::version::{Requirement, Version};
