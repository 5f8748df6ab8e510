//! JavaScript: npm packages, as npm, pnpm, Yarn and Bun install them.

mod engines;
mod extract;
mod formats;
mod fresh;
pub(crate) mod managers;
mod other_tools;
mod peers;
mod propose;
pub(crate) mod registry;

use std::sync::Arc;

use self::formats::{
    BUN, LOCKFILES, NO_LOCKFILE, NPM, PNPM, REMEDY, YARN_BERRY, YARN_CLASSIC, is_manifest,
};
use self::managers::unlocked::UnlessUnlocked;
use super::Table;
use super::shared::unlocked_manifests::ManifestEditor;
use crate::inventory::{BuildInputs, ManifestKind};
use crate::model::Ecosystem;
use crate::system::paths::file_name;

/// The files, besides manifests, that decide what an install without a lockfile takes.
const INSTALL_SETTINGS: &[&str] =
    &[".npmrc", ".yarnrc", ".yarnrc.yml", "pnpm-workspace.yaml", ".nvmrc", ".node-version"];
const INSTALL_FOLDERS: &[&str] =
    &["node_modules", "bower_components", "jspm_packages", ".yarn", ".pnpm-store", ".npm"];

pub(super) fn register(table: &mut Table) {
    other_tools::register(table);
    table.extractor("npm", extract::Npm);
    table.extractor("yarn", extract::Yarn);
    table.extractor("pnpm", extract::Pnpm);
    table.extractor("bun", extract::Bun);
    table.files.manifests.push(ManifestKind {
        claims: is_manifest,
        ecosystem: Some(Ecosystem::Npm),
        lockfiles: LOCKFILES,
        parser: Some(extract::package_json::parse),
        problem: NO_LOCKFILE,
        remedy: REMEDY,
        unreadable_lockfile: Some("bun.lockb"),
        is_in_build_above: extract::workspace::is_member,
        ..ManifestKind::UNREADABLE
    });
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == "bun.lockb",
        ecosystem: Some(Ecosystem::Npm),
        lockfiles: &["bun.lock"],
        problem: "Bun's binary lockfile cannot be read",
        remedy: "run `bun install --save-text-lockfile --frozen-lockfile --lockfile-only`",
        ..ManifestKind::UNREADABLE
    });
    if let Some(sources) = &table.sources {
        let install = fresh::NpmInstall::new(Arc::clone(&sources.fetcher), sources.data.today);
        table.files.fresh_installs.push(Box::new(install));
    }
    table.files.shipped.extend(
        ["electron", "electron-nightly", "electron-prebuilt"].map(|name| (Ecosystem::Npm, name)),
    );
    table.files.companions.extend(["pnpm-workspace.yaml", ".yarnrc.yml"]);
    table.files.build_inputs.push(BuildInputs {
        ecosystem: Ecosystem::Npm,
        claims: |path| INSTALL_SETTINGS.contains(&file_name(path)),
    });
    table.files.install_folders.push(|folder| INSTALL_FOLDERS.contains(&file_name(folder)));

    for format in [NPM, PNPM, YARN_CLASSIC, YARN_BERRY, BUN] {
        table.registries.insert(format, registry::connect);
    }
    table.registries.insert(super::shared::script_tag::SCRIPT_TAG, registry::connect);
    table.planning.proposers.insert(Ecosystem::Npm, Box::<propose::NpmProposer>::default());
    let npm = table.sources.as_ref().map(|it| managers::npm::Npm::with_cache_below(&it.data.dir));
    table.package_manager(NPM, UnlessUnlocked(npm.unwrap_or_default()));
    table.package_manager(PNPM, UnlessUnlocked(managers::pnpm::Pnpm::default()));
    table.package_manager(YARN_CLASSIC, UnlessUnlocked(managers::yarn::Yarn::default()));
    table.package_manager(YARN_BERRY, UnlessUnlocked(managers::yarn::Yarn::default()));
    table.package_manager(BUN, UnlessUnlocked(managers::bun::Bun));
    table
        .manifest_editors
        .push(ManifestEditor { claims: is_manifest, edit: managers::unlocked::raise_pins });

    let needs = &mut table.tool_needs;
    needs.installed.push("node_modules");
    needs.installers.push(managers::install::for_tests);
    needs.settings.extend([".npmrc", ".yarnrc", ".yarnrc.yml", ".env.yarn", "bunfig.toml"]);
    needs.settings.extend([".nvmrc", ".node-version"]);
    needs.programs.extend(["cjs", "js"]);
    needs.environment.extend([
        ("npm_config_ignore_scripts", Some("true")),
        ("YARN_ENABLE_SCRIPTS", Some("false")),
        ("YARN_ENABLE_IMMUTABLE_INSTALLS", Some("false")),
    ]);
    needs.noise.extend(["npm warn", "npm notice"]);
    // Yarn's progress, which ends in "Failed with errors" after the line that has the cause, and its
    // warnings about peers.
    needs.noise.extend(["➤ YN0000", "➤ YN0002", "➤ YN0060", "➤ YN0086"]);
    needs.error_labels.push("npm error");
}
