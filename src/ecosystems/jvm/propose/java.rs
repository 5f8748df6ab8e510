//! Whether a version runs on the Java release that its project is built for.

use serde_json::Value;

use super::products::{Generation, Product};
use crate::ecosystems::jvm::pom::{Coordinates, Models, Published, java_release};
use crate::model::{Graph, NewerPlatform, Package, Scope, Version};

/// Asks the table of well-known products, which needs no repository.
pub(super) fn newer_by_table(graph: &Graph, name: &str, to: &Version) -> Option<NewerPlatform> {
    let declared = declared(graph)?;
    let needed = Generation::of(name, to)?.java.filter(|&needed| needed > declared)?;
    let mut installed = graph.packages.iter().filter(|old| old.name == name);
    newer(graph, needed).filter(|_| installed.all(|old| by_table(old) < Some(needed)))
}

/// What publishers say of their own releases.
#[derive(Clone, Copy)]
pub(super) struct PublishedJava<'a> {
    pub(super) models: &'a Models<'a>,
    pub(super) repository: &'a dyn Published,
}

impl PublishedJava<'_> {
    /// For a move of an artifact that the table does not have. It may fetch both versions' POMs.
    pub(super) fn newer(
        self,
        graph: &Graph,
        name: &str,
        from: &Version,
        to: &Version,
    ) -> Option<NewerPlatform> {
        let declared = declared(graph).filter(|_| Product::of(name).is_none())?;
        let needed = self.release_of(name, to).filter(|&needed| needed > declared)?;
        newer(graph, needed).filter(|_| self.release_of(name, from) < Some(needed))
    }

    /// The oldest Java that a variant in Gradle's module metadata is for, or else the release that
    /// the POM compiles for.
    fn release_of(self, name: &str, version: &Version) -> Option<u32> {
        let id = Coordinates::of(name, version.as_str())?;
        let document = self.repository.pom(&id).ok()?;
        let metadata = document.has_module_metadata.then(|| self.repository.module_metadata(&id));
        let of_variants = metadata.and_then(|bytes| oldest_variant(&bytes.ok()?));
        of_variants.or_else(|| self.models.of(&document).ok()?.compiled_for(self.models.reactor))
    }
}

fn oldest_variant(module_metadata: &[u8]) -> Option<u32> {
    let metadata: Value = serde_json::from_slice(module_metadata).ok()?;
    let releases = metadata["variants"].as_array()?.iter().filter_map(|variant| {
        java_release(variant["attributes"]["org.gradle.jvm.version"].to_string().trim_matches('"'))
    });
    releases.min()
}

fn declared(graph: &Graph) -> Option<u32> {
    graph.platform.as_deref()?.parse().ok()
}

/// Many builds still compile for an old release and run on a newer one. What they already ship
/// shows that, so it raises the declared release.
fn newer(graph: &Graph, needed: u32) -> Option<NewerPlatform> {
    let shipped = graph.packages.iter().filter(|package| package.scope != Scope::Dev);
    let supported = shipped.filter_map(by_table).fold(declared(graph)?, u32::max);
    (needed > supported).then(|| NewerPlatform::Release {
        needed: format!("Java {needed}"),
        supported: format!("Java {supported}"),
    })
}

fn by_table(package: &Package) -> Option<u32> {
    Generation::of(&package.name, &package.version)?.java
}
