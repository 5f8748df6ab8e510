//! Declared versions whose trees are not resolved.

use super::model::{Declaration, Location, ModuleId, Origin, OriginKind, Project, VersionText};
use super::scope::edge_kind;
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{Format, Scope, UnrecordedRange, VersionSource, VersionSourceKind};
use crate::syntax::text::Span;

/// A build script, as opposed to a lockfile.
pub(crate) const GRADLE_BUILD: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("Gradle build") };

/// Adds the exact versions among declarations whose trees are never resolved.
pub(super) fn write_unresolved(
    project: &Project,
    declarations: &[(Declaration, Scope)],
    graph: &mut GraphBuilder,
    root: NodeId,
) {
    for (declaration, scope) in declarations {
        if let Some((module, version)) = declaration.module()
            && let Some(version) = version.wanted().filter(|version| !version.floats())
        {
            add_package(
                graph,
                root,
                module,
                version,
                span_in(graph, project, &declaration.location),
                *scope,
            );
        }
    }
}

pub(super) fn span_in(graph: &GraphBuilder, project: &Project, location: &Location) -> Span {
    if *location.file == *graph.graph.file {
        location.span
    } else {
        project.span_in_script(location)
    }
}

/// `span` is the declaration. If that spells the version out, the package is placed at the version.
pub(super) fn add_package(
    graph: &mut GraphBuilder,
    root: NodeId,
    module: &ModuleId,
    version: &VersionText,
    span: Span,
    scope: Scope,
) {
    let is_here = |origin: &&Origin| {
        *origin.location.file == *graph.graph.file && origin.kind == OriginKind::Literal
    };
    let literal = version.origin.as_ref().filter(is_here).map(|origin| origin.location.span);
    let literal = literal.filter(|literal| literal.line == span.line);
    let id =
        graph.package(&module.to_string(), &version.text, literal.unwrap_or(span), Some(scope));
    graph.edge(root, id, edge_kind(scope), None);
    if let Some(package) = graph.package_mut(id).filter(|_| literal.is_none()) {
        package.version_source =
            version.origin.as_ref().map(|origin| version_source(origin).into());
    }
}

pub(crate) fn version_source(Origin { location, kind }: &Origin) -> VersionSource {
    let kind = match kind {
        OriginKind::Literal => VersionSourceKind::Version,
        OriginKind::Plugin(id) => VersionSourceKind::Bom(id.clone()),
        OriginKind::Property(name) | OriginKind::Catalog(name) => {
            VersionSourceKind::Property(name.clone())
        }
    };
    VersionSource { file: location.file.to_path_buf(), span: location.span, kind }
}
