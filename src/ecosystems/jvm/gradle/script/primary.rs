//! Literals, names and closures, and the members, calls and indices that follow them.

use std::rc::Rc;

use super::ast::{Argument, Expression, Function, Kind, Segment, Variable};
use super::cursor::Parser;
use super::token::{Dialect, QuotedPart, Token, TokenKind};

impl<'a> Parser<'a> {
    pub(super) fn primary(&mut self) -> Option<Expression> {
        let (start, word) = (self.start(), self.word());
        let token = self.advance()?;
        let kind = match &token.kind {
            TokenKind::Number => {
                let digits = self.source.text[token.bytes.clone()].to_owned();
                Kind::Number(digits, self.source.span(token.bytes.clone()))
            }
            TokenKind::Quoted(parts) => {
                Kind::Text(parts.iter().map(|part| self.segment(part)).collect())
            }
            TokenKind::Group('{', tokens) => self.inside(tokens).closure(token),
            TokenKind::Group('[', tokens) => match self.inside(tokens) {
                items if items.word() == ":" => Kind::EmptyMap,
                items => Kind::Collection(items.arguments()?),
            },
            TokenKind::Group(_, tokens) if self.is_cast(tokens) => {
                return self.primary_after_cast();
            }
            TokenKind::Group(_, tokens) => self
                .inside(tokens)
                .wholly(Self::assignment)
                .map(|inner| Kind::Block(vec![inner]))?,
            TokenKind::Symbol if word == "::" => self.function_reference(start)?,
            TokenKind::Symbol => return None,
            TokenKind::Name => self.keyword_or_name(word)?,
        };
        Some(self.node(start, kind))
    }

    fn keyword_or_name(&mut self, word: &str) -> Option<Kind> {
        Some(match word {
            "null" => Kind::Null,
            "true" | "false" => Kind::Boolean(word == "true"),
            "if" | "try" | "throw" | "return" | "continue" | "break" => self.control(word)?,
            "when" if self.is_kotlin() => self.control(word)?,
            "switch" | "assert" if !self.is_kotlin() => self.control(word)?,
            "object" if self.is_kotlin() => Kind::Opaque(vec![self.anonymous_class()?]),
            "fun" if self.is_kotlin() => self.kotlin_function()?,
            "new" if !self.is_kotlin() => Kind::Name(self.type_name()?.to_owned()),
            _ if self.word() == "@"
                && self.tokens.first().is_some_and(|next| !next.follows_space) =>
            {
                // `this@label`, or `label@{ … }`.
                self.advance().and(self.descend())?;
                if word != "this" {
                    self.primary()?.kind
                } else {
                    self.name().map(|_| Kind::Name(word.into()))?
                }
            }
            _ => Kind::Name(word.trim_matches('`').to_owned()),
        })
    }

    /// `::name` as `{ name(it) }`.
    fn function_reference(&mut self, start: usize) -> Option<Kind> {
        let callee = Kind::Name(self.name()?.to_owned());
        let argument =
            Argument { name: None, value: self.node(start, Kind::Name("it".to_owned())) };
        let call = self.call(start, self.node(start, callee), vec![argument]);
        Some(Kind::Closure(Rc::new(Function {
            bytes: call.bytes.clone(),
            body: vec![call],
            ..Function::default()
        })))
    }

    fn anonymous_class(&mut self) -> Option<Expression> {
        let start = self.start();
        self.class(false).map(|class| self.node(start, class))
    }

    /// Whether a group that was just taken is the `(Type)` before a value.
    fn is_cast(&self, tokens: &'a [Token]) -> bool {
        let name = self.inside(tokens).wholly(Self::type_name);
        !self.is_kotlin()
            && name.is_some_and(|name| name.starts_with(char::is_uppercase))
            && self.is_on_same_line()
            && (self.is_name_at(0) || matches!(self.word(), "(" | ""))
    }

    fn primary_after_cast(&mut self) -> Option<Expression> {
        self.descend()?;
        self.primary()
    }

    fn segment(&self, part: &'a QuotedPart) -> Segment {
        match part {
            QuotedPart::Escaped(character) => Segment::Literal(character.to_string(), None),
            QuotedPart::Verbatim(bytes) => {
                let text = &self.source.text[bytes.clone()];
                let span = (!text.contains('\n')).then(|| self.source.span(bytes.clone()));
                Segment::Literal(text.to_owned(), span)
            }
            QuotedPart::Code(tokens) => {
                let code = self.inside(tokens);
                let start = code.start();
                let parsed = code.wholly(Self::command);
                Segment::Code(parsed.unwrap_or_else(|| self.node(start, Kind::Opaque(Vec::new()))))
            }
        }
    }

    pub(super) fn name_as_text(&mut self) -> Option<Expression> {
        let start = self.start();
        let name = Segment::Literal(self.name()?.to_owned(), None);
        Some(self.node(start, Kind::Text(vec![name])))
    }

    /// Reads all that is left as the inside of the braces `whole`.
    fn closure(mut self, whole: &Token) -> Kind {
        let in_parameters = |token: &&Token| {
            matches!(token.kind, TokenKind::Name)
                || matches!(
                    self.word_of(token),
                    "," | ":" | "." | "<" | ">" | "?" | "*" | "..." | "["
                )
                || (self.is_kotlin() && self.word_of(token) == "(")
        };
        let count = self.tokens.iter().take_while(in_parameters).count();
        let mut parameters = Vec::new();
        if self.word_at(count) == "->"
            && let Some(named) = self.inside(&self.tokens[..count]).parameters()
        {
            (parameters, self.tokens) = (named, &self.tokens[count + 1..]);
        }
        let (body, bytes) = (self.statements(), whole.bytes.clone());
        Kind::Closure(Rc::new(Function { parameters, body, bytes, ..Function::default() }))
    }

    /// Takes the `name ->` or `(a, b) ->` of a lambda in Java's style.
    pub(super) fn java_lambda(&mut self) -> Option<Vec<Variable>> {
        if self.is_kotlin() || self.word_at(1) != "->" {
            return None;
        }
        let parameters = self.inside(&self.tokens[..1]).parameters()?;
        self.advance().and(self.advance()).map(|_| parameters)
    }

    pub(super) fn lambda_body(
        &mut self,
        start: usize,
        parameters: Vec<Variable>,
    ) -> Option<Expression> {
        let body = match self.group('{') {
            Some(block) => block.statements(),
            None => vec![self.assignment()?],
        };
        let bytes = self.node(start, Kind::Null).bytes;
        let function = Function { parameters, body, bytes, ..Function::default() };
        Some(self.node(start, Kind::Closure(Rc::new(function))))
    }

    pub(super) fn postfix(&mut self, mut target: Expression) -> Option<Expression> {
        let (start, depth) = (target.bytes.start, self.depth);
        if matches!(target.kind, Kind::Choice(_) | Kind::Return(_)) {
            return Some(target);
        }
        loop {
            let is_attached = self.tokens.first().is_some_and(|token| !token.follows_space);
            let type_argument = self.call_type_argument();
            let kind = match self.word() {
                "." | "?." | "*." | ".&" | "::" => self.member(target)?,
                "(" if self.is_on_same_line() => {
                    let arguments = self.group('(')?.arguments()?;
                    self.call(start, target, arguments).kind
                }
                "{" if self.takes_closure(&target) => self.trailing_closure(target)?,
                "[" if is_attached => {
                    let index = self.group('[')?.wholly(Self::expression)?;
                    Kind::Index(target.into(), index.into())
                }
                "!" if is_attached && self.word_at(1) == "!" => {
                    self.advance().and(self.advance()).map(|_| target.kind)?
                }
                "++" | "--" if is_attached => {
                    self.advance();
                    Kind::Assign(target.into(), self.node(start, Kind::Opaque(Vec::new())).into())
                }
                _ => break,
            };
            self.descend()?;
            target = self.node(start, kind);
            if let (Kind::Call(call), Some(name)) = (&mut target.kind, type_argument) {
                call.type_argument = Some(name.to_owned());
            }
        }
        self.depth = depth;
        Some(target)
    }

    fn call_type_argument(&mut self) -> Option<&'a str> {
        self.attempt(|parser| {
            let name = parser.is_kotlin().then(|| parser.type_arguments())??;
            matches!(parser.word(), "(" | "{" | "::").then_some(name)
        })
    }

    /// A block may start on the line after its call.
    fn takes_closure(&self, target: &Expression) -> bool {
        self.dialect != Dialect::Java
            && matches!(
                target.kind,
                Kind::Name(_) | Kind::Member(..) | Kind::Call(_) | Kind::Text(_) | Kind::Index(..)
            )
    }

    fn member(&mut self, target: Expression) -> Option<Kind> {
        self.advance();
        self.take("@");
        self.type_arguments();
        Some(match self.name() {
            Some(name) => Kind::Member(target.into(), name.to_owned()),
            None => Kind::Index(target.into(), self.primary()?.into()),
        })
    }

    fn trailing_closure(&mut self, target: Expression) -> Option<Kind> {
        let closure = Argument { name: None, value: self.primary()? };
        Some(match target.kind {
            Kind::Call(mut call) => {
                call.arguments.push(closure);
                Kind::Call(call)
            }
            _ => self.call(target.bytes.start, target, vec![closure]).kind,
        })
    }
}
