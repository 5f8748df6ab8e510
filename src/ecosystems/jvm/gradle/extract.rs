//! Gradle, as the inventory sees it. Scripts and lockfiles are read together, since only the
//! scripts tell whether a lockfile is current and whole.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::evaluate;
use super::graphs::{self, BuildGraphs};
use super::layout::{self, BUILD_SCRIPTS, CATALOG, SETTINGS_SCRIPTS};
use super::lock::{self, Lock, NEBULA, PALANTIR};
use super::model::{Build, GapReason, GradleProjectId};
use super::saved_tree::{self, SavedTree};
use crate::ecosystems::jvm::highest::{Engine, Tool};
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::{Extractor, FileTree, Inventory, Resolver, read_file};
use crate::model::Graph;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

/// Without a repository it finds only the declared dependencies.
pub(crate) struct Gradle(pub(crate) Option<Arc<Repository<'static>>>);

fn is_script(path: &Path) -> bool {
    BUILD_SCRIPTS.iter().chain(&SETTINGS_SCRIPTS).any(|&name| name == file_name(path))
}

impl Extractor for Gradle {
    fn claims(&self, path: &Path) -> bool {
        is_script(path)
            || lock::is_lockfile(path)
            || [CATALOG, saved_tree::FILE_NAME].contains(&file_name(path))
    }

    /// Other tools give their lockfiles these names too.
    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        [NEBULA, PALANTIR].contains(&file_name(path)) && !layout::has_script(tree, folder_of(path))
    }

    /// Reads a file that belongs to no build.
    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        Ok(vec![match file_name(&source.path) {
            CATALOG => graphs::of_catalog(source)?,
            name if name.ends_with(".json") => SavedTree::read(source, tree)?.graph,
            _ => Lock::read(source)?.graph(&[]),
        }])
    }

    fn resolver(&self) -> Option<&dyn Resolver> {
        Some(self)
    }
}

impl Resolver for Gradle {
    fn resolve(&self, tree: &FileTree, files: &[PathBuf]) -> Inventory {
        read_all(tree, files, self.0.as_deref())
    }

    fn read_declared(&self, tree: &FileTree, files: &[PathBuf]) -> Inventory {
        read_all(tree, files, None)
    }

    fn is_resource(&self, path: &Path) -> bool {
        path.iter().tuple_windows().any(|(first, _, third)| first == "src" && third == "resources")
    }

    fn is_lockfile(&self, path: &Path) -> bool {
        !is_script(path)
            && !path.to_string_lossy().trim_end_matches(".kts").ends_with(".gradle")
            && file_name(path) != CATALOG
    }
}

pub(crate) fn read_all(
    tree: &FileTree,
    files: &[PathBuf],
    repository: Option<&Repository>,
) -> Inventory {
    Engine::with(Tool::Gradle, tree, repository, |engine| {
        Gradle(None).read_with(tree, files, engine)
    })
}

impl Gradle {
    /// A root project brings in its whole build. The engine resolves what no lockfile answers for.
    fn read_with(&self, tree: &FileTree, files: &[PathBuf], engine: &Engine) -> Inventory {
        let (mut inventory, mut builds) =
            (Inventory::default(), EvaluatedBuilds::new(engine.repository));
        let mut wanted = BTreeMap::<PathBuf, BTreeSet<GradleProjectId>>::new();
        let mut standalone = Vec::new();
        for file in files {
            let folder = layout::project_folder(file);
            let is_part = !self.is_lockfile(file)
                || file_name(file) == PALANTIR
                || lock::of_project(tree, folder).contains(file);
            match is_part.then(|| builds.locate(tree, folder)).transpose().map(Option::flatten) {
                Ok(Some((root, id))) if tree.is_file(file) => {
                    let is_whole = id == GradleProjectId::default()
                        && (!self.is_lockfile(file) || file_name(file) == PALANTIR);
                    let ids = builds.by_root[&root]
                        .projects
                        .keys()
                        .filter(|&other| is_whole || other == id);
                    wanted.entry(root.clone()).or_default().extend(ids);
                }
                Ok(_) => standalone.push(file),
                Err(error) => inventory.errors.push(error),
            }
        }
        for (root, ids) in wanted {
            if let Some(build) = builds.by_root.remove(&root) {
                engine.for_build(&build.own_repositories(), |engine| {
                    BuildGraphs::new(tree, build, &mut inventory).add(&ids, engine);
                });
            }
        }
        for file in standalone {
            match read_file(tree, file, self) {
                Ok(graphs) => inventory.graphs.extend(graphs),
                Err(error) => inventory.errors.push(error),
            }
        }
        // A build that another includes from outside its folder is also read for itself.
        inventory.graphs =
            inventory.graphs.into_iter().unique_by(|graph| graph.file.clone()).collect();
        inventory
    }
}

/// The builds that have been evaluated, by the folders of their roots.
pub(crate) struct EvaluatedBuilds<'a> {
    by_root: BTreeMap<PathBuf, Build>,
    repository: Option<&'a Repository<'a>>,
}

impl<'a> EvaluatedBuilds<'a> {
    pub(crate) fn new(repository: Option<&'a Repository<'a>>) -> Self {
        Self { by_root: BTreeMap::new(), repository }
    }

    /// The build and the project that a script or a lockfile belongs to.
    pub(crate) fn project_of(
        &mut self,
        tree: &FileTree,
        file: &Path,
    ) -> Option<(&Build, GradleProjectId)> {
        let (root, id) = self.locate(tree, layout::project_folder(file)).ok()??;
        let build = &self.by_root[&root];
        let by_script = build.projects.position(|project| project.script.as_deref() == Some(file));
        Some((build, by_script.unwrap_or(id)))
    }

    /// The build that has a project in this folder. A script that no settings include is a build itself.
    fn locate(
        &mut self,
        tree: &FileTree,
        folder: &Path,
    ) -> Result<Option<(PathBuf, GradleProjectId)>, InputError> {
        let own = layout::has_script(tree, folder).then(|| folder.to_owned());
        let mut is_left_out = false;
        for root in layout::enclosing_builds(tree, folder).into_iter().chain(own) {
            if !self.by_root.contains_key(&root) {
                let mut build = evaluate::read_build(tree, &root, self.repository)?;
                if is_left_out && layout::first_file(tree, &root, &SETTINGS_SCRIPTS).is_none() {
                    mark_if_never_built(&mut build);
                }
                self.by_root.insert(root.clone(), build);
            }
            let found = self.by_root[&root].projects.position(|project| project.folder == folder);
            // Settings may move the root project to another folder.
            if let Some(id) = found.or((root == folder).then(GradleProjectId::default)) {
                return Ok(Some((root, id)));
            }
            is_left_out = self.by_root[&root].has_plain_settings;
        }
        Ok(None)
    }
}

/// A script that the settings above leave out may be run by itself, unless it needs a project.
fn mark_if_never_built(build: &mut Build) {
    let Some(project) = build.projects.first_mut() else { return };
    let missing =
        project.gaps.iter().find(|gap| matches!(gap.reason, GapReason::MissingProject(_)));
    project.left_out_at = missing.map(|gap| gap.location.clone());
    // Like build logic, it ships nothing.
    project.is_build_logic |= project.left_out_at.is_some();
}
