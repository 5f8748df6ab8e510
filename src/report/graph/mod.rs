//! The dependencies as they were read: JSON, GraphML and CycloneDX.

mod cyclonedx;
mod graphml;
mod json;
mod project;

pub(crate) use self::cyclonedx::render as cyclonedx;
pub(crate) use self::graphml::render as graphml;
pub(crate) use self::json::render as json;
