//! Less common tools that install Maven packages. Bazel's lockfile is a whole tree. The others
//! give only what they declare, until an SBOM with the tool's name lies beside them.

mod bazel;
mod clojure;
mod ivy;

use crate::ecosystems::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("bazel-maven", bazel::MavenInstall);
    let unresolved = ManifestKind {
        ecosystem: Some(Ecosystem::Maven),
        problem: "its dependency tree is not resolved",
        ..ManifestKind::UNREADABLE
    };
    table.files.manifests.extend([
        ManifestKind {
            claims: |path| file_name(path) == "ivy.xml",
            parser: Some(ivy::parse),
            lockfiles: &["ivy.cdx.json"],
            remedy: "write the build's CycloneDX SBOM to ivy.cdx.json beside it",
            ..unresolved
        },
        ManifestKind {
            claims: |path| matches!(file_name(path), "project.clj" | "deps.edn"),
            parser: Some(clojure::parse),
            lockfiles: &["clojure.cdx.json"],
            remedy: "write the build's CycloneDX SBOM to clojure.cdx.json beside it",
            ..unresolved
        },
        ManifestKind {
            claims: |path| file_name(path) == "build.mill",
            lockfiles: &["mill.cdx.json"],
            remedy: "write the build's CycloneDX SBOM to mill.cdx.json beside it",
            ..unresolved
        },
    ]);
}
