//! Dependencies that are folders. One in the repository is the project's own code; any other may be
//! a published package, as `pip freeze` writes those that conda built.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::inventory::FileTree;
use crate::model::UncheckedReason;
use crate::system::paths::{folder_of, normalize};

/// How PDM, Hatch and shell scripts write the project's folder.
const PROJECT_FOLDER: &[&str] = &["${PROJECT_ROOT}", "{root:uri}", "${PWD}", "$PWD"];

pub(super) fn not_in_repository() -> UncheckedReason {
    UncheckedReason::of_format("it comes from a folder that is not in the repository")
}

/// The path in an address, unless it starts at the root of some machine.
pub(super) fn relative_path(address: &str) -> Option<String> {
    let path = address.split(['#', '?', '[']).next().unwrap_or_default().trim().replace('\\', "/");
    if let Some((_, below)) = PROJECT_FOLDER.iter().find_map(|start| path.split_once(start)) {
        return Some(format!(".{below}"));
    }
    let path = match path.strip_prefix("file:") {
        Some(url) => {
            let relative = url.strip_prefix("//").filter(|rest| rest.starts_with('.'));
            percent_decode_str(relative.unwrap_or(url)).decode_utf8_lossy().into_owned()
        }
        None => path,
    };
    let has_drive = path.as_bytes().get(1) == Some(&b':');
    (!path.starts_with(['/', '~']) && !has_drive).then_some(path)
}

/// The folder of the repository that a file's address stands for. pip starts from where it is run,
/// which may be any folder above the file.
pub(super) fn locate(tree: &FileTree, file: &Path, address: &str) -> Option<PathBuf> {
    let path = relative_path(address)?;
    let starts = tree.folders_from(folder_of(file));
    let mut folders: Vec<_> = starts.map(|start| normalize(&start.join(&path))).collect();
    folders.retain(|folder| !tree.list(folder).is_empty());
    let is_project = |folder: &&PathBuf| {
        ["pyproject.toml", "setup.py"].iter().any(|name| tree.is_file(&folder.join(name)))
    };
    folders.iter().find(is_project).or(folders.first()).cloned()
}
