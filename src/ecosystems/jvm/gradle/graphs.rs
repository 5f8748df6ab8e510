//! The graphs of one build: one for each lockfile, and one for each script with what is not locked.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::catalog::{self, VersionSpec};
use super::declared::{self, GRADLE_BUILD};
use super::layout::{self, SETTINGS_SCRIPTS};
use super::lock::{self, LOCKED_BUILD, Lock, PALANTIR, Shortfall};
use super::model::{
    Assumption, Build, Declaration, Gap, GapReason, GradleProjectId, Plugin, Project, platform_of,
};
use super::plugins::CONSISTENT_VERSIONS;
use super::saved_tree::{self, SavedTree};
use super::scope::{is_native, is_tool, scope};
use crate::ecosystems::jvm::highest::Engine;
use crate::inventory::{FileTree, GraphBuilder, Inventory};
use crate::model::{Coverage, Ecosystem, Graph, Scope, UncheckedReason};
use crate::syntax::{InputError, SourceFile};

pub(super) struct BuildGraphs<'a> {
    tree: &'a FileTree,
    build: Build,
    inventory: &'a mut Inventory,
}

/// What is left of a project once its lockfiles have been read.
struct Remainder {
    id: GradleProjectId,
    has_lock: bool,
    shortfalls: Vec<Shortfall>,
    /// Declarations whose trees are not resolved: the build's own tools, and what has no JVM.
    unresolved: Vec<(Declaration, Scope)>,
}

impl<'a> BuildGraphs<'a> {
    pub(super) fn new(tree: &'a FileTree, build: Build, inventory: &'a mut Inventory) -> Self {
        Self { tree, build, inventory }
    }

    pub(super) fn add(mut self, wanted: &BTreeSet<GradleProjectId>, engine: &Engine) {
        let saved = self.saved_tree();
        let is_saved = |project: &Project| {
            saved
                .as_ref()
                .is_some_and(|saved| saved.holds(&project.folder, project.script.as_ref()))
        };
        let wanted =
            wanted.iter().copied().filter(|&id| !is_saved(&self.build.projects[id])).collect_vec();
        let shared = self.shared_lock();
        let mut by_file = BTreeMap::<PathBuf, Vec<Remainder>>::new();
        self.hand_on_gaps(&wanted);
        for id in wanted {
            let remainder = self.read_locks(id, shared.as_ref());
            by_file.entry(self.file_of(id)).or_default().push(remainder);
        }
        for (file, remainders) in by_file {
            let graph = self.script_graph(&file, &remainders, engine);
            let is_empty = graph.packages.is_empty() && graph.unchecked.is_empty();
            if !is_empty
                || remainders.iter().any(|remainder| {
                    !remainder.has_lock && self.build.projects[remainder.id].script.is_some()
                })
            {
                self.inventory.graphs.push(graph);
            }
        }
        self.inventory.graphs.extend(saved.map(|saved| saved.graph));
    }

    fn root(&self) -> &Project {
        &self.build.projects[GradleProjectId::default()]
    }

    fn noting_error<T>(&mut self, result: Result<T, InputError>) -> Option<T> {
        result.map_err(|error| self.inventory.errors.push(error)).ok()
    }

    fn saved_tree(&mut self) -> Option<SavedTree> {
        let source = self.tree.open(&self.root().folder.join(saved_tree::FILE_NAME)).transpose()?;
        self.noting_error(source.and_then(|source| SavedTree::read(&source, self.tree)))
    }

    /// The lock of Palantir's plugin, which serves every project.
    fn shared_lock(&mut self) -> Option<Lock> {
        let path = self.root().folder.join(PALANTIR);
        let lock = self.tree.is_file(&path).then(|| Lock::open(self.tree, &path));
        let lock = self.noting_error(lock?)?;
        let projects =
            self.build.projects.iter().filter(|project| !project.is_build_logic).collect_vec();
        self.inventory.graphs.push(Graph { format: LOCKED_BUILD, ..lock.graph(&projects) });
        Some(lock)
    }

    /// The gaps of a project that is locked, or is not being checked, are not listed for it. They
    /// still count for the projects that it may configure, and for those that depend on it.
    fn hand_on_gaps(&mut self, wanted: &[GradleProjectId]) {
        let with_gaps =
            self.build.projects.iter_enumerated().filter(|(_, project)| !project.gaps.is_empty());
        let is_unlisted = |(id, project): &(GradleProjectId, &Project)| {
            !wanted.contains(id) || !lock::of_project(self.tree, &project.folder).is_empty()
        };
        let unlisted =
            with_gaps.filter(is_unlisted).map(|(id, project)| (id, project.clone())).collect_vec();
        for &id in wanted.iter().filter(|_| !unlisted.is_empty()) {
            let needed = self.build.needed_by(id);
            let project = &mut self.build.projects[id];
            for (other_id, other) in unlisted.iter().filter(|(other, _)| *other != id) {
                let is_above = project.folder.starts_with(&other.folder) || other.is_build_logic;
                let is_needed = needed.contains(other_id) && !wanted.contains(other_id);
                let reaches = |gap: &&Gap| {
                    (is_above && gap.reason.hides_code()) || (is_needed && gap.scope != Scope::Dev)
                };
                project.gaps.extend(other.gaps.iter().filter(reaches).cloned());
            }
        }
    }

    fn read_locks(&mut self, id: GradleProjectId, shared: Option<&Lock>) -> Remainder {
        let paths = lock::of_project(self.tree, &self.build.projects[id].folder);
        let own = paths
            .iter()
            .filter_map(|path| self.noting_error(Lock::open(self.tree, path)))
            .collect_vec();
        let project = &self.build.projects[id];
        let whole = own.iter().filter(|lock| !lock.is_direct_only);
        let mut graphs = whole.clone().map(|lock| lock.graph(&[project])).collect_vec();
        let has_lock = whole.count() > 0 || shared.is_some();
        let unresolved =
            unresolved(project, own.iter().chain(shared).filter(|lock| !lock.is_direct_only));
        let shortfalls = if project.is_build_logic {
            let project = &mut self.build.projects[id];
            project
                .configurations
                .values_mut()
                .for_each(|configuration| configuration.classpath = None);
            (project.gaps, project.unknown_plugins) = (
                project.gaps.iter().filter(|gap| gap.reason.is_about_file()).cloned().collect(),
                Vec::new(),
            );
            Vec::new()
        } else {
            lock::leave_unlocked(&mut self.build, id, &own.iter().chain(shared).collect_vec())
        };
        let is_stale =
            shortfalls.iter().any(|shortfall| matches!(shortfall, Shortfall::Stale { .. }));
        if !is_stale && !self.build.projects[id].is_build_logic {
            graphs.iter_mut().for_each(|graph| graph.format = LOCKED_BUILD);
        }
        self.inventory.graphs.extend(graphs);
        if let Some(plugin) = self.root().plugin(CONSISTENT_VERSIONS).cloned()
            && self.root().lower_bounds.is_none()
            && let Some(scope) =
                self.build.projects[id].classpaths().map(|(_, classpath)| classpath.scope).min()
        {
            self.build.projects[id].gaps.push(Gap {
                location: plugin.location,
                scope,
                reason: GapReason::UnreadPlugin(plugin.id),
            });
        }
        Remainder { id, has_lock, shortfalls, unresolved }
    }

    /// A project without a script shares the graph of the root's.
    fn file_of(&self, id: GradleProjectId) -> PathBuf {
        let script =
            self.build.projects[id].script.as_ref().or(self.root().script.as_ref()).cloned();
        script
            .or_else(|| layout::first_file(self.tree, &self.root().folder, &SETTINGS_SCRIPTS))
            .unwrap_or_default()
    }

    fn script_graph(&self, file: &Path, remainders: &[Remainder], engine: &Engine) -> Graph {
        let mut graph = GraphBuilder::new(file, GRADLE_BUILD, Ecosystem::Maven);
        let mut coverage = Coverage::Complete;
        for Remainder { id, shortfalls, unresolved, .. } in remainders {
            let project = &self.build.projects[*id];
            let root = graph.project(Some(&project.path), Some(file.to_owned()));
            let of_tree = engine.resolve(&self.build, *id).write(&self.build, &mut graph, root);
            coverage = if coverage == Coverage::Complete { of_tree } else { coverage };
            declared::write_unresolved(project, unresolved, &mut graph, root);
            graph.graph.warnings.extend(shortfalls.iter().map(Shortfall::to_string));
            list_gaps(project, &mut graph);
        }
        if remainders.iter().any(|remainder| !self.build.projects[remainder.id].gaps.is_empty()) {
            coverage =
                Coverage::Direct(UncheckedReason::UnresolvedTree { remedy: saved_tree::REMEDY });
        }
        graph.graph.platform =
            platform_of(remainders.iter().map(|remainder| &self.build.projects[remainder.id]));
        let mut graph = graph.finish(coverage);
        graph.warnings.dedup();
        graph
    }
}

/// The declarations that no classpath holds or that are for tools, less those that are locked.
fn unresolved<'l>(
    project: &Project,
    locks: impl Iterator<Item = &'l Lock> + Clone,
) -> Vec<(Declaration, Scope)> {
    let has_lock = locks.clone().next().is_some();
    let scope_of = |name: &str| {
        let is_for_build = project.is_build_logic || (has_lock && is_tool(name));
        if is_for_build { Some(Scope::Dev) } else { is_native(name).then(|| scope(name, false)) }
    };
    let configurations = project.configurations.values().filter_map(|configuration| {
        Some((&configuration.declarations, scope_of(&configuration.name)?))
    });
    let all = configurations.chain([(&project.script_classpath, Scope::Dev)]);
    let all = all.flat_map(|(declarations, scope)| {
        declarations.iter().map(move |declaration| (declaration.clone(), scope))
    });
    all.filter(|(declaration, _)| {
        declaration.module().is_some_and(|(module, _)| !locks.clone().any(|lock| lock.has(module)))
    })
    .collect()
}

fn list_gaps(project: &Project, graph: &mut GraphBuilder) {
    let gaps = project.gaps.iter().map(|gap| gap.location.unchecked(gap.scope, &gap.reason));
    let plugins = project.unknown_plugins.iter().map(|Plugin { id, location, .. }| {
        location.unchecked(Scope::Dev, Assumption::HarmlessPlugin(id.clone()))
    });
    let defaults = project.default_versions.iter().map(|(version, location)| {
        location.unchecked(Scope::Dev, Assumption::DefaultVersion(version.clone()))
    });
    let left_out = project
        .left_out_at
        .iter()
        .map(|location| location.unchecked(Scope::Dev, Assumption::NeverBuilt));
    for entry in gaps.chain(plugins).chain(defaults).chain(left_out) {
        if !graph.graph.unchecked.contains(&entry) {
            graph.graph.unchecked.push(entry);
        }
    }
}

/// A version catalog without its build. Any of its libraries may be in use.
pub(super) fn of_catalog(source: &SourceFile) -> Result<Graph, InputError> {
    let file = catalog::read(source)?;
    let mut graph = GraphBuilder::new(&source.path, GRADLE_BUILD, Ecosystem::Maven);
    let root = graph.project(None, Some(source.path.clone()));
    for library in &file.libraries {
        let version = match &library.version {
            VersionSpec::Own(version) => Some(&**version),
            VersionSpec::Reference(key) => {
                file.versions.iter().find(|(known, _)| known == key).map(|(_, version)| version)
            }
        };
        let span = library.location.span;
        match version.and_then(|version| version.wanted()) {
            Some(version) if !version.floats() => {
                let span = version.origin.as_ref().map_or(span, |origin| origin.location.span);
                declared::add_package(
                    &mut graph,
                    root,
                    &library.module,
                    version,
                    span,
                    Scope::Unknown,
                );
            }
            range => {
                _ = graph.unchecked(
                    &library.module.to_string(),
                    range.map(|range| &*range.text),
                    span.line,
                    Some(Scope::Unknown),
                    UncheckedReason::NotLocked,
                )
            }
        }
    }
    let reason = UncheckedReason::NoLockfile {
        problem: "no build script uses this catalog",
        remedy: "check it together with its build",
    };
    Ok(graph.finish(if file.libraries.is_empty() {
        Coverage::Complete
    } else {
        Coverage::Direct(reason)
    }))
}
