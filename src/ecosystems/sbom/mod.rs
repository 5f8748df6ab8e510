//! Software bills of materials. A component's identity comes from its package URL.

mod component;
mod cyclonedx;
mod spdx;

use self::component::SBOM;
use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::plan::{Change, Recipe};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("cyclonedx", cyclonedx::CycloneDx);
    table.extractor("spdx", spdx::Spdx);
    const OTHER_SPDX: [&str; 5] =
        [".spdx", ".spdx.yml", ".spdx.yaml", ".spdx.rdf", ".spdx.rdf.xml"];
    table.files.manifests.push(ManifestKind {
        claims: |path| OTHER_SPDX.iter().any(|ending| file_name(path).ends_with(ending)),
        problem: "only the JSON form of SPDX is read",
        remedy: "run `syft convert FILE -o spdx-json`",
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
