//! A version catalog's TOML file.

use super::model::{Location, ModuleId, Origin, OriginKind, VersionConstraint, VersionText};
use crate::syntax::{Document, InputError, Item, SourceFile};

#[derive(Default)]
pub(super) struct CatalogFile {
    pub(super) versions: Vec<(String, VersionConstraint)>,
    pub(super) libraries: Vec<Library>,
    /// The key, the plugin's id and its version.
    pub(super) plugins: Vec<(String, String, VersionSpec)>,
    pub(super) bundles: Vec<(String, Vec<String>)>,
}

pub(super) struct Library {
    pub(super) key: String,
    pub(super) module: ModuleId,
    pub(super) version: VersionSpec,
    pub(super) location: Location,
}

pub(super) enum VersionSpec {
    Own(Box<VersionConstraint>),
    /// A key of `[versions]`.
    Reference(String),
}

/// How scripts reach an entry: `spring-boot` in `versions` is `versions.spring.boot`.
pub(super) fn accessor(section: &str, key: &str) -> String {
    let key = key.replace(['-', '_'], ".");
    if section.is_empty() { key } else { format!("{section}.{key}") }
}

pub(super) fn read(source: &SourceFile) -> Result<CatalogFile, InputError> {
    let document = Document::toml(source)?;
    let section = |name| document.root().get(name).entries();
    let mut file = CatalogFile::default();
    for (key, item) in section("versions")? {
        file.versions.push((key.to_owned(), Entry { source, key }.constraint(item)));
    }
    for (key, item) in section("libraries")? {
        file.libraries.push(Entry { source, key }.library(item)?);
    }
    for (key, item) in section("plugins")? {
        let (id, version) = match item.text() {
            Some(whole) => whole.split_once(':').unwrap_or((whole, "")),
            None => (item.require("id")?, ""),
        };
        file.plugins.push((
            key.to_owned(),
            id.to_owned(),
            Entry { source, key }.version(item, version),
        ));
    }
    for (key, item) in section("bundles")? {
        file.bundles.push((key.to_owned(), item.texts()?.map(str::to_owned).collect()));
    }
    Ok(file)
}

#[derive(Clone, Copy)]
struct Entry<'a> {
    source: &'a SourceFile,
    key: &'a str,
}

impl Entry<'_> {
    fn library(self, item: Item) -> Result<Library, InputError> {
        let mut parts = item.text().or(item.get("module").text()).unwrap_or_default().split(':');
        let (group, name) = match (parts.next(), parts.next()) {
            (Some(group), Some(name)) => (group, name),
            _ => (item.require("group")?, item.require("name")?),
        };
        let module = ModuleId { group: group.trim().to_owned(), name: name.trim().to_owned() };
        let version = self.version(item, parts.next().unwrap_or_default());
        let location = Location { file: self.source.path.as_path().into(), span: item.span() };
        Ok(Library { key: self.key.to_owned(), module, version, location })
    }

    /// `inline` is the version at the end of an entry that is one string.
    fn version(self, item: Item, inline: &str) -> VersionSpec {
        match item.at(&["version", "ref"]).text() {
            Some(key) => VersionSpec::Reference(key.to_owned()),
            None if inline.is_empty() => {
                VersionSpec::Own(self.constraint(item.get("version")).into())
            }
            None => {
                // The name may hold the same text, so the version is found with its colon.
                let mut version = self.text(item, &format!(":{inline}"));
                version.text.remove(0);
                version.origin.iter_mut().for_each(|origin| origin.location.span.column += 1);
                VersionSpec::Own(VersionConstraint::parse(version).into())
            }
        }
    }

    fn constraint(self, item: Item) -> VersionConstraint {
        let text = |item: Item| Some(self.text(item, item.text()?));
        if let Some(short) = text(item) {
            return VersionConstraint::parse(short);
        }
        let rejected = item.get("reject").texts().into_iter().flatten();
        let all = item.get("rejectAll").is_true().then_some("+");
        VersionConstraint {
            require: text(item.get("require")),
            strictly: text(item.get("strictly")),
            prefer: text(item.get("prefer")),
            reject: rejected.chain(all).map(str::to_owned).collect(),
        }
    }

    fn text(self, item: Item, text: &str) -> VersionText {
        let location =
            Location { file: self.source.path.as_path().into(), span: item.span_of(text) };
        let origin = Origin { location, kind: OriginKind::Catalog(self.key.to_owned()) };
        VersionText { text: text.to_owned(), origin: Some(origin) }
    }
}
