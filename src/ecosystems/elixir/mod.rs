//! Elixir: `mix.lock` and `mix.exs`.

mod lockfile;
mod mix_exs;
mod term;

use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("mix", lockfile::MixLock);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == mix_exs::FILE_NAME,
        ecosystem: Some(Ecosystem::Hex),
        lockfiles: &[lockfile::FILE_NAME],
        parser: Some(mix_exs::parse),
        problem: "it has no lockfile",
        remedy: "run `mix deps.get`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| {
        matches!(file_name(folder), "deps" | "_build")
            && folder.with_file_name(mix_exs::FILE_NAME).exists()
    });
}
