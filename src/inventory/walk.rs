//! Lists the files below a folder that may be dependency files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use ignore::WalkState;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use itertools::Itertools;
use tracing::debug;

use super::tracked::{self, Tracked};
use super::{FileKinds, FileTree};
use crate::model::UncheckedReason;
use crate::syntax::{InputError, text};
use crate::system::paths::{git_root, normalize};

/// The policy's `exclude` patterns, in `.gitignore` syntax.
pub(super) struct Exclusions(Gitignore);

impl Exclusions {
    pub(super) fn new(patterns: &[String]) -> Result<Self, ignore::Error> {
        let mut builder = GitignoreBuilder::new(".");
        for pattern in patterns {
            let anchored = pattern.strip_prefix('.').filter(|rest| rest.starts_with('/'));
            builder.add_line(None, anchored.unwrap_or(pattern))?;
        }
        builder.build().map(Self)
    }

    pub(super) fn matches(&self, path: &Path, is_folder: bool) -> bool {
        !path.has_root() && self.0.matched_path_or_any_parents(path, is_folder).is_ignore()
    }
}

/// What a search came upon.
#[derive(Default)]
pub(super) struct Listing {
    /// The files worth a look.
    pub(super) files: BTreeSet<PathBuf>,
    /// One for each folder that could not be listed.
    pub(super) errors: Vec<InputError>,
    /// What the repository holds and the search could not see.
    pub(super) unseen: BTreeMap<PathBuf, UncheckedReason>,
}

/// A search of one folder.
pub(super) struct Walk<'a> {
    pub(super) kinds: &'a FileKinds,
    pub(super) tree: &'a FileTree,
    /// Relative to the current folder, as are the results.
    pub(super) folder: &'a Path,
    pub(super) exclusions: &'a Exclusions,
}

impl Walk<'_> {
    pub(super) fn run(&self) -> Listing {
        let root = self.tree.on_disk(self.folder);
        let has_index = |top: &Path| top.join(".git").is_file() || top.join(".git/index").exists();
        let repository = git_root(&root).filter(|_| !self.tree.all_tracked());
        // Git lists the tracked files while the walk runs.
        let git = repository.is_some_and(has_index).then(|| tracked::start_listing(&root));
        // Only git can say that an ignored file is not tracked, so without it none is left out.
        let mut listing = self.walk(&root, repository.is_some());
        match git.map(|git| git?.wait_with_output().ok().filter(|ran| ran.status.success())) {
            Some(Some(output)) => {
                let index = String::from_utf8_lossy(&output.stdout);
                tracked::entries(&index)
                    .for_each(|entry| self.add_tracked(&root, &entry, &mut listing));
                return listing;
            }
            Some(None) => listing = self.walk(&root, false),
            None => {}
        }
        let gitmodules = text::read(&root.join(".gitmodules")).unwrap_or_default();
        tracked::submodules(&gitmodules)
            .for_each(|path| self.add_submodule(&root, &path, &mut listing));
        listing
    }

    fn walk(&self, root: &Path, honour_gitignore: bool) -> Listing {
        let relative =
            |path: &Path| normalize(&self.folder.join(path.strip_prefix(root).unwrap_or(path)));
        let (sender, results) = std::sync::mpsc::channel();
        let mut walker = ignore::WalkBuilder::new(root);
        walker.standard_filters(false).git_ignore(honour_gitignore);
        walker.parents(honour_gitignore).build_parallel().run(|| {
            Box::new(|entry| {
                match entry {
                    Ok(entry) if entry.file_type().is_some_and(|kind| kind.is_dir()) => {
                        let skip = entry.depth() > 0
                            && self.skips_folder(entry.path(), &relative(entry.path()));
                        return if skip { WalkState::Skip } else { WalkState::Continue };
                    }
                    Ok(entry) if self.is_candidate(entry.path()) => {
                        let path = relative(entry.path());
                        if !self.is_excluded(&path, false) {
                            sender.send(Ok(path)).ok();
                        }
                    }
                    // A folder that cannot be listed may hold a lockfile. A bad pattern hides none.
                    Err(error) if error.is_io() => {
                        _ = sender.send(Err(self.error(&error, &relative)))
                    }
                    _ => {}
                }
                WalkState::Continue
            })
        });
        let (files, errors) = results.try_iter().partition_result();
        Listing { files, errors, ..Listing::default() }
    }

    /// Adds a tracked file that `.gitignore` hid from the walk, or notes why it cannot be read.
    fn add_tracked(&self, root: &Path, entry: &Tracked, listing: &mut Listing) {
        if entry.is_submodule {
            return self.add_submodule(root, entry.path, listing);
        }
        if !self.is_candidate(entry.path) {
            return;
        }
        let path = normalize(&self.folder.join(entry.path));
        if listing.files.contains(&path) || self.exclusions.matches(&path, false) {
            return;
        }
        let folders = entry.path.ancestors().skip(1).filter(|folder| *folder != "");
        let skipped = folders.filter(|folder| self.kinds.is_installed(&root.join(folder))).last();
        let (path, reason) = match skipped {
            None if root.join(entry.path).is_file() => {
                listing.files.insert(path);
                return;
            }
            None if entry.is_sparse => (path, UncheckedReason::NotCheckedOut),
            None => return,
            Some(folder) => (normalize(&self.folder.join(folder)), UncheckedReason::SkippedFolder),
        };
        if self.kinds.is_dependency_file(entry.path) {
            listing.unseen.insert(path, reason);
        }
    }

    fn add_submodule(&self, root: &Path, submodule: &Path, listing: &mut Listing) {
        let path = normalize(&self.folder.join(submodule));
        let has_files =
            root.join(submodule).read_dir().is_ok_and(|mut files| files.next().is_some());
        if !has_files && !self.exclusions.matches(&path, true) {
            listing.unseen.insert(path, UncheckedReason::MissingSubmodule);
        }
    }

    fn is_candidate(&self, path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default();
        let by_content =
            ["json", "xml", "txt"].iter().any(|known| extension.eq_ignore_ascii_case(known));
        by_content || self.kinds.by_path(path).is_some() || self.kinds.manifest(path).is_some()
    }

    fn skips_folder(&self, on_disk: &Path, folder: &Path) -> bool {
        let is_installed = self.kinds.is_installed(on_disk);
        if is_installed {
            debug!("skipped {}: a package manager or version control fills it", folder.display());
        }
        is_installed || self.is_excluded(folder, true)
    }

    fn is_excluded(&self, path: &Path, is_folder: bool) -> bool {
        let is_excluded = self.exclusions.matches(path, is_folder);
        if is_excluded {
            debug!("skipped {}: the policy excludes it", path.display());
        }
        is_excluded
    }

    fn error(&self, error: &ignore::Error, relative: &dyn Fn(&Path) -> PathBuf) -> InputError {
        match error {
            ignore::Error::WithDepth { err, .. } => self.error(err, relative),
            ignore::Error::WithPath { path, err } => InputError::new(&relative(path), err),
            _ => InputError::new(self.folder, error),
        }
    }
}
