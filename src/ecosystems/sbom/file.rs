//! What holds for a whole SBOM in any format: how it is recognized, and what it vouches for.

use std::path::Path;

use crate::inventory::GraphBuilder;
use crate::model::{
    Coverage, Ecosystem, Format, Graph, Unchecked, UncheckedReason, UnrecordedRange,
};
use crate::syntax::{Item, SourceFile};
use crate::system::paths::file_name;

pub(super) const SBOM: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("SBOM") };

/// Whether the file's name has one of these lower-case endings, in any case.
pub(super) fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let name = file_name(path);
    endings.iter().any(|ending| {
        let end = name.len().checked_sub(ending.len()).and_then(|start| name.get(start..));
        end.is_some_and(|end| end.eq_ignore_ascii_case(ending))
    })
}

/// The text after a conflict marker on its first line. Such a file must be recognized, so that
/// reading it reports the conflict.
fn document_start(text: &str) -> &str {
    let after_marker = text.strip_prefix("<<<<<<<").and_then(|rest| rest.split_once('\n'));
    let text = after_marker.map_or(text, |(_, rest)| rest);
    text.trim_start_matches(|next: char| next.is_whitespace() || "=\u{feff}".contains(next))
}

pub(super) fn is_xml(text: &str) -> bool {
    document_start(text).starts_with('<')
}

/// Whether JSON text has this quoted key with a string value that starts with `prefix`.
pub(super) fn has_field(text: &str, key: &str, prefix: &str) -> bool {
    let starts = memchr::memmem::find_iter(text.as_bytes(), key);
    let mut values = starts.filter_map(|start| {
        text[start + key.len()..].trim_start().strip_prefix(':')?.trim_start().strip_prefix('"')
    });
    document_start(text).starts_with('{') && values.any(|value| value.starts_with(prefix))
}

/// The SBOM itself, also when it is the predicate of an attestation or GitHub's export.
pub(super) fn without_envelope(root: Item<'_>) -> Item<'_> {
    [root.get("predicate"), root.get("sbom")].into_iter().find(|item| item.exists()).unwrap_or(root)
}

/// An empty graph with no ecosystem of its own: each component names one.
pub(super) fn builder(source: &SourceFile) -> GraphBuilder {
    let mut graph = GraphBuilder::new(&source.path, SBOM, Ecosystem::Npm);
    graph.graph.ecosystem = None;
    graph
}

/// A generator that does not know a build writes an SBOM with nothing to match, and reports success.
pub(super) fn finish(graph: GraphBuilder) -> Graph {
    let coverage = match graph.graph.packages.is_empty() {
        true => Coverage::Unread(UncheckedReason::NothingListed),
        false => Coverage::Complete,
    };
    graph.finish(coverage)
}

/// The graph of a file that is noticed but not read.
pub(super) fn unread(source: &SourceFile, problem: &'static str, remedy: &'static str) -> Graph {
    let (mut graph, reason) = (builder(source), UncheckedReason::NoLockfile { problem, remedy });
    graph.graph.unchecked.push(Unchecked::file(&source.path, None, reason.clone()));
    graph.finish(Coverage::Unread(reason))
}
