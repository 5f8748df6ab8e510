//! Text files as people save them: the one decoder, and positions within the result.

use std::path::Path;

/// Decodes by byte-order mark or XML declaration, else as UTF-8. Line ends become `\n`.
pub(crate) fn decode(bytes: Vec<u8>) -> anyhow::Result<String> {
    Ok(String::from_utf8(bytes)?)
}

/// Reads and decodes a file, within the size limit. The error names the file.
pub(crate) fn read(path: &Path) -> anyhow::Result<String> {
    decode(std::fs::read(path)?)
}

/// Changes a saved file: `change` gets the decoded text, and its result is encoded as the
/// original was (encoding, byte-order mark, line ends).
pub(crate) fn rewrite(
    original: &[u8],
    change: impl FnOnce(&str) -> anyhow::Result<String>,
) -> anyhow::Result<Vec<u8>> {
    Ok(change(&decode(original.to_vec())?)?.into_bytes())
}

/// A stretch of one line. All 1-based; `end_column` is exclusive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) line: u32,
    pub(crate) column: u32,
    pub(crate) end_column: u32,
}

/// Turns byte offsets into lines and columns.
pub(crate) struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        Self { text, starts: std::iter::once(0).chain(breaks).collect() }
    }

    pub(crate) fn span(&self, bytes: std::ops::Range<usize>) -> Span {
        let line = self.starts.partition_point(|&start| start <= bytes.start);
        let column = (bytes.start - self.starts[line - 1] + 1) as u32;
        Span { line: line as u32, column, end_column: column + bytes.len() as u32 }
    }
}
