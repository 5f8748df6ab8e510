//! A change under review, which has no say in what a search leaves out.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::gitignore::Gitignore;
use tempfile::TempDir;

use crate::syntax::InputError;
use crate::system::paths::{file_name, normalize};

const IGNORE_FILE: &str = ".gitignore";

/// What a change touches, and the files as they were before it.
#[derive(Debug)]
pub(crate) struct ProposedChange {
    /// The files, links and submodules that it adds, edits or removes, from the current folder.
    pub(crate) paths: BTreeSet<PathBuf>,
    /// A copy of the base commit.
    pub(crate) base: Arc<TempDir>,
    /// The current folder's counterpart in that copy.
    pub(crate) base_current: PathBuf,
}

impl ProposedChange {
    /// Whether it touches the path, or a submodule or link that the path lies in.
    pub(super) fn touches(&self, path: &Path) -> bool {
        path.ancestors().any(|ancestor| self.paths.contains(ancestor))
    }

    pub(super) fn adds(&self, path: &Path) -> bool {
        self.touches(path) && !self.in_base(path).exists()
    }

    /// Where the base's copy of a path is, or would be.
    pub(super) fn in_base(&self, path: &Path) -> PathBuf {
        normalize(&self.base_current.join(path))
    }

    pub(super) fn edits_ignore_rules(&self) -> bool {
        self.paths.iter().any(|path| file_name(path) == IGNORE_FILE)
    }

    /// Whether the base's `.gitignore` files ignore a file. The nearest that has a rule decides.
    pub(super) fn was_ignored(&self, file: &Path) -> bool {
        let file = self.in_base(file);
        let folders = file.ancestors().skip(1);
        let mut rulings =
            folders.take_while(|folder| folder.starts_with(self.base.path())).map(|folder| {
                let (rules, _) = Gitignore::new(folder.join(IGNORE_FILE));
                rules.matched_path_or_any_parents(&file, false).map(drop)
            });
        rulings.find(|ruling| !ruling.is_none()).is_some_and(|ruling| ruling.is_ignore())
    }
}

/// How a change puts files where the search does not see them.
#[derive(Clone, Copy)]
pub(super) enum Concealment {
    SkippedFolder,
    Link,
    Submodule,
    SparsePath,
}

impl Concealment {
    pub(super) fn error(self, path: &Path) -> InputError {
        InputError::new(path, self)
    }
}

impl fmt::Display for Concealment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SkippedFolder => {
                "this change hides dependency files in what looks like a folder of installed packages; \
                 move them, or add the folder to `exclude` in the base"
            }
            Self::Link => {
                "this change links to a folder that is not wholly checked; \
                 remove the link, or add it to `exclude` in the base"
            }
            Self::Submodule => {
                "this change adds or moves a submodule that is not checked out; \
                 run `git submodule update --init --recursive`"
            }
            Self::SparsePath => {
                "this change edits it, but the sparse checkout lacks it; \
                 run `git sparse-checkout disable`"
            }
        })
    }
}
