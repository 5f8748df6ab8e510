//! The syntax tree that all dialects share. A statement is an expression too.

use std::ops::Range;
use std::rc::Rc;

use crate::syntax::text::Span;

#[derive(Debug)]
pub(crate) struct Expression {
    pub(crate) kind: Kind,
    pub(crate) bytes: Range<usize>,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Null,
    Boolean(bool),
    Number(String, Span),
    Text(Vec<Segment>),
    Name(String),
    /// A list, or a map if its items have names.
    Collection(Vec<Argument>),
    EmptyMap,
    Closure(Rc<Function>),
    Member(Box<Expression>, String),
    Index(Box<Expression>, Box<Expression>),
    Call(Box<Call>),
    Not(Box<Expression>),
    Binary(Operator, Box<Expression>, Box<Expression>),
    /// The target and its new value.
    Assign(Box<Expression>, Box<Expression>),
    /// `+=`.
    Append(Box<Expression>, Box<Expression>),
    /// `if`, `?:` with three operands, `when` and `switch`. The first branch that holds is taken.
    Choice(Vec<Branch>),
    /// `for` over the items of the first; `while` has an [`Self::Opaque`] in their place.
    Loop(Box<Expression>, Rc<Function>),
    Block(Vec<Expression>),
    Return(Option<Box<Expression>>),
    /// `continue` and `break`.
    LeaveIteration,
    Variable(Rc<Variable>),
    Function(Rc<Function>),
    Class(Rc<Class>),
    /// The parts of the imported name, of which the last may be `*`, and its alias.
    Import(Vec<String>, Option<String>),
    /// An operation whose result is never worked out, with its operands.
    Opaque(Vec<Expression>),
    Unparsed,
}

#[derive(Debug)]
pub(crate) enum Segment {
    /// With its place, if the file holds exactly this text on one line.
    Literal(String, Option<Span>),
    Code(Expression),
}

#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) callee: Expression,
    /// The simple name of `T` in `callee<T>(…)`.
    pub(crate) type_argument: Option<String>,
    /// A trailing closure is the last.
    pub(crate) arguments: Vec<Argument>,
    /// Nothing uses its result.
    pub(crate) is_statement: bool,
}

#[derive(Debug)]
pub(crate) struct Argument {
    pub(crate) name: Option<Expression>,
    pub(crate) value: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    And,
    Or,
    Elvis,
    Equal,
    Less,
    In,
    /// `instanceof` and `is`; the right operand is the type's simple name.
    Is,
    Plus,
    Minus,
    /// Groovy's `<<`.
    Push,
}

#[derive(Debug)]
pub(crate) struct Branch {
    /// `None` for `else`.
    pub(crate) condition: Option<Expression>,
    pub(crate) body: Vec<Expression>,
}

/// A function, a closure, a property's getter or a loop's body.
#[derive(Debug, Default)]
pub(crate) struct Function {
    pub(crate) name: String,
    /// The simple name of the type that a Kotlin function extends.
    pub(crate) receiver_type: Option<String>,
    pub(crate) parameters: Vec<Variable>,
    pub(crate) body: Vec<Expression>,
    pub(crate) is_getter: bool,
    pub(crate) bytes: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// Its first value, a parameter's default, or what follows Kotlin's `by`.
    pub(crate) value: Option<Expression>,
    pub(crate) is_delegated: bool,
    /// A parameter that takes all remaining arguments.
    pub(crate) is_variadic: bool,
}

/// A class, an interface or a Kotlin object.
#[derive(Debug)]
pub(crate) struct Class {
    pub(crate) name: String,
    /// The parameters in the heading of a Kotlin class.
    pub(crate) constructor: Function,
    /// The entries of an enum are constants among them.
    pub(crate) members: Vec<Expression>,
}
