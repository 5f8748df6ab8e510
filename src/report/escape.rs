//! Keeps outside text (package names, advisory prose, paths) from acting as anything but text.

use std::borrow::Cow;
use std::io::{self, Write};

use itertools::Itertools;
use serde::Serialize;

use crate::system::display::is_control;

/// Makes text safe for one line of a terminal or a CI log: control characters are spelt out,
/// and what a CI runner would obey as a command is broken up.
pub(crate) fn line(text: &str) -> Cow<'_, str> {
    let is_printable = text.bytes().fold(true, |so_far, byte| so_far & matches!(byte, b' '..=b'~'));
    if is_printable && !text.contains("::") && !text.contains("##") {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len() + 8);
    let mut after_word = false;
    for (offset, character) in text.char_indices() {
        let rest = &text[offset..];
        match character {
            '\t' => safe.push(' '),
            _ if is_control(character) => safe.extend(character.escape_default()),
            // `Type::method` is common in advisories, and cannot start a line with `::`.
            ':' if rest.starts_with("::") && !after_word => safe.push_str(": "),
            '#' if rest.starts_with("##[") || rest.starts_with("##vso[") => safe.push_str("# "),
            _ => safe.push(character),
        }
        after_word = character.is_alphanumeric();
    }
    safe.into()
}

/// [`line`] for a message of several lines, which keeps its line breaks.
pub(crate) fn lines(text: &str) -> String {
    text.lines().map(line).join("\n")
}

/// At most `limit` characters, ending in an ellipsis if any were dropped.
pub(crate) fn clip(text: &str, limit: usize) -> Cow<'_, str> {
    if text.len() <= limit {
        return text.into();
    }
    let mut starts = text.char_indices().map(|(offset, _)| offset).skip(limit.saturating_sub(1));
    match (starts.next(), starts.next()) {
        (Some(end), Some(_)) => format!("{}…", &text[..end]).into(),
        _ => text.into(),
    }
}

/// Text inside a Markdown line or table cell: no markup, link, mention or reference.
pub(crate) fn markdown(text: &str) -> String {
    // Mentions and bare links are found after entities are decoded, so only a gap stops them.
    const GAP: &str = "&#8203;";
    let text = line(text);
    let mut safe = String::with_capacity(text.len());
    for (offset, character) in text.char_indices() {
        if character.is_ascii_alphanumeric() || character == ' ' {
            safe.push(character);
            continue;
        }
        let (before, after) = (&text[..offset], &text[offset + character.len_utf8()..]);
        let before_word = after.starts_with(|next: char| next.is_alphanumeric() || next == '"');
        let last_three = before.get(offset.saturating_sub(3)..).unwrap_or_default();
        match character {
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            // GitLab takes `&12` for an epic.
            '&' if starts_with_digit(after) => safe.extend(["&amp;", GAP]),
            '&' => safe.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => safe.extend(['\\', character]),
            '/' | '#' | '-' | '+' if offset == 0 => safe.extend([GAP, "\\", &text[..1], GAP]),
            '@' | '#' | '!' | '%' if before_word => safe.extend([&text[offset..=offset], GAP]),
            '-' if is_issue_reference(before, after) => safe.extend(["-", GAP]),
            ':' if after.starts_with("//") => safe.extend([":", GAP]),
            '.' if last_three.eq_ignore_ascii_case("www") => safe.extend([GAP, "."]),
            _ => safe.push(character),
        }
    }
    safe
}

/// Whether the text around a hyphen is like `GH-12`, which GitHub takes for `#12`.
fn is_issue_reference(before: &str, after: &str) -> bool {
    let word = before.rsplit(|character: char| !character.is_ascii_alphanumeric()).next();
    word.is_some_and(|word| word.eq_ignore_ascii_case("gh")) && starts_with_digit(after)
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|character: char| character.is_ascii_digit())
}

/// A name, version or path in Markdown: as code if it is an ordinary one, else as escaped text.
pub(crate) fn markdown_name(text: &str) -> String {
    let ordinary = |symbol: char| symbol.is_alphanumeric() || "@/._-+:~! ".contains(symbol);
    if !text.is_empty() && text.chars().all(ordinary) {
        format!("`{}`", line(text))
    } else {
        markdown(text)
    }
}

/// Indented JSON that holds the same values and is safe to print in a CI log.
pub(crate) fn json(value: &impl Serialize) -> serde_json::Result<String> {
    let mut bytes = Vec::new();
    write_json(&mut bytes, value)?;
    String::from_utf8(bytes).map_err(serde::ser::Error::custom)
}

/// Like [`json`], but never holds more than a few lines of it in memory.
pub(crate) fn write_json(out: &mut dyn Write, value: &impl Serialize) -> serde_json::Result<()> {
    let mut writer = JsonWriter { out, lines: Vec::with_capacity(2 * JsonWriter::BATCH_BYTES) };
    serde_json::to_writer_pretty(&mut writer, value)?;
    writer.lines.push(b'\n');
    writer.flush().map_err(serde_json::Error::io)
}

/// Escapes indented JSON further, whole lines at a time.
struct JsonWriter<'a> {
    out: &'a mut dyn Write,
    lines: Vec<u8>,
}

impl JsonWriter<'_> {
    const BATCH_BYTES: usize = 64 << 10;
}

impl Write for JsonWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.lines.extend_from_slice(bytes);
        let is_due = self.lines.len() > Self::BATCH_BYTES && bytes.last() == Some(&b'\n');
        if is_due { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        let (lines, mut written) = (&self.lines, 0);
        // The first bytes of `#` and of the control characters that JSON allows as they are.
        let starts = memchr::memchr2_iter(b'#', 0x7f, lines);
        for start in starts.merge(memchr::memchr2_iter(0xc2, 0xe2, lines)) {
            let rest = &lines[start..lines.len().min(start + 4)];
            let first = rest.utf8_chunks().next().and_then(|text| text.valid().chars().next());
            if let Some(character) =
                first.filter(|&first| is_control(first) || rest.starts_with(b"##"))
            {
                self.out.write_all(&lines[written..start])?;
                write!(self.out, "\\u{:04x}", u32::from(character))?;
                written = start + character.len_utf8();
            }
        }
        self.out.write_all(&lines[written..])?;
        self.lines.clear();
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_holds_no_control_character_or_runner_command() {
        assert_eq!(line("a\n::error::b"), "a\\n: :error::b");
        assert_eq!(line("  :::stop"), "  : : :stop");
        assert_eq!(line("x ###[error]y"), "x ## #[error]y");
        assert_eq!(line("\u{1b}[2J\u{202e}"), "\\u{1b}[2J\\u{202e}");
        assert_eq!(line("Vec::set_len in café"), "Vec::set_len in café");
        assert_eq!(lines("a\r\n::b\rc"), "a\n: :b\\rc");
    }

    #[test]
    fn markdown_holds_no_markup_mention_or_link() {
        assert_eq!(markdown("<b>[x](y)|`"), "&lt;b&gt;\\[x\\](y)\\|\\`");
        assert_eq!(markdown("ask @team, #1"), "ask @&#8203;team, #&#8203;1");
        assert_eq!(markdown("(gh-12) &3 high-5"), "(gh-&#8203;12) &amp;&#8203;3 high-5");
        assert_eq!(markdown("http://a www.b"), "http:&#8203;//a www&#8203;.b");
        assert_eq!(markdown("/merge"), "&#8203;\\/&#8203;merge");
        assert_eq!(markdown_name("@babel/core"), "`@babel/core`");
        assert_eq!(markdown_name("a`b"), "a\\`b");
    }

    #[test]
    fn json_keeps_its_value() {
        let value = "###[error] \u{9b} é … \u{202e}.";
        let text = json(&value).unwrap();
        assert!(!text.contains("##[") && !text.contains('\u{9b}'));
        assert_eq!(serde_json::from_str::<String>(&text).unwrap(), value);
    }

    #[test]
    fn json_of_many_batches_is_whole_and_safe() {
        let values = vec!["##[error] \u{202e}"; 20_000];
        let text = json(&values).unwrap();
        assert!(!text.contains("##[") && !text.contains('\u{202e}'));
        assert_eq!(serde_json::from_str::<Vec<String>>(&text).unwrap(), values);
    }

    #[test]
    fn clip_counts_characters() {
        assert_eq!(clip("ééé", 3), "ééé");
        assert_eq!(clip("éééé", 3), "éé…");
    }
}
