//! The JVM ecosystem: Maven artifacts, as Maven and Gradle builds use them.

mod gradle;
pub(crate) mod highest;
mod maven;
mod maven_tree;
mod other_tools;
mod pom;
pub(crate) mod propose;
pub(crate) mod resolve;
mod sbt;

use std::path::Path;
use std::sync::Arc;

pub(crate) use self::gradle::INIT_SCRIPT as GRADLE_INIT_SCRIPT;
use self::resolve::Repository;
use super::Table;
use crate::inventory::BuildInputs;
use crate::model::Ecosystem;
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    other_tools::register(table);
    let repository = table.sources.as_ref().map(|sources| {
        let maven_repo = sources.maven_repository.as_deref();
        Arc::new(Repository::new(
            maven_repo,
            &sources.data,
            sources.fetcher.time_limit,
            sources.progress,
        ))
    });
    table.extractor("pom", maven::PomExtractor(repository.clone()));
    table.extractor("maven-tree", maven_tree::MavenTree);
    table.extractor("gradle", gradle::Gradle(repository.clone()));
    table.extractor("sbt", sbt::Sbt(repository.clone()));
    let claims = |path: &Path| {
        let name = file_name(path);
        ["pom.xml", "maven.config", "gradle.properties", "versions.props"].contains(&name)
            || [".gradle", ".gradle.kts", ".versions.toml", ".sbt"]
                .iter()
                .any(|end| name.ends_with(end))
            || (name.ends_with(".scala") && path.iter().any(|folder| folder == "project"))
            || path.iter().any(|folder| folder == "buildSrc" || folder == "build-logic")
    };
    table.files.build_inputs.push(BuildInputs { ecosystem: Ecosystem::Maven, claims });
    table.files.companions.extend(["maven.config", "gradle.properties"]);
    table.files.install_folders.push(|folder| match file_name(folder) {
        ".m2" | ".gradle" => true,
        "target" => folder.join("../pom.xml").exists(),
        _ => false,
    });

    table
        .planning
        .proposers
        .insert(Ecosystem::Maven, Box::new(propose::MavenProposer(repository.clone())));
    table.package_manager(pom::POM, maven::TextEdits);
    table.package_manager(sbt::SBT, maven::TextEdits);
    table.recipe(maven_tree::MAVEN_TREE, maven_tree::MavenTree);
    table.recipe(gradle::GRADLE, gradle::GradleRecipe);
    for format in [gradle::GRADLE_BUILD, gradle::LOCKED_BUILD] {
        table.package_manager(format, gradle::GradleEdits(repository.clone()));
    }
}
