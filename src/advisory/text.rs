//! CVE ids and yes-or-no words in the text of a feed.

use std::sync::LazyLock;

use memchr::memmem::Finder;

/// How much is kept of a feed's name for its own version, which is shown to the user.
pub(super) const MAX_LABEL_CHARS: usize = 32;

/// The CVE id that `text` starts with: `CVE-`, a year, a dash, and 4 to 19 digits.
fn leading_cve(text: &[u8]) -> Option<&[u8]> {
    let (year, rest) = text.strip_prefix(b"CVE-")?.split_first_chunk::<4>()?;
    let number = rest.strip_prefix(b"-")?;
    let digits = number.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let is_valid = year.iter().all(u8::is_ascii_digit) && matches!(digits, 4..=19);
    is_valid.then(|| &text[..text.len() - number.len() + digits])
}

pub(crate) fn is_cve(id: &str) -> bool {
    leading_cve(id.as_bytes()).is_some_and(|cve| cve.len() == id.len())
}

/// Every CVE id anywhere in a text.
pub(crate) fn cves_in(text: &[u8]) -> impl Iterator<Item = &str> {
    static PREFIX: LazyLock<Finder> = LazyLock::new(|| Finder::new("CVE-"));
    PREFIX.find_iter(text).filter_map(|start| str::from_utf8(leading_cve(&text[start..])?).ok())
}

/// Reads one of two words, in any case. `None` for any other text.
pub(super) fn parse_flag(text: &str, yes: &str, no: &str) -> Option<bool> {
    let is = |word| text.trim().eq_ignore_ascii_case(word);
    (is(yes) || is(no)).then(|| is(yes))
}
