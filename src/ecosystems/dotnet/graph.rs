//! One [`Graph`] from the trees of all of a project's frameworks and variants.

use std::collections::{HashMap, VecDeque};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use typed_index_collections::{TiVec, ti_vec};

use super::build::Build;
use super::msbuild::{PackageReference, Place, Project};
use super::range::Range;
use super::tree::{NodeKind, Tree, TreeId, TreeNode};
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, Unchecked, UncheckedReason,
};
use crate::syntax::text::Span;

pub(super) const PROJECT: Format = Format { shares_versions: true, ..Format::named("MSBuild") };

const REMEDY: &str =
    "run `dotnet restore` first, or commit the lockfile of `dotnet restore --use-lock-file`";

/// For what a file that the project imports brings in.
const START_OF_FILE: Span = Span { line: 1, column: 1, end_column: 1 };

pub(super) struct ProjectGraph {
    graph: GraphBuilder,
    projects: HashMap<PathBuf, NodeId>,
    gaps: Vec<Unchecked>,
    scope: Scope,
}

impl ProjectGraph {
    pub(super) fn new(root: &Project) -> Self {
        let graph = GraphBuilder::new(&root.path, PROJECT, Ecosystem::NuGet);
        let scope = if root.is_test { Scope::Dev } else { Scope::Prod };
        let mut new = Self { graph, projects: HashMap::new(), gaps: Vec::new(), scope };
        new.project(root);
        new
    }

    fn project(&mut self, project: &Project) -> NodeId {
        let add = || self.graph.project(Some(&project.name), Some(project.path.clone()));
        *self.projects.entry(project.path.clone()).or_insert_with(add)
    }

    pub(super) fn add_tree(&mut self, build: &Build, tree: &Tree) {
        let nodes = tree.iter_enumerated().zip(spans(build, tree));
        let ids = nodes
            .map(|((id, node), span)| self.add_node(build, node, span, range_of(tree, id, node)));
        let ids: TiVec<TreeId, _> = ids.collect();
        for (node, from) in tree.iter().zip(&ids) {
            let is_project = matches!(node.kind, NodeKind::Project(_));
            let kind = if is_project && self.scope == Scope::Dev {
                EdgeKind::Dev
            } else {
                EdgeKind::Normal
            };
            for (to, range) in &node.dependencies {
                if let Some((from, to)) = from.zip(ids[*to]) {
                    self.graph.edge(
                        from,
                        to,
                        kind,
                        range.as_ref().map(Range::to_string).as_deref(),
                    );
                }
            }
        }
    }

    fn add_node(
        &mut self,
        build: &Build,
        node: &TreeNode,
        span: Span,
        range: Option<&Range>,
    ) -> Option<NodeId> {
        let version = match &node.kind {
            NodeKind::Project(member) => {
                return Some(self.project(&build.members[(*member)?].project));
            }
            NodeKind::Package(version) => version,
            NodeKind::Unresolved { assumed, cause } => {
                let cause = match assumed {
                    Some(version) => {
                        format!("the dependencies of {version} are not known: {cause}")
                    }
                    None => cause.clone(),
                };
                self.push_gap(Unchecked {
                    line: Some(span.line),
                    package: Some(node.name.clone()),
                    requirement: range.map(Range::to_string),
                    is_matched: assumed.is_some(),
                    ..self.gap(&cause)
                });
                assumed.as_ref()?
            }
        };
        let id = self.graph.package(&node.name, version.as_str(), span, Some(self.scope));
        let mut references =
            build.members.iter().filter_map(|member| member.project.reference(&node.name));
        let package = self.graph.package_mut(id)?;
        package.floats |=
            references.next().and_then(PackageReference::range).is_some_and(Range::floats);
        // Each framework has its own tree, but a version is installed once.
        package.copies = 1;
        Some(id)
    }

    /// Lists what cannot be known. The entry belongs to the project, wherever its cause is written.
    pub(super) fn add_gap(&mut self, place: Option<&Place>, cause: &dyn Display) {
        let entry = match place {
            Some(place) if *place.file == self.graph.graph.file => {
                Unchecked { line: Some(place.span.line), ..self.gap(cause) }
            }
            Some(Place { file, span }) => {
                self.gap(&format!("{}:{}: {cause}", file.display(), span.line))
            }
            None => self.gap(cause),
        };
        self.push_gap(entry);
    }

    fn gap(&self, cause: &dyn Display) -> Unchecked {
        let reason = UncheckedReason::of_format(cause);
        Unchecked {
            scope: self.scope,
            ..Unchecked::file(&self.graph.graph.file, Some(Ecosystem::NuGet), reason)
        }
    }

    fn push_gap(&mut self, entry: Unchecked) {
        if !self.gaps.contains(&entry) {
            self.gaps.push(entry);
        }
    }

    pub(super) fn finish(mut self) -> Graph {
        let coverage = match self.gaps.is_empty() {
            true => Coverage::Complete,
            false => Coverage::Direct(UncheckedReason::UnresolvedTree { remedy: REMEDY }),
        };
        self.graph.graph.unchecked.append(&mut self.gaps);
        self.graph.finish(coverage)
    }
}

/// The range in which an unresolved package is asked for, if all that ask for it agree.
fn range_of<'a>(tree: &'a Tree, id: TreeId, node: &TreeNode) -> Option<&'a Range> {
    let NodeKind::Unresolved { .. } = node.kind else { return None };
    let requests = tree.iter().flat_map(|dependant| &dependant.dependencies);
    let mut ranges = requests.filter(|(to, _)| *to == id).map(|(_, range)| range.as_ref());
    ranges.all_equal_value().ok()?
}

/// For each node, the place in the project's file of the nearest reference that brings it in.
fn spans(build: &Build, tree: &Tree) -> Vec<Span> {
    let mut spans: TiVec<TreeId, _> = ti_vec![None; tree.len()];
    let direct = tree.iter().take(1).flat_map(|root| &root.dependencies);
    let mut pending: VecDeque<_> =
        direct.map(|&(id, _)| (id, declared_at(build, &tree[id]))).collect();
    while let Some((id, span)) = pending.pop_front() {
        if spans[id].is_none() {
            spans[id] = Some(span);
            pending.extend(tree[id].dependencies.iter().map(|&(below, _)| (below, span)));
        }
    }
    spans.into_iter().map(|span| span.unwrap_or(START_OF_FILE)).collect()
}

/// The version's text if the reference itself has it, else the name's.
fn declared_at(build: &Build, node: &TreeNode) -> Span {
    let file: &Path = &build.root().path;
    let places = match node.kind {
        NodeKind::Project(member) => {
            let mut links = build.members.raw[0].references.iter();
            [links.find(|link| Some(link.member) == member).map(|link| &link.place), None]
        }
        _ => {
            let reference = build.root().reference(&node.name);
            let value =
                reference.and_then(|reference| reference.version.as_ref()).map(|(_, value)| value);
            let literal = value
                .filter(|value| value.property.is_none())
                .and_then(|value| value.written.as_ref());
            [literal, reference.map(|reference| &reference.place)]
        }
    };
    places
        .into_iter()
        .flatten()
        .find(|place| *place.file == *file)
        .map_or(START_OF_FILE, |place| place.span)
}
