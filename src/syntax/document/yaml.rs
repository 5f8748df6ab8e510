//! YAML, with a limit on what aliases may expand to.

use std::collections::HashMap;

use itertools::Itertools;
use saphyr_parser::{Event, Marker, Parser, ScalarStyle};

use super::{Document, Node, Value, check_depth, plain_yaml, syntax_error};
use crate::syntax::source::{InputError, SourceFile};

/// How much may be copied for anchors and aliases, in bytes of memory.
const MAX_EXPANSION: usize = 8 << 20;

/// A list or table that has begun and not ended.
struct OpenCollection {
    start: usize,
    anchor: usize,
    /// Where its children begin among those of everything that is open.
    first_child: usize,
}

impl<'a> Document<'a> {
    /// Every document in the file that is not empty.
    pub(crate) fn yaml(source: &'a SourceFile) -> Result<Vec<Self>, InputError> {
        let Some(root) = plain_yaml::parse(&source.text) else { return Self::general_yaml(source) };
        // Tests and the fuzzer compare every result of the fast parser with the general one's.
        #[cfg(any(test, fuzzing))]
        {
            let describe = |document: &Self| format!("{:?}", document.root);
            let general = Self::general_yaml(source).map(|all| all.iter().map(describe).collect());
            assert_eq!(general, Ok(vec![format!("{root:?}")]), "{}", source.text);
        }
        Ok(vec![Self::new(source, root)?])
    }

    fn general_yaml(source: &'a SourceFile) -> Result<Vec<Self>, InputError> {
        let breaks = memchr::memchr_iter(b'\n', source.text.as_bytes()).map(|end| end + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect_vec();
        let offset = |marker: &Marker| {
            let line_start = line_starts.get(marker.line().saturating_sub(1));
            line_start.map_or(source.text.len(), |start| start + marker.col())
        };

        let (mut documents, mut open) = (Vec::new(), Vec::<OpenCollection>::new());
        let mut anchors = HashMap::<usize, Node>::new();
        let (mut nodes, mut copied) = (Vec::new(), 0);
        for event in Parser::new_from_str(&source.text) {
            let (event, span) = event.map_err(|error| {
                syntax_error(source, offset(error.marker()), "YAML", error.info())
            })?;
            let bytes = offset(&span.start)..offset(&span.end);
            let (start, depth) = (bytes.start, open.len());
            let mut copy = |node: &Node<'a>| {
                let (size, height) = measure(node);
                check_depth(source, start, depth + height)?;
                copied += size;
                if copied > MAX_EXPANSION {
                    let limit = MAX_EXPANSION >> 20;
                    let cause = format!("its aliases expand past the limit of {limit} MiB");
                    return Err(source.error_at_byte(start, cause));
                }
                Ok(node.clone())
            };
            let (node, anchor) = match event {
                Event::Scalar(text, style, anchor, _) => {
                    let null = style == ScalarStyle::Plain && matches!(&*text, "" | "~" | "null");
                    (Node::new(bytes, if null { Value::Null } else { Value::Text(text) }), anchor)
                }
                Event::Alias(anchor) => {
                    let error =
                        || syntax_error(source, start, "YAML", "an alias inside its own anchor");
                    (copy(anchors.get(&anchor).ok_or_else(error)?)?, 0)
                }
                Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                    check_depth(source, start, depth)?;
                    open.push(OpenCollection { start, anchor, first_child: nodes.len() });
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => {
                    let Some(ended) = open.pop() else { continue };
                    let children = nodes.drain(ended.first_child..);
                    let value = if event == Event::SequenceEnd {
                        Value::List(children.collect())
                    } else {
                        pairs(children)
                    };
                    (Node::new(ended.start..ended.start, value), ended.anchor)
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

/// A table of keys and values that alternate.
fn pairs<'a>(mut children: impl ExactSizeIterator<Item = Node<'a>>) -> Value<'a> {
    let mut entries = Vec::with_capacity(children.len() / 2);
    entries.extend(std::iter::from_fn(|| children.next().zip(children.next())));
    Value::Map(entries)
}

/// A node's size in memory, and how deeply it nests.
fn measure(node: &Node) -> (usize, usize) {
    let add = |(size, height): (usize, usize), child| {
        let (child_size, child_height) = measure(child);
        (size + child_size, height.max(child_height + 1))
    };
    let empty = (size_of::<Node>(), 0);
    match &node.value {
        Value::Null => empty,
        Value::Text(text) => (size_of::<Node>() + text.len(), 0),
        Value::List(nodes) => nodes.iter().fold(empty, add),
        Value::Map(pairs) => pairs.iter().flat_map(|(key, value)| [key, value]).fold(empty, add),
    }
}
