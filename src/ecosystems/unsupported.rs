//! The files of package managers that have no folder here. They are known by name alone, and are
//! listed as unchecked.

use std::path::Path;

use super::Table;
use crate::inventory::ManifestKind;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    let claims = |path: &Path| OTHERS.contains(&file_name(path));
    table.files.manifests.push(ManifestKind { claims, ..ManifestKind::UNREADABLE });
}

/// Manifests are here beside their lockfiles, because many projects commit no lockfile.
const OTHERS: &[&str] = &[
    "conda-lock.yml",
    "pixi.toml",
    "pixi.lock",
    "rebar.config",
    "rebar.lock",
    "Podfile",
    "Podfile.lock",
    "Cartfile",
    "Cartfile.resolved",
    "Package.swift",
    "Package.resolved",
    "vcpkg.json",
    "conanfile.py",
    "conanfile.txt",
    "conan.lock",
    "renv.lock",
    "cabal.project",
    "cabal.project.freeze",
    "stack.yaml",
    "stack.yaml.lock",
];
