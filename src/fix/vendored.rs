//! Folders that hold copies of a project's dependencies, and so change with its lockfile.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::copy::{read, write};
use super::scratch::ScratchCopy;

impl ScratchCopy {
    /// Gives a folder of the copy just the files of `new`, which lies outside it. Those that differ
    /// are written back byte for byte, or removed.
    pub(crate) fn replace_folder(&self, folder: &Path, new: &Path) -> anyhow::Result<()> {
        self.vendored.borrow_mut().insert(folder.to_owned());
        for file in &files_below(&self.path(folder))? | &files_below(new)? {
            let (path, bytes) = (folder.join(&file), read(&new.join(&file))?);
            if bytes != read(&self.path(&path))? {
                self.watch(&path)?;
                write(&self.path(&path), bytes.as_deref())?;
            }
        }
        Ok(())
    }
}

/// Each path starts below the folder. A folder that is not there has none.
fn files_below(folder: &Path) -> anyhow::Result<BTreeSet<PathBuf>> {
    let mut files = BTreeSet::new();
    if folder.exists() {
        for entry in ignore::WalkBuilder::new(folder).standard_filters(false).build() {
            let path = entry?.into_path();
            if path.is_file() {
                files.insert(path.strip_prefix(folder)?.to_owned());
            }
        }
    }
    Ok(files)
}
