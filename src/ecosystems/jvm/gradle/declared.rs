//! The graph of what a build declares, without what that brings in.

use itertools::Itertools;

use super::model::{
    Build, Configuration, Declaration, Effect, GradleProjectId, Location, ModuleId, Origin,
    OriginKind, Project, Target, VersionConstraint, VersionText,
};
use super::scope::edge_kind;
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, Format, Scope, Unchecked, UncheckedReason, UnrecordedRange, Version,
    VersionSource, VersionSourceKind,
};
use crate::syntax::text::Span;

/// A build script, as opposed to a lockfile.
pub(crate) const GRADLE_BUILD: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("Gradle build") };

/// Adds the declared dependencies of each classpath below `root`.
pub(super) fn write(
    build: &Build,
    id: GradleProjectId,
    graph: &mut GraphBuilder,
    root: NodeId,
) -> Coverage {
    let project = &build.projects[id];
    let mut declared = Vec::new();
    for (configuration, classpath) in
        project.classpaths().sorted_by_key(|(_, classpath)| classpath.scope)
    {
        let hierarchy = project.hierarchy(&configuration.name);
        for declaration in hierarchy.iter().flat_map(|member| &member.declarations) {
            let is_excluded = |module| {
                hierarchy
                    .iter()
                    .flat_map(|member| &member.exclusions)
                    .any(|exclusion| exclusion.matches(module))
            };
            if let Target::Module(module, own) = &declaration.target
                && !is_excluded(module)
            {
                let (module, version) = chosen(project, configuration, &hierarchy, module, own);
                declared.push((module, version, classpath.scope, &declaration.location));
            }
        }
    }
    let Some(scope) = declared.iter().map(|&(_, _, scope, _)| scope).min() else {
        return Coverage::Complete;
    };
    for (module, version, scope, location) in declared
        .into_iter()
        .unique_by(|&(module, version, ..)| (module, version.map(|version| &version.text)))
    {
        let span = span_in(graph, project, location);
        match version.filter(|version| !version.floats()) {
            Some(version) => add_package(graph, root, module, version, span, scope),
            None => {
                let range = version.map(|version| &*version.text);
                graph.unchecked(
                    &module.to_string(),
                    range,
                    span.line,
                    Some(scope),
                    UncheckedReason::NotLocked,
                );
            }
        }
    }
    let remedy =
        "run online, or turn on dependency locking and run `gradle dependencies --write-locks`";
    let reason =
        UncheckedReason::NoLockfile { problem: "only its declared dependencies are known", remedy };
    graph.graph.unchecked.push(Unchecked {
        scope,
        ..Unchecked::file(&graph.graph.file, Some(Ecosystem::Maven), reason)
    });
    Coverage::Direct(UncheckedReason::UnresolvedTree { remedy })
}

/// The module and version that a declaration ends up with, as far as the build's own files tell.
fn chosen<'p>(
    project: &'p Project,
    classpath: &'p Configuration,
    hierarchy: &[&'p Configuration],
    module: &'p ModuleId,
    own: &'p VersionConstraint,
) -> (&'p ModuleId, Option<&'p VersionText>) {
    let requested = own.wanted().map_or("", |version| &version.text);
    let rule = classpath
        .rules
        .iter()
        .rfind(|rule| rule.condition.matches(&module.group, &module.name, requested));
    let locked = classpath.locked.as_ref().and_then(|locked| locked.get(module));
    match rule.map(|rule| &rule.effect).filter(|_| locked.is_none()) {
        Some(Effect::UseVersion(version)) => return (module, Some(version)),
        Some(Effect::UseModule(other, version)) => {
            return (other, version.as_ref().or(own.wanted()));
        }
        Some(Effect::UseProject(_)) | None => {}
    }
    let forced = classpath
        .forced
        .iter()
        .rfind(|forced| forced.module == *module)
        .map(|forced| &forced.version);
    let constraints = hierarchy
        .iter()
        .flat_map(|member| &member.constraints)
        .map(|constraint| (&constraint.module, &constraint.version));
    let declarations = hierarchy
        .iter()
        .flat_map(|member| &member.declarations)
        .filter(|other| !other.is_conditional);
    let requests = declarations.filter_map(Declaration::module).chain(constraints);
    let requests = requests
        .filter(|(other, _)| *other == module)
        .map(|(_, version)| version)
        .chain([own])
        .collect_vec();
    let strict = requests.iter().find_map(|request| request.strictly.as_ref());
    let highest = requests.iter().filter_map(|request| request.wanted()).max_by_key(|version| {
        (version.floats(), Version::parse(Ecosystem::Maven, &version.text).ok())
    });
    let managed = project
        .management
        .iter()
        .flat_map(|management| &management.managed)
        .rfind(|entry| entry.module == *module && own.wanted().is_none());
    (module, locked.or(forced).or(managed.map(|entry| &entry.version)).or(strict).or(highest))
}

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
