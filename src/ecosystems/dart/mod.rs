//! Dart and Flutter: `pubspec.lock` and `pubspec.yaml`.

mod lockfile;
mod pubspec;

use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("pub", lockfile::PubspecLock);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == pubspec::FILE_NAME,
        ecosystem: Some(Ecosystem::Pub),
        lockfiles: &[lockfile::FILE_NAME],
        parser: Some(pubspec::parse),
        problem: "it has no lockfile",
        remedy: "run `dart pub get`",
        ..ManifestKind::UNREADABLE
    });
    table
        .files
        .install_folders
        .push(|folder| matches!(file_name(folder), ".dart_tool" | ".pub-cache"));
}
