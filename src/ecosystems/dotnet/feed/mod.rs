//! Finds the package that answers a request, in the sources that `nuget.config` names.

mod folder;
mod nuspec;
mod request;
mod settings;
mod v3;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use itertools::Itertools;

use self::nuspec::Nuspec;
pub(super) use self::request::{Match, Request};
pub(super) use self::settings::config_files;
use self::settings::{Location, Settings, Source};
pub(super) use self::v3::Access;
use self::v3::Client;
use super::framework::Framework;
use super::range::{self, Range};
use crate::inventory::FileTree;
use crate::model::Version;
use crate::resolve::THREADS;
use crate::system::threads::{Memo, in_parallel};

/// The sources of the projects that share their `nuget.config` files.
pub(super) struct Feeds {
    /// Or why no source can be asked.
    setup: Result<(Settings, Client), String>,
    matches: Memo<(Request, Framework), Arc<Match>>,
}

impl Feeds {
    /// Without `access`, nothing is found.
    pub(super) fn new(tree: &FileTree, config_files: &[PathBuf], access: Option<&Access>) -> Self {
        let connect = |access: &Access| {
            let settings = Settings::read(tree, config_files).map_err(|error| error.to_string())?;
            Ok((settings, Client::new(access.clone())))
        };
        let setup = access.ok_or_else(|| "no feed was asked".to_owned()).and_then(connect);
        Self { setup, matches: Memo::default() }
    }

    pub(super) fn prefetch<'a>(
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

    pub(super) fn find(&self, request: &Request, framework: &Framework) -> Arc<Match> {
        let look_up = || {
            let (nuspec, version) = self.release(request)?;
            let dependencies = Ok(nuspec.dependencies(framework));
            anyhow::Ok(Match { name: nuspec.id, version: Some(version), dependencies })
        };
        let assume = |error: anyhow::Error| Match {
            name: request.name.clone(),
            version: request.range.as_ref().and_then(Range::preferred).cloned(),
            dependencies: Err(format!("{error:#}")),
        };
        self.matches
            .get((request.clone(), framework.clone()), || look_up().unwrap_or_else(assume).into())
    }

    fn release(&self, Request { name, range }: &Request) -> anyhow::Result<(Nuspec, Version)> {
        let range = range.as_ref().context("its version cannot be worked out")?;
        let (settings, client) = self.setup.as_ref().map_err(|cause| anyhow!("{cause}"))?;
        let is_plain = |next: char| next.is_alphanumeric() || "._-".contains(next);
        ensure!(
            name.chars().all(is_plain) && !name.starts_with('.'),
            "this is not a package's name"
        );
        let lookup =
            Lookup { client, id: name.to_lowercase(), sources: settings.sources_for(name) };
        if let Some(version) = range.preferred() {
            let restored = settings.global_packages.as_deref();
            let restored =
                restored.and_then(|folder| folder::unpacked(folder, &lookup.id, version).ok()?);
            // Whether a failure matters shows when the sources are asked what they have.
            if let Some(nuspec) = restored.or_else(|| lookup.nuspec(version).ok()) {
                return Ok((nuspec, range::as_published(version)));
            }
        }
        ensure!(
            !lookup.sources.is_empty(),
            "no NuGet source is set up for it; name one in nuget.config"
        );
        let listed = lookup.sources.iter().map(|source| lookup.versions(source, range.floats()));
        let published: Vec<_> = listed.flatten_ok().try_collect()?;
        let best = range
            .best(&published)
            .with_context(|| format!("no source has a version in {range}"))?;
        Ok((lookup.nuspec(best)?, best.clone()))
    }
}

/// The questions about one package.
struct Lookup<'a> {
    client: &'a Client,
    /// In lower case.
    id: String,
    sources: Vec<&'a Source>,
}

impl Lookup<'_> {
    /// From the first source that has it. A published version never changes.
    fn nuspec(&self, version: &Version) -> anyhow::Result<Nuspec> {
        let mut servers = Vec::new();
        for source in &self.sources {
            match &source.location {
                Location::Folder(folder) => match folder::nuspec(folder, &self.id, version)? {
                    Some(nuspec) => return Ok(nuspec),
                    None => continue,
                },
                Location::Server(server) => servers.push(server),
                Location::Unusable(_) => {}
            }
        }
        let addresses = servers.iter().map(|server| &server.index).join(" ");
        let key = format!("{addresses} nuspec {} {}", self.id, range::normalized(version));
        self.client.fetcher().cached(&key, Duration::MAX, || {
            let mut failure = anyhow!("no source has version {version}");
            for server in servers {
                match self.client.nuspec(server, &self.id, version) {
                    Ok(Some(nuspec)) => return Ok(nuspec),
                    Ok(None) => {}
                    Err(error) => failure = error,
                }
            }
            Err(failure)
        })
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

/// Any text as each file that a feed or the user's set-up gives.
#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    if let Ok(nuspec) = Nuspec::parse(text.into(), "a") {
        nuspec.dependencies(&Framework::parse("net8.0"));
    }
    let _ =
        Settings::read(&FileTree::in_memory([("nuget.config", text)]), &["nuget.config".into()]);
}
