//! Writes the classpaths of one project into one graph.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use typed_index_collections::TiVec;

use super::choice::{Choice, Setter};
use super::component::{ComponentId, Missing};
use super::resolution::{Edge, Member, MemberId, Resolution};
use super::selector::Selector;
use super::solve::LimitExceeded;
use super::spring::Managed;
use crate::ecosystems::jvm::gradle::model::{
    BomImport, Build, Gap, GradleProjectId, Location, ModuleId, OriginKind, Project,
};
use crate::ecosystems::jvm::gradle::version_source;
use crate::ecosystems::jvm::pom::Unavailable;
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Coverage, EdgeKind, Scope, Unchecked, UncheckedReason, VersionSource, VersionSourceKind,
};
use crate::syntax::text::Span;

/// The remedy where no repository failed to give what was asked of it.
const ASK_THE_TOOL: &str = "commit a lockfile, or accept the gap in kevgraph.toml";

/// What a project's classpaths resolve to.
#[derive(Default)]
pub(crate) struct ProjectTree {
    pub(super) root: GradleProjectId,
    pub(super) classpaths: Vec<(Scope, Resolution)>,
    pub(super) gaps: Vec<(Scope, GapInTree)>,
}

/// What is not known of a classpath, and is the fault of no one member.
pub(super) enum GapInTree {
    Bom(Box<BomImport>, Missing),
    Property(Gap),
    Limit(LimitExceeded),
}

impl GapInTree {
    pub(super) fn of_management(managed: &Managed) -> Vec<Self> {
        let boms = managed.imports.iter().filter_map(|(import, bom)| {
            Some(Self::Bom(BomImport::clone(import).into(), bom.missing.clone()?))
        });
        boms.chain(managed.unknown_properties().cloned().map(Self::Property)).collect()
    }
}

impl ProjectTree {
    /// Adds the tree below `root`, and says how much of it is known.
    pub(crate) fn write(&self, build: &Build, graph: &mut GraphBuilder, root: NodeId) -> Coverage {
        let (nodes, listed, remedy) = Default::default();
        let mut writer =
            Writer { build, project: &build.projects[self.root], graph, nodes, listed, remedy };
        // What ships comes first, so that each entry is made with the scope that counts most.
        for (scope, gap) in self.gaps.iter().sorted_by_key(|(scope, _)| *scope) {
            writer.gap(*scope, gap);
        }
        let mut linked = HashSet::default();
        for (scope, resolution) in self.classpaths.iter().sorted_by_key(|(scope, _)| *scope) {
            let others =
                resolution.members.iter().skip(1).map(|member| writer.member(*scope, member));
            let nodes: TiVec<MemberId, NodeId> = std::iter::once(root).chain(others).collect();
            for Edge { from, to, need } in &resolution.edges {
                let is_dev = *scope == Scope::Dev && nodes[*from] == root;
                let kind = if is_dev { EdgeKind::Dev } else { EdgeKind::Normal };
                let asked = need.requested().map(|version| &*version.text);
                let range =
                    asked.filter(|text| matches!(Selector::parse(text), Selector::Range(_)));
                if linked.insert((nodes[*from], nodes[*to])) {
                    writer.graph.edge(nodes[*from], nodes[*to], kind, range);
                }
            }
        }
        let unresolved = |remedy| Coverage::Direct(UncheckedReason::UnresolvedTree { remedy });
        match writer.listed.is_empty() {
            true => Coverage::Complete,
            false => unresolved(writer.remedy.unwrap_or(ASK_THE_TOOL)),
        }
    }
}

struct Writer<'a> {
    build: &'a Build,
    project: &'a Project,
    graph: &'a mut GraphBuilder,
    nodes: HashMap<(&'a ComponentId, Option<&'a str>), NodeId>,
    /// The package and the reason of each unchecked entry.
    listed: HashSet<(Option<String>, String)>,
    remedy: Option<&'static str>,
}

impl<'a> Writer<'a> {
    fn member(&mut self, scope: Scope, member: &'a Member) -> NodeId {
        let Member { id, choice, missing, location } = member;
        let version = choice.as_ref().map(|choice| &*choice.version);
        let node = self.nodes.get(&(id, version)).copied();
        let node = node.unwrap_or_else(|| self.add(scope, member));
        self.nodes.insert((id, version), node);
        if let (Some(module), Some(version), Some(missing)) = (id.module(), version, missing) {
            let entry = self.entry(scope, location.as_ref(), missing);
            self.list(
                Unchecked { is_matched: true, ..about(module, version, entry) },
                missing.cause(),
            );
        }
        node
    }

    fn add(&mut self, scope: Scope, Member { id, choice, missing, location }: &Member) -> NodeId {
        let name = match id {
            ComponentId::Module(module) => module.to_string(),
            ComponentId::Project(id) => {
                let Project { path, gaps, .. } = &self.build.projects[*id];
                if gaps.iter().any(|gap| gap.scope != Scope::Dev) {
                    let reason = format!("not all dependencies of the project {path} are known");
                    self.list(self.entry(scope, location.as_ref(), reason), None);
                }
                return self.graph.project(Some(path), None);
            }
        };
        let span = self.span(location.as_ref());
        let Some(Choice { version, setter, floats }) = choice else {
            let missing = missing.as_ref().unwrap_or(&Missing::Version);
            self.remedy = self.remedy.or(missing.cause().map(Unavailable::remedy));
            self.listed.insert((Some(name.clone()), missing.to_string()));
            let (range, reason) = (missing.range(), UncheckedReason::of_format(missing));
            return self.graph.unchecked(&name, range.as_deref(), span.line, Some(scope), reason);
        };
        // A declaration that spells its version out is placed at that version.
        let span = match setter {
            Setter::Text(origin)
                if origin.kind == OriginKind::Literal
                    && *origin.location.file == *self.graph.graph.file
                    && origin.location.span.line == span.line =>
            {
                origin.location.span
            }
            _ => span,
        };
        let source = self.version_source(setter);
        let node = self.graph.package(&name, version, span, Some(scope));
        if let Some(package) = self.graph.package_mut(node) {
            package.version_source = source.map(Box::new);
            package.floats = *floats;
        }
        node
    }

    fn gap(&mut self, scope: Scope, gap: &GapInTree) {
        match gap {
            GapInTree::Bom(import, missing) => {
                let BomImport { module, version, location, .. } = &**import;
                let entry =
                    about(module, &version.text, self.entry(scope, Some(location), missing));
                self.list(entry, missing.cause());
            }
            GapInTree::Property(Gap { location, reason, .. }) => {
                self.list(self.entry(scope, Some(location), reason), None);
            }
            GapInTree::Limit(limit) => self.list(self.entry(scope, None, limit), None),
        }
    }

    fn entry(&self, scope: Scope, location: Option<&Location>, reason: impl ToString) -> Unchecked {
        let reason = UncheckedReason::of_format(reason);
        let line = Some(self.span(location).line);
        let entry = Unchecked::file(&self.graph.graph.file, Some(self.graph.ecosystem), reason);
        Unchecked { line, scope, ..entry }
    }

    fn list(&mut self, entry: Unchecked, cause: Option<&Unavailable>) {
        self.remedy = self.remedy.or(cause.map(Unavailable::remedy));
        if self.listed.insert((entry.package.clone(), entry.reason.to_string())) {
            self.graph.graph.unchecked.push(entry);
        }
    }

    /// The place in the graph's file that stands for a place in any file.
    fn span(&self, location: Option<&Location>) -> Span {
        match location {
            Some(location) if *location.file == *self.graph.graph.file => location.span,
            Some(location) => self.project.span_in_script(location),
            None => Span { line: 1, column: 1, end_column: 1 },
        }
    }

    fn version_source(&self, setter: &Setter) -> Option<VersionSource> {
        match setter {
            Setter::Text(origin) => Some(version_source(origin)),
            Setter::BomProperty(name) => Some(VersionSource {
                file: self.graph.graph.file.clone(),
                span: Span::default(),
                kind: VersionSourceKind::InheritedProperty(name.to_string()),
            }),
            Setter::Other => None,
        }
    }
}

fn about(module: &ModuleId, version: &str, entry: Unchecked) -> Unchecked {
    Unchecked { package: Some(module.to_string()), requirement: Some(version.to_owned()), ..entry }
}
