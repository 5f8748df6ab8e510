//! The scratch copy of a repository that `fix` works in. The real files are written once, at the
//! end, so that an error, an interrupt or a dry run leaves them as they were.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, ensure};

use super::{ToolNeeds, process};
use crate::inventory::FileTree;
use crate::syntax::text;
use crate::system::paths::{git_root, normalize};
use crate::system::threads::lock;

/// A larger file is linked rather than copied, unless it is a dependency file.
const MAX_COPY_BYTES: u64 = 4 << 20;

/// The scratch folder, for [`abandon`]. Writing the real files holds this lock.
static SCRATCH: Mutex<Option<PathBuf>> = Mutex::new(None);

/// For an interrupt: stops the package manager and removes the scratch copy. No real file is
/// being written, or will be, while the result is held.
pub(crate) fn abandon() -> impl Sized {
    let scratch = lock(&SCRATCH);
    let stopped = process::stop();
    scratch.iter().for_each(|folder| drop(fs::remove_dir_all(folder)));
    (scratch, stopped)
}

/// Each watched file's bytes, or `None` for one that is not there.
pub(crate) type Snapshot = BTreeMap<PathBuf, Option<Vec<u8>>>;

/// A temporary folder that holds each copied file under its whole absolute path. Paths given to
/// its methods are relative to the current folder.
pub(crate) struct ScratchCopy {
    folder: tempfile::TempDir,
    needs: ToolNeeds,
    current: PathBuf,
    /// The top folders of the copied repositories.
    roots: BTreeSet<PathBuf>,
    /// The files that may be written back, as they were at the start.
    originals: RefCell<Snapshot>,
}

/// A real file's bytes, and what they are to be.
pub(crate) struct Rewrite {
    pub(crate) path: PathBuf,
    pub(crate) old: Option<Vec<u8>>,
    pub(crate) new: Vec<u8>,
}

impl ScratchCopy {
    /// Copies the repositories that hold these dependency files.
    pub(crate) fn new(files: &[PathBuf], needs: ToolNeeds) -> anyhow::Result<Self> {
        let current = Path::new(".").canonicalize()?;
        let root = |file: &PathBuf| {
            let full = normalize(&current.join(file));
            let folder =
                if full.starts_with(&current) { &current } else { full.parent().unwrap_or(&full) };
            git_root(&full).unwrap_or(folder).to_owned()
        };
        let all: BTreeSet<PathBuf> = files.iter().map(root).collect();
        let is_nested = |root: &Path| root.ancestors().skip(1).any(|above| all.contains(above));
        let roots = all.iter().filter(|root| !is_nested(root)).cloned().collect();
        let folder = tempfile::Builder::new().prefix("kevgraph-fix-").tempdir()?;
        *lock(&SCRATCH) = Some(folder.path().to_owned());
        let scratch = Self { folder, needs, roots, current, originals: RefCell::default() };
        fs::create_dir_all(scratch.path(Path::new("")))?;
        for root in &scratch.roots {
            let context = || format!("cannot make a scratch copy of {}", root.display());
            scratch.copy_repository(root).with_context(context)?;
        }
        for file in files {
            scratch.watch(file)?;
        }
        scratch.roots.iter().for_each(|root| scratch.link_surroundings(root));
        Ok(scratch)
    }

    /// The copy's files, for a scan.
    pub(crate) fn tree(&self) -> FileTree {
        FileTree::of_commit(self.folder.path(), &self.path(Path::new("")))
    }

    /// Where the copy of a file is.
    pub(crate) fn path(&self, path: &Path) -> PathBuf {
        self.copy_of(&normalize(&self.current.join(path)))
    }

    /// Runs a command in a lockfile's folder, and returns all that it printed, with the real paths
    /// in place of the copy's.
    pub(crate) fn run(
        &self,
        lockfile: &Path,
        program: &str,
        arguments: &[&str],
    ) -> anyhow::Result<String> {
        let folder = self.path(&lockfile.with_file_name(""));
        let real_paths = |output: &str| output.replace(&*self.folder.path().to_string_lossy(), "");
        process::run(&folder, program, arguments, &self.needs, real_paths)
    }

    /// Like [`Self::path`], for an absolute path.
    fn copy_of(&self, real: &Path) -> PathBuf {
        let parts = real.components().filter(|part| matches!(part, Component::Normal(_)));
        self.folder.path().join(parts.collect::<PathBuf>())
    }

    fn copy_repository(&self, root: &Path) -> anyhow::Result<()> {
        let own = self.folder.path().to_owned();
        let mut walk = ignore::WalkBuilder::new(root);
        walk.hidden(false).parents(false).ignore(false).git_global(false).require_git(false);
        let skipped = [&[".git"], &self.needs.installed[..]].concat();
        walk.filter_entry(move |entry| {
            entry.path() != own && !skipped.iter().any(|name| entry.file_name() == *name)
        });
        // What cannot be read here, the package manager could not read either.
        for entry in walk.build().flatten() {
            let (real, copy) = (entry.path(), self.copy_of(entry.path()));
            let Ok(metadata) = entry.metadata() else { continue };
            if metadata.is_dir() {
                fs::create_dir_all(&copy)?;
                for name in &self.needs.settings {
                    drop(fs::copy(real.join(name), copy.join(name)));
                }
                continue;
            }
            let Ok(mut target) = real.canonicalize() else { continue };
            if metadata.is_symlink() && target.starts_with(root) {
                target = self.copy_of(&target);
            }
            let has_extension = |extension: &&str| real.extension() == Some(extension.as_ref());
            let is_program = self.needs.programs.iter().any(has_extension);
            let should_link =
                metadata.is_symlink() || metadata.len() > MAX_COPY_BYTES && !is_program;
            if !(should_link && link(&target, &copy)) && real.is_file() && !copy.exists() {
                unless_error(ErrorKind::PermissionDenied, fs::copy(real, &copy))?;
            }
        }
        // Some builds take their version from git.
        let git = root.join(".git");
        if git.exists() {
            link(&git, &self.copy_of(&git));
        }
        Ok(())
    }

    /// Keeps `../library` and the settings of the folders above within reach. Their manifests
    /// stay out of it, so that no package manager writes a lockfile there.
    fn link_surroundings(&self, root: &Path) {
        let entries = |folder: &Path| folder.read_dir().into_iter().flatten().flatten().take(1000);
        for entry in root.ancestors().skip(1).flat_map(entries) {
            if entry.path().is_dir() || entry.file_name().as_encoded_bytes().starts_with(b".") {
                link(&entry.path(), &self.copy_of(&entry.path()));
            }
        }
    }

    /// Makes a file one that may be written back. Its copy becomes a file of its own, so that no
    /// write can follow a link to the real one.
    fn watch(&self, path: &Path) -> anyhow::Result<()> {
        if self.originals.borrow().contains_key(path) {
            return Ok(());
        }
        let (real, copy) = (normalize(&self.current.join(path)), self.path(path));
        let existing = copy.ancestors().skip(1).find_map(|folder| folder.canonicalize().ok());
        let top = self.folder.path().canonicalize().ok();
        let is_inside = existing.zip(top).is_some_and(|(folder, top)| folder.starts_with(top))
            && self.roots.iter().any(|root| real.starts_with(root));
        ensure!(is_inside, "{} is outside the repository", path.display());
        let original = read(&real)?;
        write(&copy, original.as_deref())?;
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
            let changed = read(&self.path(path))?.filter(|now| Some(now) != old.as_ref());
            let Some(now) = changed else { continue };
            let original = old.as_deref().unwrap_or_default();
            let new = text::rewrite(original, |_| text::decode_any_code_page(now))?;
            if Some(&new) != old.as_ref() {
                rewrites.push(Rewrite { path: path.clone(), old: old.clone(), new });
            }
        }
        Ok(rewrites)
    }

    /// Writes the real files: all of them, or none.
    pub(crate) fn commit(&self, rewrites: &[Rewrite]) -> anyhow::Result<()> {
        let _no_interrupt = lock(&SCRATCH);
        let mut ready = Vec::new();
        for Rewrite { path, old, new } in rewrites {
            let (real, shown) = (self.current.join(path), path.display());
            ensure!(read(&real)? == *old, "{shown} changed while fix ran; nothing was written");
            let real = real.canonicalize().unwrap_or(real);
            let file = write_beside(&real, new, &self.path(path))
                .with_context(|| format!("cannot write {shown}; nothing was written"))?;
            ready.push((file, real, old));
        }
        let mut done: Vec<(PathBuf, &Option<Vec<u8>>)> = Vec::new();
        for (file, real, old) in ready {
            if let Err(error) = file.persist(&real) {
                for (real, old) in done {
                    old.as_ref()
                        .map_or_else(|| fs::remove_file(&real), |old| fs::write(&real, old))?;
                }
                return Err(error).with_context(|| format!("cannot replace {}", real.display()));
            }
            done.push((real, old));
        }
        Ok(())
    }
}

/// A new file next to `real`, with its permissions, or with those of `copy` if it is new.
fn write_beside(real: &Path, bytes: &[u8], copy: &Path) -> anyhow::Result<tempfile::NamedTempFile> {
    let mut file = tempfile::NamedTempFile::new_in(real.parent().context("it has no folder")?)?;
    file.write_all(bytes)?;
    file.as_file().set_permissions(real.metadata().or_else(|_| copy.metadata())?.permissions())?;
    file.as_file().sync_all()?;
    Ok(file)
}

/// Turns one kind of error into `None`.
fn unless_error<T>(kind: ErrorKind, result: io::Result<T>) -> io::Result<Option<T>> {
    result.map(Some).or_else(|error| if error.kind() == kind { Ok(None) } else { Err(error) })
}

fn read(path: &Path) -> anyhow::Result<Option<Vec<u8>>> {
    let context = || format!("cannot read {}", path.display());
    unless_error(ErrorKind::NotFound, fs::read(path)).with_context(context)
}

/// Replaces whatever is at a path in the copy, a link too.
fn write(copy: &Path, bytes: Option<&[u8]>) -> anyhow::Result<()> {
    unless_error(ErrorKind::NotFound, fs::remove_file(copy))?;
    if let Some(bytes) = bytes {
        copy.parent().map(fs::create_dir_all).transpose()?;
        fs::write(copy, bytes)?;
    }
    Ok(())
}

/// Whether a link could be made. Windows needs a privilege for them, so there it makes none.
fn link(target: &Path, copy: &Path) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, copy).is_ok();
    #[cfg(not(unix))]
    {
        let _ = (target, copy);
        false
    }
}
