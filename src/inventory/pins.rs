//! The graph of a manifest that is read without a lockfile. An exact pin is a version, so it is
//! matched like any other.

use std::path::Path;

use super::GraphBuilder;
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, Unchecked, exact_version};
use crate::syntax::SourceFile;
use crate::syntax::text::Span;

/// `declared` has an entry for each dependency. Those that are not exact pins stay unchecked.
pub(super) fn graph(
    manifest: &SourceFile,
    ecosystem: Ecosystem,
    declared: Vec<Unchecked>,
    coverage: Coverage,
) -> Graph {
    let path: &Path = &manifest.path;
    let mut graph = GraphBuilder::new(path, Format::MANIFEST, ecosystem);
    let root = graph.project(None, Some(path.to_owned()));
    let lines: Vec<&str> = manifest.text.lines().collect();
    for entry in declared {
        let Some((name, version)) = entry.package.as_deref().zip(pinned_version(&entry)) else {
            graph.graph.unchecked.push(entry);
            continue;
        };
        let span = version_span(manifest, &lines, entry.line, version);
        let id = graph.package(name, version, span, Some(entry.scope));
        let kind = if entry.scope == Scope::Dev { EdgeKind::Dev } else { EdgeKind::Normal };
        graph.edge(root, id, kind, entry.requirement.as_deref());
    }
    graph.finish(coverage)
}

pub(super) fn pinned_version(entry: &Unchecked) -> Option<&str> {
    exact_version(entry.ecosystem?, entry.requirement.as_deref()?)
}

/// The version's text on the line that declares the package; else that line, since the version may
/// come from elsewhere.
fn version_span(manifest: &SourceFile, lines: &[&str], line: Option<u32>, version: &str) -> Span {
    let text = line
        .and_then(|line| lines.get((line as usize).checked_sub(1)?))
        .copied()
        .unwrap_or_default();
    let written = text.rfind(version).map(|start| &text[start..start + version.len()]);
    manifest.span_of(written.unwrap_or(text.trim()))
}
