//! What package registries know: published versions, their dependencies, Maven's POMs.

pub(crate) mod maven;
