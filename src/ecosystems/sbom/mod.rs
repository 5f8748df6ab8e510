//! Software bills of materials. A component's identity comes from its package URL.

mod any_format;
mod component;
mod cyclonedx;
mod file;
mod spdx;

use self::file::{SBOM, has_ending};
use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::plan::{Change, Recipe};

pub(super) fn register(table: &mut Table) {
    table.extractor("cyclonedx", cyclonedx::CycloneDx);
    table.extractor("spdx", spdx::Spdx);
    table.extractor("sbom", any_format::AnyFormat);
    table.files.manifests.push(ManifestKind {
        claims: |path| has_ending(path, &[".spdx.rdf", ".spdx.rdf.xml", ".spdx.ttl"]),
        problem: spdx::RDF_PROBLEM,
        remedy: spdx::CONVERT,
        ..ManifestKind::UNREADABLE
    });
    table.files.manifests.push(ManifestKind {
        claims: |path| {
            let endings =
                [".cdx.bin", ".cdx.pb", ".cdx.json.gz", ".spdx.json.gz", ".spdx.xls", ".spdx.xlsx"];
            has_ending(path, &endings)
        },
        problem: "a binary or compressed SBOM is not read",
        remedy: spdx::CONVERT,
        ..ManifestKind::UNREADABLE
    });
    table.recipe(SBOM, Regenerate);
}

/// An SBOM describes a build, so the edit goes into that build.
struct Regenerate;

impl Recipe for Regenerate {
    fn override_in_words(&self, Change { ecosystem, package, to, .. }: &Change) -> Option<String> {
        (*ecosystem == Ecosystem::Maven)
            .then(|| format!("add {package}:{to} to dependencyManagement"))
    }

    fn afterwards(&self) -> &'static str {
        "build the project and generate the SBOM again"
    }
}
