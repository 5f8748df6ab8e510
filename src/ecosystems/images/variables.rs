//! Shell-style variables, as Docker, Compose and GitLab expand them. The result knows where each of
//! its parts is written.

use std::collections::HashMap;
use std::ops::Range;

use crate::syntax::SourceFile;

/// Stands for a value that the files do not give.
pub(super) const UNKNOWN: &str = "…";

/// An image's name and tag have 255 and 128 characters at most. A longer value is unknown.
const MAX_LENGTH: usize = 1024;
/// How deeply defaults may nest, as in `${A:-${B:-1}}`.
const MAX_NESTING: usize = 8;

/// The starts and ends of placeholders that other tools fill in.
const PLACEHOLDERS: [(&str, &str); 5] =
    [("${{", "}}"), ("{{", "}}"), ("$[[", "]]"), ("$(", ")"), ("<", ">")];

/// Text with its variables filled in.
#[derive(Clone, Default)]
pub(super) struct Expanded<'a> {
    pub(super) text: String,
    /// What `text` is joined from. None is empty.
    pieces: Vec<Piece<'a>>,
}

#[derive(Clone, Copy)]
struct Piece<'a> {
    text: &'a str,
    /// The file that it comes from.
    source: Option<&'a SourceFile>,
}

impl<'a> Expanded<'a> {
    /// Text that no file holds.
    pub(super) fn of(text: &'static str) -> Self {
        let mut expanded = Self::default();
        expanded.push(Piece { text, source: None });
        expanded
    }

    pub(super) fn append(&mut self, other: &Self) {
        other.pieces.iter().for_each(|&piece| self.push(piece));
    }

    fn push(&mut self, piece: Piece<'a>) {
        if !piece.text.is_empty() && self.text.len() <= MAX_LENGTH {
            self.text.push_str(piece.text);
            self.pieces.push(piece);
        }
    }

    /// The file and the slice of it that these bytes come from, if they are written in one piece.
    pub(super) fn origin(&self, bytes: Range<usize>) -> Option<(&'a SourceFile, &'a str)> {
        let mut start = 0;
        for Piece { text, source } in &self.pieces {
            if bytes.start < start + text.len() {
                let part = text.get(bytes.start - start..bytes.end - start)?;
                return source.filter(|source| source.range_of(part).is_some()).zip(Some(part));
            }
            start += text.len();
        }
        None
    }
}

/// Values by name. The environment of this process has no say.
#[derive(Clone, Default)]
pub(super) struct Variables<'a>(HashMap<&'a str, Expanded<'a>>);

impl<'a> Variables<'a> {
    pub(super) fn get(&self, name: &str) -> Option<&Expanded<'a>> {
        self.0.get(name)
    }

    pub(super) fn set(&mut self, name: &'a str, value: Expanded<'a>) {
        self.0.insert(name, value);
    }

    /// Sets a variable to text of `source` that may use the earlier ones.
    pub(super) fn define(&mut self, name: &'a str, source: &'a SourceFile, value: &'a str) {
        self.set(name, self.expand(source, value));
    }

    pub(super) fn expand(&self, source: &'a SourceFile, text: &'a str) -> Expanded<'a> {
        let expanded = (text.len() <= MAX_LENGTH).then(|| self.expand_nested(source, text, 0));
        let expanded = expanded.filter(|expanded| expanded.text.len() <= MAX_LENGTH);
        expanded.unwrap_or_else(|| Expanded::of(UNKNOWN))
    }

    fn expand_nested(&self, source: &'a SourceFile, text: &'a str, depth: usize) -> Expanded<'a> {
        let (mut expanded, mut rest) = (Expanded::default(), text);
        while !rest.is_empty() {
            let (literal, special) =
                rest.split_at(rest.find(['$', '{', '<']).unwrap_or(rest.len()));
            expanded.push(Piece { text: literal, source: Some(source) });
            if special.is_empty() {
                break;
            }
            let (expression, after) = split_expression(special);
            let value = expression.filter(|_| depth < MAX_NESTING);
            let value = value.and_then(|expression| self.evaluate(source, expression, depth));
            expanded.append(&value.unwrap_or_else(|| Expanded::of(UNKNOWN)));
            rest = after;
        }
        expanded
    }

    /// The value of `NAME`, `NAME:-default`, `NAME:+alternative` or `NAME:?message`, each with or
    /// without the colon. `None` if it is unknown.
    fn evaluate(
        &self,
        source: &'a SourceFile,
        expression: &'a str,
        depth: usize,
    ) -> Option<Expanded<'a>> {
        let (name, modifier) = split_name(expression);
        let (value, modifier) = match modifier.strip_prefix(':') {
            Some(modifier) => (self.get(name).filter(|value| !value.text.is_empty()), modifier),
            None => (self.get(name), modifier),
        };
        let (operator, word) = modifier.split_at_checked(1).unwrap_or((modifier, ""));
        match (operator, value) {
            ("" | "-" | "?", Some(value)) => Some(value.clone()),
            ("-", None) | ("+", Some(_)) => Some(self.expand_nested(source, word, depth + 1)),
            ("+", None) => Some(Expanded::default()),
            _ => None,
        }
    }
}

/// Splits off the variable or placeholder that the text starts with. Gives what is inside `${}`, or
/// the name after `$`; `None` for anything else.
fn split_expression(text: &str) -> (Option<&str>, &str) {
    if let Some((_, end)) = PLACEHOLDERS.iter().find(|(start, _)| text.starts_with(start)) {
        return (None, text.split_once(end).map_or("", |(_, after)| after));
    }
    let Some(inside) = text.strip_prefix("${") else {
        let (name, after) = split_name(&text[1..]);
        return (text.starts_with('$').then_some(name), after);
    };
    let mut open = 1;
    let end = inside.find(|next| {
        open += i32::from(next == '{') - i32::from(next == '}');
        open == 0
    });
    end.map_or((None, ""), |end| (Some(&inside[..end]), &inside[end + 1..]))
}

fn split_name(text: &str) -> (&str, &str) {
    let end = text.find(|next: char| !next.is_ascii_alphanumeric() && next != '_');
    text.split_at(end.unwrap_or(text.len()))
}

/// A value without the quotes around it.
pub(super) fn unquote(value: &str) -> &str {
    value.trim_matches(['"', '\''])
}
