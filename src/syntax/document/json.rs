//! JSON, with the comments and trailing commas that Bun writes.

use itertools::Itertools;
use jsonc_parser::ast::{self, ObjectPropName};
use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions};

use super::{Document, Node, Value, check_depth, syntax_error};
use crate::syntax::source::{InputError, SourceFile};

const OPTIONS: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

impl<'a> Document<'a> {
    pub(crate) fn json(source: &'a SourceFile) -> Result<Self, InputError> {
        let parsed = jsonc_parser::parse_to_ast(&source.text, &CollectOptions::default(), &OPTIONS)
            .map_err(|error| syntax_error(source, error.range().start, "JSON", error.kind()))?;
        let root = parsed.value.ok_or_else(|| source.error("the file is empty"))?;
        Self::new(source, convert(source, root, 0)?)
    }
}

fn convert<'a>(
    source: &SourceFile,
    value: ast::Value<'a>,
    depth: usize,
) -> Result<Node<'a>, InputError> {
    let bytes = value.start()..value.end();
    check_depth(source, bytes.start, depth)?;
    let child = |value| convert(source, value, depth + 1);
    let value = match value {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::StringLit(text) => Value::Text(text.value),
        ast::Value::NumberLit(number) => Value::Text(number.value.into()),
        ast::Value::BooleanLit(flag) if flag.value => Value::Text("true".into()),
        ast::Value::BooleanLit(_) => Value::Text("false".into()),
        ast::Value::Array(list) => Value::List(list.elements.into_iter().map(child).try_collect()?),
        ast::Value::Object(table) => {
            let entries = table.properties.into_iter().map(|entry| {
                let bytes = entry.name.start()..entry.name.end();
                let key = match entry.name {
                    ObjectPropName::String(key) => key.value,
                    ObjectPropName::Word(key) => key.value.into(),
                };
                Ok((Node::new(bytes, Value::Text(key)), child(entry.value)?))
            });
            Value::Map(entries.try_collect()?)
        }
    };
    Ok(Node::new(bytes, value))
}
