//! Spring's dependency-management plugin: a rule that sets every request for a managed module.

use std::sync::Arc;

use foldhash::HashMap;

use super::bom::{Bom, BomEntry, Boms, Properties};
use super::choice::{Choice, Setter};
use super::component::coordinates;
use super::selector::Selector;
use crate::ecosystems::jvm::gradle::model::{
    BomImport, Configuration, DependencyManagement, Exclusion, Gap, ManagedDependency, ModuleId,
    Target, VersionText,
};

/// The managed versions of one classpath.
pub(super) struct Managed<'a> {
    pub(super) settings: &'a DependencyManagement,
    /// The versions that the classpath's own declarations give.
    declared: HashMap<&'a ModuleId, &'a VersionText>,
    entries: HashMap<&'a ModuleId, &'a ManagedDependency>,
    /// The one that wins comes first.
    pub(super) imports: Vec<(&'a BomImport, Arc<Bom>)>,
}

impl<'a> Managed<'a> {
    pub(super) fn new(
        settings: &'a DependencyManagement,
        hierarchy: &[&'a Configuration],
        boms: &Boms,
    ) -> Self {
        let applies = |name: &Option<String>| {
            name.as_ref().is_none_or(|name| hierarchy.iter().any(|known| known.name == *name))
        };
        // Later entries replace earlier ones, so the nearest configuration comes last.
        let declarations = hierarchy.iter().rev().flat_map(|known| &known.declarations);
        let declared = declarations.filter_map(|declaration| match &declaration.target {
            Target::Module(module, version) => {
                Some((module, version.strictly.as_ref().or(version.require.as_ref())?))
            }
            Target::Project(_) => None,
        });
        let entries = settings.managed.iter().filter(|entry| applies(&entry.configuration));
        let imports = settings.imports.iter().rev().filter(|import| applies(&import.configuration));
        let load = |import: &'a BomImport| {
            let id = coordinates(&import.module, &import.version.text);
            (import, boms.get(&id, &properties(settings, import)))
        };
        let mut imports: Vec<_> = imports.map(load).collect();
        imports.sort_by_key(|(import, _)| import.configuration.is_none());
        let entries = entries.map(|entry| (&entry.module, entry)).collect();
        Self { settings, declared: declared.collect(), entries, imports }
    }

    /// The version that takes the place of `requested`.
    pub(super) fn version(&self, module: &ModuleId, requested: &str) -> Option<Choice> {
        let is_dynamic = |text: &str| Selector::parse(text).is_dynamic();
        match self.declared.get(module) {
            Some(_) if is_dynamic(requested) => return None,
            Some(&declared) if !is_dynamic(&declared.text) && !self.settings.beats_declarations => {
                return Some(declared.into());
            }
            _ => {}
        }
        if let Some(entry) = self.entries.get(module) {
            return Some((&entry.version).into());
        }
        let (import, entry) = self.imported(module)?;
        Some(Choice::new(entry.version.clone(), self.setter(module, import, entry)))
    }

    /// What the management excludes below a module.
    pub(super) fn exclusions(&self, module: &ModuleId) -> impl Iterator<Item = &[Exclusion]> {
        let own = self.entries.get(module).map(|entry| &entry.exclusions[..]);
        own.into_iter().chain(self.imported(module).map(|(_, entry)| &entry.exclusions[..]))
    }

    /// The project's properties that a BOM uses, and whose values are not known.
    pub(super) fn unknown_properties(&self) -> impl Iterator<Item = &'a Gap> {
        self.settings.properties.iter().filter_map(|(name, value)| {
            let is_used = self.imports.iter().any(|(_, bom)| bom.properties.contains(name));
            value.as_ref().err().filter(|_| is_used)
        })
    }

    fn imported(&self, module: &ModuleId) -> Option<(&'a BomImport, &BomEntry)> {
        self.imports.iter().find_map(|(import, bom)| Some((*import, bom.entries.get(module)?)))
    }

    fn setter(&self, module: &ModuleId, import: &BomImport, entry: &BomEntry) -> Setter {
        let written = |version: &VersionText| Choice::from(version).setter;
        let own_value = entry.property.as_deref().and_then(|name| {
            import.properties.get(name).or(self.settings.properties.get(name)?.as_ref().ok())
        });
        let is_released_with_bom =
            *entry.version == import.version.text && module.group.starts_with(&import.module.group);
        match (own_value, &entry.property) {
            (Some(value), _) => written(value),
            _ if is_released_with_bom => written(&import.version),
            (None, Some(name)) => Setter::BomProperty(name.clone()),
            (None, None) => Setter::Other,
        }
    }
}

/// The properties that beat a BOM's own. The plugin leaves the project's `version` out.
fn properties(settings: &DependencyManagement, import: &BomImport) -> Properties {
    let known = settings.properties.iter().filter(|(name, _)| *name != "version");
    let known = known.filter_map(|(name, value)| Some((name, value.as_ref().ok()?)));
    let all = known.chain(&import.properties);
    all.map(|(name, value)| (name.clone(), value.text.clone())).collect()
}
