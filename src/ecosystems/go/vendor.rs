//! The `vendor` folder. Go refuses to build while it differs from `go.mod`.

use std::path::{Path, PathBuf};

use crate::ecosystems::shared::applying::run;
use crate::fix::Job;
use crate::inventory::FileTree;
use crate::plan::{CommandLine, call};

const LIST: &str = "modules.txt";

pub(super) struct Vendor {
    folder: PathBuf,
    /// The `go` command that writes it.
    owner: &'static str,
}

impl Vendor {
    pub(super) fn of_module(tree: &FileTree, module: &Path) -> Option<Self> {
        let folder = module.join("vendor");
        tree.is_file(&folder.join(LIST)).then_some(Self { folder, owner: "mod" })
    }

    pub(super) fn of_workspace(tree: &FileTree, go_work: &Path) -> Option<Self> {
        let folder = go_work.with_file_name("vendor");
        let list = tree.read(&folder.join(LIST)).ok()??;
        list.starts_with("## workspace").then_some(Self { folder, owner: "work" })
    }

    pub(super) fn command(&self) -> CommandLine {
        call(["go", self.owner, "vendor"])
    }

    /// Has Go write the folder anew elsewhere, and takes over what differs.
    pub(super) fn renew(&self, job: &Job) -> anyhow::Result<()> {
        let elsewhere = tempfile::tempdir()?;
        let new = elsewhere.path().join("vendor");
        run(job, &[self.command(), call(["-o", &new.to_string_lossy()])].concat())?;
        job.scratch.replace_folder(&self.folder, &new)
    }
}
