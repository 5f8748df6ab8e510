//! The Gradle and sbt projects among the graphs: where new statements go, and how to resolve them
//! again.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use anyhow::Context;
use itertools::Itertools;

use super::edit::{EditLocation, Slot};
use super::script_edit::{Pin, WrittenVersion, is_kotlin};
use crate::ecosystems::jvm::gradle::model::{Build, Category, Project};
use crate::ecosystems::jvm::resolve::Repository;
use crate::ecosystems::jvm::{gradle, sbt};
use crate::inventory::FileTree;
use crate::model::{Format, Graph, GraphId, VersionSource, VersionSourceKind};
use crate::plan::PlanContext;
use crate::syntax::text::Span;

pub(super) fn is_script(format: Format) -> bool {
    format == gradle::GRADLE_BUILD || format == sbt::SBT
}

#[derive(Clone)]
pub(super) struct ScriptProject {
    pub(super) pin: Pin,
    /// Its own script, if it has one.
    own: Option<PathBuf>,
    /// The root script of a build with several projects.
    pub(super) shared: Option<PathBuf>,
    /// Whether its pin would compile in that script.
    can_share_pin: bool,
}

impl ScriptProject {
    /// Those of all graphs. Each build is read once.
    pub(super) fn all(context: &PlanContext) -> BTreeMap<GraphId, Self> {
        let mut known = HashMap::<PathBuf, Self>::new();
        let graphs = context.scan.inventory.graphs.iter_enumerated();
        let projects =
            graphs.filter(|(_, graph)| is_script(graph.format)).filter_map(|(id, graph)| {
                if graph.format == sbt::SBT {
                    let own = Some(graph.file.clone());
                    return Some((
                        id,
                        Self { pin: Pin::SbtOverride, own, shared: None, can_share_pin: false },
                    ));
                }
                if !known.contains_key(&graph.file) {
                    let (build, own) = gradle::project_of(context.tree, &graph.file)?;
                    // A project without a script is in the graph of the root's.
                    let scripts = build
                        .projects
                        .iter()
                        .filter_map(|project| Some((project.script.clone()?, project)));
                    let files = scripts.chain([(graph.file.clone(), &build.projects[own])]);
                    known.extend(files.map(|(file, project)| {
                        (file, Self::of_gradle(context.tree, &build, project))
                    }));
                }
                Some((id, known.get(&graph.file)?.clone()))
            });
        projects.collect()
    }

    fn of_gradle(tree: &FileTree, build: &Build, project: &Project) -> Self {
        let mut declarations = project.configurations.values().flat_map(|all| &all.declarations);
        let is_enforced =
            declarations.any(|declared| declared.category == Category::EnforcedPlatform);
        let pin = match project.management {
            Some(_) => Pin::SpringEntry,
            None if is_enforced || !project.configurations.contains_key("implementation") => {
                Pin::Force
            }
            None => Pin::Constraint,
        };
        let root = build.projects.first().and_then(|root| root.script.clone());
        let mut products = build.projects.iter().filter(|other| !other.is_build_logic);
        let shared = root.filter(|_| products.nth(1).is_some());
        let can_share_pin =
            pin != Pin::SpringEntry || shared.as_ref().is_some_and(|root| sees_spring(tree, root));
        Self { pin, own: project.script.clone(), shared, can_share_pin }
    }

    /// The scripts that can take a pin for it, nearest first.
    pub(super) fn lineage(&self) -> impl Iterator<Item = &Path> {
        let shared = self.shared.as_ref().filter(|_| self.can_share_pin);
        self.own.iter().chain(shared).map(PathBuf::as_path).dedup()
    }

    /// The topmost script of its build.
    pub(super) fn root(&self) -> Option<&Path> {
        self.shared.as_deref().or(self.own.as_deref())
    }

    /// Whether raising one package raises what it needs, too.
    pub(super) fn takes_highest(&self) -> bool {
        matches!(self.pin, Pin::Constraint | Pin::SbtOverride)
    }

    /// A project sees the properties of the root, so one new property serves a whole build.
    pub(super) fn locate(&self, tree: &FileTree, source: &VersionSource) -> Option<EditLocation> {
        let label = match &source.kind {
            VersionSourceKind::InheritedProperty(name) => {
                let file = self.root()?.to_owned();
                return Some(EditLocation { file, slot: Slot::NewScriptProperty(name.clone()) });
            }
            VersionSourceKind::Version => "the version".to_owned(),
            VersionSourceKind::Property(name) => name.clone(),
            VersionSourceKind::Bom(plugin) => format!("the version of the plugin {plugin}"),
        };
        let span @ Span { line, column, end_column } = source.span;
        let text = tree.read(&source.file).ok()??;
        let line = text.lines().nth((line as usize).checked_sub(1)?)?.chars();
        let old: String = line.take(end_column as usize - 1).skip(column as usize - 1).collect();
        let written = (!old.is_empty()).then_some(WrittenVersion { span, old, label })?;
        Some(EditLocation { file: source.file.clone(), slot: Slot::Written(written) })
    }
}

/// A Kotlin script can name the types of Spring's plugin only if it has that plugin on its classpath.
fn sees_spring(tree: &FileTree, script: &Path) -> bool {
    let text = tree.read(script).ok().flatten().unwrap_or_default();
    !is_kotlin(script)
        || text.to_lowercase().replace(['.', '-'], "").contains("dependencymanagement")
}

/// The graphs of these projects in an edited tree.
pub(super) fn resolve(
    context: &PlanContext,
    edited: &FileTree,
    repository: &Repository,
    projects: &[GraphId],
) -> anyhow::Result<BTreeMap<GraphId, Graph>> {
    let files = |format| {
        let graphs = projects.iter().map(|&id| context.graph(id));
        graphs.filter(|graph| graph.format == format).map(|graph| graph.file.clone()).collect_vec()
    };
    let inventories = [
        gradle::read_all(edited, &files(gradle::GRADLE_BUILD), Some(repository)),
        sbt::read_all(edited, &files(sbt::SBT), Some(repository)),
    ];
    let graphs = inventories.into_iter().flat_map(|inventory| inventory.graphs);
    let mut by_file: HashMap<_, _> = graphs.map(|graph| (graph.file.clone(), graph)).collect();
    let take = |&id: &GraphId| {
        Ok((id, by_file.remove(&context.graph(id).file).context("its build cannot be read")?))
    };
    projects.iter().map(take).collect()
}
