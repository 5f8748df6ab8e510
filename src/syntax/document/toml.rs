//! TOML. Numbers, booleans and dates are kept as they are written.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Document, Node, Value, check_depth, syntax_error};
use crate::syntax::source::{InputError, SourceFile};

impl<'a> Document<'a> {
    pub(crate) fn toml(source: &'a SourceFile) -> Result<Self, InputError> {
        source.check_toml_limits()?;
        let root = DeTable::parse(&source.text).map_err(|error| {
            syntax_error(source, error.span().unwrap_or_default().start, "TOML", error.message())
        })?;
        let root = Spanned::new(0..0, DeValue::Table(root.into_inner()));
        Self::new(source, convert(source, root, 0)?)
    }
}

fn convert<'a>(
    source: &'a SourceFile,
    value: Spanned<DeValue<'a>>,
    depth: usize,
) -> Result<Node<'a>, InputError> {
    let bytes = value.span();
    check_depth(source, bytes.start, depth)?;
    let child = |value| convert(source, value, depth + 1);
    let value = match value.into_inner() {
        DeValue::String(string) => Value::Text(string),
        DeValue::Array(list) => Value::List(list.into_iter().map(child).collect::<Result<_, _>>()?),
        DeValue::Table(table) => {
            let entries = table.into_iter().map(|(key, value)| {
                Ok((Node::new(key.span(), Value::Text(key.into_inner())), child(value)?))
            });
            Value::Map(entries.collect::<Result<_, _>>()?)
        }
        _ => Value::Text(source.text.get(bytes.clone()).unwrap_or_default().into()),
    };
    Ok(Node::new(bytes, value))
}
