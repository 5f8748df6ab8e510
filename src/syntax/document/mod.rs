//! JSON, TOML, YAML and XML as one kind of tree, in which every value knows its place in the file.

mod json;
mod plain_yaml;
mod toml;
mod xml;
mod yaml;

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;

use super::source::{InputError, MAX_DEPTH, SourceFile};
use super::text::Span;

pub(crate) struct Document<'a> {
    source: &'a SourceFile,
    root: Node<'a>,
}

#[derive(Clone, Debug)]
struct Node<'a> {
    bytes: (u32, u32),
    value: Value<'a>,
}

#[derive(Clone, Debug)]
enum Value<'a> {
    Null,
    /// Numbers and booleans too, as they are written.
    Text(Cow<'a, str>),
    List(Vec<Node<'a>>),
    Map(Vec<(Node<'a>, Node<'a>)>),
}

impl<'a> Node<'a> {
    fn new(bytes: Range<usize>, value: Value<'a>) -> Self {
        Self { bytes: (bytes.start as u32, bytes.end as u32), value }
    }
}

impl<'a> Document<'a> {
    /// Every format that is read has a table at the top.
    fn new(source: &'a SourceFile, root: Node<'a>) -> Result<Self, InputError> {
        let document = Self { source, root };
        match document.root.value {
            Value::Map(_) => Ok(document),
            _ => Err(document.root().error("expected keys and values at the top of the file")),
        }
    }

    pub(crate) fn root(&self) -> Item<'_> {
        Item { source: self.source, bytes: self.root.bytes, value: &self.root.value }
    }
}

/// A value in a document, or the absence of one. An absent list or table is empty, but one of
/// the wrong type is an error: it may hold packages that would otherwise go unseen.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    source: &'a SourceFile,
    bytes: (u32, u32),
    value: &'a Value<'a>,
}

impl<'a> Item<'a> {
    pub(crate) fn get(self, key: &str) -> Self {
        static ABSENT: Value<'static> = Value::Null;
        let entry = match self.value {
            Value::Map(entries) => entries.iter().rfind(|it| self.child(&it.0).text() == Some(key)),
            _ => None,
        };
        entry.map_or(Self { value: &ABSENT, ..self }, |it| self.child(&it.1))
    }

    pub(crate) fn at(self, keys: &[&str]) -> Self {
        keys.iter().fold(self, |item, key| item.get(key))
    }

    pub(crate) fn exists(self) -> bool {
        !matches!(self.value, Value::Null)
    }

    pub(crate) fn is_list(self) -> bool {
        matches!(self.value, Value::List(_))
    }

    pub(crate) fn is_true(self) -> bool {
        self.text() == Some("true")
    }

    pub(crate) fn text(self) -> Option<&'a str> {
        match self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The text under a key that must be there.
    pub(crate) fn require(self, key: &str) -> Result<&'a str, InputError> {
        let cause = || self.error(format!("`{key}` is missing here; is the file cut short?"));
        self.get(key).text().ok_or_else(cause)
    }

    pub(crate) fn list(self) -> Result<impl Iterator<Item = Self>, InputError> {
        let nodes = match self.value {
            Value::List(nodes) => nodes.as_slice(),
            Value::Null => &[],
            _ => return Err(self.error("expected a list")),
        };
        Ok(nodes.iter().map(move |node| self.child(node)))
    }

    /// The texts in a list.
    pub(crate) fn texts(self) -> Result<impl Iterator<Item = &'a str>, InputError> {
        Ok(self.list()?.filter_map(Self::text))
    }

    /// Each key's text, with the value. A table's place is that of its key.
    pub(crate) fn entries(self) -> Result<impl Iterator<Item = (&'a str, Self)>, InputError> {
        let entries = match self.value {
            Value::Map(entries) => entries.as_slice(),
            Value::Null => &[],
            // PHP and old npm write an empty table as `[]`.
            Value::List(nodes) if nodes.is_empty() => &[],
            _ => return Err(self.error("expected keys and values")),
        };
        Ok(entries.iter().map(move |(key, value)| {
            let (key, value) = (self.child(key), self.child(value));
            let bytes = if value.text().is_some() { value.bytes } else { key.bytes };
            (key.text().unwrap_or_default(), Self { bytes, ..value })
        }))
    }

    /// The values of a key that repeats, as XML's elements do.
    pub(crate) fn all(self, key: &'static str) -> impl Iterator<Item = Self> {
        self.entries().into_iter().flatten().filter(move |it| it.0 == key).map(|it| it.1)
    }

    /// The place of the text itself, inside any quotes.
    pub(crate) fn span(self) -> Span {
        self.span_of(self.text().unwrap_or_default())
    }

    /// The place of `part` within this value as written, or else of the whole value.
    pub(crate) fn span_of(self, part: &str) -> Span {
        let whole = self.bytes.0 as usize..self.bytes.1 as usize;
        let written = self.source.text.get(whole.clone()).filter(|_| !part.is_empty());
        let bytes = match written.and_then(|it| it.find(part)) {
            Some(at) => whole.start + at..whole.start + at + part.len(),
            None => whole,
        };
        self.source.span(bytes)
    }

    pub(crate) fn line(self) -> u32 {
        self.span_of("").line
    }

    pub(crate) fn error(self, cause: impl Display) -> InputError {
        self.source.error_at(self.line(), cause)
    }

    /// Takes this as the version of the file's format. `majors` are the known first numbers.
    pub(crate) fn format_version(self, majors: &[u32]) -> Result<Option<String>, InputError> {
        if !self.exists() {
            return Ok(None);
        }
        let version = self.text().ok_or_else(|| self.error("expected a version number"))?;
        match version.split('.').next().and_then(|it| it.parse().ok()) {
            Some(major) if majors.contains(&major) => Ok(Some(version.to_owned())),
            _ => {
                let known: Vec<_> = majors.iter().map(u32::to_string).collect();
                Err(self.source.unknown_version(self.line(), version, &known.join(", ")))
            }
        }
    }

    fn child(self, node: &'a Node<'a>) -> Self {
        Self { source: self.source, bytes: node.bytes, value: &node.value }
    }
}

fn syntax_error(source: &SourceFile, at: usize, syntax: &str, cause: impl Display) -> InputError {
    let at_end = source
        .text
        .get(at..)
        .is_none_or(|rest| rest.len() < 500 && !rest.trim_end().contains('\n'));
    let hint = if at_end { "; is the file cut short?" } else { "" };
    let line = source.span(at.min(source.text.trim_end().len())..at).line;
    source.error_at(line, format!("invalid {syntax}: {cause}{hint}"))
}

fn check_depth(source: &SourceFile, at: usize, depth: usize) -> Result<(), InputError> {
    if depth <= MAX_DEPTH {
        return Ok(());
    }
    let cause = format!("it nests deeper than the limit of {MAX_DEPTH} levels");
    Err(source.error_at(source.span(at..at).line, cause))
}
