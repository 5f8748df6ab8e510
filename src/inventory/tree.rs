//! The files of a repository, as extractors see them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{DirEntry, File};
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use super::RawFile;
use crate::syntax::{InputError, SourceFile, text};
use crate::system::paths::{follow_links_into, git_root, normalize};
use crate::system::text_file;
use crate::system::threads::lock;

/// The files of one repository. Extractors get every file through it, so that it can keep them
/// inside the repository and record what was read.
#[derive(Default)]
pub(crate) struct FileTree {
    current: PathBuf,
    /// The folders that may be read: the repository, and those of paths that the user named.
    roots: Mutex<Vec<PathBuf>>,
    /// Files that stand in for the disk.
    memory: Option<BTreeMap<PathBuf, Vec<u8>>>,
    /// New texts for files that are there.
    edited: BTreeMap<PathBuf, String>,
    /// Whether git tracks every file, so that `.gitignore` hides none.
    all_tracked: bool,
    /// Every file read so far.
    read: Mutex<BTreeSet<PathBuf>>,
    /// Errors that did not stop an extractor.
    tolerated: Mutex<Vec<InputError>>,
}

impl FileTree {
    /// Relative paths start at `current`. The repository is the git work tree around it, or
    /// else `current` itself.
    pub(crate) fn new(current: &Path) -> Self {
        let current = real(&current.join("."));
        let root = git_root(&current).unwrap_or(&current).to_owned();
        Self { current, roots: Mutex::new(vec![root]), ..Self::default() }
    }

    /// The files of another commit, written out under `root`. `current` stands for the
    /// current folder there. Git tracks all of them, so `.gitignore` hides none.
    pub(crate) fn of_commit(root: &Path, current: &Path) -> Self {
        Self { roots: Mutex::new(vec![real(root)]), all_tracked: true, ..Self::new(current) }
    }

    /// The same repository, as it would be with these texts.
    pub(crate) fn with_edits<'p>(
        &self,
        texts: impl IntoIterator<Item = (&'p Path, String)>,
    ) -> Self {
        Self {
            current: self.current.clone(),
            roots: Mutex::new(lock(&self.roots).clone()),
            memory: self.memory.clone(),
            edited: self
                .edited
                .clone()
                .into_iter()
                .chain(texts.into_iter().map(|(path, text)| (normalize(path), text)))
                .collect(),
            all_tracked: self.all_tracked,
            ..Self::default()
        }
    }

    /// A repository that holds only these files.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn in_memory<P: AsRef<Path>, B: AsRef<[u8]>>(
        files: impl IntoIterator<Item = (P, B)>,
    ) -> Self {
        let files = files
            .into_iter()
            .map(|(path, bytes)| (normalize(path.as_ref()), bytes.as_ref().into()));
        Self { memory: Some(files.collect()), all_tracked: true, ..Self::default() }
    }

    /// The decoded file, or `None` if there is none. One outside the repository is an error.
    pub(crate) fn read(&self, path: &Path) -> Result<Option<String>, InputError> {
        let path = normalize(path);
        if let Some(text) = self.edited.get(&path) {
            return Ok(Some(text.clone()));
        }
        let Some(bytes) = self.bytes(&path).map_err(|error| InputError::new(&path, error))? else {
            return Ok(None);
        };
        let text = text::decode_any_code_page(bytes).map_err(|error| InputError::new(&path, error));
        lock(&self.read).insert(path);
        text.map(Some)
    }

    /// Why a file that [`Self::read`] accepts cannot be decoded without guessing, if it cannot.
    pub(super) fn encoding_fault(&self, path: &Path) -> Option<anyhow::Error> {
        text::decode(self.bytes(path).ok()??).err()
    }

    /// Like [`Self::read`], for a file that errors and spans will point into.
    pub(crate) fn open(&self, path: &Path) -> Result<Option<SourceFile>, InputError> {
        let source = self.read(path)?.map(|text| SourceFile::new(&normalize(path), text));
        source
            .as_ref()
            .map(|file| file.check_no_conflict_markers().and(file.check_item_limit()))
            .transpose()?;
        Ok(source)
    }

    /// Opens a file that a search found, to read parts of it. `None` for what is no regular file,
    /// or is a link out of the repository. It does not count as read until [`Self::note_read`].
    pub(super) fn open_raw<'a>(&'a self, path: &'a Path) -> io::Result<Option<RawFile<'a>>> {
        if let Some(files) = &self.memory {
            return Ok(files.get(path).map(|bytes| RawFile::in_memory(path, bytes)));
        }
        let full = self.on_disk(path);
        let mut metadata = full.symlink_metadata()?;
        if metadata.is_symlink() && self.contains(path) {
            metadata = full.metadata().unwrap_or(metadata);
        }
        if !metadata.is_file() {
            return Ok(None);
        }
        Ok(Some(RawFile::on_disk(path, File::open(full)?, metadata.len())))
    }

    /// A file that may turn out to be of no interest. It does not count as read until
    /// [`Self::note_read`].
    pub(super) fn peek(&self, path: &Path) -> Result<Option<SourceFile>, InputError> {
        let text = match self.edited.get(path) {
            Some(text) => Ok(Some(text.clone())),
            None => {
                self.bytes(path).and_then(|bytes| bytes.map(text::decode_any_code_page).transpose())
            }
        };
        let text = text.map_err(|error| InputError::new(path, error))?;
        Ok(text.map(|text| SourceFile::new(path, text)))
    }

    pub(super) fn note_read(&self, path: &Path) {
        lock(&self.read).insert(path.to_owned());
    }

    pub(crate) fn is_file(&self, path: &Path) -> bool {
        match &self.memory {
            Some(files) => files.contains_key(&normalize(path)),
            None => self.on_disk(path).is_file(),
        }
    }

    /// The names in a folder of the repository, sorted, each with whether it is a folder. A link
    /// to a folder is not one.
    pub(crate) fn list(&self, folder: &Path) -> BTreeSet<(String, bool)> {
        if let Some(files) = &self.memory {
            let inside = files.keys().filter_map(|path| path.strip_prefix(folder).ok());
            let entry = |rest: &Path| {
                Some((rest.iter().next()?.to_str()?.to_owned(), rest.iter().count() > 1))
            };
            return inside.filter_map(entry).collect();
        }
        let entries = self.contains(folder).then(|| self.on_disk(folder).read_dir().ok()).flatten();
        let entries = entries.into_iter().flatten().flatten();
        let named = |entry: DirEntry| {
            Some((entry.file_name().into_string().ok()?, entry.file_type().ok()?.is_dir()))
        };
        entries.filter_map(named).collect()
    }

    /// Whether the path, with its links followed, is inside the repository.
    pub(crate) fn contains(&self, path: &Path) -> bool {
        let path = normalize(path);
        match self.memory {
            Some(_) => path.is_relative() && !path.starts_with(".."),
            None => {
                let path = self.identity(&path);
                lock(&self.roots).iter().any(|root| path.starts_with(root))
            }
        }
    }

    /// A folder and those around it, the nearest first, as far as the repository goes.
    pub(crate) fn folders_from(&self, folder: &Path) -> impl Iterator<Item = PathBuf> {
        let up = |folder: &PathBuf| {
            let above = normalize(&folder.join(".."));
            (self.on_disk(&above) != self.on_disk(folder)).then_some(above)
        };
        std::iter::successors(Some(folder.to_owned()), up)
            .take_while(|folder| self.contains(folder))
    }

    /// Every file read so far, sorted.
    pub(crate) fn files_read(&self) -> Vec<PathBuf> {
        lock(&self.read).iter().cloned().collect()
    }

    /// The absolute path of a path from the current folder.
    pub(crate) fn on_disk(&self, path: &Path) -> PathBuf {
        normalize(&self.current.join(path))
    }

    /// The same for every path that leads to one file, so that links cannot make a loop endless.
    pub(crate) fn identity(&self, path: &Path) -> PathBuf {
        if self.memory.is_some() {
            return normalize(path);
        }
        // The current folder has no links left, so only the parts below it need a look.
        let full = self.on_disk(path);
        let mut below = full.ancestors().take_while(|&part| part != self.current);
        let is_plain =
            cfg!(unix) && full.starts_with(&self.current) && !below.any(Path::is_symlink);
        if is_plain { full } else { real(&full) }
    }

    /// The path as reports show it: relative to the current folder, without `./`.
    pub(crate) fn relative(&self, path: &Path) -> PathBuf {
        if self.memory.is_some() {
            return normalize(path);
        }
        let mut full = self.on_disk(path);
        // The current folder may have been reached through a link, as `/tmp` is on macOS.
        if let (true, Some(parent), Some(name)) =
            (path.is_absolute(), full.parent(), full.file_name())
        {
            let root = git_root(&self.current).unwrap_or(&self.current);
            full = follow_links_into(root, &full).unwrap_or_else(|| {
                if full.is_dir() { real(&full) } else { real(parent).join(name) }
            });
        }
        let climb = self.current.ancestors().enumerate().find_map(|(levels, ancestor)| {
            let rest = full.strip_prefix(ancestor).ok()?;
            let up = std::iter::repeat_n(Component::ParentDir, levels);
            Some(up.chain(rest.components()).collect())
        });
        climb.unwrap_or(full)
    }

    /// Lets extractors into the repository around a path that the user named. A link inside the
    /// repository is the repository's choice, not the user's, and opens nothing.
    pub(super) fn admit(&self, path: &Path) {
        let full = self.on_disk(path);
        let mut roots = lock(&self.roots);
        if self.memory.is_none() && !roots.iter().any(|root| full.starts_with(root)) {
            let full = real(&full);
            let folder = if full.is_dir() { &full } else { full.parent().unwrap_or(&full) };
            roots.push(git_root(folder).unwrap_or(folder).to_owned());
        }
    }

    /// Keeps an error for the inventory, so that the extractor can go on with what it has.
    pub(crate) fn tolerate<T>(&self, result: Result<T, InputError>) -> Option<T> {
        result.map_err(|error| lock(&self.tolerated).push(error)).ok()
    }

    pub(super) fn take_tolerated(&self) -> Vec<InputError> {
        std::mem::take(&mut lock(&self.tolerated))
    }

    pub(super) fn all_tracked(&self) -> bool {
        self.all_tracked
    }

    fn bytes(&self, path: &Path) -> anyhow::Result<Option<Vec<u8>>> {
        if let Some(files) = &self.memory {
            return Ok(files.get(path).cloned());
        }
        let full = self.on_disk(path);
        let absent = [ErrorKind::NotFound, ErrorKind::NotADirectory];
        if full.symlink_metadata().is_err_and(|error| absent.contains(&error.kind())) {
            return Ok(None);
        }
        anyhow::ensure!(self.contains(path), "it is outside the repository, so it is not read");
        text_file::read_bytes(&full).map(Some)
    }
}

/// The path with its links followed, if it exists.
fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| normalize(path))
}
