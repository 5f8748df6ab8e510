//! Paths, the same on every system.

use std::path::{Component, Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// Resolves `.` and `..` without looking at the disk. The current folder is the empty path.
pub(crate) fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match (part, normal.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(normal.pop()),
            _ => normal.push(part),
        }
    }
    normal
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// The top of the work tree around a folder.
pub(crate) fn git_root(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|ancestor| ancestor.join(".git").exists())
}

/// The last part of a path, or nothing if that is not Unicode.
pub(crate) fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// A path as git prints it. On Unix it need not be Unicode.
pub(crate) fn path_from_bytes(bytes: &[u8]) -> Option<&Path> {
    #[cfg(unix)]
    return Some(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes)));
    #[cfg(not(unix))]
    return str::from_utf8(bytes).ok().map(Path::new);
}

/// A path with `/` between its parts on every system.
pub(crate) fn slashed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// A glob with `/` for each backslash that parts folders, as on Windows. A backslash that escapes a
/// bracket, a brace, `?`, `#`, `!` or a space stays.
pub(crate) fn slashed_pattern(pattern: &str) -> String {
    let mut slashed = String::with_capacity(pattern.len());
    for (offset, character) in pattern.char_indices() {
        let is_separator = character == '\\'
            && !pattern[offset + 1..].starts_with(['[', ']', '{', '}', '?', '#', '!', ' ']);
        if !is_separator {
            slashed.push(character);
        } else if !slashed.ends_with('/') {
            slashed.push('/');
        }
    }
    slashed
}

/// An absolute path that leads into `root`, with the links on the way there followed. Those inside
/// `root` are not: they are the repository's choice, and another commit may not have them.
pub(crate) fn follow_links_into(root: &Path, path: &Path) -> Option<PathBuf> {
    let ancestors: Vec<_> = path.ancestors().collect();
    ancestors.into_iter().rev().find_map(|ancestor| {
        let entrance = ancestor.canonicalize().ok().filter(|real| real.starts_with(root))?;
        Some(normalize(&entrance.join(path.strip_prefix(ancestor).ok()?)))
    })
}

/// Text as one segment of a URL's path, or one value of its query.
pub(crate) fn url_segment(text: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(text, RESERVED).to_string()
}
