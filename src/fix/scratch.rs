//! The scratch copy of a repository that `fix` works in. The real files are written once, at the
//! end, so that an error, an interrupt or a dry run leaves them as they were.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use anyhow::{Context, ensure};

use super::process;
use super::tool_needs::ToolNeeds;
use crate::inventory::FileTree;
use crate::syntax::text;
use crate::system::paths::{git_root, normalize};
use crate::system::threads::lock;

/// A larger file is linked rather than copied, unless it is a dependency file.
const LARGEST_COPY: u64 = 4 << 20;

/// The scratch folder, for [`abandon`]. Writing the real files holds this lock.
static SCRATCH: Mutex<Option<PathBuf>> = Mutex::new(None);

fn scratch() -> MutexGuard<'static, Option<PathBuf>> {
    lock(&SCRATCH)
}

/// For an interrupt: stops the package manager and removes the scratch copy. No real file is
/// being written, or will be, while the result is held.
pub(crate) fn abandon() -> impl Sized {
    let scratch = scratch();
    let stopped = super::process::stop();
    scratch.iter().for_each(|folder| drop(fs::remove_dir_all(folder)));
    (scratch, stopped)
}

/// Each watched file's bytes, or `None` for one that is not there.
pub(crate) type Snapshot = BTreeMap<PathBuf, Option<Vec<u8>>>;

/// Paths are relative to the current folder, whose twin lies at the same depth in the copy.
pub(crate) struct ScratchCopy {
    folder: tempfile::TempDir,
    needs: ToolNeeds,
    current: PathBuf,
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
        let outermost =
            all.iter().filter(|it| !it.ancestors().skip(1).any(|above| all.contains(above)));
        let folder = tempfile::Builder::new().prefix("kevgraph-fix-").tempdir()?;
        *scratch() = Some(folder.path().to_owned());
        let scratch = Self {
            folder,
            needs,
            roots: outermost.cloned().collect(),
            current,
            originals: RefCell::default(),
        };
        fs::create_dir_all(scratch.path(Path::new("")))?;
        for root in &scratch.roots {
            scratch
                .copy(root)
                .with_context(|| format!("cannot make a scratch copy of {}", root.display()))?;
        }
        for file in files {
            scratch.watch(file)?;
        }
        scratch.roots.iter().for_each(|root| scratch.link_surroundings(root));
        Ok(scratch)
    }

    pub(crate) fn tree(&self) -> FileTree {
        let top = self.folder.path();
        FileTree::of_commit(top, &self.path(Path::new("")))
    }

    pub(crate) fn path(&self, path: &Path) -> PathBuf {
        self.twin(&normalize(&self.current.join(path)))
    }

    /// Runs a command in a lockfile's folder, and returns all that it printed, with the real paths
    /// in place of the copy's.
    pub(crate) fn run(
        &self,
        lockfile: &Path,
        program: &str,
        arguments: &[&str],
    ) -> anyhow::Result<String> {
        let unmask = |output: &str| output.replace(&*self.folder.path().to_string_lossy(), "");
        process::run(
            &self.path(&lockfile.with_file_name("")),
            program,
            arguments,
            &self.needs,
            unmask,
        )
    }

    fn twin(&self, real: &Path) -> PathBuf {
        let parts = real.components().filter(|it| matches!(it, Component::Normal(_)));
        self.folder.path().join(parts.collect::<PathBuf>())
    }

    fn copy(&self, root: &Path) -> anyhow::Result<()> {
        let own = self.folder.path().to_owned();
        let mut walk = ignore::WalkBuilder::new(root);
        walk.hidden(false).parents(false).ignore(false).git_global(false).require_git(false);
        let installed = [&[".git"], &self.needs.installed[..]].concat();
        walk.filter_entry(move |it| {
            it.path() != own && !installed.iter().any(|name| it.file_name() == *name)
        });
        // What cannot be read here, the package manager could not read either.
        for entry in walk.build().flatten() {
            let (real, twin) = (entry.path(), self.twin(entry.path()));
            let Ok(metadata) = entry.metadata() else { continue };
            if metadata.is_dir() {
                fs::create_dir_all(&twin)?;
                self.needs
                    .settings
                    .iter()
                    .for_each(|name| drop(fs::copy(real.join(name), twin.join(name))));
            } else if let Ok(target) = real.canonicalize().map(|it| {
                if it.starts_with(root) && metadata.is_symlink() { self.twin(&it) } else { it }
            }) {
                let is_script =
                    self.needs.programs.iter().any(|it| real.extension() == Some(it.as_ref()));
                let linked = (metadata.is_symlink() || metadata.len() > LARGEST_COPY && !is_script)
                    && link(&target, &twin);
                if !linked && real.is_file() && !twin.exists() {
                    fs::copy(real, &twin).or_else(|it| {
                        if it.kind() == ErrorKind::PermissionDenied { Ok(0) } else { Err(it) }
                    })?;
                }
            }
        }
        // Some builds take their version from git.
        let git = root.join(".git");
        if git.exists() {
            link(&git, &self.twin(&git));
        }
        Ok(())
    }

    /// Keeps `../library` and the settings of the folders above within reach. Their manifests
    /// stay out of it, so that no package manager writes a lockfile there.
    fn link_surroundings(&self, root: &Path) {
        for entry in root
            .ancestors()
            .skip(1)
            .flat_map(|it| it.read_dir().into_iter().flatten().flatten().take(1000))
        {
            if entry.path().is_dir() || entry.file_name().as_encoded_bytes().starts_with(b".") {
                link(&entry.path(), &self.twin(&entry.path()));
            }
        }
    }

    /// Makes a file one that may be written back. Its twin becomes a file of its own, so that no
    /// write can follow a link to the real one.
    fn watch(&self, path: &Path) -> anyhow::Result<()> {
        if self.originals.borrow().contains_key(path) {
            return Ok(());
        }
        let (real, twin) = (normalize(&self.current.join(path)), self.path(path));
        let existing = twin.ancestors().skip(1).find_map(|it| it.canonicalize().ok());
        let inside = existing.is_some_and(|it| {
            self.folder.path().canonicalize().is_ok_and(|top| it.starts_with(top))
        });
        ensure!(
            inside && self.roots.iter().any(|it| real.starts_with(it)),
            "{} is outside the repository",
            path.display()
        );
        let original = read(&real)?;
        write(&twin, original.as_deref())?;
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
        let twin = self.path(path);
        let bytes = text::rewrite(&read(&twin)?.unwrap_or_default(), change);
        write(&twin, Some(&bytes.with_context(|| format!("cannot edit {}", path.display()))?))
    }

    pub(crate) fn save(&self) -> anyhow::Result<Snapshot> {
        self.originals
            .borrow()
            .keys()
            .map(|path| Ok((path.clone(), read(&self.path(path))?)))
            .collect()
    }

    pub(crate) fn restore(&self, saved: &Snapshot) -> anyhow::Result<()> {
        self.restore_where(saved, |_| true)
    }

    /// Puts back the manifests, and leaves the lockfile as it is now.
    pub(crate) fn restore_all_but(&self, saved: &Snapshot, lockfile: &Path) -> anyhow::Result<()> {
        self.restore_where(saved, |path| path != lockfile)
    }

    fn restore_where(
        &self,
        saved: &Snapshot,
        wanted: impl Fn(&Path) -> bool,
    ) -> anyhow::Result<()> {
        for (path, original) in self.originals.borrow().iter().filter(|it| wanted(it.0)) {
            write(&self.path(path), saved.get(path).unwrap_or(original).as_deref())?;
        }
        Ok(())
    }

    /// The files that differ now, each in the encoding and line ends that it had.
    pub(crate) fn rewrites(&self) -> anyhow::Result<Vec<Rewrite>> {
        let mut rewrites = Vec::new();
        for (path, old) in self.originals.borrow().iter() {
            let Some(now) = read(&self.path(path))?.filter(|it| Some(it) != old.as_ref()) else {
                continue;
            };
            let new = text::rewrite(old.as_deref().unwrap_or_default(), |_| {
                text::decode_any_code_page(now)
            })?;
            if Some(&new) != old.as_ref() {
                rewrites.push(Rewrite { path: path.clone(), old: old.clone(), new });
            }
        }
        Ok(rewrites)
    }

    /// Writes the real files: all of them, or none.
    pub(crate) fn commit(&self, rewrites: &[Rewrite]) -> anyhow::Result<()> {
        let _no_interrupt = scratch();
        let mut ready = Vec::new();
        for Rewrite { path, old, new } in rewrites {
            let real = self.current.join(path);
            ensure!(
                read(&real)? == *old,
                "{} changed while fix ran; nothing was written",
                path.display()
            );
            let real = real.canonicalize().unwrap_or(real);
            let beside = write_beside(&real, new, &self.path(path));
            ready.push((
                beside.with_context(|| {
                    format!("cannot write {}; nothing was written", path.display())
                })?,
                real,
                old,
            ));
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

/// A new file next to `real`, with its permissions, or with those of `twin` if it is new.
fn write_beside(real: &Path, bytes: &[u8], twin: &Path) -> anyhow::Result<tempfile::NamedTempFile> {
    let mut file = tempfile::NamedTempFile::new_in(real.parent().context("it has no folder")?)?;
    file.write_all(bytes)?;
    file.as_file().set_permissions(real.metadata().or_else(|_| twin.metadata())?.permissions())?;
    file.as_file().sync_all()?;
    Ok(file)
}

fn read(path: &Path) -> anyhow::Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some).with_context(|| format!("cannot read {}", path.display())),
    }
}

/// Replaces whatever is at a path in the copy, a link too.
fn write(twin: &Path, bytes: Option<&[u8]>) -> anyhow::Result<()> {
    fs::remove_file(twin)
        .or_else(|it| if it.kind() == ErrorKind::NotFound { Ok(()) } else { Err(it) })?;
    if let Some(bytes) = bytes {
        twin.parent().map(fs::create_dir_all).transpose()?;
        fs::write(twin, bytes)?;
    }
    Ok(())
}

/// Whether a link could be made. Windows needs a privilege for them, so there it makes none.
fn link(target: &Path, twin: &Path) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, twin).is_ok();
    #[cfg(not(unix))]
    {
        let _ = (target, twin);
        false
    }
}
