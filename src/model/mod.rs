//! The types that every stage shares: ecosystems, versions and dependency graphs.

mod coverage;
mod ecosystem;
mod format;
mod graph;
mod graph_index;
mod ids;
mod optional_kind;
mod platform;
pub(crate) mod purl;
mod release_line;
mod scope;
mod unchecked;
mod version;

pub(crate) use self::coverage::{Coverage, CoverageLevel, ProjectCoverage};
pub(crate) use self::ecosystem::Ecosystem;
pub(crate) use self::format::{Format, UnrecordedRange};
pub(crate) use self::graph::{
    Edge, EdgeKind, Graph, Node, Override, Package, Project, SharedLibrary, Specifier,
    VersionSource, VersionSourceKind,
};
pub(crate) use self::graph_index::GraphIndex;
pub(crate) use self::ids::{FindingId, GraphId, PackageId, PackageRef, ProjectId, id_type};
pub(crate) use self::optional_kind::OptionalKind;
pub(crate) use self::platform::NewerPlatform;
pub(crate) use self::release_line::{is_same_release_line, name_matches};
pub(crate) use self::scope::Scope;
pub(crate) use self::unchecked::{Unchecked, UncheckedReason};
pub(crate) use self::version::restyle::restyle;
pub(crate) use self::version::{Requirement, Version, exact_version};
