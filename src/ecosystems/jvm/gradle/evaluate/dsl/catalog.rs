//! Version catalogs, from TOML files and from the settings script.

use std::path::Path;

use crate::ecosystems::jvm::gradle::catalog::{self, CatalogFile, VersionSpec, accessor};
use crate::ecosystems::jvm::gradle::evaluate::draft::{
    Catalog, CatalogEntry, Notation, PluginRequest, Subject,
};
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    BuildId, CatalogId, Invocation, NotationId, Object, Value,
};
use crate::ecosystems::jvm::gradle::model::{GapReason, VersionConstraint, VersionText};
use crate::ecosystems::jvm::pom::{Coordinates, Unavailable};
use crate::syntax::SourceFile;

impl Evaluator<'_> {
    pub(in super::super) fn catalog_named(&mut self, build: BuildId, name: &str) -> CatalogId {
        let catalogs = &mut self.catalogs;
        *self.builds[build]
            .catalogs
            .entry(name.to_owned())
            .or_insert_with(|| catalogs.push_and_get_key(Catalog::default()))
    }

    pub(in super::super) fn import_catalog(&mut self, id: CatalogId, path: &Path) {
        let file = match self
            .tree
            .open(path)
            .and_then(|source| source.as_ref().map(catalog::read).transpose())
        {
            Ok(Some(file)) => file,
            Ok(None) => return self.catalogs[id].is_open = true,
            Err(error) => return self.unreadable(error),
        };
        self.add_to_catalog(id, file, &|_| {});
    }

    /// `from("group:name:version")`. What is released with the catalog moves with that version.
    fn import_published_catalog(&mut self, id: CatalogId, notation: &Text) {
        let notation = self.parsed_notation(notation);
        let (Subject::Module(module), Some(version)) =
            (&notation.subject, notation.version_text().version())
        else {
            return self.catalogs[id].is_open = true;
        };
        let (group, artifact) = (module.group.as_str().into(), module.name.as_str().into());
        let published = Coordinates { group, artifact, version: version.text.as_str().into() };
        let read = |bytes: Vec<u8>| {
            let source =
                SourceFile::new(Path::new(""), String::from_utf8_lossy(&bytes).into_owned());
            catalog::read(&source).map_err(|error| Unavailable::Unreadable(error.cause))
        };
        let bytes =
            self.repository.map_or(Err(Unavailable::NotScanned), |from| from.catalog(&published));
        match bytes.and_then(read) {
            Ok(file) => self.add_to_catalog(id, file, &|own| {
                own.origin = version.origin.clone().filter(|_| own.text == version.text)
            }),
            Err(cause) => {
                self.catalogs[id].is_open = true;
                self.catalogs[id].failure =
                    Some(format!("the catalog {published} {}", cause.in_full()));
            }
        }
    }

    /// `adjust` is given each version.
    fn add_to_catalog(
        &mut self,
        id: CatalogId,
        file: CatalogFile,
        adjust: &dyn Fn(&mut VersionText),
    ) {
        let mut versioned = |subject, spec| {
            let (mut version, reference): (VersionConstraint, _) = match spec {
                VersionSpec::Own(version) => (*version, None),
                VersionSpec::Reference(key) => {
                    (Default::default(), Some(accessor("versions", &key)))
                }
            };
            [&mut version.require, &mut version.strictly, &mut version.prefer]
                .into_iter()
                .flatten()
                .for_each(adjust);
            (self.add_notation(Notation { version, ..Notation::new(subject) }), reference)
        };
        let mut entries = Vec::new();
        for (key, version) in file.versions {
            entries.push((
                accessor("versions", &key),
                CatalogEntry::Version(
                    versioned(Subject::Files, VersionSpec::Own(version.into())).0,
                ),
            ));
        }
        for library in file.libraries {
            let (notation, reference) = versioned(Subject::Module(library.module), library.version);
            entries.push((accessor("", &library.key), CatalogEntry::Library(notation, reference)));
        }
        for (key, plugin, version) in file.plugins {
            let (notation, reference) = versioned(Subject::Files, version);
            entries.push((
                accessor("plugins", &key),
                CatalogEntry::Plugin(plugin, notation, reference),
            ));
        }
        let bundles = file.bundles.into_iter();
        entries.extend(
            bundles.map(|(key, keys)| (accessor("bundles", &key), CatalogEntry::Bundle(keys))),
        );
        self.catalogs[id].entries.extend(entries);
    }

    /// What an accessor such as `libs.guava` stands for. Any other value is itself.
    pub(in super::super) fn settled(&mut self, value: Value) -> Value {
        match &value {
            Value::Object(Object::Catalog(id, accessor)) => {
                self.catalog_entry(*id, accessor).unwrap_or(value)
            }
            _ => value,
        }
    }

    fn catalog_entry(&mut self, id: CatalogId, key: &str) -> Option<Value> {
        Some(match self.catalogs[id].entries.get(key)?.clone() {
            CatalogEntry::Version(notation) => Value::Text(self.notations[notation].version_text()),
            CatalogEntry::Library(notation, reference) => {
                let notation = self.with_version(id, notation, reference);
                Object::Notation(self.add_notation(notation)).into()
            }
            CatalogEntry::Plugin(plugin, notation, reference) => {
                let version =
                    Value::Text(self.with_version(id, notation, reference).version_text());
                let request = PluginRequest {
                    id: Some(plugin),
                    version,
                    is_requested: false,
                    is_applied: false,
                    place: self.place.clone(),
                };
                Object::PluginRequest(self.requests.push_and_get_key(request)).into()
            }
            CatalogEntry::Bundle(keys) => {
                let library = |key: &String| Object::Catalog(id, accessor("", key).into()).into();
                self.new_list(keys.iter().map(library).collect())
            }
        })
    }

    fn with_version(
        &self,
        id: CatalogId,
        notation: NotationId,
        reference: Option<String>,
    ) -> Notation {
        let own = self.notations[notation].clone();
        match reference.map(|key| self.catalogs[id].entries.get(&key)) {
            None => own,
            Some(Some(CatalogEntry::Version(shared))) => {
                Notation { subject: own.subject, ..self.notations[*shared].clone() }
            }
            Some(_) => Notation { is_version_computed: true, ..own },
        }
    }

    pub(super) fn catalog_member(
        &mut self,
        id: CatalogId,
        start: &str,
        name: &str,
    ) -> Option<Value> {
        let key = accessor(start, name);
        let (entries, group) = (&self.catalogs[id].entries, format!("{key}."));
        let is_group = entries
            .range(group.clone()..)
            .next()
            .is_some_and(|(later, _)| later.starts_with(&group));
        if is_group || entries.contains_key(&key) {
            return Some(Object::Catalog(id, key.into()).into());
        }
        if let Some(failure) =
            self.catalogs[id].failure.clone().filter(|_| start.is_empty() && !self.is_in_settings())
        {
            self.gap(GapReason::MissingCatalog(failure));
        }
        let entry = self.catalog_entry(id, start)?;
        self.own_member(&entry, name)
    }

    pub(super) fn catalog_call(
        &mut self,
        id: CatalogId,
        start: &str,
        call: &Invocation,
    ) -> Option<Value> {
        let section = match call.name {
            "findLibrary" | "findDependency" => "",
            "findVersion" => "versions",
            "findBundle" => "bundles",
            "findPlugin" => "plugins",
            _ if start.is_empty() => return self.catalog_builder_call(id, call),
            _ => return self.catalog_entry_call(id, start, call),
        };
        let absent = if self.catalogs[id].is_open { Value::Unknown } else { Value::Null };
        Some(call.str_at(0).map_or(Value::Unknown, |key| {
            self.catalog_entry(id, &accessor(section, key)).unwrap_or(absent)
        }))
    }

    /// What `versionCatalogs { create(…) { } }` offers.
    fn catalog_builder_call(&mut self, id: CatalogId, call: &Invocation) -> Option<Value> {
        if call.name == "from" {
            match call.first() {
                Value::File(path) => self.import_catalog(id, &path),
                Value::Text(notation) => self.import_published_catalog(id, &notation),
                _ => self.catalogs[id].is_open = true,
            }
            return Some(Value::Null);
        }
        let texts: Vec<_> = call.positional.iter().skip(1).map(Value::to_text).collect();
        let mut notation = Notation::new(Subject::Files);
        let section = match (call.name, &texts[..]) {
            ("version", version) => {
                version.iter().for_each(|version| notation.set_version(version));
                "versions"
            }
            ("library", parts) => {
                let colon = Text::new(":", None);
                notation = self.parsed_notation(
                    &parts
                        .iter()
                        .cloned()
                        .reduce(|start, part| start.joined(&colon).joined(&part))?,
                );
                ""
            }
            ("plugin", [_]) => "plugins",
            ("bundle", [_]) => "bundles",
            _ => return None,
        };
        let (key, notation) = (accessor(section, call.str_at(0)?), self.add_notation(notation));
        let entry = match section {
            "versions" => CatalogEntry::Version(notation),
            "plugins" => CatalogEntry::Plugin(call.str_at(1)?.to_owned(), notation, None),
            "bundles" => {
                let keys = self.flattened(&call.positional[1..]).items;
                CatalogEntry::Bundle(
                    keys.iter().map(|key| key.to_text().as_str().to_owned()).collect(),
                )
            }
            _ => CatalogEntry::Library(notation, None),
        };
        self.catalogs[id].entries.insert(key.clone(), entry);
        self.configure(call.block.as_ref(), Object::Notation(notation).into());
        Some(if section == "versions" {
            call.first()
        } else {
            Object::Catalog(id, key.into()).into()
        })
    }

    /// `version(…)` and `versionRef(…)`, after `library(…)` or `plugin(…)`.
    fn catalog_entry_call(&mut self, id: CatalogId, key: &str, call: &Invocation) -> Option<Value> {
        let (CatalogEntry::Library(notation, reference)
        | CatalogEntry::Plugin(_, notation, reference)) = self.catalogs[id].entries.get_mut(key)?
        else {
            return None;
        };
        match call.name {
            "versionRef" => {
                *reference = Some(accessor("versions", call.first().to_text().as_str()))
            }
            "version" => {
                let notation = *notation;
                self.notation_call(notation, call);
            }
            _ => return None,
        }
        Some(Value::Null)
    }
}
