//! JavaScript: npm packages, as npm, pnpm, Yarn and Bun install them.

mod extract;
mod formats;
pub(crate) mod managers;
mod other_tools;
mod peers;
mod propose;
pub(crate) mod registry;

use self::formats::{BUN, NPM, PNPM, YARN_BERRY, YARN_CLASSIC};
use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

const LOCKFILES: &[&str] =
    &["npm-shrinkwrap.json", "package-lock.json", "yarn.lock", "pnpm-lock.yaml", "bun.lock"];
const INSTALL_FOLDERS: &[&str] =
    &["node_modules", "bower_components", "jspm_packages", ".yarn", ".pnpm-store", ".npm"];

pub(super) fn register(table: &mut Table) {
    other_tools::register(table);
    table.extractor("npm", extract::Npm);
    table.extractor("yarn", extract::Yarn);
    table.extractor("pnpm", extract::Pnpm);
    table.extractor("bun", extract::Bun);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == "package.json",
        ecosystem: Some(Ecosystem::Npm),
        lockfiles: LOCKFILES,
        parser: Some(extract::package_json::parse),
        problem: "it has no lockfile",
        remedy: "run `npm install --package-lock-only`",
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
    table.files.shipped.extend(
        ["electron", "electron-nightly", "electron-prebuilt"].map(|name| (Ecosystem::Npm, name)),
    );
    table.files.companions.extend(["pnpm-workspace.yaml", ".yarnrc.yml"]);
    table.files.install_folders.push(|folder| INSTALL_FOLDERS.contains(&file_name(folder)));

    for format in [NPM, PNPM, YARN_CLASSIC, YARN_BERRY, BUN] {
        table.registries.insert(format, registry::connect);
    }
    table.planning.proposers.insert(Ecosystem::Npm, Box::new(propose::NpmProposer));
    table.package_manager(NPM, managers::npm::Npm::default());
    table.package_manager(PNPM, managers::pnpm::Pnpm);
    table.package_manager(YARN_CLASSIC, managers::yarn::Yarn);
    table.package_manager(YARN_BERRY, managers::yarn::Yarn);
    table.recipe(BUN, managers::Bun);

    let needs = &mut table.tool_needs;
    needs.installed.push("node_modules");
    needs.settings.extend([".npmrc", ".yarnrc", ".yarnrc.yml", ".env.yarn"]);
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
