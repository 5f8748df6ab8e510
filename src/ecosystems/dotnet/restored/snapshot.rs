//! A tree as a file holds it.

use crate::ecosystems::dotnet::framework::Framework;
use crate::ecosystems::dotnet::range::Range;
use crate::syntax::text::Span;

/// What one of these files holds.
#[derive(Default)]
pub(crate) struct Snapshot {
    pub(super) format_version: Option<String>,
    pub(super) targets: Vec<Target>,
    /// The restore that wrote it reported an error.
    pub(super) has_failed: bool,
}

/// The tree for one framework, or for one framework on one runtime.
pub(super) struct Target {
    pub(super) framework: Framework,
    pub(super) is_for_runtime: bool,
    /// What the project asked for.
    pub(super) direct: Vec<Dependency>,
    pub(super) libraries: Vec<Library>,
}

pub(super) struct Library {
    pub(super) name: String,
    /// `None` for a project.
    pub(super) version: Option<String>,
    pub(super) span: Span,
    pub(super) dependencies: Vec<Dependency>,
}

#[derive(Clone)]
pub(super) struct Dependency {
    pub(super) name: String,
    pub(super) range: Option<String>,
}

impl Dependency {
    pub(super) fn range(&self) -> Option<Range> {
        Range::parse(self.range.as_deref()?)
    }
}

impl Target {
    pub(super) fn library(&self, name: &str) -> Option<&Library> {
        self.libraries.iter().find(|library| library.name.eq_ignore_ascii_case(name))
    }
}
