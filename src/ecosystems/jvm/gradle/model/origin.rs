//! Where in the repository a version is written.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::syntax::text::Span;

/// A version, a range or a prefix such as `2.+`, with the text that sets it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct VersionText {
    pub(crate) text: String,
    /// `None` if no one stretch of the repository's text is the whole of it.
    pub(crate) origin: Option<Origin>,
}

impl VersionText {
    /// Whether it is a range, a prefix or `latest.release`.
    pub(crate) fn floats(&self) -> bool {
        self.text.starts_with(['[', ']', '('])
            || self.text.ends_with('+')
            || self.text.starts_with("latest.")
    }

    pub(super) fn part(&self, bytes: Range<usize>) -> Self {
        let (mut origin, text) = (self.origin.clone(), self.text[bytes.clone()].to_owned());
        if let Some(span) = origin.as_mut().map(|origin| &mut origin.location.span) {
            span.column += self.text[..bytes.start].chars().count() as u32;
            span.end_column = span.column + text.chars().count() as u32;
        }
        Self { text, origin }
    }
}

/// Text that is exactly a version, so that replacing it changes that version.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub(crate) location: Location,
    pub(crate) kind: OriginKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum OriginKind {
    /// Written where it is used.
    Literal,
    /// A variable, an `ext` property, a key of `gradle.properties` or a constant, by its name.
    Property(String),
    /// An entry of a version catalog, by its key.
    Catalog(String),
    /// Written where the plugin with this id is requested.
    Plugin(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Location {
    pub(crate) file: Arc<Path>,
    pub(crate) span: Span,
}
