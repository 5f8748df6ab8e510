//! JSON, TOML, YAML and XML as one kind of tree, in which every value knows its place in the file.

mod json;
mod plain_yaml;
mod toml;
mod xml;
mod yaml;

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;

use itertools::Itertools;

use super::text::Span;
use super::{InputError, MAX_DEPTH, SourceFile};

/// A parsed file. [`Self::root`] is the way into it.
pub(crate) struct Document<'a> {
    source: &'a SourceFile,
    root: Node<'a>,
}

#[derive(Clone, Debug)]
struct Node<'a> {
    /// Its start and end in the text.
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

    /// How many keys the largest table in it has.
    fn most_keys(&self) -> usize {
        match &self.value {
            Value::Null | Value::Text(_) => 0,
            Value::List(nodes) => nodes.iter().map(Self::most_keys).max().unwrap_or(0),
            Value::Map(entries) => {
                entries.iter().map(|(_, value)| value.most_keys()).fold(entries.len(), usize::max)
            }
        }
    }
}

impl<'a> Document<'a> {
    /// Every format that is read has a table at the top.
    fn new(source: &'a SourceFile, root: Node<'a>) -> Result<Self, InputError> {
        source.check_table_size(root.most_keys())?;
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
    /// The value under a key. Of keys that repeat, the last counts.
    pub(crate) fn get(self, key: &str) -> Self {
        static ABSENT: Value<'static> = Value::Null;
        let absent = Self { value: &ABSENT, ..self };
        let Value::Map(entries) = self.value else { return absent };
        let entry = entries.iter().rfind(|(name, _)| self.child(name).text() == Some(key));
        entry.map_or(absent, |(_, value)| self.child(value))
    }

    /// The value at the end of a path of keys.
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

    /// The text as a slice of the file's own, unless an escape or a line break keeps it from being one.
    pub(crate) fn text_as_written(self) -> Option<&'a str> {
        let text = self.text()?;
        let written = self.source.text.get(self.bytes.0 as usize..self.bytes.1 as usize);
        let slice = written.and_then(|written| Some(&written[written.find(text)?..][..text.len()]));
        Some(slice.unwrap_or(text))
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
        let entries = self.entries().into_iter().flatten();
        entries.filter_map(move |(name, value)| (name == key).then_some(value))
    }

    /// The place of the text itself, inside any quotes.
    pub(crate) fn span(self) -> Span {
        self.span_of(self.text().unwrap_or_default())
    }

    /// The place of `part` within this value as written, or else of the whole value.
    pub(crate) fn span_of(self, part: &str) -> Span {
        let whole = self.bytes.0 as usize..self.bytes.1 as usize;
        let written = self.source.text.get(whole.clone()).filter(|_| !part.is_empty());
        let start = written.and_then(|text| text.find(part)).map(|offset| whole.start + offset);
        self.source.span(start.map_or(whole, |start| start..start + part.len()))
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
        let major = version.split('.').next().and_then(|major| major.parse().ok());
        if major.is_some_and(|major| majors.contains(&major)) {
            return Ok(Some(version.to_owned()));
        }
        Err(self.source.unknown_version(self.line(), version, &majors.iter().join(", ")))
    }

    fn child(self, node: &'a Node<'a>) -> Self {
        Self { source: self.source, bytes: node.bytes, value: &node.value }
    }
}

/// A parser's error at a byte. One near the end suggests that the file is truncated.
fn syntax_error(source: &SourceFile, byte: usize, syntax: &str, cause: impl Display) -> InputError {
    let rest = source.text.get(byte..).unwrap_or_default();
    let is_at_end = rest.len() < 500 && !rest.trim_end().contains('\n');
    let hint = if is_at_end { "; is the file cut short?" } else { "" };
    let byte = byte.min(source.text.trim_end().len());
    source.error_at_byte(byte, format!("invalid {syntax}: {cause}{hint}"))
}

fn check_depth(source: &SourceFile, byte: usize, depth: usize) -> Result<(), InputError> {
    if depth <= MAX_DEPTH {
        return Ok(());
    }
    Err(source.error_at_byte(byte, format!("it nests deeper than the limit of {MAX_DEPTH} levels")))
}
