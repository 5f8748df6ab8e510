//! Lines and columns in decoded text.

use std::ops::Range;

/// A stretch of one line. All 1-based and counted in characters; `end_column` is exclusive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) line: u32,
    pub(crate) column: u32,
    pub(crate) end_column: u32,
}

/// Turns byte offsets into lines and columns.
#[derive(Debug)]
pub(crate) struct Lines {
    starts: Vec<u32>,
    /// The bytes that continue a character. With these, a column in a minified file costs no
    /// more than one in a short line.
    continuations: Vec<u32>,
    len: u32,
}

impl Lines {
    pub(crate) fn new(text: &str) -> Self {
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at as u32 + 1);
        let mut continuations = Vec::new();
        for (index, block) in text.as_bytes().chunks(1024).enumerate() {
            if !block.is_ascii() {
                let bytes = block.iter().zip(index as u32 * 1024..);
                continuations.extend(bytes.filter(|it| it.0 & 0xc0 == 0x80).map(|it| it.1));
            }
        }
        let starts = std::iter::once(0).chain(breaks).collect();
        Self { starts, continuations, len: text.len() as u32 }
    }

    /// The part of `bytes` that is on its first line.
    pub(crate) fn span(&self, bytes: Range<usize>) -> Span {
        let start = self.len.min(bytes.start as u32);
        let line = self.starts.partition_point(|&it| it <= start);
        let line_end = self.starts.get(line).map_or(self.len, |next| next - 1);
        let chars = |at: u32| at - self.continuations.partition_point(|&it| it < at) as u32;
        let column = |at: u32| chars(at) - chars(self.starts[line - 1]) + 1;
        let end = (bytes.end as u32).clamp(start, line_end);
        Span { line: line as u32, column: column(start), end_column: column(end) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_and_stop_at_the_line_end() {
        let lines = Lines::new("é\n€ = 1.2\nz");
        assert_eq!(lines.span(9..12), Span { line: 2, column: 5, end_column: 8 });
        assert_eq!(lines.span(9..14), Span { line: 2, column: 5, end_column: 8 });
        assert_eq!(lines.span(99..99), Span { line: 3, column: 2, end_column: 2 });
    }
}
