//! The little of YAML that pnpm writes: ASCII, indented tables and lists, each value on one line.
//!
//! The general parser would take a third of a whole check. This one gives up on anything else,
//! valid or not, and leaves that file to the general one.

use super::{Node, Value};

const MAX_DEPTH: usize = 16;
/// YAML allows a key without `?` 1,024 characters.
const LONGEST_KEY: usize = 1000;

pub(crate) fn parse(text: &str) -> Option<Node<'_>> {
    let is_plain = text.bytes().fold(true, |all, it| all & matches!(it, b' '..=b'~' | b'\n'));
    let mut parser = is_plain.then_some(Parser { text, at: 0, indent: None })?;
    parser.start_line();
    let root = (parser.indent == Some(0)).then(|| parser.table(0))??;
    parser.indent.is_none().then_some(root)
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    /// Of the current line; `None` at the end of the file.
    indent: Option<usize>,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn take(&mut self, word: &str) -> bool {
        let is_next = self.rest().starts_with(word.as_bytes());
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn start_line(&mut self) {
        while self.take("\n") {}
        let indent = self.rest().iter().position(|&it| it != b' ');
        self.at += indent.unwrap_or(0);
        self.indent = indent;
    }

    fn end_line(&mut self) -> Option<()> {
        self.take("\n").then(|| self.start_line())
    }

    fn table(&mut self, depth: usize) -> Option<Node<'a>> {
        let (start, indent, mut entries) = (self.at, self.indent, Vec::new());
        while self.indent == indent {
            let key = self.key(false)?;
            let value = if self.take(" ") {
                self.line()?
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
        let (start, indent, mut items) = (self.at, self.indent, Vec::new());
        while self.indent == indent {
            items.push(self.take("- ").then(|| self.line())??);
        }
        (self.indent < indent).then(|| Node::new(start..start, Value::List(items)))
    }

    /// A value that takes the rest of its line.
    fn line(&mut self) -> Option<Node<'a>> {
        let start = self.at..self.at;
        let node = if self.take("{") {
            let entry =
                |it: &mut Self| Some((it.key(true)?, it.take(" ").then(|| it.scalar(true))??));
            Node::new(start, Value::Map(self.enclosed("}", entry)?))
        } else if self.take("[") {
            Node::new(start, Value::List(self.enclosed("]", |it| it.scalar(true))?))
        } else {
            self.scalar(false)?
        };
        self.end_line().map(|()| node)
    }

    fn enclosed<T>(&mut self, end: &str, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(end) {
            items.push((items.is_empty() || self.take(", ")).then(|| item(self))??);
        }
        Some(items)
    }

    fn key(&mut self, enclosed: bool) -> Option<Node<'a>> {
        let start = self.at;
        self.scalar(enclosed).filter(|_| self.at - start < LONGEST_KEY && self.take(":"))
    }

    fn scalar(&mut self, enclosed: bool) -> Option<Node<'a>> {
        let (start, rest) = (self.at, self.rest());
        let text = if self.take("'") {
            let length = memchr::memchr2(b'\'', b'\n', self.rest())?;
            self.at += length;
            self.take("'").then(|| &self.text[start + 1..][..length])?
        } else {
            let ends = |at: &usize| match rest[*at] {
                b'\n' | b'#' => true,
                b':' => rest.get(at + 1).is_none_or(|next| b" \n,[]{}".contains(next)),
                b',' | b'[' | b']' | b'{' | b'}' => enclosed,
                _ => false,
            };
            self.at += (0..rest.len()).find(ends)?;
            let text = &self.text[start..self.at];
            let is_word =
                text.starts_with(|it: char| it.is_ascii_alphanumeric() || "/^~._<=$".contains(it));
            let is_special = matches!(text, "~" | "null")
                || text.starts_with("...")
                || text.ends_with(' ')
                || (enclosed && text.contains(" -"));
            (is_word && !is_special).then_some(text)?
        };
        Some(Node::new(start..self.at, Value::Text(text.into())))
    }
}

/// Tests and the fuzzer hold every result against the general parser's.
#[cfg(any(test, fuzzing))]
pub(crate) fn assert_agrees(root: &Node, source: &crate::syntax::source::SourceFile) {
    let general = super::Document::any_yaml(source)
        .map(|all| all.iter().map(|it| format!("{:?}", it.root)).collect::<Vec<_>>());
    assert_eq!(general, Ok(vec![format!("{root:?}")]), "{}", source.text);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::SourceFile;

    fn lockfile(name: &str) -> String {
        std::fs::read_to_string(
            std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("fixtures/formats")
                .join(name)
                .join("pnpm-lock.yaml"),
        )
        .unwrap()
    }

    /// Whether it takes the text.
    fn agrees(text: &str) -> bool {
        let source = SourceFile::new("".as_ref(), text.to_owned());
        parse(text).map(|root| assert_agrees(&root, &source)).is_some()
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
            let (mut text, at) = (good.clone(), random.usize(..good.len()));
            let piece = random.choice(b" \n:,-#'\"[]{}&*!|>?%@`~.a\t").map(|&it| char::from(it));
            text.replace_range(at..at + random.usize(..2), &String::from_iter(piece));
            agrees(&text)
        };
        assert!((500..1900).contains(&(0..2000).filter(damaged).count()));
    }
}
