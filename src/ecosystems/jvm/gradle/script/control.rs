//! Statements, and those that direct the flow: `if`, `when`, `switch`, loops and `try`.

use std::rc::Rc;

use super::ast::{Branch, Expression, Function, Kind, Operator, Variable};
use super::cursor::Parser;

/// The variable that holds what a `when` or `switch` compares. No script can spell it.
const SUBJECT: &str = "the subject";

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Option<Expression> {
        self.descend()?;
        let start = self.start();
        let kind = match self.word() {
            "for" => self.for_loop()?,
            "while" | "do" => self.while_loop()?,
            "import" | "package" => self.import()?,
            _ if self.is_at_declaration() => self.declaration()?,
            _ => {
                let mut statement = self.assignment()?;
                if let Kind::Call(call) = &mut statement.kind {
                    call.is_statement = true;
                }
                statement.kind
            }
        };
        self.depth -= 1;
        Some(self.node(start, kind))
    }

    /// A block, or one statement.
    fn body(&mut self) -> Option<Vec<Expression>> {
        match self.group('{') {
            Some(block) => Some(block.statements()),
            None => Some(vec![self.statement()?]),
        }
    }

    /// What follows one of the keywords that [`Self::primary`] hands over.
    pub(super) fn control(&mut self, keyword: &str) -> Option<Kind> {
        match keyword {
            "if" => self.if_else(),
            "when" | "switch" => self.when(),
            "try" => self.try_catch(),
            "throw" | "assert" => {
                self.command()?;
                if self.take(":") || self.take(",") {
                    self.expression()?;
                }
                Some(Kind::Opaque(Vec::new()))
            }
            _ => {
                if self.word() == "@" && self.is_on_same_line() {
                    self.advance().and(self.name())?;
                }
                let is_bare = self.is_at_statement_end() || self.word() == "else";
                let value = if is_bare { None } else { Some(Box::new(self.command()?)) };
                Some(if keyword == "return" { Kind::Return(value) } else { Kind::LeaveIteration })
            }
        }
    }

    fn if_else(&mut self) -> Option<Kind> {
        let mut branches = Vec::new();
        loop {
            let condition = Some(self.group('(')?.wholly(Self::assignment)?);
            branches.push(Branch { condition, body: self.body()? });
            let has_else = self.attempt(|parser| {
                parser.take(";");
                // `else ->` belongs to a `when` around this.
                parser.expect("else").filter(|()| parser.word() != "->")
            });
            if has_else.is_none() {
                return Some(Kind::Choice(branches));
            }
            if !self.take("if") {
                branches.push(Branch { condition: None, body: self.body()? });
                return Some(Kind::Choice(branches));
            }
        }
    }

    fn when(&mut self) -> Option<Kind> {
        let start = self.start();
        let mut statements = Vec::new();
        if let Some(subject) = self.group('(') {
            let mut value = subject.wholly(Self::statement)?;
            if let Kind::Variable(variable) = &value.kind {
                let name = self.node(start, Kind::Name(variable.name.clone()));
                statements.push(std::mem::replace(&mut value, name));
            }
            let subject =
                Variable { name: SUBJECT.into(), value: Some(value), ..Variable::default() };
            statements.push(self.node(start, Kind::Variable(Rc::new(subject))));
        }
        let mut cases = self.group('{')?;
        let mut branches = Vec::new();
        while !cases.tokens.is_empty() {
            let has_subject = !statements.is_empty();
            branches.push(if self.is_kotlin() { cases.arm(has_subject)? } else { cases.case()? });
            while cases.take(";") {}
        }
        statements.push(self.node(start, Kind::Choice(branches)));
        Some(Kind::Block(statements))
    }

    /// One arm of Kotlin's `when`.
    fn arm(&mut self, has_subject: bool) -> Option<Branch> {
        let condition = if self.take("else") { None } else { Some(self.labels(has_subject)?) };
        self.expect("->")?;
        Some(Branch { condition, body: self.body()? })
    }

    /// The `case`s that share one body. A body that falls through to the next is not read.
    fn case(&mut self) -> Option<Branch> {
        let condition = if self.take("default") {
            None
        } else {
            self.expect("case")?;
            Some(self.labels(true)?)
        };
        if self.take("->") {
            return Some(Branch { condition, body: self.body()? });
        }
        self.expect(":")?;
        let mut body = self.statements_until(|parser| matches!(parser.word(), "case" | "default"));
        match body.last().map(|last| &last.kind) {
            Some(Kind::LeaveIteration) => _ = body.pop(),
            Some(Kind::Return(_) | Kind::Opaque(_)) => {}
            _ if self.tokens.is_empty() => {}
            _ => return None,
        }
        Some(Branch { condition, body })
    }

    /// Alternatives, as one condition.
    fn labels(&mut self, has_subject: bool) -> Option<Expression> {
        let (start, depth) = (self.start(), self.depth);
        let mut condition = self.label(has_subject)?;
        while (self.take(",") && self.word() != "->")
            || self.attempt(|parser| parser.expect(":").and(parser.expect("case"))).is_some()
        {
            self.descend()?;
            let next = self.label(has_subject)?;
            condition = self.node(start, Kind::Binary(Operator::Or, condition.into(), next.into()));
        }
        self.depth = depth;
        Some(condition)
    }

    fn label(&mut self, has_subject: bool) -> Option<Expression> {
        if !has_subject {
            return self.expression();
        }
        let start = self.start();
        let subject = self.node(start, Kind::Name(SUBJECT.into()));
        if matches!(self.word(), "in" | "is" | "!") {
            return self.operator(subject, 0);
        }
        let value = self.binary(0)?;
        let is_list = matches!(value.kind, Kind::Collection(_));
        let operator = if is_list { Operator::In } else { Operator::Equal };
        Some(self.node(start, Kind::Binary(operator, subject.into(), value.into())))
    }

    /// A `catch` block may or may not run.
    fn try_catch(&mut self) -> Option<Kind> {
        let start = self.start();
        self.group('(');
        let mut statements = self.group('{')?.statements();
        while self.take("catch") {
            self.group('(')?;
            let condition = Some(self.node(start, Kind::Opaque(Vec::new())));
            let branch = Branch { condition, body: self.group('{')?.statements() };
            statements.push(self.node(start, Kind::Choice(vec![branch])));
        }
        if self.take("finally") {
            statements.extend(self.group('{')?.statements());
        }
        Some(Kind::Block(statements))
    }

    fn for_loop(&mut self) -> Option<Kind> {
        self.advance();
        let mut header = self.group('(')?;
        let position = |word| header.tokens.iter().position(|token| header.word_of(token) == word);
        let Some(middle) = position("in").or(position(":")).filter(|_| position(";").is_none())
        else {
            return self.open_loop();
        };
        let parameters = header.inside(&header.tokens[..middle]).parameters()?;
        header.tokens = &header.tokens[middle + 1..];
        let items = header.wholly(Self::expression)?;
        let body = Function { parameters, body: self.body()?, ..Function::default() };
        Some(Kind::Loop(items.into(), Rc::new(body)))
    }

    fn while_loop(&mut self) -> Option<Kind> {
        if self.take("while") {
            self.group('(')?;
            return self.open_loop();
        }
        self.advance();
        let repeated = self.open_loop()?;
        self.expect("while").and(self.group('(')).map(|_| repeated)
    }

    /// A body that runs an unknown number of times.
    fn open_loop(&mut self) -> Option<Kind> {
        let items = self.node(self.start(), Kind::Opaque(Vec::new()));
        let body = Function { body: self.body()?, ..Function::default() };
        Some(Kind::Loop(items.into(), Rc::new(body)))
    }

    fn import(&mut self) -> Option<Kind> {
        let is_package = self.name()? == "package";
        self.take("static");
        let mut path = vec![self.name()?.to_owned()];
        while self.take(".") {
            path.push(if self.take("*") { "*" } else { self.name()? }.to_owned());
        }
        let alias = if self.take("as") { Some(self.name()?.to_owned()) } else { None };
        Some(if is_package { Kind::Null } else { Kind::Import(path, alias) })
    }
}
