//! Writes one module's dependencies into a [`Graph`].

use itertools::Itertools;

use super::model::Role;
use super::{Dependency, MissingPom, Model, Reactor, Unavailable, is_range};
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Node, Scope, UncheckedReason, VersionSourceKind,
};
use crate::syntax::InputError;
use crate::syntax::text::Span;

pub(crate) const POM: Format = Format::named("POM");

/// The remedy where no POM is missing, and Maven may know more than the files say.
const ASK_MAVEN: &str =
    "check the output of `mvn -B dependency:tree` in its place, or accept the gap in kevgraph.toml";

/// The graph of one module, while it is built.
pub(crate) struct ModuleGraph<'a> {
    pub(crate) builder: GraphBuilder,
    pub(crate) root: NodeId,
    /// Why the first POM that is missing could not be had.
    pub(crate) first_missing: Option<Unavailable>,
    model: &'a Model,
}

impl<'a> ModuleGraph<'a> {
    /// Starts with the module itself, and its missing parents and BOMs as unchecked.
    pub(crate) fn new(model: &'a Model) -> Self {
        let path = &model.document().path;
        let mut builder = GraphBuilder::new(path, POM, Ecosystem::Maven);
        let name = (!model.id.artifact.is_empty()).then(|| model.id.name());
        let root = builder.project(name.as_deref(), Some(path.clone()));
        builder.set_project_version(Some(&model.id.version));
        for MissingPom { role, id, cause, span } in &model.missing_poms {
            let more = if *role == Role::Parent { " and add dependencies" } else { "" };
            let reason = format!("this {role} may set versions{more}, but the POM of {id} {cause}");
            let reason = UncheckedReason::OfFormat(reason);
            builder.unchecked(&id.name(), Some(&id.version), span.line, Some(Scope::Prod), reason);
        }
        let first_missing = model.missing_poms.first().map(|missing| missing.cause.clone());
        Self { builder, root, first_missing, model }
    }

    /// Adds a dependency at its version, or as unchecked if that is not known. `owner` is the
    /// POM that declares it, and `span` the place in this module's file that brings it in.
    pub(crate) fn add(&mut self, dependency: &Dependency, span: Span, owner: &Model) -> NodeId {
        let (name, scope) = (dependency.key.name(), Some(scope(&dependency.scope)));
        if let Some(unknown) = why_unknown(dependency, owner) {
            let reason = UncheckedReason::OfFormat(unknown.to_string());
            return self.builder.unchecked(&name, range(dependency), span.line, scope, reason);
        }
        let id = self.builder.package(&name, &dependency.version, span, scope);
        let here = (&self.model.document().path, span, &VersionSourceKind::Version);
        let source = dependency.version_source.as_deref();
        let elsewhere = source.filter(|source| (&source.file, source.span, &source.kind) != here);
        if let Some(package) = self.builder.package_mut(id).filter(|package| package.copies == 1) {
            package.version_source = elsewhere.cloned().map(Box::new);
        }
        id
    }

    pub(crate) fn link(&mut self, from: NodeId, to: NodeId, declared: &Dependency) {
        let kind = match &*declared.scope {
            "test" => EdgeKind::Dev,
            _ if declared.optional => EdgeKind::Optional,
            _ => EdgeKind::Normal,
        };
        // A plain version is only a preference, which anything nearer overrules.
        self.builder.edge(from, to, kind, range(declared));
    }

    pub(crate) fn finish(self, reactor: &Reactor) -> Graph {
        let mut graph = self.builder.finish(Coverage::Complete);
        graph.platform = self.model.declared_java(reactor).map(|release| release.to_string());
        // What a sibling module declares is transitive here, as Maven sees it.
        graph.packages.iter_mut().for_each(|package| package.direct = false);
        let root = graph.projects.keys().next().map(Node::Project);
        for edge in graph.edges.iter().filter(|edge| Some(edge.from) == root) {
            graph.packages[edge.to].direct = true;
        }
        // An artifact whose POM is missing was itself matched; what it needs was not.
        for entry in &mut graph.unchecked {
            entry.is_matched = graph.packages.iter().any(|package| {
                entry.package.as_ref() == Some(&package.name)
                    && entry.requirement.as_deref() == Some(package.version.as_str())
            });
        }
        if !graph.unchecked.is_empty() {
            let remedy = self.first_missing.as_ref().map_or(ASK_MAVEN, Unavailable::remedy);
            graph.coverage = Coverage::Direct(UncheckedReason::UnresolvedTree { remedy });
        }

        let document = self.model.document();
        let active = reactor.profile_context(document).sections(document);
        let inactive = document.profiles.iter().filter(|profile| {
            let is_active = active.iter().any(|&section| std::ptr::eq(section, &profile.body));
            !is_active && !profile.body.dependencies.is_empty()
        });
        let ids = inactive.map(|profile| &profile.id).join(", ");
        if !ids.is_empty() {
            let warning = format!("the dependencies of inactive profiles are not checked: {ids}");
            graph.warnings.push(warning);
        }
        graph
    }
}

/// Only `test` is for development: what is `provided` runs in production too.
pub(crate) fn scope(maven_scope: &str) -> Scope {
    if maven_scope == "test" { Scope::Dev } else { Scope::Prod }
}

fn range(dependency: &Dependency) -> Option<&str> {
    is_range(&dependency.version).then_some(&dependency.version)
}

/// Why a dependency does not name one version of one package.
#[derive(Debug, thiserror::Error)]
pub(crate) enum UnknownVersion<'a> {
    #[error("it lacks a groupId or artifactId")]
    Unnamed,
    #[error("{0} may be defined by {1}")]
    PropertyInMissingPom(&'a str, &'a MissingPom),
    #[error("{0} uses a property that is not defined")]
    UndefinedProperty(&'a str),
    #[error("its version may be set by {0}")]
    ManagedByMissingPom(&'a MissingPom),
    #[error("nothing sets its version")]
    NotSet,
    #[error("which version {0} means depends on the repository's list of versions")]
    Floating(&'a str),
}

/// `None` if the version is known. `owner` is the POM that declares the dependency.
pub(crate) fn why_unknown<'a>(
    dependency: &'a Dependency,
    owner: &'a Model,
) -> Option<UnknownVersion<'a>> {
    let Dependency { key, version, .. } = dependency;
    let unfilled = [&key.group, &key.artifact, version].into_iter().find(|it| it.contains("${"));
    let floats = is_range(version) || matches!(&**version, "LATEST" | "RELEASE");
    Some(match (unfilled, owner.missing_poms.first()) {
        _ if key.group.is_empty() || key.artifact.is_empty() => UnknownVersion::Unnamed,
        (Some(text), Some(missing)) => UnknownVersion::PropertyInMissingPom(text, missing),
        (Some(text), None) => UnknownVersion::UndefinedProperty(text),
        (None, Some(missing)) if version.is_empty() => UnknownVersion::ManagedByMissingPom(missing),
        (None, None) if version.is_empty() => UnknownVersion::NotSet,
        _ if floats => UnknownVersion::Floating(version),
        _ => return None,
    })
}

/// The error for a parent that Maven would read from beyond the repository, if it is missing.
pub(super) fn parent_outside(model: &Model, reactor: &Reactor) -> Option<InputError> {
    let top = model.lineage.last()?;
    let parent = top.parent.as_ref()?;
    let written = parent.relative_path.as_ref()?;
    let path = reactor.parent_path(top)?;
    let usual = matches!(written.trim_end_matches("pom.xml"), ".." | "../");
    let tree = reactor.tree;
    (!tree.contains(&path) && (!usual || tree.is_file(&path))).then(|| {
        let cause = format!("its parent at {written} is outside the repository, so it is not read");
        top.error_at(parent.span, cause)
    })
}
