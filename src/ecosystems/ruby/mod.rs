//! Ruby: Bundler's lockfile, and as much of a `Gemfile` or a gemspec as can be read without
//! running it.

mod bundler;
mod compact_index;
mod lockfile;
mod manifests;
mod ranges;
mod sections;
mod stand_in;
mod statements;

use self::lockfile::BUNDLER;
use super::Table;
use super::shared::unlocked_manifests::ManifestEditor;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::{file_name, folder_of};

pub(super) fn register(table: &mut Table) {
    table.extractor("bundler", lockfile::GemfileLock);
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

    table.registries.insert(BUNDLER, compact_index::connect);
    table.package_manager(BUNDLER, bundler::Bundler);
    table.manifest_editors.push(ManifestEditor {
        claims: |path| {
            matches!(file_name(path), "Gemfile" | "gems.rb")
                || file_name(path).ends_with(".gemspec")
        },
        edit: ranges::raise_in_manifests,
    });
    let needs = &mut table.tool_needs;
    needs.installers.push(bundler::install_for_tests);
    needs.settings.push(".bundle/config");
    let unset = ["BUNDLE_GEMFILE", "BUNDLE_FROZEN", "BUNDLE_DEPLOYMENT"];
    needs.environment.extend(unset.map(|name| (name, None)));
    needs.noise.extend(["Fetching ", "Resolving dependencies", "Don't run Bundler as root"]);
}

#[cfg(fuzzing)]
pub(super) fn fuzz(text: &str) {
    let _ = compact_index::listing(text.as_bytes());
    sections::Sections::parse(text).0.iter().for_each(|section| drop(section.specs()));
}
