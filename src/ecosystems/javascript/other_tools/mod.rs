//! Less common tools that install npm's packages, or the same releases under the same names.

mod bower;
mod deno;

use crate::ecosystems::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("bower", bower::Bower);
    table.extractor("deno", deno::DenoLock);
    let unlocked = ManifestKind {
        ecosystem: Some(Ecosystem::Npm),
        problem: "it has no lockfile",
        ..ManifestKind::UNREADABLE
    };
    table.files.manifests.extend([
        ManifestKind {
            claims: |path| matches!(file_name(path), "deno.json" | "deno.jsonc"),
            parser: Some(deno::manifest),
            lockfiles: &["deno.lock"],
            remedy: "run `deno install`",
            ..unlocked
        },
        ManifestKind {
            claims: |path| file_name(path) == "shrinkwrap.yaml",
            lockfiles: &["pnpm-lock.yaml"],
            problem: "the lockfile of pnpm 2 cannot be read",
            remedy: "run `pnpm install --lockfile-only`",
            ..unlocked
        },
    ]);
}
