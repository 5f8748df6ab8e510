//! TOML. The parser has its own limit on nesting.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Document, InputError, Node, Source, Value, syntax_error};

impl<'a> Document<'a> {
    pub(in crate::lockfile) fn toml(source: &'a Source) -> Result<Self, InputError> {
        let root = DeTable::parse(&source.text).map_err(|error| {
            syntax_error(source, error.span().map_or(0, |it| it.start), "TOML", error.message())
        })?;
        Self::new(source, Node::new(0..0, table(&source.text, root.into_inner())))
    }
}

fn table<'a>(text: &'a str, table: DeTable<'a>) -> Value<'a> {
    let entries = table.into_iter().map(|(key, value)| {
        (Node::new(key.span(), Value::Text(key.into_inner())), convert(text, value))
    });
    Value::Map(entries.collect())
}

fn convert<'a>(text: &'a str, value: Spanned<DeValue<'a>>) -> Node<'a> {
    let bytes = value.span();
    let value = match value.into_inner() {
        DeValue::String(string) => Value::Text(string),
        DeValue::Array(list) => Value::List(list.into_iter().map(|it| convert(text, it)).collect()),
        DeValue::Table(entries) => table(text, entries),
        _ => Value::Text(text.get(bytes.clone()).unwrap_or_default().into()),
    };
    Node::new(bytes, value)
}
