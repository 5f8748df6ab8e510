//! Scala source as tokens, with each pair of brackets as one group.

use crate::syntax::{InputError, SourceFile};

/// Real builds stay under twenty.
const MAX_NESTING: usize = 64;
const OPERATOR_CHARACTERS: &str = "!#%&*+-/:<=>?@\\^|~";

/// Every text is a slice of the source, and so knows its place.
#[derive(Debug)]
pub(super) enum Token<'a> {
    Word(&'a str),
    /// An operator, or one of `.`, `,` and `;`.
    Symbol(&'a str),
    Text(&'a str),
    /// `s"…"`: its literal parts as `Text`, and its `$name` and `${…}` parts.
    Template(&'a str, Vec<Token<'a>>),
    /// The opening bracket, and what lies before the closing one.
    Group(&'a str, Vec<Token<'a>>),
    LineBreak(&'a str),
}

impl<'a> Token<'a> {
    /// Where it starts.
    pub(super) fn text(&self) -> &'a str {
        let (Self::Word(text)
        | Self::Symbol(text)
        | Self::Text(text)
        | Self::LineBreak(text)
        | Self::Template(text, _)
        | Self::Group(text, _)) = self;
        text
    }

    /// Whether it is this keyword or symbol, or a group with this bracket.
    pub(super) fn is(&self, wanted: &str) -> bool {
        matches!(self, Self::Word(text) | Self::Symbol(text) | Self::Group(text, _) if *text == wanted)
    }
}

pub(super) fn read(source: &SourceFile) -> Result<Vec<Token<'_>>, InputError> {
    Lexer { source, rest: &source.text, depth: 0 }.until(None)
}

/// Each word of the tokens, at any depth.
pub(super) fn words<'a>(tokens: &[Token<'a>], found: &mut Vec<&'a str>) {
    for token in tokens {
        match token {
            Token::Word(word) => found.push(word),
            Token::Group(_, inside) | Token::Template(_, inside) => words(inside, found),
            _ => {}
        }
    }
}

struct Lexer<'a> {
    source: &'a SourceFile,
    rest: &'a str,
    depth: usize,
}

impl<'a> Lexer<'a> {
    /// The tokens up to the end of the file, or of the group that `opening` began.
    fn until(&mut self, opening: Option<&'a str>) -> Result<Vec<Token<'a>>, InputError> {
        let mut tokens = Vec::new();
        while let Some(next) = self.rest.chars().next() {
            match next {
                '\n' if opening.is_none_or(|bracket| bracket == "{") => {
                    tokens.push(Token::LineBreak(self.take(1)));
                }
                _ if next.is_whitespace() => _ = self.take(next.len_utf8()),
                '/' if self.rest.starts_with("//") => _ = self.take_while(|next| next != '\n'),
                '/' if self.rest.starts_with("/*") => self.skip_comment()?,
                '(' | '[' | '{' => tokens.push(self.group()?),
                ')' | ']' | '}' => {
                    let closing = self.take(1);
                    return match (opening, closing) {
                        (Some("("), ")") | (Some("["), "]") | (Some("{"), "}") => Ok(tokens),
                        _ => Err(self.source.error_in(closing, "this bracket closes nothing")),
                    };
                }
                _ => tokens.push(self.token(next)?),
            }
        }
        let unclosed = |bracket| Err(self.source.error_in(bracket, "this bracket is never closed"));
        opening.map_or(Ok(tokens), unclosed)
    }

    fn group(&mut self) -> Result<Token<'a>, InputError> {
        let opening = self.take(1);
        if self.depth == MAX_NESTING {
            let cause = format!("brackets are nested more than {MAX_NESTING} deep");
            return Err(self.source.error_in(opening, cause));
        }
        self.depth += 1;
        let inside = self.until(Some(opening))?;
        self.depth -= 1;
        Ok(Token::Group(opening, inside))
    }

    fn token(&mut self, first: char) -> Result<Token<'a>, InputError> {
        Ok(match first {
            '"' => Token::Text(self.string(false)?.first().map_or(&self.rest[..0], Token::text)),
            '`' => {
                self.take(1);
                let name = self.take_while(|next| next != '`' && next != '\n');
                self.take(usize::from(self.rest.starts_with('`')));
                Token::Word(name)
            }
            '\'' => {
                // A character, or else the tick of a symbol.
                let skipped = if self.rest.starts_with("'\\") { 3 } else { 2 };
                let end = self.rest.char_indices().nth(skipped).filter(|(_, end)| *end == '\'');
                Token::Word(self.take(end.map_or(1, |(offset, _)| offset + 1)))
            }
            _ if is_word(first) => {
                let word = self.take_while(is_word);
                match self.rest.starts_with('"') {
                    true => Token::Template(word, self.string(true)?),
                    false => Token::Word(word),
                }
            }
            _ if OPERATOR_CHARACTERS.contains(first) => {
                let ends = |(offset, next): &(usize, char)| {
                    let rest = &self.rest[*offset..];
                    !OPERATOR_CHARACTERS.contains(*next)
                        || rest.starts_with("//")
                        || rest.starts_with("/*")
                };
                let end = self.rest.char_indices().find(ends);
                Token::Symbol(self.take(end.map_or(self.rest.len(), |(offset, _)| offset)))
            }
            _ => Token::Symbol(self.take(first.len_utf8())),
        })
    }

    /// The parts of a string. Escapes stay as they are written; no coordinate has one.
    fn string(&mut self, is_template: bool) -> Result<Vec<Token<'a>>, InputError> {
        let quote = self.take(if self.rest.starts_with(r#"""""#) { 3 } else { 1 });
        let (mut parts, mut length) = (Vec::new(), 0);
        loop {
            let rest = &self.rest[length..];
            let mut ahead = rest.chars();
            match (ahead.next(), ahead.next()) {
                (Some('"'), _) if quote.len() == 3 && rest.starts_with(r#""""""#) => length += 1,
                _ if rest.starts_with(quote) => {
                    parts.push(Token::Text(self.take(length)));
                    self.take(quote.len());
                    return Ok(parts);
                }
                (Some('\\'), Some(escaped)) if quote.len() == 1 => length += 1 + escaped.len_utf8(),
                (Some('$'), Some('$' | '"')) if is_template => length += 2,
                (Some('$'), Some(after)) if is_template => {
                    parts.push(Token::Text(self.take(std::mem::take(&mut length))));
                    self.take(1);
                    parts.push(match after {
                        '{' => self.group()?,
                        _ => Token::Word(self.take_while(is_word)),
                    });
                }
                (Some(next), _) if next != '\n' || quote.len() == 3 => length += next.len_utf8(),
                _ => return Err(self.source.error_in(quote, "this string is never closed")),
            }
        }
    }

    /// Comments nest in Scala.
    fn skip_comment(&mut self) -> Result<(), InputError> {
        let (opening, mut depth) = (self.take(2), 1_usize);
        while depth > 0 {
            let Some(next) = self.rest.chars().next() else {
                return Err(self.source.error_in(opening, "this comment is never closed"));
            };
            let (opens, closes) = (self.rest.starts_with("/*"), self.rest.starts_with("*/"));
            depth = depth + usize::from(opens) - usize::from(closes);
            self.take(if opens || closes { 2 } else { next.len_utf8() });
        }
        Ok(())
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|next| !belongs(next)).unwrap_or(self.rest.len()))
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}
