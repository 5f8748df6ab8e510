//! A fast parser for the YAML that pnpm writes: ASCII, indented, with each value on one line.
//!
//! The general parser (saphyr) takes 12 ms for a lockfile of 300 kB, whose whole check takes 22 ms
//! with this one and has a target of 30 ms (`docs/performance.md`). This one gives up on any other
//! YAML, valid or not, and leaves that file to the general one.

use super::{Node, Value};

const MAX_DEPTH: usize = 16;
/// YAML allows a key without `?` 1,024 characters.
const MAX_KEY_LENGTH: usize = 1000;

pub(super) fn parse(text: &str) -> Option<Node<'_>> {
    let is_plain = text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~' | b'\n'));
    let mut parser = is_plain.then_some(Parser { text, offset: 0, indent: None })?;
    parser.start_line();
    let root = (parser.indent == Some(0)).then(|| parser.table(0))??;
    parser.indent.is_none().then_some(root)
}

struct Parser<'a> {
    text: &'a str,
    offset: usize,
    /// The indent of the current line; `None` at the end of the file.
    indent: Option<usize>,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.offset..]
    }

    /// Steps over `word` if it comes next.
    fn take(&mut self, word: &str) -> bool {
        let is_next = self.rest().starts_with(word.as_bytes());
        self.offset += if is_next { word.len() } else { 0 };
        is_next
    }

    fn start_line(&mut self) {
        while self.take("\n") {}
        let indent = self.rest().iter().position(|&byte| byte != b' ');
        self.offset += indent.unwrap_or(0);
        self.indent = indent;
    }

    fn end_line(&mut self) -> Option<()> {
        self.take("\n").then(|| self.start_line())
    }

    fn table(&mut self, depth: usize) -> Option<Node<'a>> {
        let (start, indent, mut entries) = (self.offset, self.indent, Vec::new());
        while self.indent == indent {
            let key = self.key(false)?;
            let value = if self.take(" ") {
                self.inline_value()?
            } else {
                self.end_line()?;
                // A key with nothing below it is for the general parser too.
                (self.indent > indent && depth < MAX_DEPTH).then_some(())?;
                if self.rest().starts_with(b"-") { self.list() } else { self.table(depth + 1) }?
            };
            entries.push((key, value));
        }
        (self.indent < indent).then(|| Node::new(start..start, Value::Map(entries)))
    }

    fn list(&mut self) -> Option<Node<'a>> {
        let (start, indent, mut items) = (self.offset, self.indent, Vec::new());
        while self.indent == indent {
            items.push(self.take("- ").then(|| self.inline_value())??);
        }
        (self.indent < indent).then(|| Node::new(start..start, Value::List(items)))
    }

    /// A value that takes the rest of its line.
    fn inline_value(&mut self) -> Option<Node<'a>> {
        let start = self.offset..self.offset;
        let node = if self.take("{") {
            Node::new(start, Value::Map(self.flow_items("}", Self::flow_entry)?))
        } else if self.take("[") {
            Node::new(start, Value::List(self.flow_items("]", |parser| parser.scalar(true))?))
        } else {
            self.scalar(false)?
        };
        self.end_line().map(|()| node)
    }

    fn flow_entry(&mut self) -> Option<(Node<'a>, Node<'a>)> {
        Some((self.key(true)?, self.take(" ").then(|| self.scalar(true))??))
    }

    /// The items of a flow collection, `{a: b}` or `[a, b]`, up to its closing bracket.
    fn flow_items<T>(
        &mut self,
        end: &str,
        item: impl Fn(&mut Self) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(end) {
            items.push((items.is_empty() || self.take(", ")).then(|| item(self))??);
        }
        Some(items)
    }

    fn key(&mut self, in_flow: bool) -> Option<Node<'a>> {
        let start = self.offset;
        self.scalar(in_flow).filter(|_| self.offset - start < MAX_KEY_LENGTH && self.take(":"))
    }

    fn scalar(&mut self, in_flow: bool) -> Option<Node<'a>> {
        let (start, rest) = (self.offset, self.rest());
        let text = if self.take("'") {
            let length = memchr::memchr2(b'\'', b'\n', self.rest())?;
            self.offset += length;
            self.take("'").then(|| &self.text[start + 1..][..length])?
        } else {
            let ends = |&index: &usize| match rest[index] {
                b'\n' | b'#' => true,
                b':' => rest.get(index + 1).is_none_or(|next| b" \n,[]{}".contains(next)),
                b',' | b'[' | b']' | b'{' | b'}' => in_flow,
                _ => false,
            };
            self.offset += (0..rest.len()).find(ends)?;
            let text = &self.text[start..self.offset];
            let starts_word =
                |first: char| first.is_ascii_alphanumeric() || "/^~._<=$".contains(first);
            let is_special = matches!(text, "~" | "null")
                || text.starts_with("...")
                || text.ends_with(' ')
                || (in_flow && text.contains(" -"));
            (text.starts_with(starts_word) && !is_special).then_some(text)?
        };
        Some(Node::new(start..self.offset, Value::Text(text.into())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{Document, SourceFile};

    fn lockfile(name: &str) -> String {
        let formats = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/formats");
        std::fs::read_to_string(format!("{formats}/{name}/pnpm-lock.yaml")).unwrap()
    }

    /// Whether the fast parser takes the text. `Document::yaml` asserts that the two then agree.
    fn agrees(text: &str) -> bool {
        let source = SourceFile::new("".as_ref(), text.to_owned());
        parse(text).is_some() && Document::yaml(&source).is_ok()
    }

    #[test]
    fn it_takes_what_pnpm_writes() {
        assert!(agrees(&lockfile("pnpm-v5")) && agrees(&lockfile("pnpm-v6")));
        assert!(agrees(
            "a:\n  .: {}\n  'b@1':\n    - c\n    - '*'\nd: {e: http://f, g: '>=1'}\nh: [i, j]\n"
        ));
    }

    #[test]
    fn whatever_it_takes_of_a_damaged_file_it_reads_as_the_general_parser_does() {
        let (good, mut random) = (lockfile("pnpm-v6"), fastrand::Rng::with_seed(7));
        let damaged = |_: &usize| {
            let (mut text, start) = (good.clone(), random.usize(..good.len()));
            let piece = random.choice(b" \n:,-#'\"[]{}&*!|>?%@`~.a\t");
            let piece = String::from_iter(piece.copied().map(char::from));
            text.replace_range(start..start + random.usize(..2), &piece);
            agrees(&text)
        };
        assert!((500..1900).contains(&(0..2000).filter(damaged).count()));
    }
}
