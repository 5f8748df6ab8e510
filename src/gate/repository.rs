//! The Git repository around the current folder.

use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub(crate) struct Repository {
    /// The top of the work tree; the current folder when there is no repository.
    root: PathBuf,
    current: PathBuf,
}

impl Repository {
    pub(crate) fn around(current: &Path) -> Self {
        let current = current.canonicalize().unwrap_or_else(|_| current.to_owned());
        let root = current.ancestors().find(|folder| folder.join(".git").exists());
        Self { root: root.unwrap_or(&current).to_owned(), current }
    }

    /// A file's path as GitHub and GitLab know it: from the top of the repository, with symbolic
    /// links resolved. A file outside the repository gets a path that is still relative.
    pub(crate) fn path_of(&self, file: &Path) -> PathBuf {
        let file = self.current.join(file);
        let file = file.canonicalize().unwrap_or(file);
        let shared = self.root.components().zip(file.components()).take_while(|(a, b)| a == b);
        let shared = shared.count();
        let up = self.root.components().skip(shared).map(|_| std::path::Component::ParentDir);
        up.chain(file.components().skip(shared)).collect()
    }
}
