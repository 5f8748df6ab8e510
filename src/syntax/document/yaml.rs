//! YAML, with a limit on what aliases may expand to.

use std::collections::HashMap;

use saphyr_parser::{Event, Marker, Parser, ScalarStyle};

use super::{Document, Node, Value, check_depth, plain_yaml, syntax_error};
use crate::syntax::source::{InputError, SourceFile};

/// How much may be copied for anchors and aliases, in bytes of memory.
const MAX_EXPANSION: usize = 8 << 20;

/// A list or table that has begun and not ended.
struct Open {
    start: usize,
    anchor: usize,
    /// Where its children begin among those of everything that is open.
    first: usize,
}

impl<'a> Document<'a> {
    /// Every document in the file that is not empty.
    pub(crate) fn yaml(source: &'a SourceFile) -> Result<Vec<Self>, InputError> {
        let Some(root) = plain_yaml::parse(&source.text) else { return Self::any_yaml(source) };
        #[cfg(any(test, fuzzing))]
        plain_yaml::assert_agrees(&root, source);
        Ok(vec![Self::new(source, root)?])
    }

    pub(crate) fn any_yaml(source: &'a SourceFile) -> Result<Vec<Self>, InputError> {
        let breaks = memchr::memchr_iter(b'\n', source.text.as_bytes()).map(|at| at + 1);
        let starts: Vec<_> = std::iter::once(0).chain(breaks).collect();
        let offset = |at: &Marker| {
            starts.get(at.line().saturating_sub(1)).map_or(source.text.len(), |it| it + at.col())
        };

        let (mut documents, mut open) = (Vec::new(), Vec::<Open>::new());
        let mut anchors = HashMap::<usize, Node>::new();
        let (mut nodes, mut copied) = (Vec::new(), 0);
        for event in Parser::new_from_str(&source.text) {
            let (event, span) = event.map_err(|error| {
                syntax_error(source, offset(error.marker()), "YAML", error.info())
            })?;
            let bytes = offset(&span.start)..offset(&span.end);
            let (at, depth) = (bytes.start, open.len());
            let mut copy = |node: &Node<'a>| {
                let (size, height) = measure(node);
                check_depth(source, at, depth + height)?;
                copied += size;
                if copied > MAX_EXPANSION {
                    let cause =
                        format!("its aliases expand past the limit of {} MiB", MAX_EXPANSION >> 20);
                    return Err(source.error_at(source.span(at..at).line, cause));
                }
                Ok(node.clone())
            };
            let (node, anchor) = match event {
                Event::Scalar(text, style, anchor, _) => {
                    let null = style == ScalarStyle::Plain && matches!(&*text, "" | "~" | "null");
                    (Node::new(bytes, if null { Value::Null } else { Value::Text(text) }), anchor)
                }
                Event::Alias(anchor) => match anchors.get(&anchor) {
                    Some(node) => (copy(node)?, 0),
                    None => {
                        return Err(syntax_error(
                            source,
                            at,
                            "YAML",
                            "an alias inside its own anchor",
                        ));
                    }
                },
                Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                    check_depth(source, at, depth)?;
                    open.push(Open { start: at, anchor, first: nodes.len() });
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => {
                    let Some(Open { start, anchor, first }) = open.pop() else { continue };
                    let children = nodes.drain(first..);
                    let value = if event == Event::SequenceEnd {
                        Value::List(children.collect())
                    } else {
                        pairs(children)
                    };
                    (Node::new(start..start, value), anchor)
                }
                _ => continue,
            };
            if anchor > 0 {
                anchors.insert(anchor, copy(&node)?);
            }
            match open.last() {
                Some(_) => nodes.push(node),
                None if matches!(node.value, Value::Null) => {}
                None => documents.push(Self::new(source, node)?),
            }
        }
        Ok(documents)
    }
}

fn pairs<'a>(mut children: impl ExactSizeIterator<Item = Node<'a>>) -> Value<'a> {
    let mut entries = Vec::with_capacity(children.len() / 2);

    entries.extend(std::iter::from_fn(|| children.next().zip(children.next())));
    Value::Map(entries)
}

/// A node's size in memory, and how deeply it nests.
fn measure(node: &Node) -> (usize, usize) {
    let add = |total: (usize, usize), child| {
        let (size, height) = measure(child);
        (total.0 + size, total.1.max(height + 1))
    };
    let own = (size_of::<Node>(), 0);
    match &node.value {
        Value::Null => own,
        Value::Text(text) => (own.0 + text.len(), 0),
        Value::List(nodes) => nodes.iter().fold(own, add),
        Value::Map(entries) => entries.iter().flat_map(|it| [&it.0, &it.1]).fold(own, add),
    }
}
