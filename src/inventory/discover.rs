//! Turns the paths that a user gave into the files to read.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use tracing::debug;

use super::change::Concealment;
use super::walk::{Exclusions, Listing, Walk, may_list_dependencies, start_and_end};
use super::{FileKinds, FileTree, NamedExtractor, ProposedChange, copies, references};
use crate::model::{OptionalKind, UncheckedReason};
use crate::syntax::InputError;
use crate::system::paths::folder_of;

/// Which files to read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// Files and folders as the user gave them; a file may be `FORMAT:PATH`. Empty means the
    /// current folder.
    pub(crate) paths: Vec<PathBuf>,
    /// Patterns in `.gitignore` syntax, relative to the current folder, that a search leaves out.
    pub(crate) exclude: Vec<String>,
    /// Whether manifests among tests, fixtures, examples and docs count like any other.
    pub(crate) strict: bool,
    /// The kinds of input that are not read.
    pub(crate) skip: Vec<OptionalKind>,
    /// A change that must not be able to hide files from the search.
    pub(crate) change: Option<Arc<ProposedChange>>,
}

/// The files to read.
pub(super) struct Found<'a> {
    kinds: &'a FileKinds,
    pub(super) lockfiles: BTreeMap<PathBuf, &'a NamedExtractor>,
    /// Manifests and unreadable kinds of file, each with the folder that was searched.
    pub(super) manifests: BTreeMap<PathBuf, PathBuf>,
    /// Files that may be copies of other software, going by their names.
    pub(super) copies: BTreeSet<PathBuf>,
    pub(super) errors: Vec<InputError>,
    /// Files that may name images or Actions, going by their names.
    pub(super) referrers: BTreeSet<PathBuf>,
    /// Parts of the repository that the search could not see.
    pub(super) unseen: BTreeMap<PathBuf, UncheckedReason>,
    /// The files and folders that the user named.
    given: Vec<PathBuf>,
    strict: bool,
    wants_copies: bool,
    change: Option<Arc<ProposedChange>>,
}

/// Names of folders whose manifests are seldom what a repository ships, in lower case.
const SAMPLE_FOLDERS: &[&str] = &[
    "test",
    "tests",
    "__tests__",
    "testdata",
    "test-data",
    "test_data",
    "fixture",
    "fixtures",
    "__fixtures__",
    "test-fixtures",
    "example",
    "examples",
    "sample",
    "samples",
    "doc",
    "docs",
];

pub(super) fn select<'a>(
    tree: &FileTree,
    selection: &Selection,
    kinds: &'a FileKinds,
) -> Found<'a> {
    let (lockfiles, manifests, copies, errors, referrers, unseen, given) = Default::default();
    let (strict, change) = (selection.strict, selection.change.clone());
    let wants_copies = !selection.skip.contains(&OptionalKind::Copied);
    let mut found = Found {
        kinds,
        lockfiles,
        manifests,
        copies,
        errors,
        referrers,
        unseen,
        given,
        strict,
        wants_copies,
        change,
    };
    let here = [PathBuf::new()];
    for given in if selection.paths.is_empty() { &here[..] } else { &selection.paths } {
        let (named, path) = split_format(tree, given, kinds);
        let path = tree.relative(path);
        tree.admit(&path);
        found.given.push(path.clone());
        let outcome = match named {
            Some(extractor) => {
                found.lockfiles.insert(path, extractor);
                Ok(())
            }
            None if !tree.is_file(&path) && tree.on_disk(&path).is_dir() => {
                found.search(tree, &path, &selection.exclude)
            }
            None => found.named_file(tree, path),
        };
        found.errors.extend(outcome.err());
    }
    let links = found.concealing_links(tree, &selection.exclude);
    found.errors.extend(links);
    found
}

/// Splits `FORMAT:PATH`, unless a file has that very name.
fn split_format<'a, 'k>(
    tree: &FileTree,
    given: &'a Path,
    kinds: &'k FileKinds,
) -> (Option<&'k NamedExtractor>, &'a Path) {
    let parts =
        given.to_str().and_then(|text| text.split_once(':')).filter(|_| !tree.is_file(given));
    match parts.map(|(name, path)| (kinds.by_name(name), path)) {
        Some((Some(extractor), path)) => (Some(extractor), Path::new(path)),
        _ => (None, given),
    }
}

impl<'a> Found<'a> {
    /// Whether a folder of tests, fixtures, examples or docs lies between the file and each path
    /// by which the user asked for it.
    pub(super) fn is_among_samples(&self, file: &Path) -> bool {
        let is_sample_folder =
            |name: &OsStr| SAMPLE_FOLDERS.iter().any(|it| name.eq_ignore_ascii_case(it));
        self.is_found_only_where(file, |below| folder_of(below).iter().any(is_sample_folder))
    }

    /// Whether `test` holds for the way to the file from each path by which the user asked for it.
    /// It never does under `--strict`, or for a file that a change under review touches.
    pub(super) fn is_found_only_where(&self, file: &Path, test: impl Fn(&Path) -> bool) -> bool {
        let mut ways =
            self.given.iter().filter_map(|given| file.strip_prefix(given).ok()).peekable();
        let is_touched = self.change.as_ref().is_some_and(|change| change.touches(file));
        !self.strict && !is_touched && ways.peek().is_some() && ways.all(test)
    }

    /// A search follows no link to a folder. That hides nothing as long as it reads the folder
    /// under its own name, so this is an error for each link of the change for which it does not.
    fn concealing_links(&self, tree: &FileTree, exclude: &[String]) -> Vec<InputError> {
        let change = self.change.as_ref().filter(|_| !tree.all_tracked());
        let (Some(change), Ok(exclusions)) = (change, Exclusions::new(exclude)) else {
            return Vec::new();
        };
        let is_wanted = |path: &Path| {
            let is_below =
                |given| path.strip_prefix(given).is_ok_and(|rest| !rest.starts_with(".."));
            self.given.iter().any(is_below) && !exclusions.matches(path, true)
        };
        let is_checked = |folder: &Path| {
            let mut around = folder
                .ancestors()
                .take_while(|above| !self.given.iter().any(|given| given == above));
            tree.contains(folder)
                && is_wanted(folder)
                && !self.is_among_samples(&folder.join("*"))
                && !around.any(|above| self.kinds.is_installed(&tree.on_disk(above)))
        };
        let conceals = |path: &&PathBuf| {
            let link = tree.on_disk(path);
            link.is_symlink()
                && link.is_dir()
                && is_wanted(path)
                && !self.given.contains(path)
                && !is_checked(&tree.relative(&tree.identity(path)))
        };
        change.paths.iter().filter(conceals).map(|link| Concealment::Link.error(link)).collect()
    }

    fn named_file(&mut self, tree: &FileTree, path: PathBuf) -> Result<(), InputError> {
        let is_copy = tree.contains(&path) && copies::is_copy(tree, self.kinds, &path);
        if is_copy && self.wants_copies {
            self.copies.insert(path.clone());
        }
        if let Some(kind) = self.kinds.manifest(&path).filter(|_| tree.is_file(&path)) {
            // A manifest stands for its lockfile.
            for lockfile in kind.lockfiles_beside(tree, &path) {
                self.add(tree, self.kinds.by_path(&lockfile), lockfile);
            }
            self.manifests.insert(path.clone(), folder_of(&path).to_owned());
            return Ok(());
        }
        let extractor = match self.kinds.by_path(&path) {
            Some(extractor) => extractor,
            None if is_copy => return Ok(()),
            None if self.is_referrer(tree, &path) => {
                self.referrers.insert(path);
                return Ok(());
            }
            None => {
                let text = tree.read(&path)?;
                let text = text.ok_or_else(|| InputError::new(&path, "no such file or folder"))?;
                self.kinds.by_content(&text).ok_or_else(|| {
                    let names = self.kinds.extractors.iter().map(|named| named.name).join(", ");
                    let hint = format!("name it as FORMAT:PATH, with one of {names}");
                    InputError::new(&path, format!("its format is not known; {hint}"))
                })?
            }
        };
        self.lockfiles.entry(path).or_insert(extractor);
        Ok(())
    }

    fn is_referrer(&self, tree: &FileTree, path: &Path) -> bool {
        let readers = self.kinds.reference_readers.iter().map(Box::as_ref).collect_vec();
        references::read(tree, &readers, path, None).is_some()
    }

    fn search(
        &mut self,
        tree: &FileTree,
        folder: &Path,
        exclude: &[String],
    ) -> Result<(), InputError> {
        let exclusions = &Exclusions::new(exclude)
            .map_err(|error| InputError::new(Path::new("exclude"), error))?;
        let change = self.change.clone().filter(|_| !tree.all_tracked());
        let change = change.as_deref();
        let Listing { files, errors, unseen } = Walk {
            kinds: self.kinds,
            tree,
            folder,
            exclusions,
            change,
            wants_copies: self.wants_copies,
        }
        .run();
        self.errors.extend(errors);
        self.unseen.extend(unseen);
        let copies = files.iter().filter(|path| self.wants_copies && self.kinds.may_be_copy(path));
        self.copies.append(&mut copies.cloned().collect());
        self.referrers.extend(files.iter().filter(|path| self.kinds.may_refer(path)).cloned());
        for path in files.into_iter().filter(|path| may_list_dependencies(self.kinds, path)) {
            if let Some(kind) = self.kinds.manifest(&path) {
                // To exclude a lockfile is to exclude its project, unless a change brings it in.
                let (added, excluded): (Vec<_>, Vec<_>) = kind
                    .lockfiles_beside(tree, &path)
                    .filter(|file| exclusions.matches(file, false))
                    .partition(|file| change.is_some_and(|change| change.adds(file)));
                for lockfile in added {
                    self.add(tree, self.kinds.by_path(&lockfile), lockfile);
                }
                if !excluded.is_empty() {
                    debug!("skipped {}: the policy excludes its lockfile", path.display());
                } else {
                    debug!("found the manifest {}", path.display());
                    self.manifests.insert(path, folder.to_owned());
                }
                continue;
            }
            let extractor = self
                .kinds
                .by_path(&path)
                .or_else(|| self.kinds.by_content(&start_and_end(&tree.on_disk(&path))?));
            self.add(tree, extractor, path);
        }
        Ok(())
    }

    fn add(&mut self, tree: &FileTree, extractor: Option<&'a NamedExtractor>, path: PathBuf) {
        match extractor {
            Some(named) if named.extractor.is_skipped_by_search(&path, tree) => {
                debug!("skipped {}: its package manager would not use it", path.display())
            }
            Some(extractor) => _ = self.lockfiles.entry(path).or_insert(extractor),
            None => {}
        }
    }
}
