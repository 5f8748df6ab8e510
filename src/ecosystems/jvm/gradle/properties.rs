//! Java's `.properties` format, as `gradle.properties` has it.

pub(super) struct Property<'a> {
    pub(super) key: String,
    pub(super) value: String,
    /// The slice of the file that is exactly the value, if there is one.
    pub(super) written: Option<&'a str>,
}

pub(super) fn parse(text: &str) -> Vec<Property<'_>> {
    let mut properties = Vec::new();
    let mut lines = text.lines().map(str::trim_start);
    while let Some(line) = lines.next() {
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }
        let (key, rest) = line.split_at(key_length(line));
        let rest = rest.trim_start();
        let written = rest.strip_prefix(['=', ':']).unwrap_or(rest).trim();
        let (mut value, mut last) = (written.to_owned(), written);
        while is_continued(last) {
            value.pop();
            last = lines.next().unwrap_or_default();
            value += last;
        }
        let value = unescaped(&value);
        properties.push(Property {
            key: unescaped(key),
            written: (value == written).then_some(written),
            value,
        });
    }
    properties
}

fn key_length(line: &str) -> usize {
    let mut is_escaped = false;
    let ends_key = |character: char| {
        let is_end = !is_escaped && (character.is_whitespace() || matches!(character, '=' | ':'));
        is_escaped = !is_escaped && character == '\\';
        is_end
    };
    line.find(ends_key).unwrap_or(line.len())
}

fn is_continued(line: &str) -> bool {
    (line.len() - line.trim_end_matches('\\').len()) % 2 == 1
}

fn unescaped(text: &str) -> String {
    let mut plain = String::new();
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        plain.extend(match (character == '\\').then(|| characters.next()) {
            None => Some(character),
            Some(Some('u')) => {
                let digits: String = characters.by_ref().take(4).collect();
                u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32)
            }
            Some(escaped) => escaped,
        });
    }
    plain
}
