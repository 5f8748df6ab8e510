//! Published modules as components, each worked out once.

use std::sync::Arc;

use itertools::Itertools;
use tracing::debug;

use super::component::{Component, Facet, Missing, Need, coordinates, pom_exclusions};
use super::metadata::{Consumer, ModuleMetadata};
use super::tool::Tool;
use crate::ecosystems::jvm::gradle::model::{Category, ModuleId, Usage};
use crate::ecosystems::jvm::pom::{
    Coordinates, Dependency, Model, Models, Pom, Published, Reactor, Unavailable,
};
use crate::ecosystems::jvm::resolve::CONCURRENT_DOWNLOADS;
use crate::system::threads::{Memo, in_parallel};

/// How many of the versions that fit are asked for their date. A mirror that dates them all after
/// `--today` gives the day on which it copied them.
const MAX_DATES: usize = 50;

/// One facet of one version of a module, as one kind of classpath sees it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Release {
    pub(super) module: Arc<ModuleId>,
    pub(super) version: Arc<str>,
    pub(super) facet: Facet,
    pub(super) consumer: Consumer,
}

pub(super) struct Library<'a> {
    pub(super) tool: Tool,
    repository: &'a dyn Published,
    models: Models<'a>,
    components: Memo<Release, Arc<Component>>,
    metadata: Memo<Coordinates, Result<Arc<ModuleMetadata>, Unavailable>>,
}

impl<'a> Library<'a> {
    /// `reactor` has no POM of its own, and decides which profiles are active.
    pub(super) fn new(tool: Tool, reactor: &'a Reactor<'a>, repository: &'a dyn Published) -> Self {
        let models = Models::new(reactor, repository);
        Self { tool, repository, models, components: Memo::default(), metadata: Memo::default() }
    }

    /// Fetches these together.
    pub(super) fn prefetch(&self, releases: impl Iterator<Item = Release>) {
        let is_new = |release: &Release| {
            !self.repository.has_loaded(&coordinates(&release.module, &release.version))
        };
        let new = releases.filter(|release| !self.components.has(release)).filter(is_new);
        in_parallel(&new.collect_vec(), CONCURRENT_DOWNLOADS, |release| self.component(release));
    }

    pub(super) fn component(&self, release: &Release) -> Arc<Component> {
        self.components.get(release.clone(), || {
            let unknown = |missing| Component { missing: Some(missing), ..Component::default() };
            Arc::new(self.load(release).unwrap_or_else(unknown))
        })
    }

    /// Whether the repositories say that there is no such release.
    pub(super) fn lacks(&self, module: &ModuleId, version: &str) -> bool {
        matches!(self.repository.pom(&coordinates(module, version)), Err(Unavailable::NotFound))
    }

    /// The highest version that fits and was out by `--today`.
    pub(super) fn highest(
        &self,
        module: &ModuleId,
        fits: impl Fn(&str) -> bool,
    ) -> Result<String, Unavailable> {
        let listed = self.repository.versions(&module.group, &module.name)?;
        let fitting = listed.iter().map(|version| version.as_str()).filter(|version| fits(version));
        let fitting = fitting.sorted_by(|left, right| self.tool.compare(right, left)).collect_vec();
        let was_out =
            |version: &&&str| !self.repository.is_after_today(&coordinates(module, version));
        let highest = fitting.iter().take(MAX_DATES).find(was_out).or(fitting.first());
        highest.map(|&version| version.to_owned()).ok_or(Unavailable::NoVersionInRange)
    }

    fn load(&self, release: &Release) -> Result<Component, Missing> {
        let id = coordinates(&release.module, &release.version);
        let pom = self.repository.pom(&id).map_err(Missing::Pom)?;
        if self.tool == Tool::Gradle && pom.has_module_metadata {
            match self.metadata(&id) {
                Ok(metadata) => {
                    let Release { module, facet, consumer, .. } = release;
                    if let Some(component) = metadata.component(module, facet, *consumer) {
                        return Ok(component);
                    }
                    debug!("no variant of {id} fits, so its POM is read");
                }
                Err(Unavailable::NotFound) => debug!("{id} has no module metadata after all"),
                Err(cause) => {
                    let missing = Some(Missing::Metadata(cause));
                    return Ok(Component { missing, ..self.of_pom(&pom, release)? });
                }
            }
        }
        self.of_pom(&pom, release)
    }

    fn metadata(&self, id: &Coordinates) -> Result<Arc<ModuleMetadata>, Unavailable> {
        self.metadata.get(id.clone(), || {
            let parsed = ModuleMetadata::parse(&self.repository.module_metadata(id)?);
            parsed.map(Arc::new).map_err(|error| Unavailable::Unreadable(error.to_string()))
        })
    }

    /// A library passes on its dependencies, and a platform its `dependencyManagement`.
    fn of_pom(&self, pom: &Arc<Pom>, release: &Release) -> Result<Component, Missing> {
        let model = self.models.of(pom);
        let model = model.map_err(|error| Missing::Pom(Unavailable::Unreadable(error.cause)))?;
        let missing = model.missing_poms.first().cloned().map(Missing::Ancestor);
        let mut component = Component { missing, ..Component::default() };
        let is_on_classpath = |dependency: &&Dependency| match &*dependency.scope {
            "test" | "provided" | "system" => false,
            "runtime" => release.consumer.usage == Usage::Runtime,
            _ => true,
        };
        if let Some(moved) = relocation(&model) {
            component.dependencies.push(Need { facet: release.facet.clone(), ..moved }.into());
        } else if release.facet.category == Category::Library {
            let passed_on = model.dependencies.iter().filter(|dependency| !dependency.optional);
            for dependency in passed_on.filter(is_on_classpath) {
                match need(dependency) {
                    Some(need) => component.dependencies.push(need),
                    None => {
                        _ = component
                            .missing
                            .get_or_insert(Missing::UndefinedProperty(dependency.id()))
                    }
                }
            }
        } else {
            component.constraints =
                model.all_managed().filter(is_on_classpath).filter_map(need).collect();
        }
        Ok(component)
    }
}

/// The module that this one has moved to. Both stay in the graph.
fn relocation(model: &Model) -> Option<Need> {
    let to = model.relocation.as_ref().filter(|to| to.name() != model.id.name())?;
    Some(Need::published(&to.group, &to.artifact, &to.version))
}

/// `None` if a property in it is not defined.
fn need(Dependency { key, version, exclusions, .. }: &Dependency) -> Option<Arc<Need>> {
    let is_filled = [&key.group, &key.artifact, version].iter().all(|part| !part.contains("${"));
    let need = Need::published(&key.group, &key.artifact, version);
    is_filled.then(|| Need { exclusions: pom_exclusions(exclusions), ..need }.into())
}
