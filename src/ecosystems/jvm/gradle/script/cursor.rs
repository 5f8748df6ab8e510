//! The parser's place among the tokens, and its recovery from a statement that it cannot read.

use super::ast::{Expression, Kind};
use super::token::{Dialect, Token, TokenKind};
use crate::syntax::SourceFile;

/// How many operators, calls and blocks may enclose an expression.
const MAX_DEPTH: usize = 256;

/// Each parsing method gives `None` if the tokens are not what it reads.
#[derive(Clone, Copy)]
pub(super) struct Parser<'a> {
    pub(super) source: &'a SourceFile,
    pub(super) dialect: Dialect,
    /// What is left of one group.
    pub(super) tokens: &'a [Token],
    /// Where the last token that was taken ends.
    end: usize,
    pub(super) depth: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a SourceFile, dialect: Dialect, tokens: &'a [Token]) -> Self {
        Self { source, dialect, tokens, end: 0, depth: 0 }
    }

    /// A parser for the tokens of a group.
    pub(super) fn inside(&self, tokens: &'a [Token]) -> Self {
        Self { tokens, ..*self }
    }

    pub(super) fn is_kotlin(&self) -> bool {
        self.dialect == Dialect::Kotlin
    }

    pub(super) fn descend(&mut self) -> Option<()> {
        self.depth += 1;
        (self.depth < MAX_DEPTH).then_some(())
    }

    /// The text of a name or a symbol, or the opening bracket of a group.
    pub(super) fn word_of(&self, token: &Token) -> &'a str {
        let text = &self.source.text[token.bytes.clone()];
        match token.kind {
            TokenKind::Name | TokenKind::Symbol => text,
            TokenKind::Group(..) => &text[..1],
            TokenKind::Number | TokenKind::Quoted(_) => "",
        }
    }

    pub(super) fn word_at(&self, ahead: usize) -> &'a str {
        self.tokens.get(ahead).map_or("", |token| self.word_of(token))
    }

    pub(super) fn word(&self) -> &'a str {
        self.word_at(0)
    }

    pub(super) fn is_name_at(&self, ahead: usize) -> bool {
        self.tokens.get(ahead).is_some_and(|token| matches!(token.kind, TokenKind::Name))
    }

    pub(super) fn is_on_same_line(&self) -> bool {
        self.tokens.first().is_some_and(|token| !token.starts_line)
    }

    pub(super) fn is_at_statement_end(&self) -> bool {
        !self.is_on_same_line() || self.word() == ";"
    }

    pub(super) fn advance(&mut self) -> Option<&'a Token> {
        let (token, rest) = self.tokens.split_first()?;
        (self.tokens, self.end) = (rest, token.bytes.end);
        Some(token)
    }

    pub(super) fn take(&mut self, word: &str) -> bool {
        self.word() == word && self.advance().is_some()
    }

    pub(super) fn expect(&mut self, word: &str) -> Option<()> {
        self.take(word).then_some(())
    }

    pub(super) fn name(&mut self) -> Option<&'a str> {
        let name = self.is_name_at(0).then(|| self.word().trim_matches('`'))?;
        self.advance().map(|_| name)
    }

    /// Takes a group that opens with `bracket`, and gives a parser for what it holds.
    pub(super) fn group(&mut self, bracket: char) -> Option<Self> {
        match &self.tokens.first()?.kind {
            TokenKind::Group(opening, tokens) if *opening == bracket => {
                self.advance();
                Some(self.inside(tokens))
            }
            _ => None,
        }
    }

    /// Runs `parse`, and takes no token if it fails.
    pub(super) fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut trial = *self;
        let parsed = parse(&mut trial)?;
        *self = trial;
        Some(parsed)
    }

    /// Runs `parse`, which must take every token that is left.
    pub(super) fn wholly<T>(mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        parse(&mut self).filter(|_| self.tokens.is_empty())
    }

    pub(super) fn start(&self) -> usize {
        self.tokens.first().map_or(self.end, |token| token.bytes.start)
    }

    /// The expression from `start` to the last token that was taken.
    pub(super) fn node(&self, start: usize, kind: Kind) -> Expression {
        Expression { kind, bytes: start..self.end.max(start) }
    }

    pub(super) fn statements(mut self) -> Vec<Expression> {
        self.statements_until(|_| false)
    }

    pub(super) fn statements_until(&mut self, is_end: fn(&Self) -> bool) -> Vec<Expression> {
        let mut statements = Vec::new();
        loop {
            while self.take(";") {}
            if self.tokens.is_empty() || is_end(self) {
                return statements;
            }
            let (start, depth) = (self.start(), self.depth);
            let statement = self.statement().filter(|statement| {
                let ends_in_block = self.source.text[statement.bytes.clone()].ends_with('}');
                self.is_at_statement_end() || ends_in_block || is_end(self)
            });
            self.depth = depth;
            statements.push(statement.unwrap_or_else(|| self.skip_statement(start)));
        }
    }

    /// Goes on from where parsing failed, so that no token is parsed twice.
    fn skip_statement(&mut self, start: usize) -> Expression {
        if self.start() == start {
            self.advance();
        }
        while !self.is_at_statement_end() {
            let is_java_block = self.dialect == Dialect::Java && self.word() == "{";
            self.advance();
            if is_java_block {
                break;
            }
        }
        self.node(start, Kind::Unparsed)
    }
}
