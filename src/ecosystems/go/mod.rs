//! Go: modules and workspaces, and the lockfiles from before modules. A step is a `go` command.

mod before_modules;
mod commands;
mod extract;
mod modfile;
mod proxy;
mod vendor;
mod workspace;

use self::extract::GO_MOD;
use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("go", extract::GoMod);
    table.extractor("go-work", workspace::GoWork);
    table.extractor("dep", before_modules::DepOrGlide);
    table.files.manifests.push(ManifestKind {
        claims: |path| matches!(file_name(path), "Gopkg.toml" | "glide.yaml"),
        ecosystem: Some(Ecosystem::Go),
        lockfiles: &["go.mod", "Gopkg.lock", "glide.lock"],
        problem: "it has no lockfile",
        remedy: "run `go mod init MODULE && go mod tidy`",
        ..ManifestKind::UNREADABLE
    });
    table.files.companions.push("go.sum");
    table.files.install_folders.push(|folder| match file_name(folder) {
        "vendor" => {
            let is_beside = |name: &&str| folder.with_file_name(name).exists();
            folder.join("modules.txt").exists() || before_modules::LOCKFILES.iter().any(is_beside)
        }
        "mod" => folder.ends_with("pkg/mod") && folder.join("cache/download").exists(),
        _ => false,
    });
    table.registries.insert(GO_MOD, proxy::connect);
    table.package_manager(GO_MOD, commands::Go);
    // Another toolchain would be downloaded and run if a module asked for it.
    table.tool_needs.environment.push(("GOTOOLCHAIN", Some("local")));
    table.tool_needs.noise.extend(["go: downloading", "go: finding"]);
}
