//! The Gradle and sbt projects among the graphs: where new statements go, and how to resolve them
//! again.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::Context;
use itertools::Itertools;

use super::edit::{EditLocation, Slot};
use super::script_edit::{Pin, WrittenVersion, is_kotlin};
use super::script_locks::{Unlocked, with_locks_rewritten};
use crate::ecosystems::jvm::gradle::model::{Build, Category, Project};
use crate::ecosystems::jvm::gradle::{EvaluatedBuilds, GRADLE_BUILD, LOCKED_BUILD};
use crate::ecosystems::jvm::highest::{Engine, Tool};
use crate::ecosystems::jvm::resolve::Repository;
use crate::ecosystems::jvm::{gradle, sbt};
use crate::inventory::FileTree;
use crate::model::{Format, Graph, GraphId, Package, PackageRef, VersionSource, VersionSourceKind};
use crate::plan::PlanContext;
use crate::syntax::text::Span;

pub(super) fn is_script(format: Format) -> bool {
    [GRADLE_BUILD, LOCKED_BUILD, sbt::SBT].contains(&format)
}

pub(super) struct ScriptProject {
    pin: Pin,
    /// The file that takes its own pins: its script, if it has one.
    own: Option<PathBuf>,
    /// The root script of a build with several projects.
    pub(super) shared: Option<PathBuf>,
    /// Whether its pin would compile in that script.
    can_share_pin: bool,
    /// The modules that it has where a constraint on `implementation` does not reach.
    beyond_constraints: BTreeSet<String>,
    /// There if its graph is a lockfile's.
    unlocked: Option<Unlocked>,
}

impl ScriptProject {
    /// Those of all graphs. Each build is read once.
    pub(super) fn all(
        context: &PlanContext,
        repository: Option<&Repository>,
    ) -> BTreeMap<GraphId, Self> {
        let (tree, mut builds) = (context.tree, EvaluatedBuilds::new(repository));
        let graphs = context.scan.inventory.graphs.iter_enumerated();
        Engine::with(Tool::Gradle, tree, repository, |engine| {
            let projects =
                graphs.filter(|(_, graph)| is_script(graph.format)).filter_map(|(id, graph)| {
                    if graph.format == sbt::SBT {
                        return Some((id, Self::pinned_in(&graph.file, Pin::SbtOverride)));
                    }
                    let (build, own) = builds.project_of(tree, &graph.file)?;
                    let mut project = Self::of_gradle(tree, build, &build.projects[own]);
                    if graph.format == LOCKED_BUILD {
                        project.unlocked =
                            Some(Unlocked::resolve(tree, engine, build, own, &graph.file)?);
                    }
                    Some((id, project))
                });
            projects.collect()
        })
    }

    /// A project of a build in which one file takes all pins.
    fn pinned_in(file: &Path, pin: Pin) -> Self {
        let (own, beyond_constraints) = (Some(file.to_owned()), BTreeSet::new());
        Self { pin, own, shared: None, can_share_pin: false, beyond_constraints, unlocked: None }
    }

    fn of_gradle(tree: &FileTree, build: &Build, project: &Project) -> Self {
        if let Some(bounds) = &project.lower_bounds {
            return Self::pinned_in(&bounds.file, Pin::LowerBound);
        }
        let mut declarations = project.configurations.values().flat_map(|all| &all.declarations);
        let is_enforced =
            declarations.any(|declared| declared.options.category == Category::EnforcedPlatform);
        let pin = match project.management {
            Some(_) => Pin::SpringEntry,
            None if is_enforced || !project.configurations.contains_key("implementation") => {
                Pin::Force
            }
            None => Pin::Constraint,
        };
        let root = build.projects.first().and_then(|root| root.script.clone());
        let shared = root.filter(|_| build.products().nth(1).is_some());
        let can_share_pin =
            pin != Pin::SpringEntry || shared.as_ref().is_some_and(|root| sees_spring(tree, root));
        let hierarchies =
            project.classpaths().map(|(classpath, _)| project.hierarchy(&classpath.name));
        let apart = hierarchies
            .filter(|members| members.iter().all(|member| member.name != "implementation"));
        let declared = apart.flatten().flat_map(|member| &member.declarations);
        let beyond_constraints =
            declared.filter_map(|declared| Some(declared.module()?.0.to_string())).collect();
        Self {
            pin,
            own: project.script.clone(),
            shared,
            can_share_pin,
            beyond_constraints,
            unlocked: None,
        }
    }

    /// How to set the version of a package that the project does not declare.
    pub(super) fn pin(&self, context: &PlanContext, id: PackageRef) -> Pin {
        let is_apart = |above| self.beyond_constraints.contains(&context.package(above).name);
        let must_force = self.pin == Pin::Constraint
            && (self.has_for_tool(context.package(id))
                || self.ancestors(context, id).into_iter().any(is_apart));
        if must_force { Pin::Force } else { self.pin }
    }

    fn has_for_tool(&self, package: &Package) -> bool {
        self.unlocked.as_ref().is_some_and(|unlocked| unlocked.has_for_tool(package))
    }

    /// The text that sets a package's version wherever the project has it.
    pub(super) fn version_source<'p>(&'p self, package: &'p Package) -> Option<&'p VersionSource> {
        match &self.unlocked {
            None => package.version_source.as_deref(),
            Some(_) if self.pin == Pin::Constraint && self.has_for_tool(package) => None,
            Some(unlocked) => unlocked.version_source(package),
        }
    }

    /// The packages that lead to one.
    pub(super) fn ancestors(&self, context: &PlanContext, id: PackageRef) -> Vec<PackageRef> {
        match &self.unlocked {
            Some(unlocked) => unlocked.ancestors(context, id),
            None => context.ancestors(id).collect(),
        }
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
        matches!(self.pin, Pin::Constraint | Pin::LowerBound | Pin::SbtOverride)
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
    let files = |formats: &[Format]| {
        let graphs = projects.iter().map(|&id| context.graph(id));
        graphs
            .filter(|graph| formats.contains(&graph.format))
            .map(|graph| graph.file.clone())
            .collect_vec()
    };
    let of_gradle = files(&[GRADLE_BUILD, LOCKED_BUILD]);
    let relocked = with_locks_rewritten(context, edited, repository, &of_gradle)?;
    let inventories = [
        gradle::read_all(&relocked, &of_gradle, Some(repository)),
        sbt::read_all(edited, &files(&[sbt::SBT]), Some(repository)),
    ];
    let graphs = inventories.into_iter().flat_map(|inventory| inventory.graphs);
    let mut by_file: HashMap<_, _> = graphs.map(|graph| (graph.file.clone(), graph)).collect();
    let take = |&id: &GraphId| {
        Ok((id, by_file.remove(&context.graph(id).file).context("its build cannot be read")?))
    };
    projects.iter().map(take).collect()
}
