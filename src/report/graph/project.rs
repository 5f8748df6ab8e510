//! How the exports name a project.

use crate::model::{Graph, Project};
use crate::system::paths::slashed;

/// A project's own name, or else that of the file that describes it.
pub(super) fn project_name(graph: &Graph, project: &Project) -> String {
    let file = project.manifest.as_ref().unwrap_or(&graph.file);
    project.name.clone().unwrap_or_else(|| slashed(file))
}
