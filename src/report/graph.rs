//! The dependency graph as JSON, GraphML and CycloneDX.
