//! The scratch copy of a repository that `fix` works in. The real files are written once, at the
//! end, so that an error, an interrupt or a dry run leaves them as they were.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use itertools::Itertools;

use super::copy::{self, RepositoryCopy, read, write};
use super::process;
use super::tool_needs::ToolNeeds;
use crate::inventory::FileTree;
use crate::syntax::text;
use crate::system::digest::digest;
use crate::system::paths::slashed;

/// Each watched file's bytes, or `None` for one that is not there.
pub(crate) type Snapshot = BTreeMap<PathBuf, Option<Vec<u8>>>;

/// The copy in which manifests are edited and lockfiles locked. Paths given to its methods are
/// relative to the current folder.
pub(crate) struct ScratchCopy {
    pub(super) copy: RepositoryCopy,
    pub(super) needs: ToolNeeds,
    /// The real paths of the sources and media, which are copied only once a tool may read them.
    deferred: RefCell<Vec<PathBuf>>,
    /// The files that may be written back, as they were at the start.
    originals: RefCell<Snapshot>,
    /// The folders of vendored dependencies that were written anew.
    pub(super) vendored: RefCell<BTreeSet<PathBuf>>,
}

/// A real file's bytes, and what they are to be.
pub(crate) struct Rewrite {
    pub(crate) path: PathBuf,
    pub(crate) old: Option<Vec<u8>>,
    /// `None` if it is to be removed.
    pub(crate) new: Option<Vec<u8>>,
    /// The folder of vendored dependencies that it is in.
    pub(crate) vendored_in: Option<PathBuf>,
}

impl Rewrite {
    /// What to call the changed files. A vendored folder stands for all in it.
    pub(crate) fn names(rewrites: &[Self]) -> impl Iterator<Item = String> {
        let paths = rewrites.iter().map(|file| file.vendored_in.as_ref().unwrap_or(&file.path));
        paths.unique().map(|path| slashed(path))
    }

    /// What tells one new content from another.
    pub(crate) fn digest(&self) -> String {
        self.new.as_deref().map_or_else(|| "removed".to_owned(), digest)
    }
}

impl ScratchCopy {
    /// Copies the repositories that hold these dependency files.
    pub(crate) fn new(files: &[PathBuf], needs: ToolNeeds) -> anyhow::Result<Self> {
        let copy = RepositoryCopy::around(files)?;
        let deferred = RefCell::new(copy.fill_for_locking(&needs)?);
        let scratch = Self {
            copy,
            needs,
            deferred,
            originals: RefCell::default(),
            vendored: RefCell::default(),
        };
        files.iter().try_for_each(|file| scratch.watch(file))?;
        scratch.copy.link_surroundings(&[]);
        Ok(scratch)
    }

    /// The copy's files, for a scan.
    pub(crate) fn tree(&self) -> FileTree {
        FileTree::of_commit(self.copy.top(), &self.path(Path::new("")))
    }

    /// Where the copy of a file is.
    pub(crate) fn path(&self, path: &Path) -> PathBuf {
        self.copy.path(path)
    }

    /// Runs a command in a lockfile's folder, and returns all that it printed, with the real paths
    /// in place of the copy's.
    pub(crate) fn run(
        &self,
        lockfile: &Path,
        program: &str,
        arguments: &[&str],
    ) -> anyhow::Result<String> {
        for real in self.deferred.take() {
            self.copy.add_for_locking(&real, &self.needs)?;
        }
        self.run_on_manifests(lockfile, program, arguments)
    }

    /// Like [`Self::run`], for a command that reads no source code, so that none need be copied.
    pub(crate) fn run_on_manifests(
        &self,
        lockfile: &Path,
        program: &str,
        arguments: &[&str],
    ) -> anyhow::Result<String> {
        let folder = self.path(&lockfile.with_file_name(""));
        let real_paths = |output: &str| self.copy.with_real_paths(output);
        process::run_tool(&folder, program, arguments, &self.needs, real_paths)
    }

    /// Makes a file one that may be written back. Its copy becomes a file of its own, so that no
    /// write can follow a link to the real one.
    pub(crate) fn watch(&self, path: &Path) -> anyhow::Result<()> {
        if self.originals.borrow().contains_key(path) {
            return Ok(());
        }
        self.copy.ensure_inside(path)?;
        let original = read(&self.copy.real(path))?;
        write(&self.path(path), original.as_deref())?;
        self.originals.borrow_mut().insert(path.to_owned(), original);
        Ok(())
    }

    /// The decoded text; empty if there is no such file.
    pub(crate) fn read(&self, path: &Path) -> anyhow::Result<String> {
        let bytes = read(&self.path(path))?.unwrap_or_default();
        text::decode_any_code_page(bytes).with_context(|| path.display().to_string())
    }

    /// Changes a file's text, or makes the file, keeping its encoding and line ends.
    pub(crate) fn edit(
        &self,
        path: &Path,
        change: impl FnOnce(&str) -> anyhow::Result<String>,
    ) -> anyhow::Result<()> {
        self.watch(path)?;
        let copy = self.path(path);
        let bytes = text::rewrite(&read(&copy)?.unwrap_or_default(), change);
        write(&copy, Some(&bytes.with_context(|| format!("cannot edit {}", path.display()))?))
    }

    /// The watched files as they are now, to restore later.
    pub(crate) fn snapshot(&self) -> anyhow::Result<Snapshot> {
        let originals = self.originals.borrow();
        originals.keys().map(|path| Ok((path.clone(), read(&self.path(path))?))).collect()
    }

    pub(crate) fn restore(&self, saved: &Snapshot) -> anyhow::Result<()> {
        self.originals.borrow().keys().try_for_each(|path| self.restore_file(saved, path))
    }

    /// Puts back the manifests, and leaves the lockfile as it is now.
    pub(crate) fn restore_all_but(&self, saved: &Snapshot, lockfile: &Path) -> anyhow::Result<()> {
        let originals = self.originals.borrow();
        let mut manifests = originals.keys().filter(|&path| path != lockfile);
        manifests.try_for_each(|path| self.restore_file(saved, path))
    }

    /// A file that was first watched after the snapshot goes back to its original.
    fn restore_file(&self, saved: &Snapshot, path: &Path) -> anyhow::Result<()> {
        write(
            &self.path(path),
            saved.get(path).unwrap_or(&self.originals.borrow()[path]).as_deref(),
        )
    }

    /// The files that differ now, each in the encoding and line ends that it had.
    pub(crate) fn rewrites(&self) -> anyhow::Result<Vec<Rewrite>> {
        let mut rewrites = Vec::new();
        for (path, old) in self.originals.borrow().iter() {
            let vendored = self.vendored.borrow();
            let vendored_in = vendored.iter().find(|folder| path.starts_with(folder)).cloned();
            let new = match read(&self.path(path))? {
                now if vendored_in.is_some() || now == *old => now,
                None => continue,
                Some(now) => {
                    let original = old.as_deref().unwrap_or_default();
                    Some(text::rewrite(original, |_| text::decode_any_code_page(now))?)
                }
            };
            if new != *old {
                rewrites.push(Rewrite { path: path.clone(), old: old.clone(), new, vendored_in });
            }
        }
        Ok(rewrites)
    }

    /// Writes the real files: all of them, or none.
    pub(crate) fn commit(&self, rewrites: &[Rewrite]) -> anyhow::Result<()> {
        let _no_interrupt = copy::hold_off_interrupts();
        let mut ready = Vec::new();
        for Rewrite { path, old, new, .. } in rewrites {
            let (real, shown) = (self.copy.real(path), path.display());
            ensure!(read(&real)? == *old, "{shown} changed while fix ran; nothing was written");
            // A write goes through a link; a removal takes the link itself.
            let real = real.canonicalize().ok().filter(|_| new.is_some()).unwrap_or(real);
            let file = new.as_ref().map(|new| write_beside(&real, new, &self.path(path)));
            let file = file
                .transpose()
                .with_context(|| format!("cannot write {shown}; nothing was written"))?;
            ready.push((file, real, old));
        }
        let mut done: Vec<(PathBuf, &Option<Vec<u8>>)> = Vec::new();
        for (file, real, old) in ready {
            let outcome = match file {
                Some(file) => file.persist(&real).map(drop).map_err(|failure| failure.error),
                None => fs::remove_file(&real),
            };
            if let Err(error) = outcome {
                for (real, old) in done {
                    old.as_ref()
                        .map_or_else(|| fs::remove_file(&real), |old| fs::write(&real, old))?;
                }
                return Err(error).with_context(|| format!("cannot replace {}", real.display()));
            }
            done.push((real, old));
        }
        for (removed, _) in done.iter().filter(|(real, _)| !real.exists()) {
            // Only an empty folder can be removed in this way.
            let _ = removed.ancestors().skip(1).try_for_each(fs::remove_dir);
        }
        Ok(())
    }
}

/// A new file next to `real`, with its permissions, or with those of `copy` if it is new.
fn write_beside(real: &Path, bytes: &[u8], copy: &Path) -> anyhow::Result<tempfile::NamedTempFile> {
    let folder = real.parent().context("it has no folder")?;
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().set_permissions(real.metadata().or_else(|_| copy.metadata())?.permissions())?;
    file.as_file().sync_all()?;
    Ok(file)
}
