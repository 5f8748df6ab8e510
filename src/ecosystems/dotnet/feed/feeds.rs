//! Finds the package that answers a request, in the sources that `nuget.config` names.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use itertools::Itertools;
use jiff::civil::Date;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::archive::Archive;
use super::folder;
use super::nuspec::Nuspec;
use super::request::{Match, Request};
use super::settings::config_files;
use super::settings::{Location, Settings, Source};
use super::v3::Access;
use super::v3::{Client, Server};
use crate::ecosystems::dotnet::framework::Framework;
use crate::ecosystems::dotnet::range::{self, Range};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, Version};
use crate::resolve::{
    Entry, Fetcher, Listing, Registry, Release, ReleaseDependency, Releases, THREADS,
};
use crate::system::paths::folder_of;
use crate::system::text_file::read_bytes;
use crate::system::threads::{Memo, in_parallel};

/// The sources of the projects that share their `nuget.config` files.
pub(crate) struct Feeds {
    /// Or why no source can be asked.
    setup: Result<(Settings, Client), String>,
    matches: Memo<(Request, Framework), Arc<Match>>,
}

impl Feeds {
    /// Without `access`, nothing is found.
    pub(crate) fn new(tree: &FileTree, config_files: &[PathBuf], access: Option<&Access>) -> Self {
        let connect = |access: &Access| {
            let settings = Settings::read(tree, config_files).map_err(|error| error.to_string())?;
            Ok((settings, Client::new(access.clone())))
        };
        let setup = access.ok_or_else(|| "no feed was asked".to_owned()).and_then(connect);
        Self { setup, matches: Memo::default() }
    }

    /// The sources of one project, or of a file beside it.
    pub(crate) fn beside(tree: &FileTree, file: &Path, access: Option<&Access>) -> Self {
        Self::new(tree, &config_files(tree, folder_of(file)), access)
    }

    pub(crate) fn prefetch<'a>(
        &self,
        requests: impl Iterator<Item = &'a Request>,
        framework: &Framework,
    ) {
        let missing =
            requests.filter(|&request| !self.matches.has(&(request.clone(), framework.clone())));
        let threads = if self.setup.is_ok() { THREADS } else { 1 };
        in_parallel(&missing.unique().collect_vec(), threads, |request| {
            self.find(request, framework)
        });
    }

    pub(crate) fn find(&self, request: &Request, framework: &Framework) -> Arc<Match> {
        let look_up = || {
            let (nuspec, version) = self.release(request)?;
            let dependencies = Ok(nuspec.dependencies(framework));
            let only_for = nuspec.only_for(framework);
            anyhow::Ok(Match { name: nuspec.id, version: Some(version), dependencies, only_for })
        };
        let assume = |error: anyhow::Error| Match {
            name: request.name.clone(),
            version: request.range.as_ref().and_then(Range::preferred).cloned(),
            dependencies: Err(format!("{error:#}")),
            only_for: Vec::new(),
        };
        self.matches
            .get((request.clone(), framework.clone()), || look_up().unwrap_or_else(assume).into())
    }

    /// Downloads a release, unless what it tells is in the cache.
    pub(crate) fn archive(&self, name: &str, version: &Version) -> anyhow::Result<Archive> {
        let download = || {
            let lookup = self.lookup(name)?;
            let Lookup { client, id, .. } = &lookup;
            let parse = |path: PathBuf| Archive::parse(&read_bytes(&path)?);
            lookup.first_answer(
                "archive",
                version,
                |source| folder::archive(source, id, version).map(parse).transpose(),
                |server| {
                    client.archive(server, id, version)?.as_deref().map(Archive::parse).transpose()
                },
            )
        };
        download().with_context(|| format!("{name} {version} cannot be downloaded"))
    }

    fn lookup(&self, name: &str) -> anyhow::Result<Lookup<'_>> {
        let (settings, client) = self.setup.as_ref().map_err(|cause| anyhow!("{cause}"))?;
        let is_plain = |next: char| next.is_alphanumeric() || "._-".contains(next);
        ensure!(
            name.chars().all(is_plain) && !name.starts_with('.'),
            "this is not a package's name"
        );
        let (id, sources) = (name.to_lowercase(), settings.sources_for(name));
        Ok(Lookup { client, id, sources, restored: settings.global_packages.as_deref() })
    }

    fn release(&self, Request { name, range }: &Request) -> anyhow::Result<(Nuspec, Version)> {
        let range = range.as_ref().context("its version cannot be worked out")?;
        let lookup = self.lookup(name)?;
        if let Some(version) = range.preferred() {
            let restored = lookup
                .restored
                .and_then(|folder| folder::unpacked(folder, &lookup.id, version).ok()?);
            // Whether a failure matters shows when the sources are asked what they have.
            if let Some(nuspec) = restored.or_else(|| lookup.nuspec(version).ok()) {
                return Ok((nuspec, range::as_published(version)));
            }
        }
        let published = lookup.published(range.floats())?;
        let best = range
            .best(&published)
            .with_context(|| format!("no source has a version in {range}"))?;
        Ok((lookup.nuspec(best)?, best.clone()))
    }
}

/// The feeds of a graph's project, for the planner.
pub(crate) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> anyhow::Result<Box<dyn Registry>> {
    Ok(Box::new(Feeds::beside(tree, &graph.file, Some(&Access { fetcher, today: Date::MAX }))))
}

impl Registry for Feeds {
    fn releases(&self, name: &str) -> anyhow::Result<Releases> {
        let published = self.lookup(name)?.published(false)?;
        ensure!(!published.is_empty(), "no source has it");
        let entry = |version: &Version| Entry { version: version.to_string(), ..Entry::default() };
        let entries = published.iter().unique().map(|version| (entry(version), None));
        Ok(Listing::from_iter(entries).into_releases(Ecosystem::NuGet))
    }

    /// They differ from one framework to the next, so the proposer resolves whole trees instead.
    fn dependencies(&self, _: &str, _: &Release) -> anyhow::Result<Vec<ReleaseDependency>> {
        Ok(Vec::new())
    }
}

/// The questions about one package.
struct Lookup<'a> {
    client: &'a Client,
    /// In lower case.
    id: String,
    sources: Vec<&'a Source>,
    /// The global packages folder.
    restored: Option<&'a Path>,
}

impl Lookup<'_> {
    fn nuspec(&self, version: &Version) -> anyhow::Result<Nuspec> {
        self.first_answer(
            "nuspec",
            version,
            |source| folder::nuspec(source, &self.id, version),
            |server| self.client.nuspec(server, &self.id, version),
        )
    }

    /// Some `part` of a release, from the first source that has it. A release never changes.
    fn first_answer<T: Serialize + DeserializeOwned>(
        &self,
        part: &str,
        version: &Version,
        ask_folder: impl Fn(&Path) -> anyhow::Result<Option<T>>,
        ask_server: impl Fn(&Server) -> anyhow::Result<Option<T>>,
    ) -> anyhow::Result<T> {
        let mut servers = Vec::new();
        for source in &self.sources {
            match &source.location {
                Location::Folder(folder) => match ask_folder(folder)? {
                    Some(answer) => return Ok(answer),
                    None => continue,
                },
                Location::Server(server) => servers.push(server),
                Location::Unusable(_) => {}
            }
        }
        let addresses = servers.iter().map(|server| &server.index).join(" ");
        let key = format!("{addresses} {part} {} {}", self.id, range::normalized(version));
        self.client.fetcher().cached(&key, Duration::MAX, || {
            let mut failure = anyhow!("no source has version {version}");
            for server in servers {
                match ask_server(server) {
                    Ok(Some(answer)) => return Ok(answer),
                    Ok(None) => {}
                    Err(error) => failure = error,
                }
            }
            Err(failure)
        })
    }

    /// The versions of all sources. With `until_today`, without those that were published later.
    fn published(&self, until_today: bool) -> anyhow::Result<Vec<Version>> {
        ensure!(
            !self.sources.is_empty(),
            "no NuGet source is set up for it; name one in nuget.config"
        );
        let listed = self.sources.iter().map(|source| self.versions(source, until_today));
        listed.flatten_ok().try_collect()
    }

    fn versions(&self, source: &Source, until_today: bool) -> anyhow::Result<Vec<Version>> {
        match &source.location {
            Location::Folder(folder) => folder::versions(folder, &self.id),
            Location::Server(server) => self.client.versions(server, &self.id, until_today),
            Location::Unusable(cause) => Err(anyhow!("{cause}")),
        }
        .with_context(|| format!("the source {}", source.name))
    }
}
