//! The scanned POMs, and how they belong together as parents and modules.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::successors;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use itertools::Itertools;

use super::document::Value;
use super::profile::{MavenConfig, ProfileContext};
use super::properties::Lineage;
use super::{Coordinates, MAX_ANCESTORS, Pom, accepts};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Scope, Unchecked, UncheckedReason};
use crate::syntax::InputError;
use crate::system::paths::{folder_of, normalize};

/// The POMs of the scanned builds. "Reactor" is Maven's word for the modules of a build.
#[derive(Clone)]
pub(crate) struct Reactor<'a> {
    pub(crate) tree: &'a FileTree,
    files: BTreeMap<PathBuf, Result<Arc<Pom>, InputError>>,
    /// For each module, the POM that lists it.
    aggregators: HashMap<PathBuf, PathBuf>,
    /// Each POM's coordinates, with properties filled in.
    by_artifact: HashMap<Arc<str>, Vec<(Coordinates, PathBuf)>>,
    /// The `.mvn/maven.config` of each folder that was searched for one.
    configs: HashMap<PathBuf, Option<Arc<MavenConfig>>>,
    /// For published POMs, and for those that no `maven.config` lies above.
    default_config: Arc<MavenConfig>,
    /// The POMs that were asked for and their modules.
    selected: BTreeSet<PathBuf>,
    pub(super) errors: Vec<InputError>,
    /// The modules that are listed but have no POM.
    pub(super) missing_modules: Vec<Unchecked>,
}

impl<'a> Reactor<'a> {
    /// One with no POM, for reading published ones under these options.
    pub(crate) fn empty(tree: &'a FileTree, config: MavenConfig) -> Self {
        Self {
            tree,
            files: BTreeMap::new(),
            aggregators: HashMap::default(),
            by_artifact: HashMap::default(),
            configs: HashMap::default(),
            default_config: Arc::new(config),
            selected: BTreeSet::new(),
            errors: Vec::new(),
            missing_modules: Vec::new(),
        }
    }

    /// Reads these POMs, and the others of their builds.
    pub(crate) fn load(tree: &'a FileTree, paths: &[PathBuf]) -> Self {
        let mut reactor = Self::empty(tree, MavenConfig::default());
        let mut pending = paths.to_vec();
        while let Some(path) = pending.pop() {
            if !reactor.files.contains_key(&path) {
                reactor.open(&path, &mut pending);
            }
        }
        reactor.index();
        reactor.select(paths);
        reactor
    }

    /// Parses one POM, and adds its parent, its modules and the POMs above it to `pending`.
    fn open(&mut self, path: &Path, pending: &mut Vec<PathBuf>) {
        let document = self.tree.open(path).and_then(|source| match source {
            None => Err(InputError::new(path, "no such file or folder")),
            Some(source) if source.text.trim().is_empty() => Err(source.error("the file is empty")),
            Some(source) => Pom::parse(&source, true).map(Arc::new),
        });
        self.files.insert(path.to_owned(), document.clone());
        let Ok(document) = document else { return };

        let mut related = Vec::from_iter(self.parent_path(&document));
        for folder in self.tree.folders_from(folder_of(path)) {
            related.extend((folder != folder_of(path)).then(|| folder.join("pom.xml")));
            if !self.configs.contains_key(&folder) {
                let config = MavenConfig::in_folder(self.tree, &folder);
                let config = config.map_err(|error| self.errors.push(error));
                self.configs.insert(folder, config.ok().flatten().map(Arc::new));
            }
        }
        let profiles = document.profiles.iter().map(|profile| &profile.body);
        for module in profiles.chain([&document.body]).flat_map(|section| &section.modules) {
            let module = self.pom_at(path, &module.text);
            self.aggregators.entry(module.clone()).or_insert_with(|| path.to_owned());
            related.push(module);
        }
        pending.extend(related.into_iter().filter(|path| self.has(path)));
    }

    fn has(&self, path: &Path) -> bool {
        self.files.contains_key(path) || (self.tree.is_file(path) && self.tree.contains(path))
    }

    /// The POM that a path in another POM means: a file, or the `pom.xml` of a folder.
    fn pom_at(&self, from: &Path, written: &str) -> PathBuf {
        let path = normalize(&folder_of(from).join(written.replace('\\', "/")));
        if self.tree.is_file(&path) { path } else { path.join("pom.xml") }
    }

    /// Where `<relativePath>`, or its default, says that the parent is.
    pub(super) fn parent_path(&self, document: &Pom) -> Option<PathBuf> {
        let written = document.parent.as_ref()?.relative_path.as_deref().unwrap_or("../pom.xml");
        (document.local && !written.is_empty()).then(|| self.pom_at(&document.path, written))
    }

    fn index(&mut self) {
        let documents: Vec<_> = self.files.values().flatten().cloned().collect();
        // First as written, so that parents can be found; then with the parents' properties.
        for filled in [false, true] {
            let mut index = HashMap::<_, Vec<_>>::default();
            for document in &documents {
                let id = filled.then(|| {
                    let lineage = ancestry(document, |pom| self.parent(pom).ok()?);
                    Lineage::new(&lineage, &self.profile_context(document)).id().ok()
                });
                let id = id.flatten().unwrap_or_else(|| document.id.clone());
                index.entry(id.artifact.clone()).or_default().push((id, document.path.clone()));
            }
            self.by_artifact = index;
        }
    }

    /// Selects these POMs and, in turn, their active modules.
    fn select(&mut self, paths: &[PathBuf]) {
        let mut pending = paths.to_vec();
        while let Some(path) = pending.pop() {
            if !self.selected.insert(path.clone()) {
                continue;
            }
            let document = match self.files.get(&path).cloned() {
                Some(Ok(document)) => document,
                other => {
                    self.errors.extend(other.and_then(Result::err));
                    continue;
                }
            };
            let sections = self.profile_context(&document).sections(&document);
            for Value { text: module, span } in sections.iter().flat_map(|body| &body.modules) {
                let target = self.pom_at(&path, module);
                if self.has(&target) {
                    pending.push(target);
                } else if self.tree.contains(&target) {
                    let reason = format!("its module {module} has no pom.xml");
                    self.missing_modules.push(Unchecked {
                        is_matched: false,
                        file: path.clone(),
                        line: Some(span.line),
                        ecosystem: Some(Ecosystem::Maven),
                        package: None,
                        requirement: None,
                        scope: Scope::Unknown,
                        reason: UncheckedReason::OfFormat(reason),
                    });
                } else {
                    let cause = format!("module {module} is outside the repository");
                    self.errors.push(document.error_at(*span, cause));
                }
            }
        }
    }

    /// The readable POMs among those asked for and their modules, in path order.
    pub(crate) fn selected(&self) -> Vec<&Arc<Pom>> {
        self.selected.iter().filter_map(|path| self.document(path)).collect()
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().map(PathBuf::as_path)
    }

    /// Puts an edited POM in place of the one that was read. It must list the same modules.
    pub(crate) fn replace(&mut self, document: Pom) {
        self.files.insert(document.path.clone(), Ok(Arc::new(document)));
    }

    pub(crate) fn document(&self, path: &Path) -> Option<&Arc<Pom>> {
        self.files.get(path)?.as_ref().ok()
    }

    pub(super) fn profile_context<'s>(&'s self, document: &'s Pom) -> ProfileContext<'s> {
        if !document.local {
            return ProfileContext { config: &self.default_config, folder: None };
        }
        let folder = folder_of(&document.path);
        let folders = successors(Some(folder.to_owned()), |dir| Some(normalize(&dir.join(".."))));
        let known = folders.take(MAX_ANCESTORS).map_while(|dir| self.configs.get(&dir));
        let config = known.flatten().next().unwrap_or(&self.default_config);
        ProfileContext { config, folder: Some((self.tree, folder)) }
    }

    /// A local POM's parent, if that is local too. An unreadable file in its place is an error.
    pub(super) fn parent(&self, child: &Arc<Pom>) -> Result<Option<Arc<Pom>>, InputError> {
        let Some(parent) = child.parent.as_ref().filter(|_| child.local) else { return Ok(None) };
        if let Some(Err(error)) = self.parent_path(child).and_then(|path| self.files.get(&path)) {
            return Err(error.clone());
        }
        Ok(self.parent_by_path(child).or_else(|| self.sibling(child, &parent.id).cloned()))
    }

    fn parent_by_path(&self, child: &Pom) -> Option<Arc<Pom>> {
        let found = self.document(&self.parent_path(child)?)?;
        is_parent(&child.parent.as_ref()?.id, &found.id).then(|| found.clone())
    }

    /// The module with these coordinates in the same build as `from`. A POM that merely lies in
    /// the repository, such as a test's, never stands in for a published one.
    pub(crate) fn sibling(&self, from: &Arc<Pom>, id: &Coordinates) -> Option<&Arc<Pom>> {
        let candidates = self.by_artifact.get(&id.artifact).filter(|_| from.local)?;
        let lineage = ancestry(from, |pom| self.parent_by_path(pom));
        let builds = lineage.iter().map(|pom| self.top_aggregator(&pom.path)).collect_vec();
        let (_, path) = candidates.iter().find(|(found, path)| {
            found.group == id.group
                && (id.version.is_empty() || accepts(&id.version, &found.version))
                && builds.contains(&self.top_aggregator(path))
        })?;
        self.document(path)
    }

    /// The POM at the top of the build that lists `path` as a module.
    fn top_aggregator<'s>(&'s self, path: &'s Path) -> &'s Path {
        let up = |path: &&'s Path| self.aggregators.get(*path).map(PathBuf::as_path);
        successors(Some(path), up).take(MAX_ANCESTORS).last().unwrap_or(path)
    }
}

/// A POM and its ancestors, as far as `parent` finds them.
fn ancestry(pom: &Arc<Pom>, parent: impl Fn(&Arc<Pom>) -> Option<Arc<Pom>>) -> Vec<Arc<Pom>> {
    successors(Some(pom.clone()), parent).take(MAX_ANCESTORS).collect()
}

/// Maven 4 lets a module leave out its parent's coordinates, and `${revision}` is set later.
fn is_parent(wanted: &Coordinates, found: &Coordinates) -> bool {
    let is_open = |id: &Coordinates| id.version.is_empty() || id.version.contains("${");
    (wanted.group.is_empty() || wanted.group == found.group)
        && (wanted.artifact.is_empty() || wanted.artifact == found.artifact)
        && (is_open(wanted) || is_open(found) || accepts(&wanted.version, &found.version))
}
