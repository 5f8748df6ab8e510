//! Brings a build's lockfiles up to date with edits to its scripts, without running Gradle.

use std::path::PathBuf;

use itertools::Itertools;
use tracing::debug;

use super::files::{of_project, of_scripts};
use super::formats::{Contents, Lock, NEBULA, PALANTIR};
use super::obstacle::Obstacle;
use super::outcome::EditedBuild;
use super::write;
use crate::ecosystems::jvm::gradle::model::{Build, GradleProjectId, Location, Plugin, Project};
use crate::ecosystems::jvm::gradle::plugins::SPRING_BOOT;
use crate::ecosystems::jvm::highest::{Engine, Tool};
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::FileTree;
use crate::syntax::InputError;
use crate::syntax::text::Span;
use crate::system::paths::file_name;

pub(crate) struct Rewritten {
    pub(crate) file: PathBuf,
    /// Gradle's path of the project that it locks.
    pub(crate) project: String,
    /// `None` if it stays as it is. With an obstacle, this is only a forecast.
    pub(crate) text: Option<String>,
    pub(crate) obstacle: Option<Obstacle>,
    /// What the edits make unknown.
    pub(crate) newly_unknown: Option<Obstacle>,
}

/// Each lockfile of the projects that are wanted. `builds` are those before and after the edits.
pub(crate) fn rewrite_all(
    tree: &FileTree,
    [before, after]: [&Build; 2],
    repository: Option<&Repository>,
    is_wanted: &dyn Fn(&Project) -> bool,
) -> Result<Vec<Rewritten>, InputError> {
    let locks = locks(tree, before, is_wanted)?;
    let mut all = of_plugins(tree, before, after);
    if let Some((lock, _)) = locks.first() {
        if before.projects.len() != after.projects.len() {
            return Err(InputError::new(
                &lock.file,
                "the edits change which projects its build has",
            ));
        }
        Engine::with(Tool::Gradle, tree, repository, |engine| {
            engine.for_build(&before.own_repositories(), |engine| {
                let mut build =
                    EditedBuild { engine, before: before.clone(), after: after.clone() };
                all.extend(
                    locks.iter().map(|(lock, projects)| rewrite(tree, &mut build, lock, projects)),
                );
            });
        });
    }
    Ok(all)
}

/// Each lock of whole trees, with the projects that it serves.
fn locks(
    tree: &FileTree,
    build: &Build,
    is_wanted: &dyn Fn(&Project) -> bool,
) -> Result<Vec<(Lock, Vec<GradleProjectId>)>, InputError> {
    let mut locks = Vec::new();
    for (id, project) in build.projects.iter_enumerated().filter(|(_, project)| is_wanted(project))
    {
        for path in of_project(tree, &project.folder) {
            locks.push((Lock::open(tree, &path)?, vec![id]));
        }
        let shared = project.folder.join(PALANTIR);
        if id == GradleProjectId::default() && tree.is_file(&shared) {
            locks.push((Lock::open(tree, &shared)?, build.products().collect()));
        }
    }
    locks.retain(|(lock, _)| !lock.is_direct_only);
    Ok(locks)
}

/// The locks of script classpaths that the edits outdate. Their trees are never resolved.
fn of_plugins(tree: &FileTree, before: &Build, after: &Build) -> Vec<Rewritten> {
    let differs = |(old, new): (&Project, &Project)| {
        changed_plugins(old, new).next().is_some()
            || versions_for_script(old).ne(versions_for_script(new))
    };
    let is_outdated = before.projects.iter().zip(&after.projects).any(differs);
    let outdated = after.projects.iter().filter(|_| is_outdated).filter_map(|project| {
        let (file, project) = (of_scripts(tree, &project.folder)?, project.path.clone());
        Some(Rewritten {
            file,
            project,
            text: None,
            obstacle: Some(Obstacle::ScriptClasspath),
            newly_unknown: None,
        })
    });
    outdated.collect()
}

fn versions_for_script(project: &Project) -> impl Iterator<Item = &str> {
    project
        .script_classpath
        .iter()
        .filter_map(|declaration| Some(&*declaration.module()?.1.wanted()?.text))
}

fn changed_plugins<'p>(
    before: &'p Project,
    after: &'p Project,
) -> impl Iterator<Item = &'p Plugin> {
    let version = |plugin: &'p Plugin| plugin.version.as_ref().map(|version| &version.text);
    after
        .plugins
        .iter()
        .filter(move |new| before.plugin(&new.id).is_some_and(|old| version(old) != version(new)))
}

fn rewrite(
    tree: &FileTree,
    build: &mut EditedBuild,
    lock: &Lock,
    projects: &[GradleProjectId],
) -> Rewritten {
    let mut obstacle = obstacle_in_files(build, lock, projects);
    let (old, mut newly_unknown) = (lock.contents(), None);
    let location = Location { file: lock.file.as_path().into(), span: Span::default() };
    let mut new: Contents = old.clone();
    // A shared lock takes the changes of every project.
    for (&project, name) in projects.iter().cartesian_product(old.keys()) {
        if old[name].is_empty() {
            continue;
        }
        let outcome = build.outcome(project, &old, name, &location);
        (obstacle, newly_unknown) =
            (obstacle.or(outcome.obstacle), newly_unknown.or(outcome.newly_unknown));
        let versions = new.entry(name.clone()).or_default();
        versions.retain(|module, _| outcome.versions.contains_key(module) || lock.is_shared);
        versions.extend(
            outcome
                .versions
                .into_iter()
                .filter(|(module, version)| old[name].get(module) != Some(version)),
        );
    }
    debug!(is_changed = new != old, ?obstacle, "{} is worked out again", lock.file.display());
    let text = (new != old).then(|| {
        write::text(&lock.file, &tree.read(&lock.file).ok().flatten().unwrap_or_default(), &new)
    });
    let project =
        projects.first().map(|&id| build.after.projects[id].path.clone()).unwrap_or_default();
    Rewritten { file: lock.file.clone(), project, text, obstacle, newly_unknown }
}

fn obstacle_in_files(
    build: &EditedBuild,
    lock: &Lock,
    projects: &[GradleProjectId],
) -> Option<Obstacle> {
    match (file_name(&lock.file), lock.invalid_lines.first()) {
        (NEBULA, _) => return Some(Obstacle::Format("Nebula")),
        (PALANTIR, _) => return Some(Obstacle::Format("Palantir")),
        (_, Some(&line)) => return Some(Obstacle::InvalidLine(line)),
        _ => {}
    }
    let EditedBuild { before, after, .. } = build;
    let products = projects.iter().filter(|&&id| !after.projects[id].is_build_logic);
    let needed =
        products.flat_map(|&id| after.needed_by(id)).flat_map(|id| &after.projects[id].gaps);
    let of_root = after
        .projects
        .first()
        .into_iter()
        .flat_map(|root| &root.gaps)
        .filter(|gap| gap.reason.hides_code());
    // Spring Boot's plugin has no tools, and what it does to versions is modelled.
    let plugins =
        projects.iter().flat_map(|&id| changed_plugins(&before.projects[id], &after.projects[id]));
    let mut plugins = plugins.filter(|plugin| !plugin.id.starts_with(SPRING_BOOT));
    let gap = needed.chain(of_root).next().cloned().map(Obstacle::Gap);
    gap.or_else(|| Some(Obstacle::Plugin(plugins.next()?.id.clone())))
}
