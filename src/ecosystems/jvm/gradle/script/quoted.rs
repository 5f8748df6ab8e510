//! String literals, with their escapes and templates.

use super::lexer::{Lexer, is_name_part};
use super::token::{Dialect, QuotedPart, Token, TokenKind};
use crate::syntax::InputError;

/// Opening and closing marks, longer ones first.
const QUOTES: [(&str, &str); 6] =
    [("\"\"\"", "\"\"\""), ("'''", "'''"), ("$/", "/$"), ("\"", "\""), ("'", "'"), ("/", "/")];

impl Lexer<'_> {
    pub(super) fn quoted(&mut self) -> Result<TokenKind, InputError> {
        let start = self.offset;
        let marks = QUOTES.into_iter().find(|(opening, _)| self.rest().starts_with(opening));
        let (opening, closing) = marks.unwrap_or(("/", "/"));
        let has_templates = !opening.starts_with('\'') && self.dialect != Dialect::Java;
        let is_one_line = matches!(opening, "\"" | "'");
        self.offset += opening.len();
        let mut parts = Vec::new();
        // A quote just before three closing ones belongs to the text.
        while !self.rest().starts_with(closing)
            || (closing == "\"\"\"" && self.rest().starts_with("\"\"\"\""))
        {
            let next = self.rest().chars().next().filter(|&next| next != '\n' || !is_one_line);
            let next = next.ok_or_else(|| self.error(start, "this string is never closed"))?;
            if let Some(escaped) = self.escape(opening) {
                parts.push(QuotedPart::Escaped(escaped));
            } else if has_templates && let Some(code) = self.template()? {
                parts.push(QuotedPart::Code(code));
            } else {
                let bytes = self.offset..self.offset + next.len_utf8();
                self.offset = bytes.end;
                match parts.last_mut() {
                    Some(QuotedPart::Verbatim(earlier)) => earlier.end = bytes.end,
                    _ => parts.push(QuotedPart::Verbatim(bytes)),
                }
            }
        }
        self.offset += closing.len();
        Ok(TokenKind::Quoted(parts))
    }

    fn escape(&mut self, opening: &str) -> Option<char> {
        let rest = self.rest().strip_prefix('\\')?;
        let escaped = rest.chars().next()?;
        let is_raw = match opening {
            "/" => escaped != '/',
            "$/" => true,
            _ => opening == "\"\"\"" && self.dialect == Dialect::Kotlin,
        };
        if is_raw {
            return None;
        }
        let digits = rest.strip_prefix('u').and_then(|digits| digits.get(..4));
        let code = digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?));
        self.offset += code.map_or(1 + escaped.len_utf8(), |_| "\\u0000".len());
        Some(code.unwrap_or(match escaped {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            other => other,
        }))
    }

    /// `${…}`, `$name`, or Groovy's `$name.property`.
    fn template(&mut self) -> Result<Option<Vec<Token>>, InputError> {
        if self.rest().starts_with("${") {
            self.offset += 1;
            return self.group('{').map(Some);
        }
        let mut tokens = Vec::new();
        let mut mark = '$';
        while let Some(rest) = self.rest().strip_prefix(mark)
            && rest.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && (mark == '$' || self.dialect == Dialect::Groovy)
        {
            let length = rest.find(|next| !is_name_part(next) || next == '$').unwrap_or(rest.len());
            let token =
                |kind, bytes| Token { kind, bytes, starts_line: false, follows_space: false };
            let start = self.offset + 1;
            if mark == '.' {
                tokens.push(token(TokenKind::Symbol, self.offset..start));
            }
            tokens.push(token(TokenKind::Name, start..start + length));
            (self.offset, mark) = (start + length, '.');
        }
        Ok(Some(tokens).filter(|tokens| !tokens.is_empty()))
    }
}
