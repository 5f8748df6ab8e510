//! Edits to a file's text that leave every other byte as it is.

use std::ops::Range;

use itertools::Itertools;
use toml_edit::Value;

/// The text with each of these parts, which do not overlap, replaced.
pub(crate) fn splice(
    text: &str,
    edits: impl IntoIterator<Item = (Range<usize>, String)>,
) -> String {
    let edits = edits.into_iter().sorted_by_key(|(part, _)| part.start);
    let mut text = text.to_owned();
    edits.rev().for_each(|(part, new)| text.replace_range(part, &new));
    text
}

/// The bytes of the file that hold part of a TOML string.
pub(crate) fn span_in(text: &str, value: &Value, part: &str) -> Option<Range<usize>> {
    let whole = value.span()?;
    let start = whole.start + text.get(whole)?.find(part)?;
    Some(start..start + part.len())
}
