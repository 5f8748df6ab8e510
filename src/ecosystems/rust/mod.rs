//! Rust crates: Cargo's files, its registry index and its commands.

mod cargo;
mod extract;
pub(crate) mod registry;
mod settings;

use std::path::Path;

use self::extract::CARGO;
use super::Table;
use super::shared::unlocked_manifests::ManifestEditor;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::{file_name, folder_of};

pub(super) fn register(table: &mut Table) {
    table.extractor("cargo", extract::Cargo);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == "Cargo.toml",
        ecosystem: Some(Ecosystem::CratesIo),
        lockfiles: &["Cargo.lock"],
        parser: Some(extract::manifest),
        inherit: extract::inherit,
        is_in_build_above: extract::is_workspace_member,
        problem: "it has no lockfile",
        remedy: "run `cargo generate-lockfile`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(is_filled_by_cargo);
    table.registries.insert(CARGO, registry::connect);
    table.package_manager(CARGO, cargo::Cargo);
    table.manifest_editors.push(ManifestEditor {
        claims: |path| file_name(path) == "Cargo.toml",
        edit: cargo::raise_pins,
    });
    table.tool_needs.environment.push(("CARGO_TERM_COLOR", Some("never")));
}

fn is_filled_by_cargo(folder: &Path) -> bool {
    let has = |marker: &str| folder.join(marker).exists();
    match (file_name(folder_of(folder)), file_name(folder)) {
        (".cargo", "registry" | "git") => true,
        (_, "target") => has("CACHEDIR.TAG") || has("../Cargo.toml"),
        ("vendor", _) => has(".cargo-checksum.json"),
        _ => false,
    }
}
