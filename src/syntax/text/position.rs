//! Lines and columns in decoded text.

use std::ops::Range;

/// A stretch of one line. All 1-based and counted in characters; `end_column` is exclusive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) line: u32,
    pub(crate) column: u32,
    pub(crate) end_column: u32,
}

/// Turns byte offsets into lines and columns. It holds the position at the start of each block,
/// so a column in a minified file costs no more than one in a short line.
#[derive(Debug)]
pub(crate) struct LineIndex(Vec<Position>);

const BLOCK: usize = 512;

#[derive(Clone, Copy, Debug)]
struct Position {
    line: u32,
    column: u32,
}

impl Position {
    fn after(self, bytes: &[u8]) -> Self {
        let is_first_byte = |&byte: &&u8| byte & 0xc0 != 0x80;
        let chars = |bytes: &[u8]| bytes.iter().filter(is_first_byte).count() as u32;
        match memchr::memrchr(b'\n', bytes) {
            Some(last) => Self {
                line: self.line + count_line_ends(bytes),
                column: 1 + chars(&bytes[last + 1..]),
            },
            None => Self { column: self.column + chars(bytes), ..self },
        }
    }
}

/// Sums that fit a byte let the compiler count 16 bytes at once, which is quicker than `memchr`.
fn count_line_ends(bytes: &[u8]) -> u32 {
    let in_part = |part: &[u8]| part.iter().fold(0u8, |sum, &byte| sum + u8::from(byte == b'\n'));
    bytes.chunks(128).map(in_part).map(u32::from).sum()
}

impl LineIndex {
    pub(crate) fn new(text: &str) -> Self {
        let start = Position { line: 1, column: 1 };
        let ends = text.as_bytes().chunks_exact(BLOCK).scan(start, |position, block| {
            *position = position.after(block);
            Some(*position)
        });
        Self(std::iter::once(start).chain(ends).collect())
    }

    /// The part of `bytes` that is on its first line. `text` is the one that was given to `new`.
    pub(crate) fn span(&self, text: &str, bytes: Range<usize>) -> Span {
        let text = text.as_bytes();
        let start = bytes.start.min(text.len());
        let end = bytes.end.clamp(start, text.len());
        let end = memchr::memchr(b'\n', &text[start..end]).map_or(end, |length| start + length);
        let position = |end: usize| self.0[end / BLOCK].after(&text[end - end % BLOCK..end]);
        let first = position(start);
        let last = if end - start < BLOCK { first.after(&text[start..end]) } else { position(end) };
        Span { line: first.line, column: first.column, end_column: last.column }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_and_stop_at_the_line_end() {
        let text = "é\n€ = 1.2\nz";
        let lines = LineIndex::new(text);
        assert_eq!(lines.span(text, 9..12), Span { line: 2, column: 5, end_column: 8 });
        assert_eq!(lines.span(text, 9..14), Span { line: 2, column: 5, end_column: 8 });
        assert_eq!(lines.span(text, 99..99), Span { line: 3, column: 2, end_column: 2 });
    }

    #[test]
    fn a_character_may_straddle_two_blocks() {
        let text = format!("a\n{}x", "€".repeat(BLOCK));
        let span = LineIndex::new(&text).span(&text, text.len() - 1..text.len());
        assert_eq!(span, Span { line: 2, column: 513, end_column: 514 });
    }
}
