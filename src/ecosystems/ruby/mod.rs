//! Ruby: Bundler's lockfile, and as much of a `Gemfile` or a gemspec as can be read without
//! running it.

mod lockfile;
mod manifests;
mod statements;

use super::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::{file_name, folder_of};

pub(super) fn register(table: &mut Table) {
    table.extractor("bundler", lockfile::Bundler);
    table.files.manifests.push(ManifestKind {
        claims: |path| matches!(file_name(path), "Gemfile" | "gems.rb"),
        ecosystem: Some(Ecosystem::RubyGems),
        lockfiles: &["Gemfile.lock", "gems.locked"],
        parser: Some(manifests::gemfile),
        problem: "it has no lockfile",
        remedy: "run `bundle lock`",
        ..ManifestKind::UNREADABLE
    });
    // A lockfile covers a gemspec only by naming its gem, so none is listed here.
    table.files.manifests.push(ManifestKind {
        // RubyGems keeps a copy of each installed gem's gemspec in `specifications`.
        claims: |path| {
            file_name(path).ends_with(".gemspec") && !folder_of(path).ends_with("specifications")
        },
        ecosystem: Some(Ecosystem::RubyGems),
        parser: Some(manifests::gemspec),
        problem: "no lockfile has this gem",
        remedy: "run `bundle lock` with a Gemfile that says `gemspec`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| folder.ends_with("vendor/bundle"));
}
