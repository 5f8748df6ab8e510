//! The words of a script.

use std::ops::Range;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Groovy,
    Kotlin,
    /// Read as Groovy in which line ends mean nothing.
    Java,
}

impl Dialect {
    pub(crate) fn of(path: &Path) -> Self {
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("kt" | "kts") => Self::Kotlin,
            Some("java") => Self::Java,
            _ => Self::Groovy,
        }
    }
}

#[derive(Debug)]
pub(super) struct Token {
    pub(super) kind: TokenKind,
    pub(super) bytes: Range<usize>,
    pub(super) starts_line: bool,
    pub(super) follows_space: bool,
}

#[derive(Debug)]
pub(super) enum TokenKind {
    Name,
    Number,
    Symbol,
    Quoted(Vec<QuotedPart>),
    /// Brackets with all that they hold. The character is the opening one.
    Group(char, Vec<Token>),
}

#[derive(Debug)]
pub(super) enum QuotedPart {
    /// Text that stands for itself.
    Verbatim(Range<usize>),
    Escaped(char),
    /// `$name` or `${…}`.
    Code(Vec<Token>),
}
