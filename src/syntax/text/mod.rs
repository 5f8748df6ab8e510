//! Reads and rewrites text in any encoding and with any line ends, and finds positions in it.

mod position;

use std::path::Path;

use anyhow::Context;
use diffy::{DiffOptions, Line};

pub(crate) use self::position::{LineIndex, Span};
use crate::system::text_file::{FileEncoding, read_bytes};

/// Decodes by byte-order mark or XML declaration, else as UTF-8. Line ends become `\n`.
pub(crate) fn decode(bytes: Vec<u8>) -> anyhow::Result<String> {
    let encoding = FileEncoding::detect(&bytes)?;
    Ok(unify_line_ends(encoding.decode(bytes)?))
}

/// Like [`decode`], but takes unmarked bytes that are not UTF-8 as Windows-1252. Package names
/// and versions are ASCII, so in a dependency file the real code page changes only prose.
pub(crate) fn decode_any_code_page(bytes: Vec<u8>) -> anyhow::Result<String> {
    let encoding = FileEncoding::detect(&bytes)?.or_code_page(&bytes);
    Ok(unify_line_ends(encoding.decode(bytes)?))
}

/// Decodes pieces of a file well enough to tell what it is, wherever they were cut.
pub(crate) fn decode_sample(bytes: &[u8]) -> String {
    unify_line_ends(match FileEncoding::detect(bytes) {
        Ok(encoding) => encoding.decode_lossy(bytes),
        Err(_) => String::from_utf8_lossy(bytes).into_owned(),
    })
}

/// Reads and decodes a file, within the size limit. The error names the file.
pub(crate) fn read(path: &Path) -> anyhow::Result<String> {
    read_bytes(path).and_then(decode).with_context(|| format!("cannot read {}", path.display()))
}

/// Changes a file's bytes: `change` gets the decoded text, and its result is encoded as the
/// original was (encoding, byte-order mark, line ends).
pub(crate) fn rewrite(
    original: &[u8],
    change: impl FnOnce(&str) -> anyhow::Result<String>,
) -> anyhow::Result<Vec<u8>> {
    let encoding = FileEncoding::detect(original)?.or_code_page(original);
    let raw = encoding.decode(original.to_vec())?;
    let before = unify_line_ends(raw.clone());
    let after = change(&before)?;
    encoding.encode(&if raw == before { after } else { restore_line_ends(&raw, &before, &after) })
}

/// Each line without its end, and the end: `\n`, `\r`, `\r\n`, or the `\r\r\n` of a file that
/// was converted twice.
fn split_line_ends(mut text: &str) -> impl Iterator<Item = (&str, &str)> {
    std::iter::from_fn(move || {
        let length = memchr::memchr2(b'\r', b'\n', text.as_bytes()).unwrap_or(text.len());
        let (line, rest) = text.split_at(length);
        let end = ["\r\r\n", "\r\n", "\n", "\r"].into_iter().find(|end| rest.starts_with(end));
        let end = end.unwrap_or_default();
        text = &rest[end.len()..];
        (line.len() + end.len() > 0).then_some((line, end))
    })
}

fn unify_line_ends(text: String) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text;
    }
    let mut unified = String::with_capacity(text.len());
    for (line, end) in split_line_ends(&text) {
        unified.push_str(line);
        unified.extend((!end.is_empty()).then_some('\n'));
    }
    unified
}

/// Unchanged lines keep their own end; new ones take that of the line they replace or follow.
fn restore_line_ends(raw: &str, before: &str, after: &str) -> String {
    let ends = split_line_ends(raw).map(|(_, end)| end).filter(|end| !end.is_empty());
    let ends: Vec<_> = ends.collect();
    let patch = DiffOptions::new().set_context_len(raw.len()).create_patch(before, after);
    let Some(whole) = patch.hunks().first() else { return raw.to_owned() };
    let mut restored = String::with_capacity(raw.len());
    // How many old lines have passed, and how many of those have a line in their place.
    let (mut passed, mut matched) = (0_usize, 0);
    for line in whole.lines() {
        let text = match line {
            Line::Delete(_) => {
                passed += 1;
                continue;
            }
            Line::Context(text) => {
                (matched, passed) = (passed, passed + 1);
                text
            }
            Line::Insert(text) => text,
        };
        let end = ends.get(matched.min(passed.saturating_sub(1))).or(ends.last());
        restored.push_str(&text.replace('\n', end.unwrap_or(&"\n")));
        matched += 1;
    }
    restored
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    fn encoded_samples() -> Vec<Vec<u8>> {
        let utf32 = |character| u32::from(character).to_le_bytes();
        vec![
            "a==1 # é\nb==2\n".into(),
            "\u{feff}a==1 # é\r\nb==2\r\n".into(),
            "a==1 # é\rb==2\r".into(),
            "a==1 # é\r\r\nb==2\n".into(),
            b"a==1 # \xe9\r\nb==2\r\n".into(),
            utf16("\u{feff}a==1 # é\r\nb==2\r\n", u16::to_le_bytes),
            utf16("\u{feff}a==1 # é\nb==2\n", u16::to_be_bytes),
            utf16("a==1 # é\nb==2\n", u16::to_le_bytes),
            utf16("a==1 # é\nb==2\n", u16::to_be_bytes),
            "\u{feff}a==1 # é\nb==2\n".chars().flat_map(utf32).collect(),
        ]
    }

    #[test]
    fn every_encoding_decodes_alike() {
        for bytes in encoded_samples() {
            assert_eq!(decode_any_code_page(bytes).unwrap(), "a==1 # é\nb==2\n");
        }
    }

    #[test]
    fn a_rewrite_changes_only_what_was_changed() {
        for bytes in encoded_samples() {
            let expected: Vec<u8> =
                bytes.iter().map(|&byte| if byte == b'2' { b'3' } else { byte }).collect();
            assert_eq!(rewrite(&bytes, |text| Ok(text.replace('2', "3"))).unwrap(), expected);
        }
        let added = rewrite(b"a\r\nb", |text| Ok(format!("z\n{text}\nc\n"))).unwrap();
        assert_eq!(added, b"z\r\na\r\nb\r\nc\r\n");
    }

    #[test]
    fn an_xml_declaration_names_the_encoding() {
        let text = decode(b"<?xml version='1.0' encoding = 'KOI8-R'?><a>\xc1</a>".into()).unwrap();
        assert!(text.ends_with("<a>\u{430}</a>"));
        // An editor that saves as UTF-8 leaves the old declaration behind.
        assert!(decode("<?xml encoding=\"UTF-16\"?><a>é</a>".into()).unwrap().contains('é'));
    }

    #[test]
    fn a_declaration_that_is_not_ascii_names_no_encoding() {
        let bytes = b"<?xml \xedencoding=\"sjis\"?>\x95\xc9";
        assert_eq!(rewrite(bytes, |text| Ok(text.to_owned())).unwrap(), bytes);
    }

    #[test]
    fn what_cannot_be_decoded_names_the_cause() {
        let cause = |bytes: &[u8]| decode(bytes.into()).unwrap_err().to_string();
        assert!(cause(b"a\ncaf\xe9").contains("line 2 is not UTF-8"));
        assert!(cause(b"\xff\xfea\0b").contains("not valid UTF-16LE"));
        assert!(cause(b"PK\x03\x04\0\0").contains("binary"));
        assert!(cause(b"<?xml encoding='x-odd'?>\xe9").contains("x-odd"));
    }
}
