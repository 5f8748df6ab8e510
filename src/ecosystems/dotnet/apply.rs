//! Applies steps by editing text. A restore runs the project's code, so lockfiles are written from
//! the feeds' metadata, and by `dotnet` only with `--allow-builds`.

use std::any::Any;
use std::path::{Path, PathBuf};

use anyhow::Context;
use itertools::Itertools;
use tracing::debug;

use super::build::Build;
use super::edit::{Edit, settled};
use super::feed::{Access, Feeds};
use super::msbuild::Evaluator;
use super::relock::Relock;
use super::restored::lockfile_of;
use super::solution::all_projects;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{FileEdit, Recipe, Step};

/// For projects with a lockfile and without, since one step may touch both.
pub(super) struct ProjectEditor(pub(super) Option<Access>);

impl Recipe for ProjectEditor {}

impl PackageManager for ProjectEditor {
    fn can_apply(&self, step: &Step) -> bool {
        !step.file_edits.is_empty()
    }

    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let locked = LockedProject::all(&job.scratch.tree());
        write_edits(job)?;
        let tree = job.scratch.tree();
        let evaluator = Evaluator::new(&tree);
        for project in locked {
            let after = Build::all(&evaluator, &project.path)?;
            let feeds = Feeds::beside(&tree, &project.path, self.0.as_ref());
            let relock = Relock { before: &project.builds, after: &after, feeds: &feeds };
            let text = job.scratch.read(&project.lockfile)?;
            if project.lockfile == job.graph.file || relock.is_needed(&text) {
                project.lock(job, relock.rewrite(&text))?;
            }
        }
        Ok(())
    }

    /// It locks every project that its edits touch, so none is left behind.
    fn locks(&self) -> bool {
        false
    }
}

/// Makes the edits of a job's steps. Where two raise one text, the higher counts.
pub(super) fn write_edits(job: &Job) -> anyhow::Result<()> {
    let edits = job.steps.iter().flat_map(|step| &step.file_edits);
    let edits = edits.filter_map(|edit| (&**edit as &dyn Any).downcast_ref::<Edit>());
    let edits = settled(&edits.cloned().collect_vec());
    edits.iter().try_for_each(|edit| job.scratch.edit(edit.file(), |text| edit.apply(text)))
}

/// A project with a lockfile, as it is before the edits.
struct LockedProject {
    path: PathBuf,
    lockfile: PathBuf,
    builds: Vec<Build>,
}

impl LockedProject {
    /// Also those that the check leaves out, since they may share the edited text.
    fn all(tree: &FileTree) -> Vec<Self> {
        let evaluator = Evaluator::new(tree);
        let locked = all_projects(tree).into_iter().filter_map(|path| {
            let lockfile = lockfile_of(tree, &path)?;
            Some(Self { builds: Build::all(&evaluator, &path).ok()?, path, lockfile })
        });
        locked.unique_by(|project| project.lockfile.clone()).collect()
    }

    fn lock(&self, job: &Job, rewritten: anyhow::Result<String>) -> anyhow::Result<()> {
        match rewritten {
            Ok(text) => job.scratch.edit(&self.lockfile, |_| Ok(text)),
            Err(cause) if job.allow_builds => {
                debug!("{} is left to dotnet: {cause:#}", self.lockfile.display());
                self.restore(job)
            }
            Err(cause) => Err(cause).with_context(|| {
                format!(
                    "{} cannot be written without `dotnet restore`, which runs the project's code \
                     and needs --allow-builds",
                    self.lockfile.display()
                )
            }),
        }
    }

    fn restore(&self, job: &Job) -> anyhow::Result<()> {
        job.scratch.watch(&self.lockfile)?;
        let project = Path::new(".").join(self.path.file_name().unwrap_or_default());
        let arguments = [
            "restore",
            &project.to_string_lossy(),
            "--force-evaluate",
            "--no-dependencies",
            "-nodeReuse:false",
            "-property:RestoreLockedMode=false",
        ];
        job.scratch.run(&self.lockfile, "dotnet", &arguments).map(drop)
    }
}
