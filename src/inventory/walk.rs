//! Lists the files below a folder that may be dependency files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use ignore::WalkState;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use itertools::Itertools;
use tracing::debug;

use super::{FileKinds, FileTree};
use crate::syntax::InputError;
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

/// A search of one folder.
pub(super) struct Walk<'a> {
    pub(super) kinds: &'a FileKinds,
    pub(super) tree: &'a FileTree,
    /// Relative to the current folder, as are the results.
    pub(super) folder: &'a Path,
    pub(super) exclusions: &'a Exclusions,
}

impl Walk<'_> {
    /// The files worth a look, and an error for each folder that could not be listed.
    pub(super) fn run(&self) -> (BTreeSet<PathBuf>, Vec<InputError>) {
        let root = self.tree.on_disk(self.folder);
        let repository = git_root(&root).filter(|_| !self.tree.all_tracked());
        let has_index = |top: &Path| top.join(".git").is_file() || top.join(".git/index").exists();
        // Git lists the tracked files while the walk runs.
        let git = repository.is_some_and(has_index).then(|| list_tracked(&root));
        let (mut files, errors) = self.walk(&root, !self.tree.all_tracked(), repository.is_some());
        match git.map(|git| git?.wait_with_output().ok().filter(|ran| ran.status.success())) {
            Some(Some(tracked)) => self.add_tracked(&root, &tracked.stdout, &mut files),
            // Without git's word on what is tracked, nothing may be left out as ignored.
            Some(None) => return self.walk(&root, false, true),
            None => {}
        }
        (files, errors)
    }

    fn walk(
        &self,
        root: &Path,
        honour_gitignore: bool,
        in_repository: bool,
    ) -> (BTreeSet<PathBuf>, Vec<InputError>) {
        let relative =
            |path: &Path| normalize(&self.folder.join(path.strip_prefix(root).unwrap_or(path)));
        let (sender, results) = std::sync::mpsc::channel();
        let mut walker = ignore::WalkBuilder::new(root);
        walker.standard_filters(false).git_ignore(honour_gitignore);
        walker.parents(in_repository).require_git(in_repository).build_parallel().run(|| {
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
        results.try_iter().partition_result()
    }

    /// Adds the files that `.gitignore` hid from the walk although git tracks them.
    fn add_tracked(&self, root: &Path, listing: &[u8], files: &mut BTreeSet<PathBuf>) {
        let listing = String::from_utf8_lossy(listing);
        for name in listing.split('\0').map(Path::new).filter(|name| self.is_candidate(name)) {
            let path = normalize(&self.folder.join(name));
            let mut folders = name.ancestors().skip(1).filter(|folder| *folder != "");
            if !files.contains(&path)
                && !self.exclusions.matches(&path, false)
                && !folders.any(|folder| self.kinds.is_installed(&root.join(folder)))
                && root.join(name).is_file()
            {
                files.insert(path);
            }
        }
    }

    fn is_candidate(&self, path: &Path) -> bool {
        let by_content =
            matches!(path.extension().and_then(|it| it.to_str()), Some("json" | "xml" | "txt"));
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
