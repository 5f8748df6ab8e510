//! .NET: MSBuild projects, whose trees are resolved by NuGet's rules, and the files in which NuGet
//! or Paket has written a tree down.

mod apply;
mod build;
mod edit;
pub(super) mod feed;
mod framework;
mod graph;
mod msbuild;
mod packages_config;
mod paket;
mod platform;
mod propose;
mod range;
mod relock;
mod restore;
mod restored;
mod solution;
mod supplied;
mod tree;
mod walk;

use std::path::Path;
use std::sync::Arc;

use self::packages_config::{PACKAGES_CONFIG, PackagesConfig};
use super::Table;
use crate::inventory::{BuildInputs, ManifestKind};
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    let sources = table.sources.as_ref();
    let access = sources.map(|sources| feed::Access {
        fetcher: Arc::clone(&sources.fetcher),
        today: sources.data.today,
    });
    table.extractor("nuget", restored::Lockfile);
    table.extractor("msbuild", restore::MsBuild(access.clone()));
    table.extractor("nuget-assets", restored::Assets);
    table.extractor("deps-json", restored::DepsJson);
    table.extractor("packages-config", PackagesConfig);
    table.extractor("paket", paket::Paket);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == "paket.dependencies",
        ecosystem: Some(Ecosystem::NuGet),
        lockfiles: &["paket.lock"],
        problem: "it has no lockfile",
        remedy: "run `dotnet paket install`",
        ..ManifestKind::UNREADABLE
    });
    let claims = |path: &Path| {
        solution::is_project(path)
            || solution::has_extension(
                path,
                &["props", "targets", "projitems", "sln", "slnx", "nupkg", "nuspec"],
            )
            || ["nuget.config", "global.json"]
                .iter()
                .any(|name| file_name(path).eq_ignore_ascii_case(name))
    };
    table.files.build_inputs.push(BuildInputs { ecosystem: Ecosystem::NuGet, claims });
    table.files.companions.extend([
        "Directory.Build.props",
        "Directory.Build.targets",
        "Directory.Packages.props",
        "nuget.config",
        "NuGet.config",
        "NuGet.Config",
    ]);
    table.files.install_folders.push(|folder| file_name(folder) == ".nuget");

    for format in [graph::PROJECT, restored::LOCKFILE] {
        table.registries.insert(format, feed::connect);
        table.package_manager(format, apply::ProjectEditor(access.clone()));
    }
    table.registries.insert(PACKAGES_CONFIG, feed::connect);
    table.package_manager(PACKAGES_CONFIG, PackagesConfig);
    table.planning.proposers.insert(Ecosystem::NuGet, Box::new(propose::NuGetProposer(access)));
}
