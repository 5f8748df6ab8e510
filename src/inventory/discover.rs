//! Turns the paths that a user gave into the files to read.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::extractor::{Extractor, FileKinds};
use super::tree::FileTree;
use crate::syntax::{InputError, text};
use crate::system::paths::{folder_of, git_root, normalize};

/// Which files to read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// Files and folders as the user gave them; a file may be `FORMAT:PATH`. Empty means the
    /// current folder.
    pub(crate) paths: Vec<PathBuf>,
    /// Patterns in `.gitignore` syntax, relative to the current folder, that a search leaves out.
    pub(crate) exclude: Vec<String>,
}

pub(crate) struct Found<'a> {
    kinds: &'a FileKinds,
    pub(crate) lockfiles: BTreeMap<PathBuf, &'a dyn Extractor>,
    /// Manifests and unreadable kinds of file, each with the folder that was searched.
    pub(crate) manifests: BTreeMap<PathBuf, PathBuf>,
    pub(crate) errors: Vec<InputError>,
}

pub(crate) fn select<'a>(
    tree: &FileTree,
    selection: &Selection,
    kinds: &'a FileKinds,
) -> Found<'a> {
    let (lockfiles, manifests, errors) = Default::default();
    let mut found = Found { kinds, lockfiles, manifests, errors };
    let here = [PathBuf::new()];
    for given in if selection.paths.is_empty() { &here[..] } else { &selection.paths } {
        let (named, path) = split_format(tree, given, kinds);
        let path = tree.relative(path);
        tree.admit(&path);
        let outcome = match named {
            Some(reader) => {
                found.lockfiles.insert(path, reader);
                Ok(())
            }
            None if !tree.is_file(&path) && tree.on_disk(&path).is_dir() => {
                found.search(tree, &path, &selection.exclude)
            }
            None => found.named_file(tree, path),
        };
        found.errors.extend(outcome.err());
    }
    found
}

fn split_format<'a, 'k>(
    tree: &FileTree,
    given: &'a Path,
    kinds: &'k FileKinds,
) -> (Option<&'k dyn Extractor>, &'a Path) {
    let parts = given.to_str().and_then(|it| it.split_once(':')).filter(|_| !tree.is_file(given));
    match parts.map(|(name, path)| (kinds.by_name(name), path)) {
        Some((Some(reader), path)) => (Some(reader), Path::new(path)),
        _ => (None, given),
    }
}

impl<'a> Found<'a> {
    fn named_file(&mut self, tree: &FileTree, path: PathBuf) -> Result<(), InputError> {
        if let Some(kind) = self.kinds.manifest(&path).filter(|_| tree.is_file(&path)) {
            // A manifest stands for its lockfile.
            let beside = kind.lockfiles.iter().map(|it| path.with_file_name(it));
            for lockfile in beside.filter(|it| tree.is_file(it)) {
                self.add(tree, self.kinds.by_path(&lockfile), lockfile);
            }
            self.manifests.insert(path.clone(), folder_of(&path).to_owned());
            return Ok(());
        }
        let reader = match self.kinds.by_path(&path) {
            Some(reader) => reader,
            None => {
                let text = tree.read(&path)?;
                let text = text.ok_or_else(|| InputError::new(&path, "no such file or folder"))?;
                self.kinds.by_content(&text).ok_or_else(|| {
                    let names: Vec<_> = self.kinds.extractors().map(Extractor::name).collect();
                    let hint = format!("name it as FORMAT:PATH, with one of {}", names.join(", "));
                    InputError::new(&path, format!("its format is not known; {hint}"))
                })?
            }
        };
        self.lockfiles.entry(path).or_insert(reader);
        Ok(())
    }

    fn search(
        &mut self,
        tree: &FileTree,
        folder: &Path,
        exclude: &[String],
    ) -> Result<(), InputError> {
        let excluded =
            exclusions(exclude).map_err(|error| InputError::new(Path::new("exclude"), error))?;
        let root = tree.on_disk(folder);
        let repository = git_root(&root).filter(|_| !tree.all_tracked());
        let has_index = repository
            .is_some_and(|it| it.join(".git").is_file() || it.join(".git/index").exists());
        let listing = has_index.then(|| list_tracked(&root));

        let kinds = self.kinds;
        let walk = |honour_gitignore| Walk {
            kinds,
            root: &root,
            folder,
            excluded: &excluded,
            honour_gitignore,
            in_repository: repository.is_some(),
        };
        let (mut files, mut errors) = walk(!tree.all_tracked()).run();
        match listing.map(|git| git?.wait_with_output().ok().filter(|it| it.status.success())) {
            Some(Some(listing)) => walk(true).add_tracked(&listing.stdout, &mut files),
            // Without git's word on what is tracked, nothing may be left out as ignored.
            Some(None) => (files, errors) = walk(false).run(),
            None => {}
        }
        self.errors.extend(errors);
        for path in files {
            if let Some(kind) = self.kinds.manifest(&path) {
                // To exclude a lockfile is to exclude its project.
                let mut beside = kind.lockfiles.iter().map(|it| path.with_file_name(it));
                if !beside.any(|it| walk(false).is_excluded(&it, false) && tree.is_file(&it)) {
                    self.manifests.insert(path, folder.to_owned());
                }
                continue;
            }
            let reader = self
                .kinds
                .by_path(&path)
                .or_else(|| self.kinds.by_content(&sample(&tree.on_disk(&path))?));
            self.add(tree, reader, path);
        }
        Ok(())
    }

    fn add(&mut self, tree: &FileTree, reader: Option<&'a dyn Extractor>, path: PathBuf) {
        if let Some(reader) = reader.filter(|it| !it.is_superseded(&path, tree)) {
            self.lockfiles.entry(path).or_insert(reader);
        }
    }
}

pub(crate) fn exclusions(patterns: &[String]) -> Result<Gitignore, ignore::Error> {
    let mut builder = GitignoreBuilder::new(".");
    for pattern in patterns {
        builder.add_line(
            None,
            pattern.strip_prefix('.').filter(|it| it.starts_with('/')).unwrap_or(pattern),
        )?;
    }
    builder.build()
}

pub(crate) fn is_excluded(excluded: &Gitignore, path: &Path, is_folder: bool) -> bool {
    !path.has_root() && excluded.matched_path_or_any_parents(path, is_folder).is_ignore()
}

/// Starts listing the files that git tracks: `.gitignore` does not apply to those.
fn list_tracked(folder: &Path) -> Option<Child> {
    // A file system monitor is a command that the repository's configuration chooses.
    Command::new("git")
        .args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--cached"])
        .current_dir(folder)
        // Inside a git hook, these would make git take `folder` for the top of the work tree.
        .env_remove("GIT_DIR")
        .env_remove("GIT_WORK_TREE")
        .env_remove("GIT_INDEX_FILE")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .ok()
}

struct Walk<'a> {
    kinds: &'a FileKinds,
    root: &'a Path,
    /// `root`, relative to the current folder.
    folder: &'a Path,
    excluded: &'a Gitignore,
    honour_gitignore: bool,
    in_repository: bool,
}

impl Walk<'_> {
    fn run(&self) -> (BTreeSet<PathBuf>, Vec<InputError>) {
        let (sender, results) = std::sync::mpsc::channel();
        let walker = ignore::WalkBuilder::new(self.root)
            .standard_filters(false)
            .git_ignore(self.honour_gitignore)
            .parents(self.in_repository)
            .require_git(self.in_repository)
            .build_parallel();
        walker.run(|| {
            Box::new(|entry| {
                match entry {
                    Ok(entry) if entry.file_type().is_some_and(|it| it.is_dir()) => {
                        let excluded = self.is_excluded(&self.shown(entry.path()), true);
                        if entry.depth() > 0 && (excluded || self.kinds.is_installed(entry.path()))
                        {
                            return ignore::WalkState::Skip;
                        }
                    }
                    Ok(entry) if self.is_candidate(entry.path()) => {
                        let path = self.shown(entry.path());
                        if !self.is_excluded(&path, false) {
                            sender.send(Ok(path)).ok();
                        }
                    }
                    // A folder that cannot be listed may hold a lockfile. A bad pattern hides none.
                    Err(error) if error.is_io() => drop(sender.send(Err(self.error(&error)))),
                    _ => {}
                }
                ignore::WalkState::Continue
            })
        });
        let (mut files, mut errors) = (BTreeSet::new(), Vec::new());
        for result in results.try_iter() {
            match result {
                Ok(path) => drop(files.insert(path)),
                Err(error) => errors.push(error),
            }
        }
        (files, errors)
    }

    fn add_tracked(&self, listing: &[u8], files: &mut BTreeSet<PathBuf>) {
        for name in String::from_utf8_lossy(listing).split('\0').map(Path::new) {
            if !self.is_candidate(name) {
                continue;
            }
            let path = normalize(&self.folder.join(name));
            let mut folders = name.ancestors().skip(1).filter(|it| !it.as_os_str().is_empty());
            if !files.contains(&path)
                && !self.is_excluded(&path, false)
                && !folders.any(|it| self.kinds.is_installed(&self.root.join(it)))
                && self.root.join(name).is_file()
            {
                files.insert(path);
            }
        }
    }

    fn is_candidate(&self, path: &Path) -> bool {
        let by_content =
            path.extension().is_some_and(|it| it == "json" || it == "xml" || it == "txt");
        by_content || self.kinds.by_path(path).is_some() || self.kinds.manifest(path).is_some()
    }

    fn shown(&self, path: &Path) -> PathBuf {
        normalize(&self.folder.join(path.strip_prefix(self.root).unwrap_or(path)))
    }

    fn is_excluded(&self, path: &Path, is_folder: bool) -> bool {
        is_excluded(self.excluded, path, is_folder)
    }

    fn error(&self, error: &ignore::Error) -> InputError {
        match error {
            ignore::Error::WithDepth { err, .. } => self.error(err),
            ignore::Error::WithPath { path, err } => InputError::new(&self.shown(path), err),
            _ => InputError::new(self.folder, error),
        }
    }
}

/// The start and end of a file, where a document says what it is. Links are not followed.
fn sample(path: &Path) -> Option<String> {
    const PART: u64 = 8 << 10;
    let length = path.symlink_metadata().ok().filter(|it| it.is_file())?.len();
    let mut file = File::open(path).ok()?;
    let mut bytes = Vec::with_capacity(2 * PART as usize + 4);
    file.by_ref().take(PART).read_to_end(&mut bytes).ok()?;
    // A multiple of four keeps UTF-16 and UTF-32 in step.
    file.seek(SeekFrom::Start((length.saturating_sub(PART) & !3).max(PART))).ok()?;
    file.take(PART + 4).read_to_end(&mut bytes).ok()?;
    text::decode_any_code_page(bytes).ok()
}
