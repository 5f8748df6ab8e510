//! What reading a repository gives.

use std::path::Path;

use typed_index_collections::TiVec;

use crate::model::{Coverage, Graph, GraphId, Package, PackageRef, ProjectCoverage, Unchecked};
use crate::syntax::InputError;

/// Everything that a selection of files held, in path order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inventory {
    pub(crate) graphs: TiVec<GraphId, Graph>,
    /// Files and folders that gave no graph.
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) errors: Vec<InputError>,
    /// The coverage of every graph, and of all that gave none.
    pub(crate) projects: Vec<ProjectCoverage>,
    /// Whether a file outside CI names the image of a product that has KEV entries.
    pub(crate) deploys_product: bool,
}

impl Inventory {
    pub(crate) fn package(&self, at: PackageRef) -> &Package {
        &self.graphs[at.graph].packages[at.package]
    }

    /// Lists a file or folder that could not be read.
    pub(super) fn add_unread(&mut self, entry: Unchecked, is_sample: bool) {
        let coverage = Coverage::Unread(entry.reason.clone());
        let project = ProjectCoverage::new(entry.file.clone(), entry.ecosystem, coverage);
        self.projects.push(ProjectCoverage { is_sample, ..project });
        self.unchecked.push(entry);
    }

    pub(crate) fn graph_of(&self, file: &Path) -> Option<&Graph> {
        self.graphs.iter().find(|graph| graph.file == file)
    }

    /// The unchecked entries of every graph, then those that belong to none.
    pub(crate) fn all_unchecked(&self) -> impl Iterator<Item = &Unchecked> {
        self.graphs.iter().flat_map(|graph| &graph.unchecked).chain(&self.unchecked)
    }
}
