//! What a recognizer saw in a file, and the graph that it makes.

use std::path::Path;

use crate::inventory::GraphBuilder;
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::SourceFile;
use crate::syntax::text::Span;

pub(super) const ARCHIVE: Format = Format::copy("Java archive");
pub(super) const SCRIPT: Format = Format::copy("copied script");
pub(super) const PRODUCT: Format = Format::copy("copied product");
pub(super) const ASSEMBLY_REFERENCE: Format = Format::copy("assembly reference");
pub(super) const LOCKED_PRODUCT: Format = Format::copy("locked product");
pub(super) const FORMATS: [Format; 5] =
    [ARCHIVE, SCRIPT, PRODUCT, LOCKED_PRODUCT, ASSEMBLY_REFERENCE];

/// A binary file has no lines, so its findings point at its start.
const START: Span = Span { line: 1, column: 1, end_column: 2 };

/// One package that a file holds or loads.
#[derive(Clone, Debug)]
pub(super) struct Sighting {
    pub(super) ecosystem: Ecosystem,
    pub(super) name: String,
    /// Empty if it is not known.
    pub(super) version: String,
    pub(super) span: Span,
    /// Where in an archive it lies. `None` if it is the file itself.
    pub(super) member: Option<String>,
    pub(super) weakness: Option<Weakness>,
}

/// Why a sighting is "possibly KEV" at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Weakness {
    #[error("this copy does not say its version")]
    NoVersion,
    #[error("this copy is from a branch, not a release")]
    Unreleased,
    #[error("JndiLookup.class was taken out of this copy")]
    LookupRemoved,
    #[error("{0} patches its copy without changing the version")]
    PatchedBy(&'static str),
}

impl Sighting {
    pub(super) fn new(ecosystem: Ecosystem, name: &str, version: &str) -> Self {
        let weakness = version.is_empty().then_some(Weakness::NoVersion);
        let (name, version) = (name.to_owned(), version.to_owned());
        Self { ecosystem, name, version, span: START, member: None, weakness }
    }

    /// Points at `written`, which is a slice of the source's text.
    pub(super) fn at(self, source: &SourceFile, written: &str) -> Self {
        Self { span: source.span_of(written), ..self }
    }

    /// The range that holds only its version.
    fn exact_range(&self) -> Option<String> {
        match self.ecosystem {
            _ if self.version.is_empty() => None,
            Ecosystem::Maven => Some(format!("[{}]", self.version)),
            _ => Some(self.version.clone()),
        }
    }
}

/// The graph of a file in which anything was seen.
pub(super) fn graph(path: &Path, format: Format, sightings: &[Sighting]) -> Option<Graph> {
    let ecosystem = sightings.first()?.ecosystem;
    Some(builder(path, format, ecosystem, sightings).finish(Coverage::Complete))
}

pub(super) fn builder(
    path: &Path,
    format: Format,
    ecosystem: Ecosystem,
    sightings: &[Sighting],
) -> GraphBuilder {
    let mut graph = GraphBuilder::new(path, format, ecosystem);
    let root = graph.project(None, None);
    for sighting in sightings {
        let Sighting { name, version, span, member, .. } = sighting;
        graph.ecosystem = sighting.ecosystem;
        let id = match sighting.weakness {
            None => graph.package(name, version, *span, None),
            Some(weakness) => {
                let reason = UncheckedReason::WeakEvidence(weakness.to_string());
                graph.unchecked(name, sighting.exact_range().as_deref(), span.line, None, reason)
            }
        };
        graph.named_edge(root, id, EdgeKind::Normal, member.as_ref().unwrap_or(name), None);
    }
    graph.ecosystem = ecosystem;
    // A version that cannot be ordered is no proof of anything.
    for entry in &mut graph.graph.unchecked {
        if matches!(entry.reason, UncheckedReason::InvalidVersion { .. }) {
            entry.reason = UncheckedReason::WeakEvidence(entry.reason.to_string());
        }
    }
    graph
}

/// Whether a file's name ends in a dot and one of the extensions, in any case.
pub(super) fn has_extension(name: &str, extensions: &[&str]) -> bool {
    let is_known = |found: &str| extensions.iter().any(|known| found.eq_ignore_ascii_case(known));
    name.rsplit_once('.').is_some_and(|(_, extension)| is_known(extension))
}
