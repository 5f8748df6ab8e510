//! The order of Maven's `ComparableVersion`.
//!
//! Maven reads a version as a list of numbers and words, where a dash or a change between digits
//! and letters opens a nested list that runs to the end.

use std::cmp::Ordering;

use super::key::{Key, Maturity, is_made_of, is_number, is_zero, runs};

/// The qualifiers that Maven knows, in order. Any other word sorts after them.
const QUALIFIERS: [&str; 7] = ["alpha", "beta", "milestone", "rc", "snapshot", "", "sp"];
const RELEASE: u8 = 5;

/// Words that Maven sorts after the release, but that publishers put on unfinished versions.
const UNFINISHED: [&str; 6] = ["dev", "ea", "pr", "pre", "preview", "nightly"];

#[derive(Clone, Copy, PartialEq)]
enum Item<'a> {
    Word(&'a str),
    Nested,
    Number(&'a str),
}

impl<'a> Item<'a> {
    fn new(text: &'a str, digit_follows: bool) -> Self {
        match text {
            "" => Self::Number("0"),
            _ if is_number(text) => Self::Number(text),
            "a" if digit_follows => Self::Word("alpha"),
            "b" if digit_follows => Self::Word("beta"),
            "m" if digit_follows => Self::Word("milestone"),
            "cr" => Self::Word("rc"),
            "ga" | "final" | "release" => Self::Word(""),
            _ => Self::Word(text),
        }
    }

    /// How the item compares with its own absence.
    fn sign(self) -> Ordering {
        match self {
            Self::Word(word) => rank(word).cmp(&RELEASE),
            Self::Number(digits) if !is_zero(digits) => Ordering::Greater,
            Self::Number(_) | Self::Nested => Ordering::Equal,
        }
    }
}

fn rank(word: &str) -> u8 {
    QUALIFIERS.iter().position(|&known| known == word).unwrap_or(QUALIFIERS.len()) as u8
}

pub(super) fn key(text: &str, key: &mut Key) -> Option<Maturity> {
    if !is_made_of(text, b".-_+~") || matches!(text, "LATEST" | "RELEASE") {
        return None;
    }
    let text = text.to_ascii_lowercase();
    let items = items(&text);
    // Each item leads with how the rest of the version compares with nothing, which places it
    // against a version that ends here. Maven's own comparison runs in circles on such triples
    // as `1-alpha`, `1` and `1.sp.1`; this agrees with it wherever it does not.
    for (index, item) in items.iter().enumerate() {
        let rest = items[index..].iter().map(|item| item.sign()).find(|sign| sign.is_ne());
        key.rank(if rest == Some(Ordering::Less) { 0 } else { 2 });
        match *item {
            Item::Word(word) => key.rank(0).rank(rank(word)).word(word),
            Item::Nested => key.rank(1),
            Item::Number(digits) => key.rank(2).number(digits),
        };
    }
    key.rank(1);
    let early = items.iter().any(|item| item.sign().is_lt());
    Some(Maturity::prerelease_if(early || runs(&text).any(|word| UNFINISHED.contains(&word))))
}

fn items(text: &str) -> Vec<Item<'_>> {
    let mut items = Vec::new();
    let mut start = 0;
    for (index, byte) in text.bytes().enumerate() {
        let pending = &text[start..index];
        if matches!(byte, b'.' | b'-') {
            items.push(Item::new(pending, false));
            if byte == b'-' {
                nest(&mut items);
            }
            start = index + 1;
        } else if !pending.is_empty() && is_number(pending) != byte.is_ascii_digit() {
            push_qualified(&mut items, Item::new(pending, byte.is_ascii_digit()));
            nest(&mut items);
            start = index;
        }
    }
    if start < text.len() {
        push_qualified(&mut items, Item::new(&text[start..], false));
    }
    while items.pop_if(|last| last.sign().is_eq()).is_some() {}
    items
}

/// Maven reads `.rc1` and a final `.rc` as if they began with a dash.
fn push_qualified<'a>(items: &mut Vec<Item<'a>>, item: Item<'a>) {
    if matches!(item, Item::Word(_)) && items.last().is_some_and(|&last| last != Item::Nested) {
        nest(items);
    }
    items.push(item);
}

fn nest(items: &mut Vec<Item<'_>>) {
    while items.pop_if(|last| *last != Item::Nested && last.sign().is_eq()).is_some() {}
    items.push(Item::Nested);
}
