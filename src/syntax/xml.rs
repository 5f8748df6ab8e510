//! A small XML tree that remembers where each element is. Entities are never expanded.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};

use super::source::{InputError, MAX_DEPTH, SourceFile};

/// Over ten times the elements of the largest published BOM.
const MAX_ELEMENTS: usize = 500_000;

#[derive(Debug)]
pub(crate) struct Element<'a> {
    /// Without any namespace prefix.
    pub(crate) name: &'a str,
    text: Cow<'a, str>,
    /// The bytes from the text's first character to its last.
    pub(crate) text_range: Range<usize>,
    /// The bytes from the start tag through the end tag.
    pub(crate) range: Range<usize>,
    pub(crate) children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    /// The document's root element.
    pub(crate) fn parse(source: &'a SourceFile) -> Result<Self, InputError> {
        let fail = |at: usize, cause: &dyn std::fmt::Display| {
            let at = source.text.floor_char_boundary(at);
            source.error_at(source.span(at..at).line, format!("invalid XML: {cause}"))
        };
        let mut reader = quick_xml::Reader::from_str(&source.text);
        let (mut open, mut root) = (Vec::<Self>::new(), None);
        let mut count = 0;
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event();
            let event = event.map_err(|error| fail(reader.error_position() as usize, &error))?;
            let range = start..reader.buffer_position() as usize;
            let raw = source.text.get(range.clone()).unwrap_or_default();
            if let Event::Start(tag) | Event::Empty(tag) = &event {
                count += 1;
                if open.len() >= MAX_DEPTH {
                    return Err(fail(start, &format!("nested deeper than {MAX_DEPTH} levels")));
                } else if count > MAX_ELEMENTS {
                    return Err(fail(start, &format!("more than {MAX_ELEMENTS} elements")));
                } else if root.is_some() {
                    return Err(fail(start, &"a second root element"));
                }
                let element = Self::open(tag, raw, range.clone());
                open.push(element.ok_or_else(|| fail(start, &"a malformed element name"))?);
            }
            match (event, open.last_mut()) {
                (Event::End(_) | Event::Empty(_), _) => {
                    let Some(mut done) = open.pop() else { continue };
                    done.range.end = range.end;
                    match open.last_mut() {
                        Some(parent) => parent.children.push(done),
                        None => root = Some(done),
                    }
                }
                (Event::Text(_), Some(element)) => element.append(raw.into(), range),
                (Event::CData(data), Some(element)) => {
                    let inside = range.start + "<![CDATA[".len()..range.end - "]]>".len();
                    element.append(data.into_inner(), inside);
                }
                (Event::GeneralRef(_), Some(element)) => {
                    // Maven knows HTML's entities, which only occur in people's names.
                    element.append(quick_xml::escape::unescape(raw).unwrap_or(raw.into()), range);
                }
                (Event::DocType(_), _) if raw.contains("<!ENTITY") => {
                    return Err(fail(start, &"entity declarations are refused"));
                }
                (Event::Eof, Some(element)) => {
                    return Err(fail(start, &format!("the file ends inside <{}>", element.name)));
                }
                (Event::Eof, None) => return root.ok_or_else(|| fail(0, &"there is no element")),
                _ => {}
            }
        }
    }

    fn open(tag: &BytesStart<'_>, raw: &'a str, range: Range<usize>) -> Option<Self> {
        let name = raw.get(1..=tag.name().0.len())?;
        let allowed =
            |byte: u8| byte.is_ascii_alphanumeric() || b".-_:".contains(&byte) || byte > 127;
        name.bytes().all(allowed).then(|| Self {
            name: name.rsplit(':').next().unwrap_or(name),
            text: Cow::Borrowed(""),
            text_range: range.end..range.end,
            range,
            children: Vec::new(),
        })
    }

    fn append(&mut self, text: Cow<'a, str>, range: Range<usize>) {
        if text.trim_ascii().is_empty() {
            return;
        }
        self.text_range.end = range.end - (text.len() - text.trim_ascii_end().len());
        if self.text.is_empty() {
            self.text_range.start = range.start + text.len() - text.trim_ascii_start().len();
            self.text = text;
        } else {
            self.text.to_mut().push_str(&text);
        }
    }

    pub(crate) fn text(&self) -> &str {
        self.text.trim_ascii()
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The text of a child, unless it is absent or blank.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.child(name).map(Self::text).filter(|text| !text.is_empty())
    }

    /// The elements inside a list such as `<dependencies>`.
    pub(crate) fn list<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s Self> {
        self.children.iter().filter(move |it| it.name == name).flat_map(|it| &it.children)
    }
}
