//! BOMs as Spring's dependency-management plugin reads them: by Maven's rules, with the project's
//! properties over their own.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::component::{Missing, module_id, pom_exclusions};
use crate::ecosystems::jvm::gradle::model::{Exclusion, ModuleId};
use crate::ecosystems::jvm::pom::{
    Coordinates, Key, MavenConfig, Model, Models, Published, Reactor, Unavailable,
};
use crate::inventory::FileTree;
use crate::system::threads::Memo;

pub(super) type Properties = BTreeMap<String, String>;

#[derive(Default)]
pub(super) struct Bom {
    pub(super) entries: HashMap<ModuleId, BomEntry>,
    /// The names of the properties that it defines.
    pub(super) properties: HashSet<String>,
    pub(super) missing: Option<Missing>,
}

pub(super) struct BomEntry {
    pub(super) version: Arc<str>,
    pub(super) exclusions: Vec<Exclusion>,
    /// The property whose value is this version.
    pub(super) property: Option<Arc<str>>,
}

/// Reads each BOM once for each set of properties.
pub(super) struct Boms<'a> {
    tree: &'a FileTree,
    repository: &'a dyn Published,
    known: Memo<(Coordinates, Properties), Arc<Bom>>,
}

impl<'a> Boms<'a> {
    pub(super) fn new(tree: &'a FileTree, repository: &'a dyn Published) -> Self {
        Self { tree, repository, known: Memo::default() }
    }

    pub(super) fn get(&self, id: &Coordinates, properties: &Properties) -> Arc<Bom> {
        self.known.get((id.clone(), properties.clone()), || {
            let unknown = |cause| Bom { missing: Some(Missing::Bom(cause)), ..Bom::default() };
            Arc::new(self.load(id, properties).unwrap_or_else(unknown))
        })
    }

    fn load(&self, id: &Coordinates, properties: &Properties) -> Result<Bom, Unavailable> {
        let reactor = Reactor::empty(self.tree, MavenConfig::with_properties(properties.clone()));
        let models = Models::new(&reactor, self.repository);
        let model_of = |id: &Coordinates| {
            let model = models.of(&self.repository.pom(id)?);
            model.map_err(|error| Unavailable::Unreadable(error.cause))
        };
        let model = model_of(id)?;
        let written = written_properties(&model);
        let imports = model.boms.iter().filter_map(|import| {
            Some((model_of(&import.id()).ok()?, &import.version, written.get(&import.key)?))
        });
        let imports: Vec<_> = imports.collect();
        let mut entries = HashMap::default();
        for entry in model.all_managed().filter(|entry| entry.key.classifier.is_empty()) {
            // What an imported BOM releases under its own version moves with the import.
            let of_import = || {
                let mut same = imports.iter().filter(|(_, version, _)| **version == entry.version);
                Some(same.find(|(bom, ..)| bom.managed(&entry.key).is_some())?.2)
            };
            let module = module_id(&entry.key.group, &entry.key.artifact);
            entries.entry(module).or_insert_with(|| BomEntry {
                version: entry.version.clone(),
                exclusions: pom_exclusions(&entry.exclusions),
                property: written.get(&entry.key).or_else(of_import).cloned(),
            });
        }
        entries.retain(|_, entry| !entry.version.is_empty());
        let defined = model.lineage.iter().flat_map(|pom| pom.body.properties.keys().cloned());
        let missing = model.missing_poms.first().cloned().map(Missing::Ancestor);
        Ok(Bom { entries, properties: defined.collect(), missing })
    }
}

/// For each managed entry whose version is written as one `${property}`, that property.
fn written_properties(model: &Model) -> HashMap<Key, Arc<str>> {
    let declarations = model.lineage.iter().rev().flat_map(|pom| &pom.body.managed);
    let properties = declarations.filter_map(|declaration| {
        let name = declaration.version.text.strip_prefix("${")?.strip_suffix('}')?;
        let is_property = !name.contains('}') && !name.starts_with("project.");
        is_property.then(|| (declaration.key.clone(), name.into()))
    });
    properties.collect()
}
