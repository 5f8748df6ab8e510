//! Copies of the repository in temporary folders.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, ensure};
use tracing::debug;

use super::process::{self, TOOL_TIME_LIMIT};
use super::process_tree::Group;
use super::tool_needs::ToolNeeds;
use crate::system::paths::{git_root, normalize};
use crate::system::threads::lock;

/// For locking, a larger file is linked rather than copied, unless it is a dependency file.
const MAX_COPY_BYTES: u64 = 4 << 20;

/// The extensions of the sources and media that make up most of a repository. A scan names those
/// that it reads, and only some package managers read any.
const BULK: &str = "js jsx ts tsx mts vue svelte map snap css scss sass less html md mdx rst \
                    java class c cc cpp h hpp csv po png jpg jpeg gif webp avif svg ico \
                    woff woff2 ttf otf eot mp3 mp4 webm wav pdf";

/// The temporary folders, for [`abandon`]. Whatever an interrupt must not cut short holds this lock.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// For an interrupt: ends the running command and removes the copies. No real file is being
/// written, or will be, while the result is held.
pub(crate) fn abandon() -> impl Sized {
    let folders = lock(&FOLDERS);
    let stopped = process::stop();
    folders.iter().for_each(|folder| drop(fs::remove_dir_all(folder)));
    (folders, stopped)
}

/// An interrupt waits until the result is dropped.
pub(super) fn hold_off_interrupts() -> impl Sized {
    lock(&FOLDERS)
}

/// A temporary folder that holds each copied file under its whole absolute path.
pub(super) struct RepositoryCopy {
    folder: tempfile::TempDir,
    current: PathBuf,
    /// The top folders of the copied repositories.
    roots: BTreeSet<PathBuf>,
}

impl RepositoryCopy {
    /// An empty copy of the repositories that hold these files.
    pub(super) fn around(files: &[PathBuf]) -> anyhow::Result<Self> {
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
        Self::empty(current, roots)
    }

    fn empty(current: PathBuf, roots: BTreeSet<PathBuf>) -> anyhow::Result<Self> {
        let mut folders = lock(&FOLDERS);
        let folder = tempfile::Builder::new().prefix("kevgraph-fix-").tempdir()?;
        folders.push(folder.path().to_owned());
        let copy = Self { folder, current, roots };
        fs::create_dir_all(copy.path(Path::new("")))?;
        Ok(copy)
    }

    pub(super) fn top(&self) -> &Path {
        self.folder.path()
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = &Path> {
        self.roots.iter().map(PathBuf::as_path)
    }

    /// The absolute path of a real file.
    pub(super) fn real(&self, path: &Path) -> PathBuf {
        normalize(&self.current.join(path))
    }

    /// Where the copy of a file is. A relative path starts at the current folder.
    pub(super) fn path(&self, path: &Path) -> PathBuf {
        let real = self.real(path);
        let parts = real.components().filter(|part| matches!(part, Component::Normal(_)));
        self.top().join(parts.collect::<PathBuf>())
    }

    pub(super) fn with_real_paths(&self, output: &str) -> String {
        output.replace(&*self.top().to_string_lossy(), "")
    }

    /// Fails for a file that a write could reach through a link out of the copy.
    pub(super) fn ensure_inside(&self, path: &Path) -> anyhow::Result<()> {
        let (real, copy) = (self.real(path), self.path(path));
        let existing = copy.ancestors().skip(1).find_map(|folder| folder.canonicalize().ok());
        let top = self.top().canonicalize().ok();
        let is_inside = existing.zip(top).is_some_and(|(folder, top)| folder.starts_with(top))
            && self.roots().any(|root| real.starts_with(root));
        ensure!(is_inside, "{} is outside the repository", path.display());
        Ok(())
    }

    /// Copies what any package manager may read, and returns the real paths of the rest.
    pub(super) fn fill_for_locking(&self, needs: &ToolNeeds) -> anyhow::Result<Vec<PathBuf>> {
        let is_bulk = |file: &PathBuf| {
            let extension = file.extension().unwrap_or_default();
            BULK.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
        };
        let mut deferred = Vec::new();
        for root in self.roots() {
            let (bulk, rest): (Vec<_>, _) =
                self.copy_folders(root, needs)?.into_iter().partition(is_bulk);
            rest.iter().try_for_each(|real| self.add_for_locking(real, needs))?;
            deferred.extend(bulk);
            // Some builds take their version from git.
            let git = root.join(".git");
            if git.exists() {
                link(&git, &self.path(&git));
            }
        }
        Ok(deferred)
    }

    pub(super) fn add_for_locking(&self, real: &Path, needs: &ToolNeeds) -> anyhow::Result<()> {
        let has_extension = |extension: &&str| real.extension() == Some(extension.as_ref());
        let is_program = needs.programs.iter().any(has_extension);
        self.add(real, if is_program { u64::MAX } else { MAX_COPY_BYTES })
    }

    /// A new copy of the same repositories, with all their files and a git directory of its own,
    /// so that nothing that tests write in it reaches a real file.
    pub(super) fn fresh_for_tests(&self, needs: &ToolNeeds) -> anyhow::Result<Self> {
        let copy = Self::empty(self.current.clone(), self.roots.clone())?;
        for root in copy.roots() {
            let mut files = copy.copy_folders(root, needs)?;
            if root.join(".git").exists() {
                let ignored = copy.clone_git(root).inspect_err(|error| debug!("{error:#}"));
                files.extend(ignored.unwrap_or_default());
            }
            files.iter().try_for_each(|real| copy.add(real, u64::MAX))?;
        }
        copy.link_surroundings(&[&[".git"], &needs.installed[..]].concat());
        Ok(copy)
    }

    /// Makes the folders that git does not ignore, with their settings, and returns their files.
    fn copy_folders(&self, root: &Path, needs: &ToolNeeds) -> anyhow::Result<Vec<PathBuf>> {
        let temporary = lock(&FOLDERS).clone();
        let mut walk = ignore::WalkBuilder::new(root);
        walk.hidden(false).parents(false).ignore(false).git_global(false).require_git(false);
        let skipped = [&[".git"], &needs.installed[..]].concat();
        walk.filter_entry(move |entry| {
            !temporary.iter().any(|folder| folder == entry.path())
                && !skipped.iter().any(|name| entry.file_name() == *name)
        });
        let mut files = Vec::new();
        // What cannot be read here, the package manager could not read either.
        for entry in walk.build().flatten() {
            if !entry.file_type().is_some_and(|kind| kind.is_dir()) {
                files.push(entry.into_path());
                continue;
            }
            let _no_interrupt = hold_off_interrupts();
            let (real, copy) = (entry.path(), self.path(entry.path()));
            fs::create_dir_all(&copy).with_context(|| cannot_copy(real))?;
            for name in &needs.settings {
                drop(fs::copy(real.join(name), copy.join(name)));
            }
        }
        Ok(files)
    }

    /// Copies a file, unless it is there. A link stays a link, and a file of more than `max_bytes`
    /// becomes one.
    fn add(&self, real: &Path, max_bytes: u64) -> anyhow::Result<()> {
        let _no_interrupt = hold_off_interrupts();
        let copy = self.path(real);
        let Ok(metadata) = real.symlink_metadata() else { return Ok(()) };
        if copy.symlink_metadata().is_ok() {
            return Ok(());
        }
        copy.parent().map(fs::create_dir_all).transpose().with_context(|| cannot_copy(real))?;
        let target = match metadata.is_symlink() {
            true => self.link_target(real),
            false => (metadata.len() > max_bytes).then(|| real.to_owned()),
        };
        if !target.is_some_and(|target| link(&target, &copy)) && real.is_file() {
            let copied = unless_error(ErrorKind::PermissionDenied, fs::copy(real, &copy));
            copied.with_context(|| cannot_copy(real))?;
        }
        Ok(())
    }

    /// Where the copy of a link leads: into the copy, if the link stays inside the repository.
    fn link_target(&self, real: &Path) -> Option<PathBuf> {
        // It may lead to what a build has yet to make.
        let as_written = || Some(normalize(&real.parent()?.join(real.read_link().ok()?)));
        let target = real.canonicalize().ok().or_else(as_written)?;
        let is_inside = self.roots().any(|root| target.starts_with(root));
        Some(if is_inside { self.path(&target) } else { target })
    }

    /// Gives the copy the repository's commits and references, but not its settings, which may hold
    /// a token. Returns the files that git tracks although they are ignored, as a build's wrapper
    /// often is.
    fn clone_git(&self, root: &Path) -> anyhow::Result<Vec<PathBuf>> {
        let git = |folder: &Path, arguments: &[&str]| {
            let mut command = process::installed("git")?;
            command.args(arguments).current_dir(folder);
            let finished = process::execute(command, TOOL_TIME_LIMIT, Group::Shared)?;
            ensure!(finished.is_success(), "git failed: {}", finished.output);
            Ok(finished.output)
        };
        let (copy, source) = (self.path(root), root.to_string_lossy());
        let named = "clone.defaultRemoteName=origin";
        git(&copy, &["-c", named, "clone", "--quiet", "--mirror", "--shared", &source, ".git"])?;
        git(&copy, &["config", "--file=.git/config", "--remove-section", "remote.origin"])?;
        git(&copy, &["config", "--file=.git/config", "core.bare", "false"])?;
        // A repository may have no commit yet.
        drop(git(&copy, &["read-tree", "HEAD"]));
        let ignored =
            git(root, &["ls-files", "-z", "--cached", "--ignored", "--exclude-standard"])?;
        Ok(ignored.split_terminator('\0').map(|file| root.join(file)).collect())
    }

    /// Keeps `../library` and the settings of the folders above within reach. Their manifests
    /// stay out of it, so that no package manager writes a lockfile there, and so do the `skipped`
    /// names.
    pub(super) fn link_surroundings(&self, skipped: &[&str]) {
        let _no_interrupt = hold_off_interrupts();
        let entries = |folder: &Path| folder.read_dir().into_iter().flatten().flatten().take(1000);
        for entry in self.roots().flat_map(|root| root.ancestors().skip(1)).flat_map(entries) {
            let (name, real) = (entry.file_name(), entry.path());
            let is_wanted = real.is_dir() || name.as_encoded_bytes().starts_with(b".");
            if is_wanted && !skipped.iter().any(|skipped| name == *skipped) {
                link(&real, &self.path(&real));
            }
        }
    }
}

fn cannot_copy(real: &Path) -> String {
    format!("cannot make a scratch copy of {}", real.display())
}

/// Turns one kind of error into `None`.
fn unless_error<T>(kind: ErrorKind, result: io::Result<T>) -> io::Result<Option<T>> {
    result.map(Some).or_else(|error| if error.kind() == kind { Ok(None) } else { Err(error) })
}

pub(super) fn read(path: &Path) -> anyhow::Result<Option<Vec<u8>>> {
    let context = || format!("cannot read {}", path.display());
    unless_error(ErrorKind::NotFound, fs::read(path)).with_context(context)
}

/// Replaces whatever is at a path in a copy, a link too.
pub(super) fn write(copy: &Path, bytes: Option<&[u8]>) -> anyhow::Result<()> {
    let _no_interrupt = hold_off_interrupts();
    // A script that is a dependency file stays a program.
    let permissions = copy.metadata().map(|old| old.permissions()).ok();
    unless_error(ErrorKind::NotFound, fs::remove_file(copy))?;
    if let Some(bytes) = bytes {
        copy.parent().map(fs::create_dir_all).transpose()?;
        fs::write(copy, bytes)?;
        let writable = permissions.filter(|permissions| !permissions.readonly());
        writable.map(|permissions| fs::set_permissions(copy, permissions)).transpose()?;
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
