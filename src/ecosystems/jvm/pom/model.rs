//! The effective POM: parents merged in, properties filled, BOMs imported, versions managed.

use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashMapExt};

use super::document::{Coordinates, Declaration, Document, Exclusion, Section, or};
use super::key::Key;
use super::properties::Lineage;
use super::reactor::Reactor;
use super::{MAX_ANCESTORS, error_at};
use crate::model::{VersionSource, VersionSourceKind};
use crate::syntax::InputError;
use crate::syntax::text::Span;
use crate::system::threads::lock;

/// Where the POMs come from that are not in the scanned repository.
pub(crate) trait Published: Sync {
    /// The error says why there is none, in words that follow "its POM".
    fn pom(&self, id: &Coordinates) -> Result<Arc<Document>, String>;

    /// Announces POMs that will be asked for, so that they can be fetched together.
    fn prefetch(&self, _ids: &[Coordinates]) {}
}

#[derive(Clone, Debug)]
pub(crate) struct Dependency {
    pub(crate) key: Key,
    /// Empty if nothing sets it.
    pub(crate) version: Arc<str>,
    /// Empty if nothing sets it.
    pub(crate) scope: Arc<str>,
    pub(crate) optional: bool,
    pub(crate) exclusions: Vec<Exclusion>,
    pub(crate) version_source: Option<Arc<VersionSource>>,
    /// Its place in the model's own file: the declaration, or the `<parent>` that brings it.
    pub(crate) span: Span,
}

/// An entry of `dependencyManagement`. What it leaves open is empty.
pub(crate) struct Managed<'a> {
    pub(crate) version: &'a Arc<str>,
    pub(crate) scope: &'a Arc<str>,
    pub(crate) exclusions: &'a [Exclusion],
    pub(crate) version_source: Option<&'a Arc<VersionSource>>,
}

/// A parent or BOM that could not be had, so that the model may lack versions and dependencies.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    /// `parent` or `BOM`.
    pub(crate) role: &'static str,
    pub(crate) id: Coordinates,
    pub(crate) why: String,
    pub(crate) span: Span,
}

type Table = HashMap<Key, Dependency>;

#[derive(Clone, Debug)]
struct Import {
    table: Arc<Table>,
    /// The BOM and what sets its version. Entries of its group and version are released with it.
    follows: Option<(Coordinates, Arc<VersionSource>)>,
}

#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) id: Coordinates,
    /// The POM, then its ancestors.
    pub(crate) lineage: Vec<Arc<Document>>,
    pub(crate) dependencies: Vec<Dependency>,
    /// The imports of the POM and its ancestors.
    pub(crate) boms: Vec<Dependency>,
    pub(crate) relocation: Option<Coordinates>,
    pub(crate) gaps: Vec<Gap>,
    /// Its own `dependencyManagement`, then every imported one. The first entry found wins.
    management: Vec<Import>,
}

impl Model {
    pub(crate) fn document(&self) -> &Arc<Document> {
        &self.lineage[0]
    }

    /// What `dependencyManagement` says about a dependency.
    pub(crate) fn managed(&self, key: &Key) -> Option<Managed<'_>> {
        self.management.iter().find_map(|import| {
            let entry = import.table.get(key)?;
            let follows = import.follows.as_ref().filter(|(bom, _)| {
                bom.version == entry.version && key.group.starts_with(&*bom.group)
            });
            Some(Managed {
                version: &entry.version,
                scope: &entry.scope,
                exclusions: &entry.exclusions,
                version_source: follows.map(|it| &it.1).or(entry.version_source.as_ref()),
            })
        })
    }
}

/// Builds effective POMs, each once.
pub(crate) struct Models<'a> {
    pub(crate) reactor: &'a Reactor<'a>,
    published: &'a dyn Published,
    of_local: Built,
    /// These never depend on the repository's files, so they outlast edits to those.
    of_published: Arc<Built>,
}

/// By the address of the document, which the model keeps alive.
type Built = Mutex<HashMap<usize, Arc<Model>>>;

impl<'a> Models<'a> {
    pub(crate) fn new(reactor: &'a Reactor<'a>, published: &'a dyn Published) -> Self {
        Self { reactor, published, of_local: Built::default(), of_published: Arc::default() }
    }

    pub(crate) fn for_edited(&self, reactor: &'a Reactor<'a>) -> Self {
        Self { of_published: self.of_published.clone(), ..Self::new(reactor, self.published) }
    }

    pub(crate) fn of(&self, document: &Arc<Document>) -> Result<Arc<Model>, InputError> {
        self.imported(document, &[])
    }

    /// A module of the same build as `from`, or else a published POM.
    pub(crate) fn find(
        &self,
        from: &Arc<Document>,
        id: &Coordinates,
    ) -> Result<Arc<Document>, String> {
        self.reactor.sibling(from, id).cloned().map_or_else(|| self.published.pom(id), Ok)
    }

    fn imported(
        &self,
        document: &Arc<Document>,
        importers: &[Arc<Document>],
    ) -> Result<Arc<Model>, InputError> {
        let address = Arc::as_ptr(document).addr();
        let store = if document.local { &self.of_local } else { &self.of_published };
        let built = || lock(store);
        if let Some(model) = built().get(&address) {
            return Ok(model.clone());
        }
        let model = Arc::new(self.build(document, importers)?);
        Ok(built().entry(address).or_insert(model).clone())
    }

    fn build(
        &self,
        document: &Arc<Document>,
        importers: &[Arc<Document>],
    ) -> Result<Model, InputError> {
        let (documents, gap) = self.lineage(document)?;
        let build = self.reactor.build(document);
        let lineage = Lineage::new(&documents, &build);
        let id = lineage.id()?;
        let relocation = document.relocation.as_ref().map(|to| {
            let to = lineage.coordinates(to, document, Span::default())?;
            Ok(Coordinates {
                group: or(to.group, &id.group),
                artifact: or(to.artifact, &id.artifact),
                version: or(to.version, &id.version),
            })
        });
        let mut managed = inherit(&lineage, |it| &it.managed)?;
        let is_import = |it: &mut Dependency| &*it.scope == "import" && &*it.key.kind == "pom";
        let boms: Vec<_> = managed.extract_if(.., is_import).collect();
        let mut table = Table::with_capacity(managed.len());
        for entry in managed {
            // Maven's importer keeps the last of two equal keys; without it the first is found.
            if !boms.is_empty() || !table.contains_key(&entry.key) {
                table.insert(entry.key.clone(), entry);
            }
        }
        let mut model = Model {
            relocation: relocation.transpose()?.filter(|to| *to != id),
            id,
            lineage: documents.clone(),
            dependencies: Vec::new(),
            boms,
            gaps: Vec::from_iter(gap),
            management: vec![Import { table: Arc::new(table), follows: None }],
        };
        self.import(&mut model, importers)?;

        for mut dependency in inherit(&lineage, |it| &it.dependencies)? {
            if let Some(managed) = model.managed(&dependency.key) {
                if dependency.version.is_empty() {
                    dependency.version = managed.version.clone();
                    dependency.version_source = managed.version_source.cloned();
                }
                dependency.scope = or(dependency.scope, managed.scope);
                if dependency.exclusions.is_empty() {
                    dependency.exclusions = managed.exclusions.to_vec();
                }
            }
            model.dependencies.push(dependency);
        }
        Ok(model)
    }

    fn lineage(
        &self,
        document: &Arc<Document>,
    ) -> Result<(Vec<Arc<Document>>, Option<Gap>), InputError> {
        let span = document.parent.as_ref().map(|it| it.span).unwrap_or_default();
        let mut lineage = vec![document.clone()];
        while let Some(child) = lineage.last()
            && let Some(parent) = &child.parent
        {
            let local = self.reactor.parent(child)?;
            match local.map_or_else(|| self.published.pom(&parent.id), Ok) {
                Ok(next) => {
                    refuse_cycle("parents", &lineage, &next)
                        .map_err(|it| error_at(document, span, it))?;
                    lineage.push(next);
                }
                Err(why) => {
                    let gap = Gap { role: "parent", id: parent.id.clone(), why, span };
                    return Ok((lineage, Some(gap)));
                }
            }
        }
        Ok((lineage, None))
    }

    fn import(&self, model: &mut Model, importers: &[Arc<Document>]) -> Result<(), InputError> {
        let document = model.document().clone();
        let importers = [importers, std::slice::from_ref(&document)].concat();
        let ids: Vec<_> = model.boms.iter().map(|it| it.key.at(it.version.clone())).collect();
        let outside = ids.iter().filter(|id| self.reactor.sibling(&document, id).is_none());
        self.published.prefetch(&outside.cloned().collect::<Vec<_>>());

        for (bom, id) in model.boms.iter().zip(ids) {
            let found = match self.find(&document, &id) {
                Ok(found) => found,
                Err(why) => {
                    model.gaps.push(Gap { role: "BOM", id, why, span: bom.span });
                    continue;
                }
            };
            refuse_cycle("BOM imports", &importers, &found)
                .map_err(|cause| error_at(&document, bom.span, cause))?;
            let imported = self.imported(&found, &importers)?;
            // Whatever is missing would win over this BOM, so its versions cannot be trusted.
            let usable = if model.gaps.is_empty() { &imported.management[..] } else { &[] };
            let follows = bom.version_source.as_ref().filter(|_| !found.local).map(|setter| {
                let mut setter = VersionSource::clone(setter);
                if setter.kind == VersionSourceKind::Version {
                    setter.kind = VersionSourceKind::Bom(id.name());
                }
                (id.clone(), Arc::new(setter))
            });
            for (at, import) in usable.iter().enumerate() {
                if !model.management.iter().any(|it| Arc::ptr_eq(&it.table, &import.table)) {
                    let follows = if at == 0 { &follows } else { &import.follows };
                    model
                        .management
                        .push(Import { table: import.table.clone(), follows: follows.clone() });
                }
            }
            for gap in &imported.gaps {
                if !model.gaps.iter().any(|it| it.id == gap.id) {
                    model.gaps.push(Gap { span: bom.span, ..gap.clone() });
                }
            }
        }
        Ok(())
    }
}

fn refuse_cycle(what: &str, chain: &[Arc<Document>], next: &Arc<Document>) -> Result<(), String> {
    if chain.iter().any(|it| Arc::ptr_eq(it, next)) {
        let names: Vec<_> = chain.iter().chain([next]).map(|it| it.id.to_string()).collect();
        return Err(format!("{what} form a cycle: {}", names.join(" -> ")));
    }
    if chain.len() >= MAX_ANCESTORS {
        return Err(format!("{what} go more than {MAX_ANCESTORS} deep"));
    }
    Ok(())
}

/// One list from all of the lineage, in Maven's order. A POM's entry hides an ancestor's with the
/// same key as written; within a POM, the last one takes the first one's place.
fn inherit<'a>(
    lineage: &Lineage<'a>,
    list: impl Fn(&'a Section) -> &'a Vec<Declaration>,
) -> Result<Vec<Dependency>, InputError> {
    let mut merged: Vec<(usize, &Declaration)> = Vec::new();
    let sections = lineage.members.iter().flat_map(|it| &it.1);
    let mut places = HashMap::with_capacity(sections.map(|it| list(it).len()).sum());
    for (generation, (_, sections)) in lineage.members.iter().enumerate() {
        for declaration in sections.iter().flat_map(|it| list(it)) {
            match places.entry(&declaration.key) {
                Entry::Vacant(place) => {
                    place.insert(merged.len());
                    merged.push((generation, declaration));
                }
                Entry::Occupied(place) if merged[*place.get()].0 == generation => {
                    merged[*place.get()].1 = declaration;
                }
                Entry::Occupied(_) => {}
            }
        }
    }
    let (mut filled, mut versions) = (Vec::with_capacity(merged.len()), Versions::new());
    for (generation, declaration) in merged {
        filled.push(fill(lineage, generation, declaration, &mut versions)?);
    }
    Ok(filled)
}

/// What each version with a `${property}` comes to, and what sets it. Many entries share one.
type Versions<'a> = HashMap<&'a str, (Arc<str>, Option<Arc<VersionSource>>)>;

fn fill<'a>(
    lineage: &Lineage<'a>,
    generation: usize,
    declaration: &'a Declaration,
    versions: &mut Versions<'a>,
) -> Result<Dependency, InputError> {
    let (own, document) = (lineage.members[0].0, lineage.members[generation].0);
    let fill = |text: &Arc<str>| lineage.fill(text, document, declaration.span);
    let exclusions = (declaration.exclusions.iter())
        .map(|it| Ok(Exclusion { group: fill(&it.group)?, artifact: fill(&it.artifact)? }));
    let written = &declaration.version;
    let (version, version_source) = match versions.get(&*written.text) {
        Some(known) => known.clone(),
        None => {
            let setter = own.local.then(|| lineage.setter(written, document)).flatten();
            let found = (fill(&written.text)?, setter.map(Arc::new));
            if written.text.contains("${") {
                versions.insert(&written.text, found.clone());
            }
            found
        }
    };
    Ok(Dependency {
        key: declaration.key.filled(fill)?,
        version,
        scope: fill(&declaration.scope)?,
        optional: fill(&declaration.optional)?.eq_ignore_ascii_case("true"),
        exclusions: exclusions.collect::<Result<_, InputError>>()?,
        version_source,
        span: own.parent.as_ref().filter(|_| generation > 0).map_or(declaration.span, |it| it.span),
    })
}
