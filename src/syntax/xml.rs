//! A small XML tree that remembers where each element is. Only XML's own entities are expanded.
//!
//! `roxmltree` 0.21 refuses POMs that Maven builds: those with an HTML entity such as `&oslash;`,
//! or an element with an undeclared prefix such as `<Xlint:all/>`.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::XmlVersion;
use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use super::{InputError, MAX_DEPTH, SourceFile};

/// Over ten times the elements of the largest published BOM.
const MAX_ELEMENTS: usize = 500_000;

#[derive(Debug, Default)]
pub(crate) struct Element<'a> {
    /// Without any namespace prefix.
    pub(crate) name: &'a str,
    /// Names and values. Only [`Dialect::Data`] reads them.
    pub(super) attributes: Vec<(String, String)>,
    text: Cow<'a, str>,
    /// The bytes from the text's first character to its last.
    pub(crate) text_range: Range<usize>,
    /// The bytes from the start tag through the end tag.
    pub(crate) range: Range<usize>,
    pub(crate) children: Vec<Element<'a>>,
}

/// The kind of file, which decides what is read and what is refused.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    /// Has one root, plain names and a bounded size. Unknown entities stay as they are written,
    /// since Maven knows HTML's, which occur in people's names.
    BuildFile,
    /// Has attributes, and any number of elements. An unknown entity becomes U+FFFD.
    Data,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum XmlError {
    #[error(transparent)]
    Syntax(#[from] quick_xml::Error),
    #[error("nested deeper than {MAX_DEPTH} levels")]
    TooDeep,
    #[error("more than {MAX_ELEMENTS} elements")]
    TooManyElements,
    #[error("a second root element")]
    SecondRoot,
    #[error("there is no element")]
    NoRoot,
    #[error("a malformed element name")]
    MalformedName,
    #[error("entity declarations are refused")]
    EntityDeclaration,
    #[error("the file ends inside <{0}>")]
    Unclosed(String),
}

/// The top-level elements of `text`, or an error and its byte offset.
pub(super) fn parse(text: &str, dialect: Dialect) -> Result<Vec<Element<'_>>, (usize, XmlError)> {
    let is_build_file = dialect == Dialect::BuildFile;
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    // At the top level, `current` is a nameless holder of the roots.
    let (mut parents, mut current, mut count) = (Vec::new(), Element::default(), 0);
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            (if is_build_file { reader.error_position() as usize } else { start }, error.into())
        })?;
        let range = start..reader.buffer_position() as usize;
        let raw = text.get(range.clone()).unwrap_or_default();
        let fail = |error| Err((start, error));
        match event {
            Event::Start(tag) => {
                count += 1;
                if parents.len() + usize::from(is_build_file) > MAX_DEPTH {
                    return fail(XmlError::TooDeep);
                } else if is_build_file && count > MAX_ELEMENTS {
                    return fail(XmlError::TooManyElements);
                } else if is_build_file && parents.is_empty() && count > 1 {
                    return fail(XmlError::SecondRoot);
                }
                let child = Element::open(&tag, raw, range, dialect);
                let child = child.map_err(|error| (start, error))?;
                parents.push(std::mem::replace(&mut current, child));
            }
            Event::End(_) => {
                current.range.end = range.end;
                let closed = std::mem::replace(&mut current, parents.pop().unwrap_or_default());
                current.children.push(closed);
            }
            Event::Text(_) => current.append(raw.into(), range, dialect),
            Event::CData(data) => {
                let inside = range.start + "<![CDATA[".len()..range.end - "]]>".len();
                current.append(data.into_inner(), inside, dialect);
            }
            Event::GeneralRef(_) if is_build_file => {
                current.append(unescape(raw).unwrap_or(raw.into()), range, dialect);
            }
            Event::GeneralRef(name) => {
                let character = name.resolve_char_ref().map_err(|error| (start, error.into()))?;
                let named = resolve_xml_entity(&name).unwrap_or("\u{fffd}");
                current.text.to_mut().push_str(&character.map_or(named.into(), String::from));
            }
            Event::DocType(_) if raw.contains("<!ENTITY") => {
                return fail(XmlError::EntityDeclaration);
            }
            Event::Eof if parents.is_empty() => return Ok(current.children),
            Event::Eof => return fail(XmlError::Unclosed(current.name.to_owned())),
            _ => {}
        }
    }
}

impl<'a> Element<'a> {
    /// The root element of a build file.
    pub(crate) fn parse(source: &'a SourceFile) -> Result<Self, InputError> {
        let roots = parse(&source.text, Dialect::BuildFile);
        let root = roots.and_then(|mut roots| roots.pop().ok_or((0, XmlError::NoRoot)));
        root.map_err(|(offset, error)| {
            let offset = source.text.floor_char_boundary(offset);
            source.error_at(source.span(offset..offset).line, format!("invalid XML: {error}"))
        })
    }

    /// An empty element for a start tag, which is written as `raw` at `range`.
    fn open(
        tag: &BytesStart,
        raw: &'a str,
        range: Range<usize>,
        dialect: Dialect,
    ) -> Result<Self, XmlError> {
        let name = raw.get(1..=tag.name().0.len()).ok_or(XmlError::MalformedName)?;
        let mut element = Self { text_range: range.end..range.end, range, ..Self::default() };
        if dialect == Dialect::BuildFile {
            let allowed =
                |c: char| c.is_ascii_alphanumeric() || ".-_:".contains(c) || !c.is_ascii();
            let name = name.chars().all(allowed).then_some(name).ok_or(XmlError::MalformedName)?;
            return Ok(Self { name: name.rsplit(':').next().unwrap_or(name), ..element });
        }
        // The check for repeated attributes takes quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(quick_xml::Error::from)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned();
            element.attributes.push((attribute.key.into_inner().to_owned(), value));
        }
        Ok(Self { name: name.split_once(':').map_or(name, |(_, local)| local), ..element })
    }

    /// Adds one of the pieces into which comments, entities and children cut the text.
    fn append(&mut self, text: Cow<'a, str>, range: Range<usize>, dialect: Dialect) {
        if text.trim_ascii().is_empty() && (self.text.is_empty() || dialect == Dialect::BuildFile) {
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
        self.children.iter().filter(move |child| child.name == name).flat_map(|list| &list.children)
    }
}
