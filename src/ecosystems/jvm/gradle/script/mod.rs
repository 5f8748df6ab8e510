//! One parser for the languages that Gradle builds are written in: Groovy, Kotlin and, for plugins
//! in `buildSrc`, Java. A statement that it does not understand becomes [`Kind::Unparsed`], and the
//! rest of the file is still read.

mod ast;
mod control;
mod cursor;
mod declaration;
mod expression;
mod lexer;
mod primary;
mod quoted;
mod token;

pub(super) use self::ast::{
    Argument, Branch, Call, Class, Expression, Function, Kind, Operator, Segment, Variable,
};
use self::cursor::Parser;
use self::lexer::Lexer;
pub(super) use self::token::Dialect;
use crate::syntax::{InputError, SourceFile};

/// The longest script that is read. The largest real ones have about 200 KB.
const MAX_BYTES: usize = 2 << 20;

/// Fails only if the file is too long, or its brackets, strings or comments do not close.
pub(super) fn parse(source: &SourceFile) -> Result<Vec<Expression>, InputError> {
    if source.text.len() > MAX_BYTES {
        return Err(source.error(format!("it is longer than the limit of {MAX_BYTES} bytes")));
    }
    let dialect = Dialect::of(&source.path);
    let tokens = Lexer::new(source, dialect).tokens(false)?;
    Ok(Parser::new(source, dialect, &tokens).statements())
}
