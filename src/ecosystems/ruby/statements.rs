//! Just enough of Ruby's syntax to find calls and their literal arguments.

/// One statement, without comments. Its lines are joined.
pub(super) struct Statement {
    pub(super) code: String,
    pub(super) line: u32,
}

pub(super) fn split(text: &str) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    let (mut is_continued, mut is_in_comment) = (false, false);
    for (text, line) in text.lines().zip(1..).take_while(|(text, _)| *text != "__END__") {
        if is_in_comment || text.starts_with("=begin") {
            is_in_comment = !text.starts_with("=end");
            continue;
        }
        let comment = outside_strings(text).find(|&(_, character)| character == '#');
        let text = comment.map_or(text, |(start, _)| &text[..start]);
        let ends = outside_strings(text).filter(|&(_, character)| character == ';');
        let mut start = 0;
        for end in ends.map(|(end, _)| end).chain([text.len()]) {
            let code = text[start..end].trim();
            start = end + 1;
            match statements.last_mut() {
                _ if code.is_empty() => continue,
                Some(last) if is_continued => last.code.extend([" ", code]),
                _ => statements.push(Statement { code: code.to_owned(), line }),
            }
            is_continued = code.ends_with([',', '(', '[', '\\']);
        }
    }
    statements
}

/// The characters of a line, with their offsets, that are not between quotes.
fn outside_strings(line: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut quote, mut is_escaped) = (None, false);
    line.char_indices().filter(move |&(_, character)| {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (None, _) => return true,
            (Some(open), _) if character == open && !is_escaped => quote = None,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
        false
    })
}

/// What may be a method call.
pub(super) struct Call<'a> {
    pub(super) method: &'a str,
    /// All that follows the method's name.
    pub(super) arguments: &'a str,
    /// It comes after a `{`, a `then` or the like, so it may not run.
    pub(super) is_nested: bool,
}

/// Each word of a statement that arguments follow.
pub(super) fn calls(code: &str) -> impl Iterator<Item = Call<'_>> {
    // A statement has a few calls. The limit keeps the work on a generated one linear.
    const MAX_CALLS: usize = 64;
    let is_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
    let gaps = outside_strings(code).filter(|(_, character)| " \t(".contains(*character));
    gaps.take(MAX_CALLS).filter_map(move |(end, _)| {
        let before = code[..end].trim_end_matches(is_word);
        let (method, arguments) = (&code[before.len()..end], &code[end..]);
        let is_name = before.ends_with([':', '|', '@']) || arguments.trim_start().starts_with('=');
        let is_nested = before.contains(' ');
        (!method.is_empty() && !is_name).then_some(Call { method, arguments, is_nested })
    })
}

/// The arguments of a call.
pub(super) struct Arguments<'a> {
    /// The literal strings at the start, also those in an array.
    pub(super) strings: Vec<&'a str>,
    /// From the first argument that is anything else.
    pub(super) rest: &'a str,
}

impl<'a> Arguments<'a> {
    pub(super) fn parse(mut rest: &'a str) -> Self {
        let mut strings = Vec::new();
        loop {
            rest = rest.trim_start_matches([' ', '\t', '(', '[', ']', ',', '\\']);
            let Some((string, after)) = literal(rest) else { return Self { strings, rest } };
            strings.push(string);
            rest = after;
        }
    }
}

/// A string at the start of the code whose value is all written out, and what follows it.
fn literal(code: &str) -> Option<(&str, &str)> {
    let quotes = [("\"", '"'), ("'", '\''), ("%q<", '>'), ("%q{", '}'), ("%q(", ')')];
    let (string, after) =
        quotes.iter().find_map(|&(open, close)| code.strip_prefix(open)?.split_once(close))?;
    let after = after.strip_prefix(".freeze").unwrap_or(after);
    let goes_on = after.trim_start().starts_with(['+', '.', '%', '=', ':']);
    (!string.contains("#{") && !goes_on).then_some((string, after))
}
