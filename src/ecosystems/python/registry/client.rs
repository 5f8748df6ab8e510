//! Requests to the indexes that one project uses.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use url::Url;

use super::distribution::{self, Distribution};
use super::metadata::{self, Metadata};
use super::remote_file::RemoteFile;
use super::settings::{Index, Settings};
use crate::ecosystems::python::pep508;
use crate::inventory::FileTree;
use crate::resolve::{Fetcher, MAX_LISTING_AGE};

const ACCEPT_SIMPLE_API: &str = "application/vnd.pypi.simple.v1+json, text/html; q=0.1";

/// Reads a package's page, given its address, the package's name and the body.
type PageReader<T> = fn(&Url, &str, &[u8]) -> Result<T>;

pub(crate) struct Client {
    pub(crate) settings: Settings,
    fetcher: Arc<Fetcher>,
}

impl Client {
    /// `file` is a lockfile, a manifest or a requirements file.
    pub(crate) fn new(tree: &FileTree, file: &Path, fetcher: Arc<Fetcher>) -> Result<Self> {
        Ok(Self { settings: Settings::read(tree, file, &fetcher)?, fetcher })
    }

    /// A package's files, or `None` if no index has it.
    pub(crate) fn distributions(&self, name: &str) -> Result<Option<Vec<Distribution>>> {
        let pages = self.pages(name, " files", distribution::on_page)?;
        Ok((!pages.is_empty()).then(|| pages.into_iter().flatten().collect()))
    }

    /// The package's page on each index that answers for it. `form` tells the readers' cache
    /// entries apart.
    pub(super) fn pages<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        form: &str,
        read: PageReader<T>,
    ) -> Result<Vec<T>> {
        ensure!(pep508::leading_name(name) == Some(name), "it is not a package's name");
        let page_on = |index: &Index| {
            let url = index.url.join(&format!("./{name}/"))?;
            let fetch = || {
                self.get(&url, ACCEPT_SIMPLE_API)?.map(|body| read(&url, name, &body)).transpose()
            };
            let page = self.fetcher.cached(&format!("{url}{form}"), MAX_LISTING_AGE, fetch);
            page.map_err(|error| match index.advice_on_unused_login() {
                Some(advice) => anyhow!("{error:#}; {advice}"),
                None => error,
            })
        };
        for group in self.settings.indexes.groups_for(name) {
            let pages = group.iter().filter_map(|index| page_on(index).transpose());
            let pages = pages.collect::<Result<Vec<_>>>()?;
            if !pages.is_empty() {
                return Ok(pages);
            }
        }
        Ok(Vec::new())
    }

    /// What a file's release needs: from beside the file, from parts of the wheel, from the index's
    /// JSON API, or from the whole archive.
    pub(crate) fn metadata(
        &self,
        name: &str,
        version: &str,
        url: &str,
        is_beside: bool,
    ) -> Result<Metadata> {
        let url = Url::parse(url)?;
        let fetch = || {
            let is_wheel = url.path().ends_with(".whl");
            if is_beside
                && let Some(text) = self.get(&Url::parse(&format!("{url}.metadata"))?, "*/*")?
            {
                return Ok(Metadata::parse(&text, is_wheel));
            }
            let remote = RemoteFile::open(&self.fetcher, &url, self.login_for(&url));
            match remote {
                Ok(remote) if is_wheel => metadata::in_wheel(&remote),
                Ok(remote) => metadata::in_source_archive(&remote, url.path()),
                Err(error) => self.in_json_api(name, version, is_wheel).ok_or(error),
            }
        };
        // A published file never changes.
        self.fetcher.cached(&format!("{url} metadata"), Duration::MAX, fetch)
    }

    /// It tells of whichever file was uploaded first, so it is the last resort.
    fn in_json_api(&self, name: &str, version: &str, is_wheel: bool) -> Option<Metadata> {
        self.settings.indexes.groups_for(name).concat().iter().find_map(|index| {
            let url = index.url.join(&format!("../pypi/{name}/{version}/json")).ok()?;
            let body = self.get(&url, "application/json").ok()??;
            let document: serde_json::Value = serde_json::from_slice(&body).ok()?;
            let listed = document["info"]["requires_dist"].as_array()?;
            let requires = listed.iter().filter_map(|item| Some(item.as_str()?.to_owned()));
            Some(Metadata { requires: requires.collect(), is_binding: is_wheel })
        })
    }

    fn get(&self, url: &Url, accept: &str) -> Result<Option<Vec<u8>>> {
        self.fetcher.get(url, accept, self.login_for(url))
    }

    /// A file gets the credentials of an index only if it is on the same server.
    fn login_for(&self, url: &Url) -> Option<&str> {
        let on_server =
            self.settings.indexes.all().filter(|index| index.url.origin() == url.origin());
        let with_login =
            on_server.filter_map(|index| Some((index, index.authorization.as_deref()?)));
        let (own, others): (Vec<_>, Vec<_>) =
            with_login.partition(|(index, _)| url.path().starts_with(index.url.path()));
        own.first().or(others.first()).map(|&(_, login)| login)
    }
}
