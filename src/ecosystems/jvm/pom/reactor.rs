//! The repository's own POMs, and how they belong together as parents and modules.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};

use super::document::{Coordinates, Document, Parent};
use super::profile::{Build, Options};
use super::properties::Lineage;
use super::{MAX_ANCESTORS, accepts, error_at};
use crate::inventory::{FileTree, Inventory};
use crate::model::{Ecosystem, Scope, Unchecked, UncheckedReason};
use crate::syntax::InputError;
use crate::system::paths::{folder_of, normalize};

#[derive(Clone)]
pub(crate) struct Reactor<'a> {
    pub(crate) tree: &'a FileTree,
    files: BTreeMap<PathBuf, Result<Arc<Document>, InputError>>,
    /// For each module, the POM that lists it.
    aggregators: HashMap<PathBuf, PathBuf>,
    /// By artifact, with properties filled in.
    by_artifact: HashMap<Arc<str>, Vec<(Coordinates, PathBuf)>>,
    /// By folder.
    options: HashMap<PathBuf, Option<Arc<Options>>>,
    no_options: Arc<Options>,
    /// The POMs that were asked for and their modules.
    selected: BTreeSet<PathBuf>,
    /// What was wrong with those, and the modules that they list in vain.
    pub(crate) faults: Inventory,
}

impl<'a> Reactor<'a> {
    /// Reads these POMs, and the others of their builds.
    pub(crate) fn load(tree: &'a FileTree, paths: &[PathBuf]) -> Self {
        let mut reactor = Self {
            tree,
            files: BTreeMap::new(),
            aggregators: HashMap::new(),
            by_artifact: HashMap::new(),
            options: HashMap::new(),
            no_options: Arc::default(),
            selected: BTreeSet::new(),
            faults: Inventory::default(),
        };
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

    fn open(&mut self, path: &Path, pending: &mut Vec<PathBuf>) {
        let document = self.tree.open(path).and_then(|source| match source {
            None => Err(InputError::new(path, "no such file or folder")),
            Some(source) if source.text.trim().is_empty() => Err(source.error("the file is empty")),
            Some(source) => Document::parse(&source, true).map(Arc::new),
        });
        self.files.insert(path.to_owned(), document.clone());
        let Ok(document) = document else { return };

        let mut related = Vec::from_iter(self.parent_path(&document));
        for folder in self.tree.folders_from(folder_of(path)) {
            related.extend((folder != folder_of(path)).then(|| folder.join("pom.xml")));
            if !self.options.contains_key(&folder) {
                let options = Options::in_folder(self.tree, &folder);
                let options = options.map_err(|error| self.faults.errors.push(error));
                self.options.insert(folder, options.ok().flatten().map(Arc::new));
            }
        }
        let sections = document.profiles.iter().map(|it| &it.body).chain([&document.body]);
        for module in sections.flat_map(|it| &it.modules) {
            let module = self.pom_at(path, &module.text);
            self.aggregators.entry(module.clone()).or_insert_with(|| path.to_owned());
            related.push(module);
        }
        pending.extend(related.into_iter().filter(|it| self.has(it)));
    }

    fn has(&self, path: &Path) -> bool {
        self.files.contains_key(path) || (self.tree.is_file(path) && self.tree.contains(path))
    }

    /// The POM that a path in another POM means: a file, or the `pom.xml` of a folder.
    fn pom_at(&self, from: &Path, written: &str) -> PathBuf {
        let path = normalize(&folder_of(from).join(written.replace('\\', "/")));
        if self.tree.is_file(&path) { path } else { path.join("pom.xml") }
    }

    pub(crate) fn parent_path(&self, document: &Document) -> Option<PathBuf> {
        let written = document.parent.as_ref()?.relative_path.as_deref().unwrap_or("../pom.xml");
        (document.local && !written.is_empty()).then(|| self.pom_at(&document.path, written))
    }

    fn index(&mut self) {
        let documents: Vec<_> = self.files.values().flatten().cloned().collect();
        // First as written, so that parents can be found; then with the parents' properties.
        for filled in [false, true] {
            let mut index = HashMap::<_, Vec<_>>::new();
            for document in &documents {
                let id = filled.then(|| {
                    let lineage = self.local_lineage(document, |it| self.parent(it).ok()?);
                    Lineage::new(&lineage, &self.build(document)).id().ok()
                });
                let id = id.flatten().unwrap_or_else(|| document.id.clone());
                index.entry(id.artifact.clone()).or_default().push((id, document.path.clone()));
            }
            self.by_artifact = index;
        }
    }

    fn select(&mut self, paths: &[PathBuf]) {
        let mut pending = paths.to_vec();
        while let Some(path) = pending.pop() {
            if !self.selected.insert(path.clone()) {
                continue;
            }
            let document = match self.files.get(&path).cloned() {
                Some(Ok(document)) => document,
                other => {
                    self.faults.errors.extend(other.and_then(Result::err));
                    continue;
                }
            };
            for module in
                self.build(&document).sections(&document).iter().flat_map(|it| &it.modules)
            {
                let target = self.pom_at(&path, &module.text);
                if self.has(&target) {
                    pending.push(target);
                } else if self.tree.contains(&target) {
                    self.faults.unchecked.push(Unchecked {
                        is_matched: false,
                        file: path.clone(),
                        line: Some(module.span.line),
                        ecosystem: Some(Ecosystem::Maven),
                        package: None,
                        requirement: None,
                        scope: Scope::Unknown,
                        reason: UncheckedReason::OfFormat(format!(
                            "its module {} has no pom.xml",
                            module.text
                        )),
                    });
                } else {
                    let cause = format!("module {} is outside the repository", module.text);
                    self.faults.errors.push(error_at(&document, module.span, cause));
                }
            }
        }
    }

    /// The readable POMs among those asked for and their modules, in path order.
    pub(crate) fn selected(&self) -> Vec<&Arc<Document>> {
        self.selected.iter().filter_map(|path| self.document(path)).collect()
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().map(PathBuf::as_path)
    }

    /// Puts an edited POM in place of the one that was read. It must list the same modules.
    pub(crate) fn replace(&mut self, document: Document) {
        self.files.insert(document.path.clone(), Ok(Arc::new(document)));
    }

    pub(crate) fn document(&self, path: &Path) -> Option<&Arc<Document>> {
        self.files.get(path)?.as_ref().ok()
    }

    pub(crate) fn build<'s>(&'s self, document: &'s Document) -> Build<'s> {
        if !document.local {
            return Build { options: &self.no_options, folder: None };
        }
        let folder = folder_of(&document.path);
        let folders =
            std::iter::successors(Some(folder.to_owned()), |it| Some(normalize(&it.join(".."))));
        let known = folders.take(MAX_ANCESTORS).map_while(|it| self.options.get(&it));
        let options = known.flatten().next().unwrap_or(&self.no_options);
        Build { options, folder: Some((self.tree, folder)) }
    }

    /// A local POM's parent, if that is local too. An unreadable file in its place is an error.
    pub(crate) fn parent(
        &self,
        child: &Arc<Document>,
    ) -> Result<Option<Arc<Document>>, InputError> {
        let Some(parent) = child.parent.as_ref().filter(|_| child.local) else { return Ok(None) };
        if let Some(Err(error)) = self.parent_path(child).and_then(|it| self.files.get(&it)) {
            return Err(error.clone());
        }
        Ok(self.parent_by_path(child).or_else(|| self.sibling(child, &parent.id).cloned()))
    }

    fn parent_by_path(&self, child: &Arc<Document>) -> Option<Arc<Document>> {
        let found = self.document(&self.parent_path(child)?)?;
        is_parent(child.parent.as_ref()?, &found.id).then(|| found.clone())
    }

    fn local_lineage(
        &self,
        document: &Arc<Document>,
        parent: impl Fn(&Arc<Document>) -> Option<Arc<Document>>,
    ) -> Vec<Arc<Document>> {
        std::iter::successors(Some(document.clone()), parent).take(MAX_ANCESTORS).collect()
    }

    /// The module with these coordinates in the same build as `from`. A POM that merely lies in
    /// the repository, such as a test's, never stands in for a published one.
    pub(crate) fn sibling(&self, from: &Arc<Document>, id: &Coordinates) -> Option<&Arc<Document>> {
        let candidates = self.by_artifact.get(&id.artifact).filter(|_| from.local)?;
        let lineage = self.local_lineage(from, |it| self.parent_by_path(it));
        let builds: Vec<_> = lineage.iter().map(|it| self.top_aggregator(&it.path)).collect();
        let (_, path) = candidates.iter().find(|(found, path)| {
            found.group == id.group
                && (id.version.is_empty() || accepts(&id.version, &found.version))
                && builds.contains(&self.top_aggregator(path))
        })?;
        self.document(path)
    }

    fn top_aggregator<'s>(&'s self, path: &'s Path) -> &'s Path {
        let up = |path: &&'s Path| self.aggregators.get(*path).map(PathBuf::as_path);
        std::iter::successors(Some(path), up).take(MAX_ANCESTORS).last().unwrap_or(path)
    }
}

/// Maven 4 lets a module leave out its parent's coordinates, and `${revision}` is set later.
fn is_parent(parent: &Parent, found: &Coordinates) -> bool {
    let wanted = &parent.id;
    let open = |version: &str| version.is_empty() || version.contains("${");
    (wanted.group.is_empty() || wanted.group == found.group)
        && (wanted.artifact.is_empty() || wanted.artifact == found.artifact)
        && (open(&wanted.version)
            || open(&found.version)
            || accepts(&wanted.version, &found.version))
}
