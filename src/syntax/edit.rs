//! Edits to a file's text that leave every other byte as it is.

use std::ops::Range;

use toml_edit::Value;

/// The text with each of these parts, which do not overlap, replaced.
pub(crate) fn splice(
    text: &str,
    edits: impl IntoIterator<Item = (Range<usize>, String)>,
) -> String {
    let mut edits: Vec<_> = edits.into_iter().collect();
    edits.sort_by_key(|it| it.0.start);
    let mut text = text.to_owned();
    edits.into_iter().rev().for_each(|(part, new)| text.replace_range(part, &new));
    text
}

/// Where part of a string value stands in the file.
pub(crate) fn span_in(text: &str, value: &Value, part: &str) -> Option<Range<usize>> {
    let whole = value.span()?;
    let start = whole.start + text.get(whole)?.find(part)?;
    Some(start..start + part.len())
}
