//! Gradle builds with lockfiles. A lockfile does not tell what sets a version or what brings a module
//! in, so its project is resolved from the scripts too.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use itertools::Itertools;

use crate::ecosystems::jvm::gradle::model::{Build, GradleProjectId, Project};
use crate::ecosystems::jvm::gradle::{self, EvaluatedBuilds, GRADLE_BUILD, LOCKED_BUILD, Lock};
use crate::ecosystems::jvm::highest::Engine;
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::{FileTree, GraphBuilder};
use crate::model::{
    Coverage, Ecosystem, Graph, GraphIndex, Package, PackageId, PackageRef, VersionSource,
};
use crate::plan::{Move, PlanContext};

/// What the scripts show of the packages in a lockfile.
pub(super) struct Unlocked {
    graph: Graph,
    /// The names of the modules that the lockfile has for a tool of the build.
    of_tools: BTreeSet<String>,
}

impl Unlocked {
    pub(super) fn resolve(
        tree: &FileTree,
        engine: &Engine,
        build: &Build,
        own: GradleProjectId,
        lockfile: &Path,
    ) -> Option<Self> {
        let lock = Lock::open(tree, lockfile).ok()?;
        let projects = if lock.is_shared { build.products().collect() } else { vec![own] };
        let mut graph = GraphBuilder::new(lockfile, GRADLE_BUILD, Ecosystem::Maven);
        for resolved in engine
            .for_build(&build.own_repositories(), |engine| engine.resolve_all(build, &projects))
        {
            let root = graph.project(None, None);
            resolved.write(build, &mut graph, root);
        }
        let of_tools = lock.modules_of_tools().map(ToString::to_string).collect();
        Some(Self { graph: graph.finish(Coverage::Complete), of_tools })
    }

    pub(super) fn has_for_tool(&self, package: &Package) -> bool {
        self.of_tools.contains(&package.name)
    }

    pub(super) fn version_source(&self, package: &Package) -> Option<&VersionSource> {
        self.graph.packages[find(&self.graph, package)?].version_source.as_deref()
    }

    /// The locked packages that lead to one.
    pub(super) fn ancestors(&self, context: &PlanContext, id: PackageRef) -> Vec<PackageRef> {
        let Some(own) = find(&self.graph, context.package(id)) else { return Vec::new() };
        let above = GraphIndex::new(&self.graph).ancestors(own, None).into_iter();
        let locked =
            above.filter_map(|above| find(context.graph(id.graph), &self.graph.packages[above]));
        locked.map(|package| PackageRef { package, ..id }).collect()
    }
}

/// The same release in another graph.
fn find(graph: &Graph, package: &Package) -> Option<PackageId> {
    graph.packages.position(|other| other.name == package.name && other.version == package.version)
}

/// The edited tree, with the lockfiles of the projects that these files belong to as they would be.
pub(super) fn with_locks_rewritten(
    context: &PlanContext,
    edited: &FileTree,
    repository: &Repository,
    files: &[PathBuf],
) -> anyhow::Result<FileTree> {
    let [mut old_builds, mut new_builds] = [Some(repository); 2].map(EvaluatedBuilds::new);
    let has_locks = context.scan.inventory.graphs.iter().any(|graph| graph.format == LOCKED_BUILD);
    let (mut done, mut texts) = (BTreeSet::new(), Vec::new());
    for file in files.iter().filter(|_| has_locks) {
        let builds =
            old_builds.project_of(context.tree, file).zip(new_builds.project_of(edited, file));
        let ((before, own), (after, _)) = builds.context("its build cannot be read")?;
        let folder = &before.projects[own].folder;
        if !done.insert(folder.clone()) {
            continue;
        }
        let is_own = |project: &Project| project.folder == *folder;
        for lock in gradle::rewrite_all(edited, [before, after], Some(repository), &is_own)? {
            if let Some(unknown) = lock.newly_unknown {
                bail!("afterwards {unknown}");
            }
            texts.extend(lock.text.map(|text| (lock.file, text)));
        }
    }
    Ok(edited.with_edits(texts.iter().map(|(file, text)| (file.as_path(), text.clone()))))
}

/// What Gradle needs, besides the edits, before it takes the versions that a step moves to.
pub(super) fn notes(context: &PlanContext, moves: &[Move]) -> Vec<String> {
    let graphs = moves.iter().map(|moved| moved.graph).dedup().map(|id| context.graph(id));
    let graphs =
        graphs.filter(|graph| [GRADLE_BUILD, LOCKED_BUILD].contains(&graph.format)).collect_vec();
    let is_locked = graphs.iter().any(|graph| graph.format == LOCKED_BUILD);
    let folders = graphs.iter().flat_map(|graph| graph.file.ancestors().skip(1));
    let is_verified = folders
        .unique()
        .any(|folder| context.tree.is_file(&folder.join("gradle/verification-metadata.xml")));
    let notes = [
        (is_locked, "then write the lockfiles again (Gradle's --write-locks), as `fix` does"),
        (is_verified, "then review the new checksums (Gradle's --write-verification-metadata)"),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect()
}
