//! Writes one module's dependencies into a [`Graph`].

use std::sync::Arc;

use super::model::{Dependency, Model};
use super::reactor::Reactor;
use super::{error_at, is_range};
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Ecosystem, EdgeKind, Format, Graph, Node, Scope, UncheckedReason, VersionSourceKind,
};
use crate::syntax::InputError;
use crate::syntax::text::Span;

pub(crate) const POM: Format = Format::named("POM");

pub(crate) struct Module<'a> {
    pub(crate) builder: GraphBuilder,
    pub(crate) root: NodeId,
    model: &'a Model,
}

impl<'a> Module<'a> {
    pub(crate) fn new(model: &'a Model) -> Self {
        let path = &model.document().path;
        let mut builder = GraphBuilder::new(path, POM, Ecosystem::Maven);
        let name = (!model.id.artifact.is_empty()).then(|| model.id.name());
        let root = builder.project(name.as_deref(), Some(path.clone()));
        for gap in &model.gaps {
            let reason = format!(
                "this {} may set versions{}, but the POM of {} {}",
                gap.role,
                if gap.role == "parent" { " and add dependencies" } else { "" },
                gap.id,
                gap.why
            );
            let version = Some(&*gap.id.version);
            builder.unchecked(
                &gap.id.name(),
                version,
                gap.span.line,
                Some(Scope::Prod),
                UncheckedReason::OfFormat(reason),
            );
        }
        Self { builder, root, model }
    }

    /// Adds a dependency at its version, or as unchecked if that is not known. `owner` is the
    /// POM that declares it, and `span` the place in this module's file that brings it in.
    pub(crate) fn add(
        &mut self,
        dependency: &Dependency,
        scope: Scope,
        span: Span,
        owner: &Model,
    ) -> NodeId {
        let name = dependency.key.name();
        if let Some(reason) = why_unknown(dependency, owner) {
            let range = Some(&*dependency.version).filter(|it| is_range(it));
            return self.builder.unchecked(
                &name,
                range,
                span.line,
                Some(scope),
                UncheckedReason::OfFormat(reason),
            );
        }
        let id = self.builder.package(&name, &dependency.version, span, Some(scope));
        let file = &self.model.document().path;
        let elsewhere = (dependency.version_source.as_deref()).filter(|it| {
            (&it.file, it.span, &it.kind) != (file, span, &VersionSourceKind::Version)
        });
        if let Some(package) = self.builder.package_mut(id).filter(|it| it.copies == 1) {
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
        self.builder.edge(from, to, kind, Some(&*declared.version).filter(|it| is_range(it)));
    }

    pub(crate) fn finish(self, reactor: &Reactor) -> Graph {
        let mut graph = self.builder.finish();
        // What a sibling module declares is transitive here, as Maven sees it.
        graph.packages.iter_mut().for_each(|package| package.direct = false);
        for edge in graph.edges.iter().filter(|it| it.from == Node::Project(0)) {
            graph.packages[edge.to].direct = true;
        }
        // An artifact whose POM is missing was itself matched; what it needs was not.
        for entry in &mut graph.unchecked {
            entry.is_matched = graph.packages.iter().any(|package| {
                entry.package.as_ref() == Some(&package.name)
                    && entry.requirement.as_deref() == Some(package.version.as_str())
            });
        }
        let document = self.model.document();
        let active = reactor.build(document).sections(document);
        let skipped: Vec<_> = (document.profiles.iter())
            .filter(|it| !it.body.dependencies.is_empty())
            .filter(|it| !active.iter().any(|&section| std::ptr::eq(section, &it.body)))
            .map(|it| it.id.as_str())
            .collect();
        if !skipped.is_empty() {
            graph.warnings.push(format!(
                "the dependencies of inactive profiles are not checked: {}",
                skipped.join(", ")
            ));
        }
        graph
    }
}

/// Only `test` is for development: what is `provided` runs in production too.
pub(crate) fn scope(maven_scope: &str) -> Scope {
    if maven_scope == "test" { Scope::Dev } else { Scope::Prod }
}

/// Why a dependency names no one version of one package, if it does not.
pub(crate) fn why_unknown(dependency: &Dependency, owner: &Model) -> Option<String> {
    let Dependency { key, version, .. } = dependency;
    let missing =
        owner.gaps.first().map(|gap| format!("{} {}, whose POM {}", gap.role, gap.id, gap.why));
    let undefined = [&key.group, &key.artifact, version].into_iter().find(|it| it.contains("${"));
    Some(match (undefined, missing) {
        _ if key.group.is_empty() || key.artifact.is_empty() => {
            "it lacks a groupId or artifactId".into()
        }
        (Some(text), Some(missing)) => format!("{text} may be defined by {missing}"),
        (Some(text), None) => format!("{text} uses a property that is not defined"),
        (None, Some(missing)) if version.is_empty() => {
            format!("its version may be set by {missing}")
        }
        (None, None) if version.is_empty() => "nothing sets its version".into(),
        _ if is_range(version) || matches!(&**version, "LATEST" | "RELEASE") => {
            format!("which version {version} means depends on the repository's list of versions")
        }
        _ => return None,
    })
}

/// A parent that Maven would read from beyond the repository, and that nothing else supplied.
pub(crate) fn parent_outside(model: &Model, reactor: &Reactor) -> Option<InputError> {
    let top: &Arc<_> = model.lineage.last()?;
    let parent = top.parent.as_ref()?;
    let written = parent.relative_path.as_ref()?;
    let path = reactor.parent_path(top)?;
    let usual = matches!(written.trim_end_matches("pom.xml"), ".." | "../");
    let tree = reactor.tree;
    (!tree.contains(&path) && (!usual || tree.is_file(&path))).then(|| {
        let cause = format!("its parent at {written} is outside the repository, so it is not read");
        error_at(top, parent.span, cause)
    })
}
