//! PHP: Composer's files, its repositories and its commands.

mod composer;
mod extract;
mod repository;

use self::extract::COMPOSER;
use super::Table;
use super::shared::unlocked_manifests::ManifestEditor;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("composer", extract::ComposerLock);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == "composer.json",
        ecosystem: Some(Ecosystem::Packagist),
        lockfiles: &["composer.lock"],
        parser: Some(extract::manifest),
        problem: "it has no lockfile",
        remedy: "run `composer update --no-install`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| {
        let has = |marker| folder.join(marker).exists();
        file_name(folder) == "vendor" && (has("autoload.php") || has("../composer.json"))
    });

    table.registries.insert(COMPOSER, repository::connect);
    table.package_manager(COMPOSER, composer::Composer);
    table.manifest_editors.push(ManifestEditor {
        claims: |path| file_name(path) == "composer.json",
        edit: composer::raise_ranges,
    });
    let needs = &mut table.tool_needs;
    needs.installers.push(composer::install_for_tests);
    needs.settings.push("auth.json");
    // A Composer that is too old for one of these ignores the variable, but would refuse the flag.
    needs.environment.extend([
        ("COMPOSER", None),
        ("COMPOSER_NO_AUDIT", Some("1")),
        ("COMPOSER_NO_SECURITY_BLOCKING", Some("1")),
        ("COMPOSER_MINIMAL_CHANGES", Some("1")),
    ]);
    needs.noise.extend([
        "Loading composer",
        "Updating dependencies",
        "Do not run Composer",
        "Deprecat",
    ]);
}

#[cfg(fuzzing)]
pub(super) fn fuzz(bytes: &[u8]) {
    let _ = serde_json::from_slice(bytes).map(|versions| repository::listing(&versions, true));
}
