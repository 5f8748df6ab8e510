//! Where each installed package's version is set, and what else is set there.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::edit::{Label, Place, Site};
use super::releases::Releases;
use crate::ecosystems::jvm::pom::{Key, Model, Models, POM, Reactor, Unpublished};
use crate::ecosystems::jvm::resolve::Repository;
use crate::model::{Graph, Package, VersionSource, VersionSourceKind};
use crate::plan::Context;
use crate::syntax::SourceFile;
use crate::syntax::text::Span;
use crate::syntax::xml::Element;

/// A graph's index and a package's index in it.
pub(crate) type At = (usize, usize);

pub(crate) struct Sites<'a> {
    graphs: &'a [Graph],
    pub(crate) releases: Releases<'a>,
    pub(crate) reactor: Reactor<'a>,
    /// For each module's graph, what the repository's own POMs say.
    pub(crate) models: BTreeMap<usize, Arc<Model>>,
    /// The text of each POM, and the path to each version in it.
    files: HashMap<PathBuf, (SourceFile, HashMap<Span, Vec<Label>>)>,
    by_name: HashMap<&'a str, Vec<At>>,
    setters: HashMap<At, Site>,
    governed: BTreeMap<Site, Vec<At>>,
}

impl<'a> Sites<'a> {
    pub(crate) fn new(context: &Context<'a>, repository: Option<&'a Repository<'a>>) -> Self {
        let (tree, graphs) = (context.tree, &context.scan.inventory.graphs.raw[..]);
        let releases = Releases(repository.filter(|_| context.options.registries.is_some()));
        let modules = || graphs.iter().enumerate().filter(|it| it.1.format == POM);
        let reactor =
            Reactor::load(tree, &modules().map(|it| it.1.file.clone()).collect::<Vec<_>>());
        let local = Models::new(&reactor, &Unpublished);
        let model = |graph: &Graph| local.of(reactor.document(&graph.file)?).ok();
        let models = modules().filter_map(|(at, graph)| Some((at, model(graph)?))).collect();
        let files = reactor.paths().filter_map(|path| {
            let source = tree.open(path).ok()??;
            let mut paths = HashMap::new();
            index(&source, &Element::parse(&source).ok()?, &mut Vec::new(), &mut paths);
            Some((path.to_owned(), (source, paths)))
        });
        let (files, by_name) = (files.collect(), HashMap::new());
        let (setters, governed) = Default::default();
        let mut sites =
            Self { graphs, releases, reactor, models, files, by_name, setters, governed };
        for (graph, module) in modules() {
            for (package, installed) in module.packages.iter().enumerate() {
                sites.by_name.entry(&installed.name).or_default().push((graph, package));
                if let Some(site) = sites.find_setter((graph, package)) {
                    sites.governed.entry(site.clone()).or_default().push((graph, package));
                    sites.setters.insert((graph, package), site);
                }
            }
        }
        sites
    }

    pub(crate) fn package(&self, (graph, package): At) -> &'a Package {
        &self.graphs[graph].packages[package]
    }

    pub(crate) fn text(&self, file: &Path) -> Option<&str> {
        Some(&self.files.get(file)?.0.text)
    }

    /// The text in the repository that sets a package's version, if any does.
    pub(crate) fn setter(&self, at: At) -> Option<&Site> {
        self.setters.get(&at)
    }

    /// Whether the package moves with a parent or BOM that also sets the versions of what it
    /// needs. Forcing it ahead of that would leave those behind.
    pub(crate) fn is_platform(&self, at: At) -> bool {
        self.setter(at).is_some_and(|site| {
            self.parent(at.0).is_some_and(|parent| parent.0 == *site)
                || (self.package(at).name.starts_with("org.springframework.boot:")
                    && self.is_loose(at))
        })
    }

    fn find_setter(&self, at: At) -> Option<Site> {
        let (package, model) = (self.package(at), self.models.get(&at.0)?);
        // Spring Boot's own artifacts, for one, move with the parent.
        let with_parent = self.parent(at.0).filter(|(_, name, version)| {
            name.split(':').next() == package.name.split(':').next()
                && *version == package.version.as_str()
                && package
                    .version_source
                    .as_ref()
                    .is_none_or(|it| matches!(it.kind, VersionSourceKind::InheritedProperty(_)))
                && self.is_loose(at)
        });
        match (with_parent, &package.version_source) {
            (Some((site, ..)), _) => Some(site),
            (None, Some(setter)) => self.site(setter),
            (None, None) => self.written(&model.document().path, package.span).filter(|site| {
                package.direct
                    && matches!(&site.place, Place::Written { path, .. } if path.len() > 2)
            }),
        }
    }

    pub(crate) fn site(&self, setter: &VersionSource) -> Option<Site> {
        match &setter.kind {
            VersionSourceKind::InheritedProperty(name) => {
                Some(Site { file: setter.file.clone(), place: Place::Property(name.clone()) })
            }
            _ => self.written(&setter.file, setter.span),
        }
    }

    fn written(&self, file: &Path, span: Span) -> Option<Site> {
        let path = self.files.get(file)?.1.get(&span)?.clone();
        Some(Site { file: file.to_owned(), place: Place::Written { line: span.line, path } })
    }

    /// The site, name and version of a module's nearest published ancestor.
    pub(crate) fn parent(&self, graph: usize) -> Option<(Site, String, &str)> {
        let top = self.models.get(&graph)?.lineage.last()?;
        let parent = top.parent.as_ref()?;
        Some((self.written(&top.path, parent.span)?, parent.id.name(), &parent.id.version))
    }

    /// A module's POM and its ancestors in the repository, nearest first.
    pub(crate) fn lineage(&self, graph: usize) -> impl Iterator<Item = &Path> {
        self.models.get(&graph).into_iter().flat_map(|it| &it.lineage).map(|it| it.path.as_path())
    }

    /// Whether a new entry in `dependencyManagement` would decide the package's version.
    pub(crate) fn is_loose(&self, at: At) -> bool {
        let package = self.package(at);
        let (Some(model), Some((group, artifact))) =
            (self.models.get(&at.0), package.name.split_once(':'))
        else {
            return false;
        };
        let key = Key::new([group, artifact, "jar", ""].map(Arc::from));
        let declared = model.dependencies.iter().find(|it| it.key == key);
        model.managed(&key).is_none_or(|it| it.version.is_empty())
            && (!package.direct || declared.is_some_and(|it| it.version.is_empty()))
    }

    /// Every package that moves when the site is written.
    pub(crate) fn governed(&self, site: &Site) -> Vec<At> {
        let Place::Managed(name) = &site.place else {
            return self.governed.get(site).cloned().unwrap_or_default();
        };
        let copies = self.by_name.get(name.as_str()).into_iter().flatten().copied();
        copies
            .filter(|&at| self.lineage(at.0).any(|it| it == site.file) && self.is_loose(at))
            .collect()
    }

    /// The modules whose trees can change with these files.
    pub(crate) fn readers(&self, files: &BTreeSet<&Path>) -> Vec<usize> {
        let inherits = |graph: usize| self.lineage(graph).any(|it| files.contains(it));
        let heirs: BTreeSet<&Path> = self
            .models
            .keys()
            .filter(|&&it| inherits(it))
            .map(|&it| self.graphs[it].file.as_path())
            .collect();
        let reads = |graph: &Graph| {
            let siblings = graph.projects.iter().filter_map(|it| it.manifest.as_deref());
            let setters = graph
                .packages
                .iter()
                .filter_map(|it| Some(it.version_source.as_ref()?.file.as_path()));
            siblings.chain(setters).any(|it| heirs.contains(it) || files.contains(it))
        };
        self.models.keys().copied().filter(|&it| reads(&self.graphs[it])).collect()
    }
}

fn index(
    source: &SourceFile,
    holder: &Element,
    path: &mut Vec<Label>,
    out: &mut HashMap<Span, Vec<Label>>,
) {
    for child in
        holder.children.iter().filter(|it| it.name != "build" || holder.name == "properties")
    {
        path.push(Label::of(child));
        if child.name == "version" || holder.name == "properties" {
            out.insert(source.span(child.text_range.clone()), path.clone());
        } else {
            index(source, child, path, out);
        }
        path.pop();
    }
}
