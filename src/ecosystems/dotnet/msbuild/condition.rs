//! `Condition` attributes. Throughout, `None` is an answer that cannot be worked out.

use std::cmp::Ordering;
use std::path::Path;

use super::file::Element;
use super::files::in_any_case;
use super::functions::unquote;
use super::properties::{Properties, to_path, top_level, until_closing};
use crate::ecosystems::dotnet::framework::numbers;
use crate::syntax::MAX_DEPTH;

/// The longest real conditions have a few hundred characters.
const MAX_LENGTH: usize = 8 << 10;

/// Whether an element applies. `Exists` takes relative paths from `folder`.
pub(super) fn holds(element: &Element, properties: &Properties, folder: &Path) -> Option<bool> {
    match element.attribute("condition").filter(|condition| !condition.text.trim().is_empty()) {
        None => Some(true),
        Some(condition) if condition.text.len() > MAX_LENGTH => None,
        Some(condition) => {
            Condition { properties, file: &condition.place.file, folder }.any(&condition.text, 0)
        }
    }
}

/// False if either is, whatever the other may be.
pub(super) fn both(one: Option<bool>, other: Option<bool>) -> Option<bool> {
    if one == Some(false) || other == Some(false) { Some(false) } else { one.and(other) }
}

pub(super) fn not(answer: Option<bool>) -> Option<bool> {
    answer.map(|holds| !holds)
}

struct Condition<'a> {
    properties: &'a Properties<'a>,
    file: &'a Path,
    folder: &'a Path,
}

impl Condition<'_> {
    /// Alternatives with `or` between them, each of terms with `and` between them.
    fn any(&self, text: &str, depth: usize) -> Option<bool> {
        let all = |text| {
            let terms = split_at_word(text, "and").into_iter();
            terms.map(|term| self.term(term.trim(), depth + 1)).fold(Some(true), both)
        };
        not(split_at_word(text, "or").into_iter().map(all).map(not).fold(Some(true), both))
    }

    fn term(&self, text: &str, depth: usize) -> Option<bool> {
        if depth > MAX_DEPTH {
            return None;
        }
        if let Some(negated) = text.strip_prefix('!') {
            return not(self.term(negated.trim(), depth + 1));
        }
        if let Some((start, _)) = top_level(text).find(|(_, character)| "=!<>".contains(*character))
        {
            let (left, rest) = text.split_at(start);
            let right = rest.trim_start_matches(['=', '!', '<', '>']);
            return compare(
                &self.operand(left)?,
                &rest[..rest.len() - right.len()],
                &self.operand(right)?,
            );
        }
        let (name, rest) = text.split_once('(').unwrap_or((text, ""));
        match (name.trim().to_ascii_lowercase().as_str(), until_closing(rest)) {
            ("", Some((inside, ""))) => self.any(inside, depth),
            ("exists", Some((path, ""))) => Some(self.exists(&self.operand(path)?)),
            ("hastrailingslash", Some((path, ""))) => {
                Some(self.operand(path)?.ends_with(['/', '\\']))
            }
            _ => boolean(&self.operand(text)?),
        }
    }

    /// Lists of items and their metadata are not worked out.
    fn operand(&self, text: &str) -> Option<String> {
        let text = Some(text.trim()).filter(|text| !text.contains("@(") && !text.contains("%("))?;
        self.properties.expand(unquote(text), self.file, 0)
    }

    fn exists(&self, text: &str) -> bool {
        let (tree, path) = (self.properties.tree, to_path(text, self.folder));
        !text.trim().is_empty() && in_any_case(tree, &path).is_some()
    }
}

fn split_at_word<'a>(text: &'a str, word: &str) -> Vec<&'a str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (offset, _) in top_level(text) {
        let end = offset + word.len();
        if text.get(offset..end).is_some_and(|found| found.eq_ignore_ascii_case(word))
            && !text[..offset].ends_with(char::is_alphanumeric)
            && !text[end..].starts_with(char::is_alphanumeric)
        {
            parts.push(&text[start..offset]);
            start = end;
        }
    }
    parts.push(&text[start..]);
    parts
}

fn compare(left: &str, operator: &str, right: &str) -> Option<bool> {
    let is_equal = || {
        let number = |text: &str| text.parse::<f64>().ok();
        left.eq_ignore_ascii_case(right)
            || boolean(left).is_some_and(|left| Some(left) == boolean(right))
            || number(left).is_some_and(|left| Some(left) == number(right))
    };
    let order = || Some(numbers(left)?.cmp(&numbers(right)?));
    match operator {
        "==" => Some(is_equal()),
        "!=" => Some(!is_equal()),
        "<" => order().map(Ordering::is_lt),
        "<=" => order().map(Ordering::is_le),
        ">" => order().map(Ordering::is_gt),
        ">=" => order().map(Ordering::is_ge),
        _ => None,
    }
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" => Some(true),
        "false" | "off" | "no" => Some(false),
        _ => None,
    }
}
