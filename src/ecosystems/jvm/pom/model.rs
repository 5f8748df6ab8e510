//! The effective POM: parents merged in, properties filled, BOMs imported, versions managed.

use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashMapExt};
use itertools::Itertools;

use super::coordinates::or;
use super::document::{Declaration, Section};
use super::properties::Lineage;
use super::{Coordinates, Exclusion, Key, MAX_ANCESTORS, Pom, Published, Reactor, Unavailable};
use crate::model::{VersionSource, VersionSourceKind};
use crate::syntax::InputError;
use crate::syntax::text::Span;
use crate::system::threads::lock;

/// A declaration with its properties filled in.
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

impl Dependency {
    pub(crate) fn id(&self) -> Coordinates {
        self.key.with_version(self.version.clone())
    }
}

/// An entry of `dependencyManagement`. What it leaves open is empty.
pub(crate) struct Managed<'a> {
    pub(crate) version: &'a Arc<str>,
    pub(crate) scope: &'a Arc<str>,
    pub(crate) exclusions: &'a [Exclusion],
    pub(crate) version_source: Option<&'a Arc<VersionSource>>,
}

/// A parent or BOM that could not be had, so that the model may lack versions and dependencies.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{role} {id}, whose POM {cause}")]
pub(crate) struct MissingPom {
    pub(crate) role: Role,
    pub(crate) id: Coordinates,
    pub(crate) cause: Unavailable,
    pub(crate) span: Span,
}

/// What one POM is to another that needs it.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Role {
    #[error("parent")]
    Parent,
    #[error("BOM")]
    Bom,
}

type ManagedEntries = HashMap<Key, Dependency>;

/// The `dependencyManagement` of one POM and its ancestors.
#[derive(Clone, Debug)]
struct Import {
    table: Arc<ManagedEntries>,
    /// The BOM and what sets its version. Entries of its group and version are released with it.
    bom: Option<(Coordinates, Arc<VersionSource>)>,
}

/// An effective POM.
#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) id: Coordinates,
    /// The POM, then its ancestors.
    pub(crate) lineage: Vec<Arc<Pom>>,
    pub(crate) dependencies: Vec<Dependency>,
    /// The imports of the POM and its ancestors.
    pub(crate) boms: Vec<Dependency>,
    pub(crate) relocation: Option<Coordinates>,
    pub(crate) missing_poms: Vec<MissingPom>,
    /// Its own `dependencyManagement`, then every imported one. The first entry found wins.
    management: Vec<Import>,
}

impl Model {
    pub(crate) fn document(&self) -> &Arc<Pom> {
        &self.lineage[0]
    }

    /// Every entry of `dependencyManagement` that no earlier one hides.
    pub(crate) fn all_managed(&self) -> impl Iterator<Item = &Dependency> {
        let tables = self.management.iter().flat_map(|import| {
            import.table.values().sorted_unstable_by_key(|entry| {
                (&entry.key.group, &entry.key.artifact, &entry.key.classifier, &entry.key.kind)
            })
        });
        tables.unique_by(|entry| &entry.key)
    }

    /// What `dependencyManagement` says about a dependency.
    pub(crate) fn managed(&self, key: &Key) -> Option<Managed<'_>> {
        self.management.iter().find_map(|import| {
            let entry = import.table.get(key)?;
            let bom_source = import.bom.as_ref().and_then(|(bom, source)| {
                (bom.version == entry.version && key.group.starts_with(&*bom.group))
                    .then_some(source)
            });
            Some(Managed {
                version: &entry.version,
                scope: &entry.scope,
                exclusions: &entry.exclusions,
                version_source: bom_source.or(entry.version_source.as_ref()),
            })
        })
    }
}

/// Builds effective POMs, each once.
pub(crate) struct Models<'a> {
    pub(crate) reactor: &'a Reactor<'a>,
    published: &'a dyn Published,
    of_local: ModelCache,
    /// These never depend on the scanned files, so they outlast edits to those.
    of_published: Arc<ModelCache>,
}

/// By the address of the document, which the model keeps alive.
type ModelCache = Mutex<HashMap<usize, Arc<Model>>>;

impl<'a> Models<'a> {
    pub(crate) fn new(reactor: &'a Reactor<'a>, published: &'a dyn Published) -> Self {
        Self { reactor, published, of_local: ModelCache::default(), of_published: Arc::default() }
    }

    /// Models for an edited copy of the reactor, which share those of published POMs.
    pub(crate) fn for_edited(&self, reactor: &'a Reactor<'a>) -> Self {
        Self { of_published: self.of_published.clone(), ..Self::new(reactor, self.published) }
    }

    pub(crate) fn of(&self, document: &Arc<Pom>) -> Result<Arc<Model>, InputError> {
        self.cached(document, &[])
    }

    /// A module of the same build as `from`, or else a published POM.
    pub(crate) fn find(&self, from: &Arc<Pom>, id: &Coordinates) -> Result<Arc<Pom>, Unavailable> {
        self.reactor.sibling(from, id).cloned().map_or_else(|| self.published.pom(id), Ok)
    }

    /// `importers` is the chain of POMs whose BOM imports led here.
    fn cached(
        &self,
        document: &Arc<Pom>,
        importers: &[Arc<Pom>],
    ) -> Result<Arc<Model>, InputError> {
        let address = Arc::as_ptr(document).addr();
        let cache = if document.local { &self.of_local } else { &self.of_published };
        if let Some(model) = lock(cache).get(&address) {
            return Ok(model.clone());
        }
        let model = Arc::new(self.build(document, importers)?);
        Ok(lock(cache).entry(address).or_insert(model).clone())
    }

    fn build(&self, document: &Arc<Pom>, importers: &[Arc<Pom>]) -> Result<Model, InputError> {
        let (documents, missing) = self.lineage(document)?;
        let lineage = Lineage::new(&documents, &self.reactor.profile_context(document));
        let id = lineage.id()?;
        let relocation = document.relocation.as_ref();
        let relocation = relocation.map(|to| lineage.coordinates(to, document, Span::default()));
        let mut managed = inherit(&lineage, |section| &section.managed)?;
        let is_import = |dep: &mut Dependency| &*dep.scope == "import" && &*dep.key.kind == "pom";
        let boms: Vec<_> = managed.extract_if(.., is_import).collect();
        let mut table = ManagedEntries::with_capacity(managed.len());
        for entry in managed {
            // Maven's importer keeps the last of two equal keys; without it the first is found.
            if !boms.is_empty() || !table.contains_key(&entry.key) {
                table.insert(entry.key.clone(), entry);
            }
        }
        let mut model = Model {
            relocation: relocation.transpose()?.map(|to| to.or(&id)).filter(|to| *to != id),
            id,
            lineage: documents.clone(),
            dependencies: Vec::new(),
            boms,
            missing_poms: Vec::from_iter(missing),
            management: vec![Import { table: Arc::new(table), bom: None }],
        };
        self.import(&mut model, importers)?;

        for mut dependency in inherit(&lineage, |section| &section.dependencies)? {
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

    /// The POM and its ancestors, and the parent at which they end if that is missing.
    fn lineage(
        &self,
        document: &Arc<Pom>,
    ) -> Result<(Vec<Arc<Pom>>, Option<MissingPom>), InputError> {
        let span = document.parent.as_ref().map(|parent| parent.span).unwrap_or_default();
        let mut lineage = vec![document.clone()];
        while let Some(child) = lineage.last()
            && let Some(parent) = &child.parent
        {
            let local = self.reactor.parent(child)?;
            match local.map_or_else(|| self.published.pom(&parent.id), Ok) {
                Ok(next) => {
                    refuse_cycle("parents", &lineage, &next)
                        .map_err(|cause| document.error_at(span, cause))?;
                    lineage.push(next);
                }
                Err(cause) => {
                    let id = parent.id.clone();
                    return Ok((lineage, Some(MissingPom { role: Role::Parent, id, cause, span })));
                }
            }
        }
        Ok((lineage, None))
    }

    /// Adds the `dependencyManagement` of each of the model's BOMs to its own.
    fn import(&self, model: &mut Model, importers: &[Arc<Pom>]) -> Result<(), InputError> {
        let document = model.document().clone();
        let importers = [importers, std::slice::from_ref(&document)].concat();
        let ids = model.boms.iter().map(Dependency::id).collect_vec();
        let outside = ids.iter().filter(|id| self.reactor.sibling(&document, id).is_none());
        self.published.prefetch(&outside.cloned().collect_vec());

        for (bom, id) in model.boms.iter().zip(ids) {
            let found = match self.find(&document, &id) {
                Ok(found) => found,
                Err(cause) => {
                    model.missing_poms.push(MissingPom {
                        role: Role::Bom,
                        id,
                        cause,
                        span: bom.span,
                    });
                    continue;
                }
            };
            refuse_cycle("BOM imports", &importers, &found)
                .map_err(|cause| document.error_at(bom.span, cause))?;
            let imported = self.cached(&found, &importers)?;
            // Whatever is missing would win over this BOM, so its versions cannot be trusted.
            let usable = if model.missing_poms.is_empty() { &imported.management[..] } else { &[] };
            let this_bom = bom.version_source.as_ref().filter(|_| !found.local).map(|source| {
                let mut source = VersionSource::clone(source);
                if source.kind == VersionSourceKind::Version {
                    source.kind = VersionSourceKind::Bom(id.name());
                }
                (id.clone(), Arc::new(source))
            });
            for (position, Import { table, bom }) in usable.iter().enumerate() {
                if !model.management.iter().any(|known| Arc::ptr_eq(&known.table, table)) {
                    let bom = if position == 0 { &this_bom } else { bom };
                    model.management.push(Import { table: table.clone(), bom: bom.clone() });
                }
            }
            for missing in &imported.missing_poms {
                if !model.missing_poms.iter().any(|known| known.id == missing.id) {
                    model.missing_poms.push(MissingPom { span: bom.span, ..missing.clone() });
                }
            }
        }
        Ok(())
    }
}

/// Refuses to add `next` to a chain of parents or imports that has it already, or is too long.
fn refuse_cycle(what: &str, chain: &[Arc<Pom>], next: &Arc<Pom>) -> anyhow::Result<()> {
    if chain.iter().any(|pom| Arc::ptr_eq(pom, next)) {
        let names = chain.iter().chain([next]).map(|pom| &pom.id).join(" -> ");
        anyhow::bail!("{what} form a cycle: {names}");
    }
    anyhow::ensure!(chain.len() < MAX_ANCESTORS, "{what} go more than {MAX_ANCESTORS} deep");
    Ok(())
}

/// One list from all of the lineage, in Maven's order. A POM's entry hides an ancestor's with the
/// same key as written; within a POM, the last one takes the first one's place.
fn inherit<'a>(
    lineage: &Lineage<'a>,
    list: impl Fn(&'a Section) -> &'a Vec<Declaration>,
) -> Result<Vec<Dependency>, InputError> {
    let mut merged: Vec<(usize, &Declaration)> = Vec::new();
    let sections = lineage.members.iter().flat_map(|(_, sections)| sections);
    let mut places = HashMap::with_capacity(sections.map(|section| list(section).len()).sum());
    for (generation, (_, sections)) in lineage.members.iter().enumerate() {
        for declaration in sections.iter().flat_map(|section| list(section)) {
            let place = *places.entry(&declaration.key).or_insert(merged.len());
            match merged.get_mut(place) {
                None => merged.push((generation, declaration)),
                Some((first, kept)) if *first == generation => *kept = declaration,
                Some(_) => {}
            }
        }
    }
    let mut versions = FilledVersions::new();
    let fill = |(generation, declaration)| fill(lineage, generation, declaration, &mut versions);
    merged.into_iter().map(fill).collect()
}

/// What each version with a `${property}` comes to, and what sets it. Many entries share one.
type FilledVersions<'a> = HashMap<&'a str, (Arc<str>, Option<Arc<VersionSource>>)>;

/// Fills in a declaration of the POM that is `generation` parents up the lineage.
fn fill<'a>(
    lineage: &Lineage<'a>,
    generation: usize,
    declaration: &'a Declaration,
    versions: &mut FilledVersions<'a>,
) -> Result<Dependency, InputError> {
    let (own, (document, _)) = (lineage.own(), &lineage.members[generation]);
    let fill = |text: &Arc<str>| lineage.fill(text, document, declaration.span);
    let exclusions = declaration.exclusions.iter().map(|Exclusion { group, artifact }| {
        Ok(Exclusion { group: fill(group)?, artifact: fill(artifact)? })
    });
    let inherited_from = own.parent.as_ref().filter(|_| generation > 0);
    let written = &declaration.version;
    let (version, version_source) = match versions.get(&*written.text) {
        Some(known) => known.clone(),
        None => {
            let source = own.local.then(|| lineage.version_source(written, document)).flatten();
            let found = (fill(&written.text)?, source.map(Arc::new));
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
        span: inherited_from.map_or(declaration.span, |parent| parent.span),
    })
}
