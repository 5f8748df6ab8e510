//! Gradle's order of versions. It decides conflicts only; advisories use Maven's.

use std::cmp::Ordering;

use itertools::{EitherOrBoth, Itertools};

/// These rank above all other words, in this order and in any case. `dev` ranks below them all.
const QUALIFIERS: [&str; 6] = ["rc", "snapshot", "final", "ga", "release", "sp"];

/// A run of digits or of other characters. The variants are in ascending order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part<'a> {
    Dev,
    Word(&'a [u8]),
    Qualifier(usize),
    Number(u64),
}

impl<'a> Part<'a> {
    fn of(text: &'a [u8]) -> Self {
        let is = |word: &&str| text.eq_ignore_ascii_case(word.as_bytes());
        if let Some(number) = str::from_utf8(text).ok().and_then(|digits| digits.parse().ok()) {
            Self::Number(number)
        } else if is(&"dev") {
            Self::Dev
        } else {
            QUALIFIERS.iter().position(is).map_or(Self::Word(text), Self::Qualifier)
        }
    }
}

fn parts(version: &str) -> impl Iterator<Item = Part<'_>> {
    let fields = version.as_bytes().split(|byte| b".-_+".contains(byte));
    let runs =
        fields.flat_map(|field| field.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()));
    runs.map(Part::of)
}

pub(super) fn compare(left: &str, right: &str) -> Ordering {
    // A further number makes a later version, and a further word an earlier one.
    let of_extra = |part| match part {
        Part::Number(_) => Ordering::Greater,
        _ => Ordering::Less,
    };
    let mut orders = parts(left).zip_longest(parts(right)).map(|pair| match pair {
        EitherOrBoth::Both(left, right) => left.cmp(&right),
        EitherOrBoth::Left(extra) => of_extra(extra),
        EitherOrBoth::Right(extra) => of_extra(extra).reverse(),
    });
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_in_gradles_order() {
        let ascending = "3.1-dev 3.1-Beta 3.1-M2 3.1-M10 3.1-alpha 3.1-jre 3.1-RC1 3.1-rc2 \
            3.1-SNAPSHOT 3.1.Final 3.1-ga 3.1.RELEASE 3.1-sp1 3.1 3.1.0-rc1 3.1.0 3.1-1 3.1.2 3.10";
        for [lower, higher] in ascending.split(' ').array_combinations() {
            assert_eq!(compare(lower, higher), Ordering::Less, "{lower} {higher}");
            assert_eq!(compare(higher, lower), Ordering::Greater, "{higher} {lower}");
        }
        assert_eq!(compare("1.a.1", "1-a+1"), Ordering::Equal);
    }
}
