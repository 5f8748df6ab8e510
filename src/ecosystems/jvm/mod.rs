//! Maven artifacts.

pub(crate) mod gradle;
pub(crate) mod maven;
pub(crate) mod maven_tree;
pub(crate) mod pom;
pub(crate) mod propose;
pub(crate) mod resolve;

use std::sync::Arc;

use self::gradle::GRADLE;
use self::maven_tree::MAVEN_TREE;
use self::pom::POM;
use self::resolve::Repository;
use super::table::Table;
use crate::inventory::ManifestKind;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    let repository = table
        .sources
        .as_ref()
        .map(|it| Arc::new(Repository::new(it.maven_repository.as_deref(), &it.data, it.progress)));
    table.extractor(maven::Pom(repository.clone()));
    table.extractor(maven_tree::MavenTree);
    table.extractor(gradle::Gradle);
    table.files.manifests.push(ManifestKind { claims: |path| matches!(file_name(path), "build.gradle" | "build.gradle.kts" | "libs.versions.toml"), ecosystem: Some(Ecosystem::Maven), lockfiles: &["gradle.lockfile"], parser: Some(gradle::manifest), problem: "it has no lockfile; turn on dependency locking and run `gradle dependencies --write-locks`", may_be_pinned_by: gradle::may_be_pinned_by, ..ManifestKind::UNREADABLE });
    table.files.companions.push("maven.config");
    table.files.install_folders.push(|folder| match file_name(folder) {
        ".m2" | ".gradle" => true,
        "target" => folder.join("../pom.xml").exists(),
        _ => false,
    });

    table.planning.proposers.insert(Ecosystem::Maven, Box::new(propose::MavenProposer(repository)));
    table.package_manager(POM, maven::Maven);
    table.recipe(MAVEN_TREE, maven_tree::MavenTree);
    table.recipe(GRADLE, gradle::Gradle);
}
