//! Python source as names, strings, signs and bracketed groups.

use crate::syntax::{InputError, MAX_DEPTH, SourceFile};

/// The largest real `setup.py` files have some 30,000.
const MAX_TOKENS: usize = 500_000;

pub(super) enum Token<'a> {
    /// A name, a keyword or a number.
    Word(&'a str),
    /// What stands between the quotes of a string, as a slice of the file.
    Text(&'a str),
    /// An f-string with something to fill in.
    Template,
    /// The opening bracket, and what it holds.
    Group(char, Vec<Token<'a>>),
    Sign(char),
    EndOfStatement,
}

impl Token<'_> {
    pub(super) fn is_sign(&self, wanted: char) -> bool {
        matches!(self, Self::Sign(sign) if *sign == wanted)
    }

    pub(super) fn is_word(&self, wanted: &str) -> bool {
        matches!(self, Self::Word(word) if *word == wanted)
    }
}

pub(super) fn tokenize(source: &SourceFile) -> Result<Vec<Token<'_>>, InputError> {
    // The groups that are open around `tokens`, each with the tokens before it.
    let (mut around, mut tokens) = (Vec::new(), Vec::new());
    let (mut rest, mut count) = (source.text.as_str(), 0);
    while let Some(first) = rest.chars().next() {
        let mut after = &rest[first.len_utf8()..];
        let token = match first {
            '#' => {
                rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
                continue;
            }
            '\n' | ';' if around.is_empty() => Token::EndOfStatement,
            _ if first == '\\' || first.is_whitespace() => {
                rest = after.strip_prefix('\n').filter(|_| first == '\\').unwrap_or(after);
                continue;
            }
            '(' | '[' | '{' if around.len() == MAX_DEPTH => {
                let cause = format!("it nests deeper than the limit of {MAX_DEPTH} levels");
                return Err(source.error_in(rest, cause));
            }
            '(' | '[' | '{' => {
                around.push((first, std::mem::take(&mut tokens)));
                rest = after;
                continue;
            }
            ')' | ']' | '}' => {
                let unopened = || source.error_in(rest, "this bracket was never opened");
                let (bracket, outer) = around.pop().ok_or_else(unopened)?;
                Token::Group(bracket, std::mem::replace(&mut tokens, outer))
            }
            _ if is_word_part(first) || first == '"' || first == '\'' => {
                let unclosed = || source.error_in(rest, "this string is never closed");
                let token;
                (token, after) = word_or_string(rest).ok_or_else(unclosed)?;
                token
            }
            _ => Token::Sign(first),
        };
        count += 1;
        if count > MAX_TOKENS {
            return Err(source.error(format!("it has more than the limit of {MAX_TOKENS} tokens")));
        }
        tokens.push(token);
        rest = after;
    }
    if around.is_empty() { Ok(tokens) } else { Err(source.cut_short("a bracket is never closed")) }
}

fn is_word_part(character: char) -> bool {
    character == '_' || character.is_alphanumeric()
}

/// The token that a text starts with, and the rest. `None` for a string without an end.
fn word_or_string(text: &str) -> Option<(Token<'_>, &str)> {
    let (word, rest) = text.split_at(text.find(|c| !is_word_part(c)).unwrap_or(text.len()));
    let is_prefix = word.len() <= 2 && word.chars().all(|letter| "bfrtuBFRTU".contains(letter));
    let quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| rest.starts_with(quote));
    let Some(quote) = quote.filter(|_| is_prefix) else { return Some((Token::Word(word), rest)) };
    let body = &rest[quote.len()..];
    let mut end = 0;
    while !body.as_bytes().get(end..)?.starts_with(quote.as_bytes()) {
        end += if *body.as_bytes().get(end)? == b'\\' { 2 } else { 1 };
    }
    let is_template = word.contains(['f', 'F']) && body[..end].contains('{');
    let token = if is_template { Token::Template } else { Token::Text(&body[..end]) };
    Some((token, &body[end + quote.len()..]))
}
