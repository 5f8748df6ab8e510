//! Elixir's literal terms. Other code is kept only as far as is needed to find the terms in it.

use crate::syntax::{InputError, MAX_DEPTH, SourceFile};

/// A term costs far more in memory than on disk. Large real files have some ten thousand.
const MAX_TERMS: usize = 1_000_000;

pub(super) struct Term<'a> {
    /// A slice of the file: the content of an atom, key or string, and the start of anything else.
    pub(super) text: &'a str,
    pub(super) kind: Kind<'a>,
}

pub(super) enum Kind<'a> {
    Atom,
    /// Without interpolation. Escapes stay as they are written.
    String,
    /// The `name:` or `"name":` before a value.
    Key,
    Tuple(Vec<Term<'a>>),
    List(Vec<Term<'a>>),
    Map(Vec<Term<'a>>),
    /// `key: value` or `key => value`. The term's text is the key.
    Pair(Box<Term<'a>>),
    /// A name, number, operator or computed string.
    Token,
    /// Parentheses, or a run of terms that is no literal.
    Code(Vec<Term<'a>>),
}

impl<'a> Term<'a> {
    pub(super) fn atom(&self) -> Option<&'a str> {
        matches!(self.kind, Kind::Atom).then_some(self.text)
    }

    pub(super) fn string(&self) -> Option<&'a str> {
        matches!(self.kind, Kind::String).then_some(self.text)
    }

    pub(super) fn children(&self) -> &[Self] {
        match &self.kind {
            Kind::Tuple(terms) | Kind::List(terms) | Kind::Map(terms) | Kind::Code(terms) => terms,
            Kind::Pair(value) => std::slice::from_ref(value),
            Kind::Atom | Kind::String | Kind::Key | Kind::Token => &[],
        }
    }

    /// The value of a keyword among a tuple's elements, or in a list that is one of them.
    pub(super) fn option(&self, key: &str) -> Option<&Self> {
        let mut options = self.children().iter().flat_map(|element| match &element.kind {
            Kind::List(options) => options,
            _ => std::slice::from_ref(element),
        });
        options.find_map(|option| match &option.kind {
            Kind::Pair(value) if option.text == key => Some(&**value),
            _ => None,
        })
    }

    pub(super) fn has_flag(&self, key: &str) -> bool {
        self.option(key).is_some_and(|value| value.text == "true")
    }
}

/// The terms at the top of a file.
pub(super) fn parse(source: &SourceFile) -> Result<Vec<Term<'_>>, InputError> {
    Parser { source, rest: &source.text, count: 0 }.elements(None, 0)
}

struct Parser<'a> {
    source: &'a SourceFile,
    rest: &'a str,
    /// How many terms have been read.
    count: usize,
}

impl<'a> Parser<'a> {
    /// The comma-separated elements up to the closing bracket, or with none, to the file's end.
    fn elements(
        &mut self,
        closer: Option<char>,
        depth: usize,
    ) -> Result<Vec<Term<'a>>, InputError> {
        if depth > MAX_DEPTH {
            return Err(
                self.error(&format!("it nests deeper than the limit of {MAX_DEPTH} levels"))
            );
        }
        let (mut elements, mut run) = (Vec::new(), Vec::new());
        loop {
            self.take_while(char::is_whitespace);
            match self.rest.chars().next() {
                next if next == closer => break,
                None => return Err(self.source.cut_short("a bracket is never closed")),
                Some(')' | ']' | '}') => {
                    return Err(self.error("a closing bracket matches nothing"));
                }
                Some('#') => _ = self.take_while(|next| next != '\n'),
                Some(',') => {
                    self.take_char();
                    elements.extend(element(std::mem::take(&mut run)));
                }
                Some(_) => run.push(self.term(depth)?),
            }
        }
        self.take_char();
        elements.extend(element(run));
        Ok(elements)
    }

    fn term(&mut self, depth: usize) -> Result<Term<'a>, InputError> {
        self.count += 1;
        if self.count > MAX_TERMS {
            return Err(self.error(&format!("it has more than the limit of {MAX_TERMS} terms")));
        }
        if self.rest.starts_with(['"', '\'']) {
            let string = self.quoted(true, depth)?;
            return Ok(self.or_key(string));
        }
        if self.rest.starts_with(|next: char| next.is_alphanumeric() || next == '_') {
            let text = self.take_while(is_in_name);
            return Ok(self.or_key(Term { text, kind: Kind::Token }));
        }
        let text = match ["%{", "=>", "::"].iter().find(|mark| self.rest.starts_with(**mark)) {
            Some(mark) => self.take(mark.len()),
            None => self.take_char(),
        };
        let kind = match text {
            "%{" => Kind::Map(self.elements(Some('}'), depth + 1)?),
            "{" => Kind::Tuple(self.elements(Some('}'), depth + 1)?),
            "[" => Kind::List(self.elements(Some(']'), depth + 1)?),
            "(" => Kind::Code(self.elements(Some(')'), depth + 1)?),
            ":" if self.rest.starts_with('"') => {
                return Ok(Term { kind: Kind::Atom, ..self.quoted(true, depth)? });
            }
            ":" => return Ok(Term { text: self.take_while(is_in_name), kind: Kind::Atom }),
            "~" if self.rest.starts_with(char::is_alphabetic) => self.sigil(depth)?,
            // A character, such as `?"` or `?\(`.
            "?" => {
                if self.take_char() == "\\" {
                    self.take_char();
                }
                Kind::Token
            }
            _ => Kind::Token,
        };
        Ok(Term { text, kind })
    }

    /// Makes a key of a name or string that a colon follows.
    fn or_key(&mut self, term: Term<'a>) -> Term<'a> {
        if !self.rest.starts_with(':') || self.rest.starts_with("::") {
            return term;
        }
        self.take_char();
        Term { kind: Kind::Key, ..term }
    }

    /// Reads what follows a `~`. Of the sigils, only `~w(dev test)a` is taken as a literal.
    fn sigil(&mut self, depth: usize) -> Result<Kind<'a>, InputError> {
        let name = self.take_while(char::is_alphanumeric);
        let content = self.quoted(name.starts_with(char::is_lowercase), depth)?;
        Ok(match (name, content.string(), self.take_while(char::is_alphabetic)) {
            ("w", Some(words), "a") => {
                let atoms = words.split_whitespace().map(|text| Term { text, kind: Kind::Atom });
                let atoms: Vec<_> = atoms.take(MAX_TERMS).collect();
                self.count += atoms.len();
                Kind::List(atoms)
            }
            _ => Kind::Token,
        })
    }

    /// Reads a string, a heredoc or a sigil's content, from its opening delimiter on.
    fn quoted(&mut self, interpolates: bool, depth: usize) -> Result<Term<'a>, InputError> {
        let is_heredoc = self.rest.starts_with("\"\"\"") || self.rest.starts_with("\'\'\'");
        let closer = match if is_heredoc { self.take(3) } else { self.take_char() } {
            "(" => ")",
            "[" => "]",
            "{" => "}",
            "<" => ">",
            opener => opener,
        };
        let (start, mut kind) = (self.rest, Kind::String);
        while !self.rest.starts_with(closer) {
            match self.take_char() {
                "" => return Err(self.source.cut_short("a string is never closed")),
                "\\" => _ = self.take_char(),
                "#" if interpolates && self.rest.starts_with('{') => {
                    self.take_char();
                    self.elements(Some('}'), depth + 1)?;
                    kind = Kind::Token;
                }
                _ => {}
            }
        }
        let text = &start[..start.len() - self.rest.len()];
        self.take(closer.len());
        Ok(Term { text, kind })
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    /// Empty at the end of the file.
    fn take_char(&mut self) -> &'a str {
        self.take(self.rest.chars().next().map_or(0, char::len_utf8))
    }

    fn take_while(&mut self, is_wanted: fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|next| !is_wanted(next)).unwrap_or(self.rest.len()))
    }

    fn error(&self, cause: &str) -> InputError {
        self.source.error_in(self.rest, cause)
    }
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '?' | '!' | '@')
}

/// The one term that those between two commas make.
fn element(mut run: Vec<Term>) -> Option<Term> {
    let key_length = match &run[..] {
        [Term { kind: Kind::Key, .. }, _, ..] => 1,
        [_, Term { kind: Kind::Token, text: "=>" }, _, ..] => 2,
        _ => 0,
    };
    let text = run.first()?.text;
    run.drain(..key_length);
    let value = match &run[..] {
        [_] => run.pop()?,
        _ => Term { text: run.first()?.text, kind: Kind::Code(run) },
    };
    Some(if key_length == 0 { value } else { Term { text, kind: Kind::Pair(value.into()) } })
}
