//! What reading a repository gives.

use std::path::Path;

use typed_index_collections::TiVec;

use crate::model::{Graph, GraphId, Package, PackageRef, Unchecked};
use crate::syntax::InputError;

/// Everything that a selection of files held, in path order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inventory {
    pub(crate) graphs: TiVec<GraphId, Graph>,
    /// Manifests with no lockfile, and lockfiles of a kind that cannot be read.
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) errors: Vec<InputError>,
}

impl Inventory {
    pub(crate) fn package(&self, at: PackageRef) -> &Package {
        &self.graphs[at.graph].packages[at.package]
    }

    pub(crate) fn graph_of(&self, file: &Path) -> Option<&Graph> {
        self.graphs.iter().find(|graph| graph.file == file)
    }

    /// The unchecked entries of every graph, then those that belong to none.
    pub(crate) fn all_unchecked(&self) -> impl Iterator<Item = &Unchecked> {
        self.graphs.iter().flat_map(|graph| &graph.unchecked).chain(&self.unchecked)
    }
}
