//! Sort keys: strings whose byte order is a version order.

use std::sync::Arc;

/// A key being written. No part's encoding is a prefix of another's, so parts compare in turn.
pub(super) struct Key(String);

impl Key {
    /// Starts a key behind the version's own text.
    pub(super) fn after(text: &str) -> Self {
        let mut buffer = String::with_capacity(text.len() * 3 + 8);
        buffer.push_str(text);
        Self(buffer)
    }

    /// One of a few alternatives; a lower rank sorts first.
    pub(super) fn rank(&mut self, rank: u8) -> &mut Self {
        self.0.push(rank.into());
        self
    }

    /// A number of any size: its length, then its digits.
    pub(super) fn number(&mut self, digits: &str) -> &mut Self {
        let digits = digits.trim_start_matches('0');
        self.0.push(char::from_u32(digits.len() as u32 + 1).unwrap_or(char::MAX));
        self.0.push_str(digits);
        self
    }

    pub(super) fn word(&mut self, word: &str) -> &mut Self {
        self.0.push_str(word);
        self.rank(0)
    }

    /// Dotted numbers, of which trailing zeros do not count.
    pub(super) fn release(&mut self, numbers: &str) -> &mut Self {
        let last_significant = numbers.bytes().rposition(|byte| !matches!(byte, b'0' | b'.'));
        let end = last_significant.map_or(0, |last| {
            last + numbers[last..].bytes().take_while(|&byte| byte != b'.').count()
        });
        for digits in numbers[..end].split_terminator(['.']) {
            self.number(digits);
        }
        self.rank(0)
    }

    pub(super) fn finish(self) -> Arc<str> {
        self.0.into()
    }
}

pub(super) fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn is_zero(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte == b'0')
}

/// Whether the text holds only ASCII letters, digits and the given punctuation.
pub(super) fn is_made_of(text: &str, punctuation: &[u8]) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || punctuation.contains(&byte))
}

/// Splits off the leading dotted numbers: `1.2.rc1` gives `1.2` and `.rc1`.
pub(super) fn split_release(text: &str) -> (&str, &str) {
    let mut end = 0;
    for (index, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => end = index + 1,
            b'.' if index > 0 && end == index => {}
            _ => break,
        }
    }
    text.split_at(end)
}

/// The runs of digits and the runs of letters, without what lies between them.
pub(super) fn runs(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_ascii_alphanumeric());
        let digits = rest.bytes().next()?.is_ascii_digit();
        let end = rest.find(|c: char| !c.is_ascii_alphanumeric() || c.is_ascii_digit() != digits);
        let run;
        (run, rest) = rest.split_at(end.unwrap_or(rest.len()));
        Some(run)
    })
}

/// Whether a version is finished. Each order's `key` function gives it, or `None` for text that is
/// no version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Maturity {
    Prerelease,
    Release,
}

impl Maturity {
    pub(super) fn prerelease_if(condition: bool) -> Self {
        if condition { Self::Prerelease } else { Self::Release }
    }
}
