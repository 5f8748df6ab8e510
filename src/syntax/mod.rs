//! Text and structured documents: decoding, positions, parsing, and edits that keep the layout.

mod document;
pub(crate) mod edit;
mod json_reader;
mod limits;
mod source;
pub(crate) mod text;
pub(crate) mod xml;

pub(crate) use self::document::{Document, Item};
pub(crate) use self::json_reader::{JsonReader, JsonResult};
pub(crate) use self::source::{InputError, MAX_DEPTH, SourceFile};
