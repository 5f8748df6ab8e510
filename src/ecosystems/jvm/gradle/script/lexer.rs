//! Splits a script into tokens, and nests those between brackets.

use super::token::{Dialect, Token, TokenKind};
use crate::syntax::{InputError, SourceFile};

/// How deeply brackets and string templates may nest. Real scripts stay under 20.
const MAX_NESTING: usize = 64;

/// Longer ones first. `>>` is left out, since it closes two lists of type arguments.
const SYMBOLS: [&str; 30] = [
    "===", "!==", "==~", "<=>", "..<", "...", "==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "*=",
    "/=", "++", "--", "->", "?.", "?:", "*.", ".&", "::", "..", "<<", "=~", "|=", "&=", "**",
];

pub(super) struct Lexer<'a> {
    pub(super) source: &'a SourceFile,
    pub(super) dialect: Dialect,
    pub(super) offset: usize,
    nesting: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(source: &'a SourceFile, dialect: Dialect) -> Self {
        Self { source, dialect, offset: 0, nesting: 0 }
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.source.text[self.offset..]
    }

    pub(super) fn error(&self, offset: usize, cause: impl std::fmt::Display) -> InputError {
        self.source.error_at(self.source.span(offset..offset).line, cause)
    }

    /// The tokens up to the end of the file or, `in_group`, up to a closing bracket.
    pub(super) fn tokens(&mut self, in_group: bool) -> Result<Vec<Token>, InputError> {
        let mut tokens = Vec::new();
        loop {
            let previous_end = self.offset;
            let starts_line = self.skip_blanks()? && self.dialect != Dialect::Java;
            let start = self.offset;
            let kind = match self.rest().chars().next() {
                None => return Ok(tokens),
                Some(')' | ']' | '}') if in_group => return Ok(tokens),
                Some(bracket @ (')' | ']' | '}')) => {
                    return Err(self.error(start, format!("this `{bracket}` closes nothing")));
                }
                Some(first) => self.token(first, tokens.last().filter(|_| !starts_line))?,
            };
            let follows_space = start > previous_end;
            tokens.push(Token { kind, bytes: start..self.offset, starts_line, follows_space });
        }
    }

    fn token(&mut self, first: char, previous: Option<&Token>) -> Result<TokenKind, InputError> {
        let rest = self.rest();
        let is_groovy = self.dialect == Dialect::Groovy;
        match first {
            '(' | '[' | '{' => return Ok(TokenKind::Group(first, self.group(first)?)),
            '"' | '\'' => return self.quoted(),
            '$' if is_groovy && rest.starts_with("$/") => return self.quoted(),
            '/' if is_groovy && self.expects_operand(previous) => return self.quoted(),
            _ => {}
        }
        let quoted_name = || rest.strip_prefix('`')?.find(['`', '\n']);
        let (kind, length) = if first.is_ascii_digit() {
            (TokenKind::Number, number_length(rest))
        } else if is_name_part(first) {
            (TokenKind::Name, rest.find(|next| !is_name_part(next)).unwrap_or(rest.len()))
        } else if let Some(length) = quoted_name() {
            (TokenKind::Name, length + "``".len())
        } else {
            let symbol = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol));
            (TokenKind::Symbol, symbol.map_or(first.len_utf8(), str::len))
        };
        self.offset += length;
        Ok(kind)
    }

    /// Reads from an opening bracket to its match.
    pub(super) fn group(&mut self, opening: char) -> Result<Vec<Token>, InputError> {
        let start = self.offset;
        if self.nesting == MAX_NESTING {
            let cause = format!("it nests deeper than the limit of {MAX_NESTING} levels");
            return Err(self.error(start, cause));
        }
        self.offset += 1;
        self.nesting += 1;
        let mut tokens = self.tokens(true)?;
        self.nesting -= 1;
        // Only between braces does a line's end close a statement.
        tokens.iter_mut().for_each(|token| token.starts_line &= opening == '{');
        let closing = match opening {
            '(' => ')',
            '[' => ']',
            _ => '}',
        };
        if !self.rest().starts_with(closing) {
            return Err(self.error(start, format!("this `{opening}` is never closed")));
        }
        self.offset += 1;
        Ok(tokens)
    }

    /// Whether a `/` here starts one of Groovy's slashy strings, and is no division.
    fn expects_operand(&self, previous: Option<&Token>) -> bool {
        previous.is_none_or(|token| match token.kind {
            TokenKind::Symbol => true,
            TokenKind::Name => matches!(&self.source.text[token.bytes.clone()], "return" | "case"),
            _ => false,
        })
    }

    /// Skips spaces and comments, and tells whether a line ended among them.
    fn skip_blanks(&mut self) -> Result<bool, InputError> {
        let mut has_line_end = false;
        loop {
            let rest = self.rest();
            let length = if rest.starts_with("//") || (self.offset == 0 && rest.starts_with("#!")) {
                rest.find('\n').unwrap_or(rest.len())
            } else if rest.starts_with("/*") {
                let length = self.comment_length();
                length.ok_or_else(|| self.error(self.offset, "this comment is never closed"))?
            } else if rest.starts_with("\\\n") {
                self.offset += 2;
                continue;
            } else {
                rest.len() - rest.trim_start().len()
            };
            if length == 0 {
                return Ok(has_line_end);
            }
            has_line_end |= rest[..length].contains('\n');
            self.offset += length;
        }
    }

    /// Kotlin's comments nest; the others' do not.
    fn comment_length(&self) -> Option<usize> {
        let bytes = self.rest().as_bytes();
        let (mut open, mut length) = (1, 2);
        while open > 0 {
            match bytes.get(length..length + 2)? {
                b"*/" => (open, length) = (open - 1, length + 2),
                b"/*" if self.dialect == Dialect::Kotlin => (open, length) = (open + 1, length + 2),
                _ => length += 1,
            }
        }
        Some(length)
    }
}

pub(super) fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_part = |&index: &usize| match bytes[index] {
        b'.' => bytes.get(index + 1).is_some_and(u8::is_ascii_digit),
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    (0..bytes.len()).take_while(is_part).count()
}
