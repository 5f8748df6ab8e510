//! XML. An element is a table of its attributes (`@name`) and children, in which a key may
//! repeat; its text is under `#text`. Entities are never expanded, so none may be declared.

use std::borrow::Cow;

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use super::{Document, Node, Value, check_depth, syntax_error};
use crate::syntax::source::{InputError, SourceFile};

#[derive(Default)]
struct Element<'a> {
    name: String,
    start: usize,
    entries: Vec<(Node<'a>, Node<'a>)>,
    text: String,
}

impl<'a> Element<'a> {
    fn open(tag: &BytesStart, start: usize) -> Result<Self, quick_xml::Error> {
        let mut element =
            Self { name: tag.local_name().into_inner().to_owned(), start, ..Self::default() };
        // The check for repeated attributes takes quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned();
            let key = format!("@{}", attribute.key.into_inner());
            element.add(key.into(), Node::new(start..start, Value::Text(value.into())));
        }
        Ok(element)
    }

    fn add(&mut self, key: Cow<'a, str>, value: Node<'a>) {
        self.entries.push((Node { bytes: value.bytes, value: Value::Text(key) }, value));
    }

    fn close(mut self, end: usize, parent: &mut Self) {
        let text = Some(self.text.trim()).filter(|it| !it.is_empty());
        let text = text.map_or(Value::Null, |it| Value::Text(it.to_owned().into()));
        let mut node = Node::new(self.start..end, text);
        if !self.entries.is_empty() {
            self.add("#text".into(), node);
            node = Node::new(self.start..end, Value::Map(self.entries));
        }
        parent.add(self.name.into(), node);
    }
}

impl<'a> Document<'a> {
    pub(crate) fn xml(source: &'a SourceFile) -> Result<Self, InputError> {
        let mut reader = quick_xml::Reader::from_str(&source.text);
        reader.config_mut().expand_empty_elements = true;
        let (mut parents, mut current) = (Vec::new(), Element::default());
        loop {
            let at = reader.buffer_position() as usize;
            let invalid = |error: quick_xml::Error| syntax_error(source, at, "XML", error);
            match reader.read_event().map_err(invalid)? {
                Event::Start(tag) => {
                    check_depth(source, at, parents.len())?;
                    let child = Element::open(&tag, at).map_err(invalid)?;
                    parents.push(std::mem::replace(&mut current, child));
                }
                Event::End(_) => {
                    let parent = parents.pop().unwrap_or_default();
                    std::mem::replace(&mut current, parent).close(at, &mut current);
                }
                Event::Text(text) => current.text.push_str(&text),
                Event::CData(text) => current.text.push_str(&text),
                Event::GeneralRef(name) => match name.resolve_char_ref().map_err(invalid)? {
                    Some(character) => current.text.push(character),
                    None => current.text.push_str(resolve_xml_entity(&name).unwrap_or("\u{fffd}")),
                },
                Event::DocType(text) if text.contains("<!ENTITY") => {
                    let line = source.span(at..at).line;
                    return Err(
                        source.error_at(line, "it declares XML entities, which are not expanded")
                    );
                }
                Event::Eof if parents.is_empty() => {
                    return Self::new(source, Node::new(0..0, Value::Map(current.entries)));
                }
                Event::Eof => {
                    return Err(source.cut_short(&format!("<{}> does not end", current.name)));
                }
                _ => {}
            }
        }
    }
}
