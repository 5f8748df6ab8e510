//! Assignments, Groovy's calls without parentheses, and operators.

use super::ast::{Argument, Branch, Call, Expression, Kind, Operator};
use super::cursor::Parser;
use super::token::TokenKind;

/// Words that never start an argument or name an infix function.
const KEYWORDS: [&str; 10] =
    ["in", "as", "is", "instanceof", "else", "catch", "finally", "case", "default", "while"];

impl<'a> Parser<'a> {
    pub(super) fn assignment(&mut self) -> Option<Expression> {
        let start = self.start();
        let target = self.command()?;
        let symbol = self.word();
        if !matches!(symbol, "=" | "+=" | "-=" | "*=" | "/=" | "|=" | "&=") {
            return Some(target);
        }
        self.advance().and(self.descend())?;
        let value = self.assignment()?;
        self.depth -= 1;
        let kind = match symbol {
            "=" => Kind::Assign(target.into(), value.into()),
            "+=" => Kind::Append(target.into(), value.into()),
            _ => Kind::Assign(target.into(), self.node(start, Kind::Opaque(vec![value])).into()),
        };
        Some(self.node(start, kind))
    }

    /// An expression or, in Groovy, a chain such as `id 'a' version '1'`.
    pub(super) fn command(&mut self) -> Option<Expression> {
        let (start, depth) = (self.start(), self.depth);
        let mut callee = self.expression()?;
        while !self.is_kotlin() && self.is_at_argument() {
            self.descend()?;
            if !matches!(
                callee.kind,
                Kind::Name(_) | Kind::Member(..) | Kind::Text(_) | Kind::Index(..)
            ) {
                let name = self.name()?.to_owned();
                callee = self.node(start, Kind::Member(callee.into(), name));
                if !self.is_at_argument() {
                    callee = self.postfix(callee)?;
                    continue;
                }
            }
            let mut arguments = vec![self.argument()?];
            while self.take(",") {
                arguments.push(self.argument()?);
            }
            callee = self.call(start, callee, arguments);
        }
        self.depth = depth;
        Some(callee)
    }

    fn is_at_argument(&self) -> bool {
        self.tokens.first().is_some_and(|token| {
            let word = self.word();
            !token.starts_line
                && match token.kind {
                    TokenKind::Name => !KEYWORDS.contains(&word) || self.word_at(1) == ":",
                    TokenKind::Number | TokenKind::Quoted(_) => true,
                    TokenKind::Symbol | TokenKind::Group(..) => matches!(word, "!" | "~" | "["),
                }
        })
    }

    pub(super) fn call(
        &self,
        start: usize,
        callee: Expression,
        arguments: Vec<Argument>,
    ) -> Expression {
        let call = Call { callee, type_argument: None, arguments, is_statement: false };
        self.node(start, Kind::Call(call.into()))
    }

    /// Reads all that is left as arguments.
    pub(super) fn arguments(mut self) -> Option<Vec<Argument>> {
        let mut arguments = Vec::new();
        while !self.tokens.is_empty() {
            arguments.push(self.argument()?);
            if !self.tokens.is_empty() {
                self.expect(",")?;
            }
        }
        Some(arguments)
    }

    fn argument(&mut self) -> Option<Argument> {
        let mut name = None;
        if self.word_at(1) == if self.is_kotlin() { "=" } else { ":" } {
            name = Some(if self.is_name_at(0) { self.name_as_text()? } else { self.primary()? });
            self.advance();
        }
        Some(Argument { name, value: self.expression()? })
    }

    pub(super) fn expression(&mut self) -> Option<Expression> {
        let start = self.start();
        self.descend()?;
        let mut expression = match self.java_lambda() {
            Some(parameters) => self.lambda_body(start, parameters)?,
            None => self.binary(0)?,
        };
        if !self.is_kotlin() && self.take("?") {
            let then = Branch { condition: Some(expression), body: vec![self.expression()?] };
            self.expect(":")?;
            let otherwise = Branch { condition: None, body: vec![self.expression()?] };
            expression = self.node(start, Kind::Choice(vec![then, otherwise]));
        }
        self.depth -= 1;
        Some(expression)
    }

    /// Operands joined by operators that bind more tightly than `weakest`.
    pub(super) fn binary(&mut self, weakest: u8) -> Option<Expression> {
        let depth = self.depth;
        let mut left = self.unary()?;
        while let Some(strength) = self.operator_strength().filter(|&strength| strength > weakest) {
            self.descend()?;
            left = self.operator(left, strength)?;
        }
        self.depth = depth;
        Some(left)
    }

    /// The next operator with its right operand.
    pub(super) fn operator(&mut self, mut left: Expression, strength: u8) -> Option<Expression> {
        let start = left.bytes.start;
        let is_negated = self.take("!");
        let symbol = self.word();
        self.advance();
        let kind = self.operands(symbol, left, strength)?;
        left = self.node(start, kind);
        if is_negated || matches!(symbol, "!=" | "!==" | ">=" | "<=") {
            left = self.node(start, Kind::Not(left.into()));
        }
        Some(left)
    }

    fn operator_strength(&self) -> Option<u8> {
        let is_negated =
            self.word() == "!" && matches!(self.word_at(1), "in" | "is" | "instanceof");
        let word = self.word_at(usize::from(is_negated));
        if !self.is_on_same_line() && !matches!(word, "&&" | "||" | "?:" | "as") {
            return None;
        }
        Some(match word {
            "?:" if self.is_kotlin() => 7,
            "?:" => 1,
            "||" => 2,
            "&&" => 3,
            "|" | "&" | "^" => 4,
            "==" | "!=" | "===" | "!==" | "=~" | "==~" | "<=>" => 5,
            "<" | ">" | "<=" | ">=" | "in" | "instanceof" => 6,
            "is" if self.is_kotlin() => 6,
            "<<" | ".." | "..<" => 9,
            "+" | "-" => 10,
            "*" | "/" | "%" | "**" => 11,
            "as" => 12,
            _ if self.is_kotlin() && self.is_name_at(0) && !KEYWORDS.contains(&word) => 8,
            _ => return None,
        })
    }

    /// `>` is `<` with its operands swapped. The caller negates `!=`, `>=` and `<=`.
    fn operands(&mut self, symbol: &str, left: Expression, strength: u8) -> Option<Kind> {
        let start = left.bytes.start;
        if matches!(symbol, "as" | "is" | "instanceof") {
            self.take("?");
            let name = Kind::Name(self.type_name()?.to_owned());
            let name = self.node(start, name).into();
            return Some(if symbol == "as" {
                left.kind
            } else {
                Kind::Binary(Operator::Is, left.into(), name)
            });
        }
        let right = self.binary(strength)?;
        let operator = match symbol {
            ">" | "<=" => return Some(Kind::Binary(Operator::Less, right.into(), left.into())),
            "<" | ">=" => Operator::Less,
            "==" | "!=" | "===" | "!==" => Operator::Equal,
            "&&" => Operator::And,
            "||" => Operator::Or,
            "?:" => Operator::Elvis,
            "in" => Operator::In,
            "+" => Operator::Plus,
            "-" => Operator::Minus,
            "<<" => Operator::Push,
            _ if symbol.starts_with(char::is_alphabetic) => {
                let callee = self.node(start, Kind::Member(left.into(), symbol.to_owned()));
                return Some(
                    self.call(start, callee, vec![Argument { name: None, value: right }]).kind,
                );
            }
            _ => return Some(Kind::Opaque(vec![left, right])),
        };
        Some(Kind::Binary(operator, left.into(), right.into()))
    }

    fn unary(&mut self) -> Option<Expression> {
        let (start, symbol) = (self.start(), self.word());
        if !matches!(symbol, "!" | "-" | "+" | "~" | "*" | "++" | "--") {
            let primary = self.primary()?;
            return self.postfix(primary);
        }
        self.advance().and(self.descend())?;
        let operand = self.unary()?;
        self.depth -= 1;
        let kind = match symbol {
            "!" => Kind::Not(operand.into()),
            // What takes several arguments takes a list of them too.
            "*" => operand.kind,
            _ => Kind::Opaque(vec![operand]),
        };
        Some(self.node(start, kind))
    }
}
