//! Where each installed package's version is set, and what else is set there.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::edit::{EditLocation, Slot};
use super::pom_layout::Label;
use super::releases::Releases;
use super::scripts::{ScriptProject, is_script};
use crate::ecosystems::jvm::pom::{Key, Model, Models, POM, Reactor, Unpublished};
use crate::ecosystems::jvm::resolve::Repository;
use crate::model::{Graph, GraphId, PackageRef, VersionSource, VersionSourceKind};
use crate::plan::PlanContext;
use crate::syntax::SourceFile;
use crate::syntax::text::Span;
use crate::syntax::xml::Element;

/// The repository's POMs and scripts, indexed by the versions that they set.
pub(super) struct Builds<'a> {
    pub(super) context: &'a PlanContext<'a>,
    pub(super) releases: Releases<'a>,
    pub(super) reactor: Reactor<'a>,
    /// For each module's graph, what the repository's own POMs say.
    pub(super) models: BTreeMap<GraphId, Arc<Model>>,
    pub(super) scripts: BTreeMap<GraphId, ScriptProject>,
    files: HashMap<PathBuf, PomFile>,
    by_name: HashMap<&'a str, Vec<PackageRef>>,
    locations: HashMap<PackageRef, EditLocation>,
    by_location: BTreeMap<EditLocation, Vec<PackageRef>>,
}

struct PomFile {
    /// The path of elements to each version and property.
    paths: HashMap<Span, Vec<Label>>,
}

/// A module's nearest ancestor outside the repository.
pub(super) struct PublishedParent<'a> {
    pub(super) location: EditLocation,
    pub(super) name: String,
    pub(super) version: &'a str,
}

impl<'a> Builds<'a> {
    pub(super) fn new(
        context: &'a PlanContext<'a>,
        repository: Option<&'a Repository<'a>>,
    ) -> Self {
        let (tree, graphs) = (context.tree, &context.scan.inventory.graphs);
        let releases = Releases(repository.filter(|_| context.options.registries.is_some()));
        let modules = || graphs.iter_enumerated().filter(|(_, graph)| graph.format == POM);
        let paths = modules().map(|(_, graph)| graph.file.clone()).collect_vec();
        let reactor = Reactor::load(tree, &paths);
        let local = Models::new(&reactor, &Unpublished);
        let model = |graph: &Graph| local.of(reactor.document(&graph.file)?).ok();
        let models = modules().filter_map(|(id, graph)| Some((id, model(graph)?))).collect();
        let files = reactor.paths().filter_map(|path| {
            let source = tree.open(path).ok()??;
            let mut paths = HashMap::new();
            index(&source, &Element::parse(&source).ok()?, &mut Vec::new(), &mut paths);
            Some((path.to_owned(), PomFile { paths }))
        });
        let files = files.collect();
        let (by_name, locations, by_location) = Default::default();
        let scripts = ScriptProject::all(context, repository);
        let mut builds = Self {
            context,
            releases,
            reactor,
            models,
            scripts,
            files,
            by_name,
            locations,
            by_location,
        };
        let of_scripts = graphs.iter_enumerated().filter(|(_, graph)| is_script(graph.format));
        for (graph, module) in modules().chain(of_scripts) {
            for (package, installed) in module.packages.iter_enumerated() {
                let id = PackageRef { graph, package };
                builds.by_name.entry(&installed.name).or_default().push(id);
                if let Some(location) = builds.find_location(id) {
                    builds.by_location.entry(location.clone()).or_default().push(id);
                    builds.locations.insert(id, location);
                }
            }
        }
        builds
    }

    /// The text in the repository that sets a package's version, if any does.
    pub(super) fn location(&self, id: PackageRef) -> Option<&EditLocation> {
        self.locations.get(&id)
    }

    /// The packages that lead to one. Of a Gradle lockfile, only the scripts tell.
    pub(super) fn ancestors(&self, id: PackageRef) -> Vec<PackageRef> {
        match self.scripts.get(&id.graph) {
            Some(project) => project.ancestors(self.context, id),
            None => self.context.ancestors(id).collect(),
        }
    }

    /// Whether the package moves with a parent or BOM that also sets the versions of what it
    /// needs. Forcing it ahead of that would leave those behind.
    pub(super) fn is_platform(&self, id: PackageRef) -> bool {
        let is_boot = self.context.package(id).name.starts_with("org.springframework.boot:");
        self.location(id).is_some_and(|location| {
            self.published_parent(id.graph).is_some_and(|parent| parent.location == *location)
                || (is_boot && (self.is_manageable(id) || self.scripts.contains_key(&id.graph)))
        })
    }

    fn find_location(&self, id: PackageRef) -> Option<EditLocation> {
        let package = self.context.package(id);
        let source = package.version_source.as_deref();
        if let Some(project) = self.scripts.get(&id.graph) {
            return project.locate(self.context.tree, project.version_source(package)?);
        }
        let model = self.models.get(&id.graph)?;
        // Spring Boot's own artifacts, for one, move with the parent.
        if let Some(parent) = self.published_parent(id.graph)
            && parent.name.split(':').next() == package.name.split(':').next()
            && parent.version == package.version.as_str()
            && source.is_none_or(|it| matches!(it.kind, VersionSourceKind::InheritedProperty(_)))
            && self.is_manageable(id)
        {
            return Some(parent.location);
        }
        match source {
            Some(source) => self.locate(source),
            // A shorter path is the module's own version, or its parent's.
            None => self.existing(&model.document().path, package.span).filter(|found| {
                package.direct
                    && matches!(&found.slot, Slot::Existing { path, .. } if path.len() > 2)
            }),
        }
    }

    /// Where to write a new version so that it replaces that of `source`.
    pub(super) fn locate(&self, source: &VersionSource) -> Option<EditLocation> {
        let VersionSourceKind::InheritedProperty(name) = &source.kind else {
            return self.existing(&source.file, source.span);
        };
        Some(EditLocation { file: source.file.clone(), slot: Slot::NewProperty(name.clone()) })
    }

    fn existing(&self, file: &Path, span: Span) -> Option<EditLocation> {
        let path = self.files.get(file)?.paths.get(&span)?.clone();
        Some(EditLocation { file: file.to_owned(), slot: Slot::Existing { line: span.line, path } })
    }

    pub(super) fn published_parent(&self, graph: GraphId) -> Option<PublishedParent<'_>> {
        let top = self.models.get(&graph)?.lineage.last()?;
        let parent = top.parent.as_ref()?;
        let location = self.existing(&top.path, parent.span)?;
        Some(PublishedParent { location, name: parent.id.name(), version: &parent.id.version })
    }

    /// The files in which a project's versions can be pinned, nearest first: a module's POM and
    /// its ancestors in the repository, or a project's script and the root's.
    pub(super) fn lineage(&self, graph: GraphId) -> impl Iterator<Item = &Path> {
        let documents = self.models.get(&graph).into_iter().flat_map(|model| &model.lineage);
        let scripts = self.scripts.get(&graph).into_iter().flat_map(ScriptProject::lineage);
        documents.map(|document| document.path.as_path()).chain(scripts)
    }

    /// Where a pin of the package goes in one file of its lineage.
    pub(super) fn new_entry(&self, id: PackageRef, file: &Path) -> EditLocation {
        let package = &self.context.package(id).name;
        let Some(project) = self.scripts.get(&id.graph) else {
            return EditLocation::new_entry(file, package);
        };
        let (pin, is_for_all) =
            (project.pin(self.context, id), project.shared.as_deref() == Some(file));
        let slot = Slot::NewEntry { package: package.clone(), pin, is_for_all };
        EditLocation { file: file.to_owned(), slot }
    }

    /// Whether a new pin would decide the package's version.
    pub(super) fn is_manageable(&self, id: PackageRef) -> bool {
        let package = self.context.package(id);
        if self.scripts.contains_key(&id.graph) {
            return !self.location(id).is_some_and(EditLocation::is_existing);
        }
        let Some(model) = self.models.get(&id.graph) else { return false };
        let Some((group, artifact)) = package.name.split_once(':') else { return false };
        let key = Key::new([group, artifact, "jar", ""].map(Arc::from));
        let declared = model.dependencies.iter().find(|dependency| dependency.key == key);
        model.managed(&key).is_none_or(|entry| entry.version.is_empty())
            && (!package.direct || declared.is_some_and(|entry| entry.version.is_empty()))
    }

    /// Every package that moves when a version is written at the location.
    pub(super) fn moved_by(&self, location: &EditLocation) -> Vec<PackageRef> {
        let Slot::NewEntry { package: name, .. } = &location.slot else {
            return self.by_location.get(location).cloned().unwrap_or_default();
        };
        let copies = self.by_name.get(name.as_str()).into_iter().flatten().copied();
        let inherits = |id: PackageRef| {
            self.lineage(id.graph).any(|file| self.new_entry(id, file) == *location)
        };
        copies.filter(|&id| inherits(id) && self.is_manageable(id)).collect()
    }

    /// The Gradle and sbt projects of the builds that these files belong to.
    pub(super) fn affected_scripts(&self, files: &BTreeSet<&Path>) -> Vec<GraphId> {
        let root = |id: GraphId| self.scripts[&id].root();
        let reads = |&id: &GraphId| {
            let packages = self.context.graph(id).packages.iter();
            let sources = packages
                .filter_map(|package| Some(&*self.scripts[&id].version_source(package)?.file));
            self.lineage(id).chain(root(id)).chain(sources).any(|file| files.contains(file))
        };
        let roots: BTreeSet<_> = self.scripts.keys().copied().filter(reads).map(root).collect();
        self.scripts.keys().copied().filter(|&id| roots.contains(&root(id))).collect()
    }

    /// The modules whose trees can change with these files.
    pub(super) fn affected_modules(&self, files: &BTreeSet<&Path>) -> Vec<GraphId> {
        let modules = || self.models.keys().copied();
        let heirs = modules().filter(|&id| self.lineage(id).any(|file| files.contains(file)));
        let heirs: BTreeSet<_> = heirs.map(|id| self.context.graph(id).file.as_path()).collect();
        let is_affected = |&id: &GraphId| {
            let Graph { projects, packages, .. } = self.context.graph(id);
            let siblings = projects.iter().filter_map(|project| project.manifest.as_deref());
            let sources = packages.iter().filter_map(|package| package.version_source.as_ref());
            let mut read = siblings.chain(sources.map(|source| source.file.as_path()));
            read.any(|file| heirs.contains(file) || files.contains(file))
        };
        modules().filter(is_affected).collect()
    }
}

/// Records the path to each version and property below `parent`, outside `<build>`.
fn index(
    source: &SourceFile,
    parent: &Element,
    path: &mut Vec<Label>,
    out: &mut HashMap<Span, Vec<Label>>,
) {
    let in_properties = parent.name == "properties";
    for child in parent.children.iter().filter(|child| in_properties || child.name != "build") {
        path.push(Label::of(child));
        if in_properties || child.name == "version" {
            out.insert(source.span(child.text_range.clone()), path.clone());
        } else {
            index(source, child, path, out);
        }
        path.pop();
    }
}
