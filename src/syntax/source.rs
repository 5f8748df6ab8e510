//! One decoded file, and the errors that point into it.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::text::{LineIndex, Span};
use crate::system::paths::{folder_of, normalize};

/// How deeply any format may nest. Real files stay under 30.
pub(crate) const MAX_DEPTH: usize = 128;

/// A file's path and decoded text. Lines are indexed when a position is first asked for.
#[derive(Debug)]
pub(crate) struct SourceFile {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    lines: OnceLock<LineIndex>,
}

impl SourceFile {
    pub(crate) fn new(path: &Path, text: String) -> Self {
        Self { path: path.to_owned(), text, lines: OnceLock::new() }
    }

    /// A path written in this file, or a file beside it.
    pub(crate) fn sibling(&self, path: impl AsRef<Path>) -> PathBuf {
        normalize(&folder_of(&self.path).join(path))
    }

    pub(crate) fn span(&self, bytes: Range<usize>) -> Span {
        self.lines.get_or_init(|| LineIndex::new(&self.text)).span(&self.text, bytes)
    }

    /// The position of a slice of the text. Any other string gives the start of the file.
    pub(crate) fn span_of(&self, part: &str) -> Span {
        self.span(self.range_of(part).unwrap_or(0..0))
    }

    /// The bytes that a slice of the text covers; `None` for any other string.
    pub(crate) fn range_of(&self, part: &str) -> Option<Range<usize>> {
        let start = part.as_ptr().addr().checked_sub(self.text.as_ptr().addr())?;
        (start + part.len() <= self.text.len()).then(|| start..start + part.len())
    }

    /// An error about the whole file.
    pub(crate) fn error(&self, cause: impl fmt::Display) -> InputError {
        InputError::new(&self.path, cause)
    }

    pub(crate) fn error_at(&self, line: u32, cause: impl fmt::Display) -> InputError {
        let text = self.text.lines().nth(line.saturating_sub(1) as usize);
        let text = text.filter(|text| !text.trim().is_empty());
        let excerpt = text.map(|text| text.chars().take(200).collect());
        InputError { line: Some(line.max(1)), excerpt, ..self.error(cause) }
    }

    /// An error on the line that holds a byte.
    pub(super) fn error_at_byte(&self, offset: usize, cause: impl fmt::Display) -> InputError {
        self.error_at(self.span(offset..offset).line, cause)
    }

    /// An error at a slice of the text.
    pub(crate) fn error_in(&self, part: &str, cause: impl fmt::Display) -> InputError {
        self.error_at(self.span_of(part).line, cause)
    }

    /// The error for a file that has lost its end.
    pub(crate) fn cut_short(&self, evidence: &str) -> InputError {
        self.error_at_byte(self.text.trim_end().len(), format!("the file is truncated: {evidence}"))
    }

    /// The error for a lockfile version that no extractor knows.
    pub(crate) fn unknown_version(&self, line: u32, version: &str, known: &str) -> InputError {
        let cause = format!("lockfile version {version} is unknown; this kevgraph reads {known}");
        self.error_at(line, cause)
    }

    /// Fails on a merge conflict marker. Half of a conflict can parse as a whole file.
    pub(crate) fn check_no_conflict_markers(&self) -> Result<(), InputError> {
        let bytes = self.text.as_bytes();
        let marker = memchr::memchr2_iter(b'<', b'>', bytes).find(|&start| {
            let rest = &bytes[start..];
            (start == 0 || bytes[start - 1] == b'\n')
                && (rest.strip_prefix(b"<<<<<<<").or(rest.strip_prefix(b">>>>>>>")))
                    .is_some_and(|after| after.first().is_none_or(u8::is_ascii_whitespace))
        });
        let Some(start) = marker else { return Ok(()) };
        Err(self.error_at_byte(start, "unresolved merge conflict marker"))
    }
}

/// A file that could not be read. Displays as one line: `file:line: cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {cause}", .line.map(|line| format!(":{line}")).unwrap_or_default())]
pub(crate) struct InputError {
    pub(crate) file: PathBuf,
    pub(crate) line: Option<u32>,
    pub(crate) cause: String,
    /// The text of the line at fault.
    pub(crate) excerpt: Option<String>,
}

impl InputError {
    pub(crate) fn new(file: &Path, cause: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), line: None, cause: format!("{cause:#}"), excerpt: None }
    }
}
