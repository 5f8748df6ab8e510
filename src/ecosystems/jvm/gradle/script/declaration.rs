//! Declarations of variables, functions and classes, and the types in them.

use std::rc::Rc;

use super::ast::{Class, Expression, Function, Kind, Variable};
use super::cursor::Parser;

const MODIFIERS: [&str; 22] = [
    "public",
    "private",
    "protected",
    "internal",
    "static",
    "final",
    "abstract",
    "open",
    "override",
    "const",
    "inline",
    "lateinit",
    "data",
    "sealed",
    "enum",
    "companion",
    "operator",
    "infix",
    "suspend",
    "annotation",
    "synchronized",
    "value",
];
const PRIMITIVES: [&str; 8] = ["void", "boolean", "int", "long", "double", "float", "char", "byte"];

/// How many tokens a list of type arguments may have.
const MAX_TYPE_TOKENS: usize = 64;

impl<'a> Parser<'a> {
    pub(super) fn is_at_declaration(&self) -> bool {
        let mut ahead = *self;
        if ahead.word() == "@" {
            return true;
        }
        let has_modifiers = ahead.modifiers();
        match ahead.word() {
            "class" | "interface" => true,
            "val" | "var" | "typealias" if self.is_kotlin() => true,
            "fun" | "object" if self.is_kotlin() => {
                has_modifiers || !matches!(ahead.word_at(1), "(" | ":")
            }
            _ if self.is_kotlin() => false,
            "def" | "var" => true,
            _ => has_modifiers || ahead.type_before_name().is_some(),
        }
    }

    /// Skips modifiers and annotations, and tells whether there were any.
    fn modifiers(&mut self) -> bool {
        let count = self.tokens.len();
        loop {
            if self.take("@") {
                while self.name().is_some() && (self.take(".") || self.take(":")) {}
                if self.tokens.first().is_some_and(|token| !token.follows_space) {
                    self.group('(');
                }
            } else if MODIFIERS.contains(&self.word())
                && (self.is_name_at(1) || matches!(self.word_at(1), "<" | "@"))
                && (self.is_kotlin() || !matches!(self.word(), "value" | "data" | "open"))
            {
                self.advance();
            } else {
                return self.tokens.len() < count;
            }
        }
    }

    pub(super) fn declaration(&mut self) -> Option<Kind> {
        let is_annotated = self.word() == "@";
        let mut plain = *self;
        self.modifiers();
        if is_annotated && !self.is_at_declaration() {
            // In Groovy, `@Field x = 1` declares; elsewhere an annotation may precede any statement.
            return if self.tokens.is_empty() {
                Some(Kind::Null)
            } else {
                Some(self.statement()?.kind)
            };
        }
        let is_enum = std::iter::from_fn(|| plain.name()).take(4).any(|word| word == "enum");
        match self.word() {
            "class" | "interface" | "object" => self.advance().and_then(|_| self.class(is_enum)),
            _ if is_enum && !self.is_kotlin() => self.class(true),
            "typealias" => {
                self.advance().and(self.type_name()).and(self.expect("="))?;
                self.type_name().map(|_| Kind::Null)
            }
            "fun" if self.is_kotlin() => self.advance().and_then(|_| self.kotlin_function()),
            _ if self.is_kotlin() => self.advance().and_then(|_| self.kotlin_property()),
            _ => self.groovy_member(),
        }
    }

    /// The members of a companion object count as the class's own.
    pub(super) fn class(&mut self, is_enum: bool) -> Option<Kind> {
        let name = self.name().unwrap_or("Companion").to_owned();
        let parameters = self.group('(').and_then(Self::parameters).unwrap_or_default();
        let constructor = Function { name: name.clone(), parameters, ..Function::default() };
        while self.word() != "{"
            && (!self.is_at_statement_end()
                || matches!(self.word(), ":" | "extends" | "implements"))
        {
            let is_continued = matches!(self.word(), ":" | ",");
            self.advance();
            if is_continued {
                self.name();
            }
        }
        let mut body = self.group('{').unwrap_or(self.inside(&[]));
        let entry = || is_enum.then(|| body.attempt(|entry| entry.enum_entry(&name)))?;
        let mut members: Vec<_> = std::iter::from_fn(entry).collect();
        for member in body.statements() {
            match member.kind {
                Kind::Class(class) if class.name == "Companion" => {
                    members.extend(Rc::into_inner(class)?.members);
                }
                _ => members.push(member),
            }
        }
        Some(Kind::Class(Rc::new(Class { name, constructor, members })))
    }

    /// `NAME(arguments),` as a constant that holds an object of its class.
    fn enum_entry(&mut self, class: &str) -> Option<Expression> {
        let start = self.start();
        let name = self.name()?.to_owned();
        let arguments = self.group('(')?.arguments()?;
        let value =
            Some(self.call(start, self.node(start, Kind::Name(class.to_owned())), arguments));
        self.take(",");
        Some(
            self.node(
                start,
                Kind::Variable(Rc::new(Variable { name, value, ..Variable::default() })),
            ),
        )
    }

    /// `Type.name` or `name`, after `fun` or `val`.
    fn receiver_and_name(&mut self) -> Option<(Option<String>, String)> {
        self.type_arguments();
        let (mut receiver, mut name) = (None, self.name()?);
        loop {
            self.type_arguments();
            if !self.take(".") && !self.take("?.") {
                return Some((receiver, name.to_owned()));
            }
            (receiver, name) = (Some(name.to_owned()), self.name()?);
        }
    }

    pub(super) fn kotlin_function(&mut self) -> Option<Kind> {
        let start = self.start();
        let (receiver_type, name) = self.attempt(Self::receiver_and_name).unwrap_or_default();
        let parameters = self.group('(')?.parameters()?;
        let body = self.kotlin_body()?;
        let bytes = self.node(start, Kind::Null).bytes;
        let function = Function { name, receiver_type, parameters, body, is_getter: false, bytes };
        Some(if function.name.is_empty() { Kind::Closure } else { Kind::Function }(Rc::new(
            function,
        )))
    }

    fn kotlin_body(&mut self) -> Option<Vec<Expression>> {
        if self.take(":") {
            self.type_name()?;
        }
        if self.take("=") {
            return Some(vec![self.expression()?]);
        }
        Some(self.group('{').map(Self::statements).unwrap_or_default())
    }

    fn kotlin_property(&mut self) -> Option<Kind> {
        if self.word() == "(" {
            return self.destructuring();
        }
        let start = self.start();
        let (receiver_type, name) = self.receiver_and_name()?;
        if self.take(":") {
            self.type_name()?;
        }
        if self.word() == "get" && self.word_at(1) == "(" {
            self.advance().and(self.advance());
            let (body, parameters) = (self.kotlin_body()?, Vec::new());
            let bytes = self.node(start, Kind::Null).bytes;
            let getter = Function { name, receiver_type, parameters, body, is_getter: true, bytes };
            return Some(Kind::Function(Rc::new(getter)));
        }
        let is_delegated = self.take("by");
        let value = if is_delegated || self.take("=") { Some(self.expression()?) } else { None };
        Some(Kind::Variable(Rc::new(Variable { name, value, is_delegated, is_variadic: false })))
    }

    /// `(a, b) = value` declares names whose values are not worked out.
    fn destructuring(&mut self) -> Option<Kind> {
        let start = self.start();
        let names = self.group('(')?.parameters()?;
        self.expect("=")?;
        let mut parts = vec![self.expression()?];
        for variable in names {
            let value = Some(self.node(start, Kind::Opaque(Vec::new())));
            parts.push(self.node(start, Kind::Variable(Rc::new(Variable { value, ..variable }))));
        }
        Some(Kind::Opaque(parts))
    }

    fn groovy_member(&mut self) -> Option<Kind> {
        let start = self.start();
        if (self.take("def") || self.take("var")) && self.word() == "(" {
            return self.destructuring();
        }
        self.modifiers();
        self.type_arguments();
        self.attempt(Self::type_before_name);
        let name = self.name()?.to_owned();
        if let Some(parameters) = self.group('(') {
            let parameters = parameters.parameters()?;
            while (self.take("throws") || self.take(",")) && self.type_name().is_some() {}
            let body = self.group('{').map(Self::statements).unwrap_or_default();
            let bytes = self.node(start, Kind::Null).bytes;
            let function = Function { name, parameters, body, bytes, ..Function::default() };
            return Some(Kind::Function(Rc::new(function)));
        }
        let first = self.groovy_variable(name)?;
        if self.word() != "," {
            return Some(first);
        }
        let mut variables = vec![self.node(start, first)];
        while self.take(",") {
            let name = self.name()?.to_owned();
            let next = self.groovy_variable(name)?;
            variables.push(self.node(start, next));
        }
        Some(Kind::Opaque(variables))
    }

    fn groovy_variable(&mut self, name: String) -> Option<Kind> {
        let value = if self.take("=") { Some(self.command()?) } else { None };
        Some(Kind::Variable(Rc::new(Variable { name, value, ..Variable::default() })))
    }

    /// The type in `String name`. As in Groovy, a lower-case word there is a method's name.
    fn type_before_name(&mut self) -> Option<()> {
        let name = self.is_name_at(0).then(|| self.type_name())??;
        let is_type = name.starts_with(char::is_uppercase) || PRIMITIVES.contains(&name);
        let is_name = self.is_name_at(0) && !matches!(self.word(), "in" | "as" | "instanceof");
        (is_type && is_name && self.is_on_same_line()).then_some(())
    }

    /// Reads a type, and gives its simple name.
    pub(super) fn type_name(&mut self) -> Option<&'a str> {
        let mut name = "";
        loop {
            self.take("suspend");
            if self.group('(').is_some() {
                if self.take("->") {
                    continue;
                }
            } else {
                name = self.name()?;
                self.type_arguments();
                if self.take(".") {
                    continue;
                }
            }
            if self.is_kotlin() {
                self.take("?");
            }
            let empty_brackets = |parser: &mut Self| parser.group('[')?.wholly(|_| Some(()));
            while self.attempt(empty_brackets).is_some() {}
            return Some(name);
        }
    }

    /// Takes `<A, B>` if it is next, and gives the simple name of `A`.
    pub(super) fn type_arguments(&mut self) -> Option<&'a str> {
        self.attempt(|parser| {
            parser.expect("<")?;
            let (mut open, mut first, mut is_in_first) = (1, "", true);
            for _ in 0..MAX_TYPE_TOKENS {
                match parser.word() {
                    "<" => open += 1,
                    ">" if open == 1 => return parser.advance().map(|_| first),
                    ">" => open -= 1,
                    "." | "," | "?" | "*" | ":" | "(" | "[" | "->" | "&" => {}
                    name if parser.is_name_at(0) => first = if is_in_first { name } else { first },
                    _ => return None,
                }
                is_in_first &= parser.is_name_at(0) || parser.word() == ".";
                parser.advance();
            }
            None
        })
    }

    /// Reads all that is left as parameters. Those in Kotlin's `(key, value)` count singly.
    pub(super) fn parameters(mut self) -> Option<Vec<Variable>> {
        let mut parameters = Vec::new();
        while !self.tokens.is_empty() {
            match self.group('(') {
                Some(parts) => parameters.extend(parts.parameters()?),
                None => parameters.push(self.parameter()?),
            }
            if !self.tokens.is_empty() {
                self.expect(",")?;
            }
        }
        Some(parameters)
    }

    fn parameter(&mut self) -> Option<Variable> {
        self.modifiers();
        let mut is_variadic = self.take("vararg");
        let name = if self.is_kotlin() {
            let _ =
                ["val", "var", "noinline", "crossinline"].into_iter().any(|word| self.take(word));
            let name = self.name()?;
            if self.take(":") {
                self.type_name()?;
            }
            name
        } else {
            let first = self.type_name()?;
            is_variadic |= self.take("...");
            self.name().unwrap_or(first)
        };
        let value = if self.take("=") { Some(self.expression()?) } else { None };
        Some(Variable { name: name.to_owned(), value, is_delegated: false, is_variadic })
    }
}
