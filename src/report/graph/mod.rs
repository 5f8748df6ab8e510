//! The dependencies as they were read: JSON, GraphML and CycloneDX.

mod cyclonedx;
mod graphml;
mod json;

pub(crate) use self::cyclonedx::render as cyclonedx;
pub(crate) use self::graphml::render as graphml;
pub(crate) use self::json::render as json;
use crate::model::Graph;
use crate::system::paths::slashed;

/// A project's own name, or else that of the file that describes it.
fn project_name(graph: &Graph, index: usize) -> String {
    let project = &graph.projects[index];
    project
        .name
        .clone()
        .unwrap_or_else(|| slashed(project.manifest.as_ref().unwrap_or(&graph.file)))
}
