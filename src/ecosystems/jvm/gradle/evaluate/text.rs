//! A string that remembers where each of its parts is written.

use std::ops::Range;
use std::rc::Rc;

use crate::ecosystems::jvm::gradle::model::{Origin, OriginKind, RequestPart, VersionText};

// Characters from Unicode's private area stand for what a string holds only when Gradle runs.
/// Text that is computed by code.
pub(super) const HOLE: char = '\u{f8f0}';
/// The absolute path of the current folder.
pub(super) const CURRENT_FOLDER: char = '\u{f8f1}';
/// The parts of the request that a resolution rule is given.
pub(super) const REQUESTED_GROUP: &str = "\u{f8f2}";
pub(super) const REQUESTED_NAME: &str = "\u{f8f3}";
pub(super) const REQUESTED_MODULE: &str = "\u{f8f2}:\u{f8f3}";
pub(super) const REQUESTED_VERSION: &str = "\u{f8f4}";

/// The value of the BOM property whose name follows.
pub(super) const IMPORTED_PROPERTY: char = '\u{f8f5}';

/// Longer text counts as computed, so that a script cannot fill the memory.
const MAX_BYTES: usize = 16 << 10;
const MAX_PIECES: usize = 64;

#[derive(Clone, Debug, Default)]
pub(super) struct Text {
    text: Rc<str>,
    pieces: Rc<[Piece]>,
}

/// Bytes of a [`Text`] that a file holds just so.
#[derive(Clone, Debug)]
struct Piece {
    bytes: Range<usize>,
    origin: Origin,
}

impl Text {
    pub(super) fn new(text: &str, origin: Option<Origin>) -> Self {
        if text.len() > MAX_BYTES {
            return Self::hole();
        }
        let piece = origin.map(|origin| Piece { bytes: 0..text.len(), origin });
        Self { text: text.into(), pieces: piece.into_iter().collect() }
    }

    pub(super) fn hole() -> Self {
        Self::new(&HOLE.to_string(), None)
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    /// `None` if any of it is decided only when Gradle runs.
    pub(super) fn known(&self) -> Option<&str> {
        Some(self.as_str()).filter(|text| is_known(text))
    }

    pub(super) fn joined(&self, other: &Self) -> Self {
        let shift = self.text.len();
        let shifted = other.pieces.iter().map(|Piece { bytes, origin }| Piece {
            bytes: bytes.start + shift..bytes.end + shift,
            origin: origin.clone(),
        });
        if shift + other.text.len() > MAX_BYTES {
            return Self::hole();
        }
        let pieces = self.pieces.iter().cloned().chain(shifted).take(MAX_PIECES).collect();
        Self { text: [self.as_str(), other.as_str()].concat().into(), pieces }
    }

    /// `part` keeps its origin if it is a slice of [`Self::as_str`] that is written in one place.
    pub(super) fn slice(&self, part: &str) -> Self {
        Self::new(part, self.origin_of(part))
    }

    fn origin_of(&self, part: &str) -> Option<Origin> {
        let start = part.as_ptr().addr().checked_sub(self.text.as_ptr().addr())?;
        let holds =
            |piece: &&Piece| piece.bytes.start <= start && start + part.len() <= piece.bytes.end;
        let Piece { bytes, origin } = self.pieces.iter().find(holds)?;
        let mut origin = origin.clone();
        let span = &mut origin.location.span;
        span.column += self.text.get(bytes.start..start)?.chars().count() as u32;
        span.end_column = span.column + part.chars().count() as u32;
        Some(origin)
    }

    /// With `kind` for the parts that are still plain literals.
    pub(super) fn labelled(&self, kind: &OriginKind) -> Self {
        let label = |piece: &Piece| {
            let mut piece = piece.clone();
            if piece.origin.kind == OriginKind::Literal {
                piece.origin.kind = kind.clone();
            }
            piece
        };
        Self { text: self.text.clone(), pieces: self.pieces.iter().map(label).collect() }
    }

    pub(super) fn version(&self) -> Option<VersionText> {
        let text = self.known()?.trim();
        Some(VersionText { text: text.to_owned(), origin: self.origin_of(text) })
    }

    /// The part of a rule's request that it is, if it is exactly one.
    pub(super) fn request_part(&self) -> Option<RequestPart> {
        match self.as_str() {
            REQUESTED_GROUP => Some(RequestPart::Group),
            REQUESTED_NAME => Some(RequestPart::Name),
            REQUESTED_MODULE => Some(RequestPart::Module),
            REQUESTED_VERSION => Some(RequestPart::Version),
            _ => None,
        }
    }
}

impl From<&VersionText> for Text {
    fn from(version: &VersionText) -> Self {
        Self::new(&version.text, version.origin.clone())
    }
}

pub(super) fn is_known(text: &str) -> bool {
    !text.contains(|character| (HOLE..=IMPORTED_PROPERTY).contains(&character))
}
