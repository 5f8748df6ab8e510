//! The lines of a failed test run that are worth showing.

use itertools::Itertools;

use crate::system::http::redact_text;

/// A failure usually shows where it first goes wrong, and in the summary at the end.
const LINES_AT_FIRST_FAILURE: usize = 8;
const LAST_LINES: usize = 12;
/// In characters. A minified script in a stack trace is one line.
const MAX_LINE: usize = 500;
const FAILURE_WORDS: [&str; 6] = ["FAIL", "Error", "ERROR", "error:", "not ok", "panicked"];

pub(super) fn excerpt(output: &str) -> Vec<String> {
    let lines = output.lines().filter(|line| !line.trim().is_empty()).collect_vec();
    let (early, last) = lines.split_at(lines.len().saturating_sub(LAST_LINES));
    let is_failure = |line: &&str| FAILURE_WORDS.iter().any(|word| line.contains(word));
    let from_failure = &early[early.iter().position(is_failure).unwrap_or(early.len())..];
    let gap = (from_failure.len() > LINES_AT_FIRST_FAILURE).then_some(&"...");
    let shown = from_failure.iter().take(LINES_AT_FIRST_FAILURE).chain(gap).chain(last);
    let shown = shown.map(|line| redact_text(&as_on_a_terminal(line)));
    shown.filter(|line| !line.is_empty()).collect()
}

/// A line without its colours, and without what a carriage return would have written over.
fn as_on_a_terminal(line: &str) -> String {
    let visible = line.trim_end().rsplit('\r').next().unwrap_or_default();
    anstream::adapter::strip_str(visible).to_string().trim_end().chars().take(MAX_LINE).collect()
}
