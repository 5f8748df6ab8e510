//! Lists the files below a folder that may be dependency files.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use ignore::WalkState;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use itertools::Itertools;
use tracing::debug;

use super::change::Concealment;
use super::tracked::{self, Tracked};
use super::{FileKinds, FileTree, ProposedChange, copies};
use crate::model::UncheckedReason;
use crate::syntax::{InputError, text};
use crate::system::paths::{git_root, normalize, slashed_pattern};

/// Most of a repository's files have these. Nothing claims them, so a search does not ask.
const UNREAD_EXTENSIONS: &[&str] = &[
    "c", "cc", "class", "cpp", "css", "gif", "go", "java", "jpg", "jsx", "map", "md", "png", "rs",
    "scss", "svg", "ts", "tsx",
];
/// Such a file may be a copy or load one, but it is never a manifest or a lockfile.
const WEB_EXTENSIONS: &[&str] = &["html", "js", "php"];

/// The policy's `exclude` patterns, in `.gitignore` syntax.
pub(super) struct Exclusions(Gitignore);

impl Exclusions {
    pub(super) fn new(patterns: &[String]) -> Result<Self, ignore::Error> {
        let mut builder = GitignoreBuilder::new(".");
        for pattern in patterns {
            let pattern = &slashed_pattern(pattern);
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
    /// One for each folder that could not be listed, and each place where a change hides files.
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
    pub(super) change: Option<&'a ProposedChange>,
    pub(super) wants_copies: bool,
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
                tracked::entries(&output.stdout)
                    .for_each(|entry| self.add_tracked(&root, &entry, &mut listing));
                self.add_newly_ignored(&root, &mut listing);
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

    /// Adds the untracked files that only the change's own `.gitignore` hides, such as a lockfile
    /// that the job has just written.
    fn add_newly_ignored(&self, root: &Path, listing: &mut Listing) {
        let Some(change) = self.change.filter(|change| change.edits_ignore_rules()) else { return };
        for file in self.walk(root, false).files {
            if !listing.files.contains(&file) && !change.was_ignored(&file) {
                listing.files.insert(file);
            }
        }
    }

    /// Adds a tracked file that `.gitignore` hid from the walk, or notes why it cannot be read.
    fn add_tracked(&self, root: &Path, entry: &Tracked, listing: &mut Listing) {
        if !entry.is_submodule && !self.is_candidate(entry.path) {
            return;
        }
        let (path, on_disk) = (normalize(&self.folder.join(entry.path)), root.join(entry.path));
        if listing.files.contains(&path) || self.exclusions.matches(&path, entry.is_submodule) {
            return;
        }
        let folders = entry.path.ancestors().skip(1).filter(|folder| *folder != "");
        let skipped = folders.filter(|folder| self.kinds.is_installed(&root.join(folder))).last();
        match skipped {
            Some(folder) => {
                self.add_skipped(&normalize(&self.folder.join(folder)), &path, entry, listing)
            }
            // A submodule has its own index, and the ignore rules around it do not apply in it.
            None if entry.is_submodule && on_disk.join(".git").exists() && path != self.folder => {
                let Listing { files, errors, unseen } = Walk { folder: &path, ..*self }.run();
                listing.files.extend(files);
                listing.errors.extend(errors);
                listing.unseen.extend(unseen);
            }
            None if entry.is_submodule => self.add_submodule(root, entry.path, listing),
            None if on_disk.is_file() => _ = listing.files.insert(path),
            None if entry.is_sparse && self.kinds.is_dependency_file(entry.path) => {
                listing
                    .errors
                    .extend(self.is_touched(&path).then(|| Concealment::SparsePath.error(&path)));
                listing.unseen.insert(path, UncheckedReason::NotCheckedOut);
            }
            None => {}
        }
    }

    /// Notes a tracked file in a folder that the search skips.
    fn add_skipped(&self, folder: &Path, file: &Path, entry: &Tracked, listing: &mut Listing) {
        let is_concealed = self.change.is_some_and(|change| {
            change.touches(file) || !self.kinds.is_installed(&change.in_base(folder))
        });
        let is_recognized = || {
            let text = start_and_end(&self.tree.on_disk(file));
            text.is_some_and(|text| self.kinds.by_content(&text).is_some())
        };
        // What is installed is full of scripts. A copy there counts only if a change hides it.
        let hides_copy =
            || self.wants_copies && is_concealed && copies::is_copy(self.tree, self.kinds, file);
        let is_news = is_concealed || !listing.unseen.contains_key(folder);
        let lists_dependencies = || {
            may_list_dependencies(self.kinds, file)
                && (self.kinds.is_dependency_file(file) || is_recognized())
        };
        if is_news && (entry.is_submodule || lists_dependencies() || hides_copy()) {
            listing.errors.extend(is_concealed.then(|| Concealment::SkippedFolder.error(folder)));
            listing.unseen.insert(folder.to_owned(), UncheckedReason::SkippedFolder);
        }
    }

    fn add_submodule(&self, root: &Path, submodule: &Path, listing: &mut Listing) {
        let path = normalize(&self.folder.join(submodule));
        let has_files =
            root.join(submodule).read_dir().is_ok_and(|mut files| files.next().is_some());
        if !has_files && !self.exclusions.matches(&path, true) {
            listing
                .errors
                .extend(self.is_touched(&path).then(|| Concealment::Submodule.error(&path)));
            listing.unseen.insert(path, UncheckedReason::MissingSubmodule);
        }
    }

    fn is_touched(&self, path: &Path) -> bool {
        self.change.is_some_and(|change| change.touches(path))
    }

    fn is_candidate(&self, path: &Path) -> bool {
        let extension = path.extension().and_then(OsStr::to_str).unwrap_or_default();
        let may_be_copy = || self.wants_copies && self.kinds.may_be_copy(path);
        // A name such as `Dockerfile.java` is a Dockerfile's, whatever its extension.
        self.kinds.may_refer(path)
            || (!UNREAD_EXTENSIONS.contains(&extension)
                && (may_be_copy() || may_list_dependencies(self.kinds, path)))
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

/// Whether an extractor or a kind of manifest claims a file, or its contents may make it theirs.
pub(super) fn may_list_dependencies(kinds: &FileKinds, path: &Path) -> bool {
    let extension = path.extension().and_then(OsStr::to_str).unwrap_or_default();
    if WEB_EXTENSIONS.contains(&extension) {
        return false;
    }
    ["json", "xml", "txt"].iter().any(|known| extension.eq_ignore_ascii_case(known))
        || kinds.by_path(path).is_some()
        || kinds.manifest(path).is_some()
}

/// The start and end of a file, where a document says what it is. Links are not followed.
pub(super) fn start_and_end(path: &Path) -> Option<String> {
    const PART: u64 = 8 << 10;
    let length = path.symlink_metadata().ok().filter(|metadata| metadata.is_file())?.len();
    let mut file = File::open(path).ok()?;
    let mut bytes = Vec::with_capacity(2 * PART as usize + 4);
    file.by_ref().take(PART).read_to_end(&mut bytes).ok()?;
    // A multiple of four keeps UTF-16 and UTF-32 in step.
    file.seek(SeekFrom::Start((length.saturating_sub(PART) & !3).max(PART))).ok()?;
    file.take(PART + 4).read_to_end(&mut bytes).ok()?;
    Some(text::decode_sample(&bytes))
}
