//! Gradle, as `fix` sees it: edits to a build's text, and then its lockfiles.

use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use itertools::Itertools;

use super::extract::EvaluatedBuilds;
use super::lock::{self, NEBULA, PALANTIR, Rewritten};
use super::model::Build;
use crate::ecosystems::jvm::maven::TextEdits;
use crate::ecosystems::jvm::resolve::Repository;
use crate::fix::{Job, PackageManager};
use crate::plan::{Change, Recipe, Step};
use crate::system::paths::file_name;

const WRAPPER: &str = if cfg!(windows) { "gradlew.bat" } else { "gradlew" };

/// For a lockfile or a saved tree whose scripts are missing, or ahead of it.
pub(crate) struct GradleRecipe;

impl Recipe for GradleRecipe {
    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add a dependency constraint for {package}:{to}"))
    }
}

pub(crate) struct GradleEdits(pub(crate) Option<Arc<Repository<'static>>>);

impl Recipe for GradleEdits {}

impl PackageManager for GradleEdits {
    fn can_apply(&self, step: &Step) -> bool {
        !step.file_edits.is_empty()
    }

    fn keeps_steps_independent(&self) -> bool {
        true
    }

    /// One edit can reach every project, so all lockfiles of the build are brought up to date.
    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let read = || {
            let mut builds = EvaluatedBuilds::new(self.0.as_deref());
            Some(builds.project_of(&job.scratch.tree(), &job.graph.file)?.0.clone())
        };
        let before = read();
        TextEdits.apply(job)?;
        let Some((before, after)) = before.zip(read()) else { return Ok(()) };
        let tree = job.scratch.tree();
        let locks = lock::rewrite_all(&tree, [&before, &after], self.0.as_deref(), &|_| true)?;
        match locks.iter().find_map(|lock| Some((&lock.file, lock.obstacle.as_ref()?))) {
            None => locks.iter().try_for_each(|Rewritten { file, text, .. }| {
                text.iter().try_for_each(|text| job.scratch.edit(file, |_| Ok(text.clone())))
            }),
            Some(_) if job.allow_builds => run_gradle(job, &after, &locks),
            Some((file, obstacle)) => bail!(
                "only Gradle can write {}, because {obstacle}; pass --allow-builds to let it run, \
                 or make the edit and run `./gradlew {}`",
                file.display(),
                arguments(&locks).join(" ")
            ),
        }
    }

    fn locks(&self) -> bool {
        false
    }
}

/// What makes Gradle write these lockfiles.
fn arguments(locks: &[Rewritten]) -> Vec<String> {
    let tasks = locks.iter().flat_map(|lock| {
        let names: &[_] = match file_name(&lock.file) {
            NEBULA => &["generateLock", "saveLock"],
            PALANTIR => &[],
            _ => &["dependencies"],
        };
        names.iter().map(|name| format!("{}:{name}", lock.project.trim_end_matches(':')))
    });
    tasks.unique().chain(["--write-locks".to_owned()]).collect()
}

fn run_gradle(job: &Job, build: &Build, locks: &[Rewritten]) -> anyhow::Result<()> {
    locks.iter().try_for_each(|lock| job.scratch.watch(&lock.file))?;
    let wrapper = build.projects.first().context("the build has no project")?.folder.join(WRAPPER);
    let copy = job.scratch.path(&wrapper);
    let program = copy.to_str().filter(|_| copy.is_file()).unwrap_or("gradle");
    let tasks = arguments(locks);
    let arguments =
        tasks.iter().map(String::as_str).chain(["--no-daemon", "--quiet", "--console=plain"]);
    let output = job.scratch.run(&wrapper, program, &arguments.collect_vec())?;
    // The `dependencies` task succeeds even if it cannot resolve one.
    let failed =
        output.lines().find_map(|line| line.strip_suffix(" FAILED")?.rsplit("--- ").next());
    ensure!(failed.is_none(), "Gradle could not resolve {}", failed.unwrap_or_default());
    Ok(())
}
