//! `nuget.config`: the user's file, then the repository's from the outermost in.
//!
//! Credentials and environment variables count only in the user's own file, and a credential stays
//! with the address that the user gave for it.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use tracing::debug;
use url::Url;

use super::v3::Server;
use crate::ecosystems::shared::default_registry::default_registry;
use crate::inventory::FileTree;
use crate::model::Ecosystem;
use crate::syntax::{Document, InputError, Item, SourceFile, text};
use crate::system::environment::variable;
use crate::system::http;
use crate::system::paths::folder_of;

#[derive(Default)]
pub(super) struct Settings {
    sources: Vec<Source>,
    disabled: Vec<String>,
    mappings: Vec<Mapping>,
    /// The `Authorization` value for each of the user's own sources.
    credentials: Vec<(Url, String)>,
    /// Where earlier restores have left packages.
    pub(super) global_packages: Option<PathBuf>,
}

pub(super) struct Source {
    /// Its key, in lower case.
    pub(super) name: String,
    pub(super) location: Location,
}

pub(super) enum Location {
    Server(Server),
    Folder(PathBuf),
    Unusable(Unusable),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("only NuGet's v3 protocol is read, and its address does not end in .json")]
    OldProtocol,
    #[error("it is a folder outside the repository; name it in your own NuGet.Config")]
    OutsideFolder,
    #[error("a repository's nuget.config may not read environment variables")]
    Variable,
}

/// The packages that `packageSourceMapping` takes from one source.
struct Mapping {
    source: String,
    /// In lower case.
    patterns: Vec<String>,
}

/// The repository's files that apply to a folder, the outermost first.
pub(crate) fn config_files(tree: &FileTree, folder: &Path) -> Vec<PathBuf> {
    let in_folder = |folder: PathBuf| {
        let mut names = tree.list(&folder).into_iter().map(|(name, _)| name);
        Some(folder.join(names.rfind(|name| name.eq_ignore_ascii_case("nuget.config"))?))
    };
    tree.folders_from(folder).filter_map(in_folder).collect_vec().into_iter().rev().collect()
}

impl Settings {
    pub(super) fn read(tree: &FileTree, config_files: &[PathBuf]) -> Result<Self, InputError> {
        let mut settings = Self::default();
        if let Some(source) = user_file() {
            // Its text may hold a password, so an error does not quote it.
            settings.add(&source, None).map_err(|error| InputError { excerpt: None, ..error })?;
        }
        if let Some(address) =
            default_registry(Ecosystem::NuGet).filter(|_| settings.sources.is_empty())
        {
            // A `packageSourceMapping` knows the public feed by the key that NuGet gives it.
            let name = Url::parse(&address).ok().and_then(|url| Some(url.host_str()?.to_owned()));
            let name = name.unwrap_or_default().trim_start_matches("api.").to_owned();
            settings
                .sources
                .push(Source { name, location: settings.locate(&address, Path::new(""), None) });
        }
        for path in config_files {
            tree.open(path)?.map(|source| settings.add(&source, Some(tree))).transpose()?;
        }
        let in_home = || Some(std::env::home_dir()?.join(".nuget/packages"));
        let configured = settings.global_packages.take().or_else(in_home);
        settings.global_packages = variable("NUGET_PACKAGES").map(PathBuf::from).or(configured);
        settings.sources.retain(|source| !settings.disabled.contains(&source.name));
        debug!(
            "NuGet's sources are [{}]",
            settings.sources.iter().map(|source| &source.name).join(", ")
        );
        Ok(settings)
    }

    /// With a mapping, only the sources whose pattern fits the name most closely.
    pub(super) fn sources_for(&self, name: &str) -> Vec<&Source> {
        let name = name.to_lowercase();
        let closeness = |pattern: &String| match pattern.strip_suffix('*') {
            Some(start) => name.starts_with(start).then_some(start.len()),
            None => (*pattern == name).then_some(usize::MAX),
        };
        let fit = |mapping: &Mapping| mapping.patterns.iter().filter_map(closeness).max();
        let closest = self
            .mappings
            .iter()
            .filter(|mapping| fit(mapping).is_some())
            .max_set_by_key(|mapping| fit(mapping));
        let is_mapped =
            |source: &&Source| closest.iter().any(|mapping| mapping.source == source.name);
        self.sources.iter().filter(|source| self.mappings.is_empty() || is_mapped(source)).collect()
    }

    /// Adds one file. `tree` is `None` for the user's own.
    fn add(&mut self, source: &SourceFile, tree: Option<&FileTree>) -> Result<(), InputError> {
        let document = Document::xml(source)?;
        let root = document.root().get("configuration");
        let folder = folder_of(&source.path);
        for (element, key, entry) in section(root, "packageSources") {
            self.sources.retain(|source| element != "clear" && source.name != key);
            if element == "add" {
                let mut location = self.locate(attribute(entry, "@value"), folder, tree);
                if let (Location::Server(server), None) = (&mut location, tree) {
                    server.authorization =
                        credential(root, attribute(entry, "@key")).or(server.authorization.take());
                    self.credentials.extend(
                        server.authorization.clone().map(|value| (server.index.clone(), value)),
                    );
                }
                self.sources.push(Source { name: key, location });
            }
        }
        for (element, key, entry) in section(root, "disabledPackageSources") {
            self.disabled.retain(|name| element != "clear" && *name != key);
            self.disabled
                .extend(attribute(entry, "@value").eq_ignore_ascii_case("true").then_some(key));
        }
        for (element, key, entry) in section(root, "packageSourceMapping") {
            self.mappings.retain(|mapping| element != "clear" && mapping.source != key);
            let patterns =
                entry.all("package").map(|package| attribute(package, "@pattern").to_lowercase());
            self.mappings.extend(
                (element != "clear").then(|| Mapping { source: key, patterns: patterns.collect() }),
            );
        }
        for (.., entry) in section(root, "config")
            .filter(|(_, key, _)| key == "globalpackagesfolder" && tree.is_none())
        {
            self.global_packages = Some(folder.join(expand(attribute(entry, "@value"))));
        }
        Ok(())
    }

    fn locate(&self, written: &str, folder: &Path, tree: Option<&FileTree>) -> Location {
        let text = if tree.is_none() { expand(written) } else { written.trim().to_owned() };
        let url = Url::parse(&text).ok();
        let path = match url.as_ref().map(|url| (url.scheme(), url)) {
            Some(("http" | "https", url)) if !url.path().ends_with(".json") => {
                return Location::Unusable(Unusable::OldProtocol);
            }
            Some(("http" | "https", url)) => {
                let mut index = url.clone();
                let in_address = http::take_credentials(&mut index);
                let of_user = self.credentials.iter().find(|(address, _)| *address == index);
                let authorization = of_user.map(|(_, value)| value.clone()).or(in_address);
                return Location::Server(Server { index, authorization });
            }
            Some(("file", url)) => url.to_file_path().unwrap_or_default(),
            _ if tree.is_some() && text.contains('%') => {
                return Location::Unusable(Unusable::Variable);
            }
            _ => folder.join(text.replace('\\', "/")),
        };
        match tree {
            None => Location::Folder(path),
            Some(tree) if tree.contains(&path) => Location::Folder(tree.on_disk(&path)),
            Some(_) => Location::Unusable(Unusable::OutsideFolder),
        }
    }
}

fn user_file() -> Option<SourceFile> {
    let in_home = |folder| std::env::home_dir().map(|home| home.join(folder));
    let folders = [
        variable("APPDATA").map(|folder| Path::new(&folder).join("NuGet")),
        variable("DOTNET_CLI_HOME").map(|folder| Path::new(&folder).join(".nuget/NuGet")),
        in_home(".nuget/NuGet"),
        in_home(".config/NuGet"),
    ];
    let mut paths = folders.into_iter().flatten().map(|folder| folder.join("NuGet.Config"));
    paths.find_map(|path| Some(SourceFile::new(&path, text::read(&path).ok()?)))
}

/// The elements of a section, in order, each with its name and its lower-case key.
fn section<'a>(
    root: Item<'a>,
    name: &'static str,
) -> impl Iterator<Item = (&'a str, String, Item<'a>)> {
    let entries = root.all(name).flat_map(|section| section.entries().into_iter().flatten());
    let elements = entries.filter(|(element, _)| !element.starts_with(['@', '#']));
    elements.map(|(element, entry)| (element, attribute(entry, "@key").to_lowercase(), entry))
}

fn attribute<'a>(element: Item<'a>, name: &str) -> &'a str {
    element.get(name).text().unwrap_or_default()
}

/// The user's credential for a source of their own, from the environment or their file. Only
/// Windows can decrypt a `Password`.
fn credential(root: Item, source: &str) -> Option<String> {
    let in_environment = variable(&format!("NuGetPackageSourceCredentials_{source}"));
    let from_environment = |wanted: &str| {
        let mut pairs = in_environment.as_ref()?.split(';').filter_map(|pair| pair.split_once('='));
        Some(pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted))?.1.to_owned())
    };
    let from_file = |wanted: &str| {
        let mut entries =
            root.get("packageSourceCredentials").get(&source.replace(' ', "_x0020_")).all("add");
        let entry = entries.find(|entry| attribute(*entry, "@key").eq_ignore_ascii_case(wanted))?;
        Some(expand(attribute(entry, "@value")))
    };
    let pair = from_environment("Username").zip(from_environment("Password"));
    let (user, password) =
        pair.or_else(|| from_file("Username").zip(from_file("ClearTextPassword")))?;
    Some(http::basic(&user, &password))
}

/// Replaces each `%NAME%` that is set.
fn expand(text: &str) -> String {
    let names = text.split('%').filter(|name| !name.is_empty() && !name.contains(['=', '\0']));
    names.fold(text.trim().to_owned(), |text, name| match variable(name) {
        Some(value) => text.replace(&format!("%{name}%"), &value),
        None => text,
    })
}
