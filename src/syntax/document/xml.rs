//! XML as a [`Document`]. An element is a table of its attributes (`@name`) and children, in which
//! a key may repeat; its text is under `#text`.

use std::borrow::Cow;

use super::{Document, Node, Value, syntax_error};
use crate::syntax::source::{InputError, MAX_DEPTH, SourceFile};
use crate::syntax::xml::{self, Dialect, Element, XmlError};

impl<'a> Document<'a> {
    pub(crate) fn xml(source: &'a SourceFile) -> Result<Self, InputError> {
        let roots = xml::parse(&source.text, Dialect::Data).map_err(|(offset, error)| {
            let refuse = |cause: &str| source.error_at(source.span(offset..offset).line, cause);
            match error {
                XmlError::TooDeep => {
                    refuse(&format!("it nests deeper than the limit of {MAX_DEPTH} levels"))
                }
                XmlError::EntityDeclaration => {
                    refuse("it declares XML entities, which are not expanded")
                }
                XmlError::Unclosed(name) => source.cut_short(&format!("<{name}> does not end")),
                error => syntax_error(source, offset, "XML", error),
            }
        })?;
        let entries = roots.into_iter().map(|root| element_entry(root, &source.text));
        Self::new(source, Node::new(0..0, Value::Map(entries.collect())))
    }
}

/// An element as a key and a value, whose place ends before the end tag.
fn element_entry<'a>(element: Element<'a>, file: &str) -> (Node<'a>, Node<'a>) {
    let (start, written) = (element.range.start, &file[element.range.clone()]);
    let end_tag = written.rfind("</").filter(|_| !written.ends_with("/>"));
    let bytes = start..start + end_tag.unwrap_or(written.len());
    let text = Some(element.text().trim()).filter(|text| !text.is_empty());
    let text = text.map_or(Value::Null, |text| Value::Text(text.to_owned().into()));
    let mut value = Node::new(bytes.clone(), text);

    let attributes = element.attributes.into_iter().map(|(name, text)| {
        entry(format!("@{name}").into(), Node::new(start..start, Value::Text(text.into())))
    });
    let children = element.children.into_iter().map(|child| element_entry(child, file));
    let mut entries: Vec<_> = attributes.chain(children).collect();
    if !entries.is_empty() {
        entries.push(entry("#text".into(), value));
        value = Node::new(bytes, Value::Map(entries));
    }
    entry(element.name.into(), value)
}

fn entry<'a>(key: Cow<'a, str>, value: Node<'a>) -> (Node<'a>, Node<'a>) {
    (Node { bytes: value.bytes, value: Value::Text(key) }, value)
}
