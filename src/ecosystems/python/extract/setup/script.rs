//! The requirements in `setup.py`, as far as literals and the variables that hold them tell.
//!
//! Which branch of the script would run is not known, so a variable stands for all that is ever put
//! into it.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::add_lines;
use super::tokens::{Token, tokenize};
use crate::ecosystems::python::declaration::Declarations;
use crate::ecosystems::python::extract::requirements::names;
use crate::syntax::{InputError, MAX_DEPTH, SourceFile};

type Expression<'t> = &'t [Token<'t>];

/// Functions whose result holds just what their arguments do.
const COLLECTORS: &[&str] = &["list", "tuple", "set", "frozenset", "sorted", "sum", "chain"];
/// Methods of which the same is true.
const VIEWS: &[&str] = &["split", "splitlines", "strip", "copy", "values"];
/// How often one script's variables may be looked up.
const MAX_LOOKUPS: usize = 10_000;

pub(in crate::ecosystems::python) fn declarations(
    source: &SourceFile,
) -> Result<Declarations, InputError> {
    let mut declared = Declarations::new(source, None);
    // Many a file of this name is an ordinary module.
    if !["setuptools", "distutils", "install_requires"]
        .iter()
        .any(|word| source.text.contains(word))
    {
        return Ok(declared);
    }
    let tokens = tokenize(source)?;
    let mut script = Script::default();
    script.index(&tokens, true);
    declared.manifest.name = script.literal("name").map(str::to_owned);
    declared.requires_python = script.literal("python_requires").map(str::to_owned);

    let mut reader =
        Reader { script: &script, found: Vec::new(), seen: HashSet::new(), is_literal: true };
    for keyword in ["install_requires", "extras_require"] {
        let extra = (keyword == "extras_require").then_some(keyword);
        script.arguments(keyword).iter().for_each(|value| reader.read(value, extra, 0));
    }
    let Reader { mut found, is_literal, .. } = reader;
    found.sort_by_key(|&(text, extra)| (text.as_ptr(), extra));
    found.dedup_by_key(|&mut (text, extra)| (text.as_ptr(), extra));
    found.into_iter().for_each(|(text, extra)| add_lines(&mut declared, source, text, extra));

    let is_hidden =
        script.has_unknown_arguments() && script.arguments("install_requires").is_empty();
    // What the script reads from a requirements file is checked there.
    declared.manifest.is_partial |= (!is_literal || is_hidden) && !script.names_a_list;
    Ok(declared)
}

/// A script's assignments and keyword arguments.
#[derive(Default)]
struct Script<'t> {
    /// All that is put into each variable, with the key that it goes under.
    variables: HashMap<&'t str, Vec<(Option<&'t str>, Expression<'t>)>>,
    /// The values of keyword arguments and of dictionary keys.
    keywords: HashMap<&'t str, Vec<Expression<'t>>>,
    /// What follows `**` in a call of `setup`.
    unpacked: Vec<Expression<'t>>,
    /// A string in it is the name of a requirements file or of their folder.
    names_a_list: bool,
}

impl<'t> Script<'t> {
    fn index(&mut self, tokens: Expression<'t>, is_top: bool) {
        for part in tokens.split(|token| matches!(token, Token::EndOfStatement)) {
            if is_top {
                self.index_statement(part);
            } else {
                for (key, value) in items(part).filter_map(keyed) {
                    self.keywords.entry(key).or_default().push(value);
                }
            }
        }
        for (place, token) in tokens.iter().enumerate() {
            match token {
                Token::Group(_, inner) => {
                    if place > 0 && tokens[place - 1].is_word("setup") {
                        self.unpacked.extend(items(inner).filter_map(|item| match item {
                            [Token::Sign('*'), Token::Sign('*'), value @ ..] => Some(value),
                            _ => None,
                        }));
                    }
                    self.index(inner, false);
                }
                Token::Text(text) if !text.contains(char::is_whitespace) => {
                    self.names_a_list |= names::is_read(Path::new(text));
                }
                _ => {}
            }
        }
    }

    fn index_statement(&mut self, statement: Expression<'t>) {
        use Token::{Group, Text, Word};
        let (name, key, value) = match statement {
            [Word("if" | "elif" | "else" | "try" | "except"), rest @ ..] => {
                let body = rest.iter().position(|token| token.is_sign(':'));
                let body = body.map(|colon| &rest[colon + 1..]);
                let is_simple = |body: &Expression| !body.iter().any(|token| token.is_sign(':'));
                return body
                    .filter(is_simple)
                    .into_iter()
                    .for_each(|body| self.index_statement(body));
            }
            [Word(name), Group('[', key), rest @ ..] => {
                let key = if let [Text(key)] = key[..] { Some(key) } else { None };
                (name, key, stored_value(rest))
            }
            [Word(name), rest @ ..] => (name, None, stored_value(rest)),
            _ => return,
        };
        if let Some(value) = value {
            self.variables.entry(name).or_default().push((key, value));
            key.inspect(|key| self.keywords.entry(key).or_default().push(value));
        }
    }

    fn arguments(&self, keyword: &str) -> &[Expression<'t>] {
        self.keywords.get(keyword).map_or(&[], Vec::as_slice)
    }

    /// The one string that a keyword is given, directly or through a variable.
    fn literal(&self, keyword: &str) -> Option<&'t str> {
        let value = match self.arguments(keyword) {
            [[Token::Word(name)]] => self.variables.get(name)?.first()?.1,
            [value] => value,
            _ => return None,
        };
        if let [Token::Text(text)] = value { Some(text) } else { None }
    }

    /// Whether `setup` is given a dictionary whose keys are not written here.
    fn has_unknown_arguments(&self) -> bool {
        let is_written = |(key, value): &(Option<&str>, Expression)| {
            key.is_some()
                || matches!(value, [Token::Group('{', _)] | [Token::Word("dict"), Token::Group(..)])
        };
        self.unpacked.iter().any(|value| match value {
            [Token::Word(name)] => {
                !self.variables.get(name).is_some_and(|values| values.iter().all(is_written))
            }
            _ => true,
        })
    }
}

/// What an assignment or a call such as `.append(…)` puts into the variable before it.
fn stored_value<'t>(rest: Expression<'t>) -> Option<Expression<'t>> {
    use Token::{Group, Sign, Word};
    match rest {
        [Sign('='), Sign('='), ..] => None,
        [Sign('='), value @ ..] | [Sign('+' | '|'), Sign('='), value @ ..] => Some(value),
        [Sign(':'), typed @ ..] => {
            Some(&typed[typed.iter().position(|token| token.is_sign('='))? + 1..])
        }
        [Sign('.'), Word("append" | "extend" | "insert" | "add" | "update"), Group('(', inner)] => {
            items(inner).last()
        }
        _ => None,
    }
}

fn items<'t>(tokens: Expression<'t>) -> impl Iterator<Item = Expression<'t>> {
    tokens.split(|token| token.is_sign(',')).filter(|item| !item.is_empty())
}

/// The parts of `key=value` or `"key": value`.
fn keyed<'t>(item: Expression<'t>) -> Option<(&'t str, Expression<'t>)> {
    match item {
        [_, Token::Sign('='), Token::Sign('='), ..] => None,
        [Token::Word(key), Token::Sign('='), value @ ..]
        | [Token::Text(key), Token::Sign(':'), value @ ..] => Some((key, value)),
        _ => None,
    }
}

/// Collects the strings that expressions may hold.
struct Reader<'t> {
    script: &'t Script<'t>,
    /// Each string, with the extra that lists it.
    found: Vec<(&'t str, Option<&'t str>)>,
    /// The variables that have been read, and for which extra.
    seen: HashSet<(&'t str, Option<&'t str>, Option<&'t str>)>,
    /// Nothing was met that only running the script would tell.
    is_literal: bool,
}

impl<'t> Reader<'t> {
    fn read(&mut self, expression: Expression<'t>, extra: Option<&'t str>, depth: usize) {
        if depth > MAX_DEPTH || expression.iter().any(|token| token.is_word("for")) {
            self.is_literal = false;
            return;
        }
        for branch in expression.split(|token| token.is_word("else")) {
            let value = branch.split(|token| token.is_word("if")).next().unwrap_or_default();
            let terms: Vec<_> =
                value.split(|token| token.is_sign('+') || token.is_sign('|')).collect();
            // `"a==" + version` is one string, and its first part is not a requirement.
            if terms.len() > 1 && terms.iter().any(|term| matches!(term, [Token::Text(_)])) {
                self.is_literal = false;
                continue;
            }
            terms.into_iter().for_each(|term| self.read_term(term, extra, depth + 1));
        }
    }

    fn read_term(&mut self, term: Expression<'t>, extra: Option<&'t str>, depth: usize) {
        use Token::{Group, Sign, Text, Word};
        match term {
            _ if depth > MAX_DEPTH => self.is_literal = false,
            [Word("None")] => {}
            [Text(text)] => self.found.push((text, extra)),
            [Sign('*'), rest @ ..] => self.read_term(rest, extra, depth + 1),
            [inner @ .., Sign('.'), Word(method), Group('(', _)] if VIEWS.contains(method) => {
                self.read_term(inner, extra, depth + 1)
            }
            [Group(_, inner)] | [Word("dict"), Group('(', inner)] => {
                self.read_items(inner, extra, depth)
            }
            [Word(function), Group('(', inner)] if COLLECTORS.contains(function) => {
                self.read_items(inner, extra, depth)
            }
            [Word(name)] => self.read_variable(name, None, extra, depth),
            [Word(name), Group('[', key)] if let [Text(key)] = key[..] => {
                self.read_variable(name, Some(key), extra, depth)
            }
            _ => self.is_literal = false,
        }
    }

    fn read_items(&mut self, inner: Expression<'t>, extra: Option<&'t str>, depth: usize) {
        for item in items(inner) {
            match keyed(item) {
                Some((key, value)) => self.read(value, Some(key), depth),
                None => self.read(item, extra, depth),
            }
        }
    }

    /// Reads all that a variable holds, or only what it holds under `wanted`.
    fn read_variable(
        &mut self,
        name: &'t str,
        wanted: Option<&'t str>,
        extra: Option<&'t str>,
        depth: usize,
    ) {
        let values = self.script.variables.get(name).filter(|_| self.seen.len() < MAX_LOOKUPS);
        let Some(values) = values else { return self.is_literal = false };
        if !self.seen.insert((name, wanted, extra)) {
            return;
        }
        for &(key, value) in values {
            match (wanted, key, value) {
                (None, ..) => self.read(value, key.or(extra), depth),
                (_, Some(_), _) if key == wanted => self.read(value, extra, depth),
                (_, Some(_), _) => {}
                (
                    _,
                    None,
                    [Token::Group('{', inner)] | [Token::Word("dict"), Token::Group(_, inner)],
                ) => {
                    let entries = items(inner).filter_map(keyed);
                    for (_, value) in entries.filter(|&(key, _)| Some(key) == wanted) {
                        self.read(value, extra, depth);
                    }
                }
                _ => self.is_literal = false,
            }
        }
    }
}
