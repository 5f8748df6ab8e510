//! What reading a repository gives.

use std::path::Path;

use crate::model::{Graph, Unchecked};
use crate::syntax::InputError;

/// Everything that a [`Selection`] held, in path order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inventory {
    pub(crate) graphs: Vec<Graph>,
    /// Manifests with no lockfile, and lockfiles of a kind that cannot be read.
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) errors: Vec<InputError>,
}

impl Inventory {
    pub(crate) fn graph_of(&self, file: &Path) -> Option<&Graph> {
        self.graphs.iter().find(|it| it.file == file)
    }

    /// The unchecked entries of every graph, then those that belong to none.
    pub(crate) fn all_unchecked(&self) -> impl Iterator<Item = &Unchecked> {
        self.graphs.iter().flat_map(|it| &it.unchecked).chain(&self.unchecked)
    }
}
