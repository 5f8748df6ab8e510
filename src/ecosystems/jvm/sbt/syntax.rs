//! The part of Scala in which builds declare their dependencies. Anything else is `Unknown`.

/// Evaluating and dropping a tree recurse, so a higher one counts as unknown.
const MAX_HEIGHT: usize = 200;

#[derive(Debug)]
pub(super) struct Expression<'a> {
    /// A slice of the source at its start.
    pub(super) at: &'a str,
    pub(super) kind: Kind<'a>,
    height: usize,
}

#[derive(Debug)]
pub(super) enum Kind<'a> {
    Text(&'a str),
    /// Parts to join.
    Template(Vec<Expression<'a>>),
    Name(&'a str),
    /// `receiver.name`, `receiver.name(arguments)` and `receiver name argument`.
    Member(Box<Expression<'a>>, &'a str, Vec<Expression<'a>>),
    Call(Box<Expression<'a>>, Vec<Expression<'a>>),
    Tuple(Vec<Expression<'a>>),
    Block(Vec<Statement<'a>>),
    Lambda(&'a str, Box<Expression<'a>>),
    /// The arms of an `if` or a `match`.
    Branches(Vec<Expression<'a>>),
    Unknown,
}

#[derive(Debug)]
pub(super) enum Statement<'a> {
    Define(Definition<'a>),
    /// A name, or with `_` last, all the names of an object.
    Import(Vec<&'a str>),
    Evaluate(Expression<'a>),
}

/// A `val` or a `def`; or an `object`, whose body is a block.
#[derive(Debug)]
pub(super) struct Definition<'a> {
    pub(super) name: &'a str,
    pub(super) parameters: Vec<&'a str>,
    pub(super) body: Expression<'a>,
    pub(super) is_object: bool,
}

impl<'a> Expression<'a> {
    pub(super) fn new(at: &'a str, kind: Kind<'a>) -> Self {
        let highest = |all: &[Self]| all.iter().map(|child| child.height).max().unwrap_or(0);
        let below = match &kind {
            Kind::Template(all) | Kind::Tuple(all) | Kind::Branches(all) => highest(all),
            Kind::Member(first, _, rest) | Kind::Call(first, rest) => {
                highest(rest).max(first.height)
            }
            Kind::Lambda(_, body) => body.height,
            Kind::Block(statements) => statements.iter().map(Statement::height).max().unwrap_or(0),
            Kind::Text(_) | Kind::Name(_) | Kind::Unknown => 0,
        };
        let kind = if below < MAX_HEIGHT { kind } else { Kind::Unknown };
        // What is built on an expression that was cut is cut too.
        Self { at, kind, height: below + 1 }
    }

    pub(super) fn unknown(at: &'a str) -> Self {
        Self::new(at, Kind::Unknown)
    }
}

impl Statement<'_> {
    fn height(&self) -> usize {
        match self {
            Self::Define(Definition { body, .. }) | Self::Evaluate(body) => body.height,
            Self::Import(_) => 0,
        }
    }
}
