//! NuGet's v3 protocol.

use std::sync::Arc;

use anyhow::{Context, ensure};
use jiff::civil::Date;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use url::Url;

use super::folder::nuspec_in;
use super::nuspec::Nuspec;
use crate::ecosystems::dotnet::range::{self, normalized};
use crate::model::Version;
use crate::resolve::{Fetcher, MAX_LISTING_AGE};
use crate::system::threads::Memo;

/// What asking a feed takes.
#[derive(Clone)]
pub(crate) struct Access {
    pub(crate) fetcher: Arc<Fetcher>,
    /// A floating version takes nothing that was published later.
    pub(crate) today: Date,
}

pub(super) struct Server {
    /// The address of its service index.
    pub(super) index: Url,
    pub(super) authorization: Option<String>,
}

pub(super) struct Client {
    access: Access,
    services: Memo<Url, Result<Services, String>>,
}

/// The base addresses that a service index names.
#[derive(Clone, Serialize, Deserialize)]
struct Services {
    packages: String,
    registrations: Option<String>,
}

#[derive(Deserialize)]
struct ServiceIndex {
    resources: Vec<Resource>,
}

#[derive(Deserialize)]
struct Resource {
    #[serde(rename = "@id")]
    address: String,
    /// One name, or a list of them.
    #[serde(rename = "@type")]
    kind: serde_json::Value,
}

#[derive(Deserialize)]
struct VersionList {
    versions: Vec<String>,
}

/// A registration's index, one of its pages, or one release in a page.
#[derive(Deserialize)]
struct Registration {
    #[serde(rename = "@id")]
    address: Option<String>,
    items: Option<Vec<Registration>>,
    #[serde(rename = "catalogEntry")]
    entry: Option<CatalogEntry>,
}

#[derive(Serialize, Deserialize)]
struct CatalogEntry {
    version: String,
    published: Option<String>,
}

impl Client {
    pub(super) fn new(access: Access) -> Self {
        Self { access, services: Memo::default() }
    }

    pub(super) fn fetcher(&self) -> &Fetcher {
        &self.access.fetcher
    }

    /// `id` is in lower case.
    pub(super) fn nuspec(
        &self,
        server: &Server,
        id: &str,
        version: &Version,
    ) -> anyhow::Result<Option<Nuspec>> {
        let (base, number) = (self.services(server)?.packages, normalized(version));
        let bytes = match self.get(server, &format!("{base}/{id}/{number}/{id}.nuspec"))? {
            // Some servers have only the archive, which is all that NuGet itself asks for.
            None if self.versions(server, id, false)?.contains(version) => {
                let archive = self.archive(server, id, version)?;
                archive.map(|archive| nuspec_in(&archive)).transpose()?
            }
            found => found,
        };
        bytes.map(|bytes| Nuspec::parse(bytes, id)).transpose()
    }

    pub(super) fn archive(
        &self,
        server: &Server,
        id: &str,
        version: &Version,
    ) -> anyhow::Result<Option<Vec<u8>>> {
        let (base, number) = (self.services(server)?.packages, normalized(version));
        self.get(server, &format!("{base}/{id}/{number}/{id}.{number}.nupkg"))
    }

    /// With `until_today`, without those that are known to have been published later.
    pub(super) fn versions(
        &self,
        server: &Server,
        id: &str,
        until_today: bool,
    ) -> anyhow::Result<Vec<Version>> {
        let Services { packages, registrations } = self.services(server)?;
        let address = format!("{packages}/{id}/index.json");
        let listed = self.fetcher().cached(&address, MAX_LISTING_AGE, || {
            Ok(self.json(server, &address)?.map_or(Vec::new(), |VersionList { versions }| versions))
        })?;
        let mut versions: Vec<_> = listed.iter().filter_map(|text| range::version(text)).collect();
        if let Some(base) = registrations.filter(|_| until_today && !versions.is_empty()) {
            let today = self.access.today.to_string();
            for CatalogEntry { version, published } in
                self.catalog(server, &format!("{base}/{id}/index.json"))?
            {
                if published.is_some_and(|time| time.get(..today.len()) > Some(&today)) {
                    let later = range::version(&version);
                    versions.retain(|version| Some(version) != later.as_ref());
                }
            }
        }
        Ok(versions)
    }

    fn catalog(&self, server: &Server, address: &str) -> anyhow::Result<Vec<CatalogEntry>> {
        self.fetcher().cached(address, MAX_LISTING_AGE, || {
            let index: Option<Registration> = self.json(server, address)?;
            let mut entries = Vec::new();
            for mut page in index.and_then(|index| index.items).unwrap_or_default() {
                if let (None, Some(address)) = (&page.items, &page.address) {
                    page =
                        self.json(server, address)?.context("a page of its releases is missing")?;
                }
                entries
                    .extend(page.items.into_iter().flatten().filter_map(|release| release.entry));
            }
            Ok(entries)
        })
    }

    fn services(&self, server: &Server) -> anyhow::Result<Services> {
        let fetch = || {
            let index = self.json(server, server.index.as_str())?;
            let ServiceIndex { resources } = index.context("it has no service index")?;
            let address = |kind: &str| {
                let found =
                    resources.iter().find(|resource| resource.kind.to_string().contains(kind))?;
                Some(found.address.trim_end_matches('/').to_owned())
            };
            let packages =
                address("PackageBaseAddress/3.0.0").context("it has no PackageBaseAddress")?;
            // The older forms leave out SemVer 2 versions.
            let registrations = ["RegistrationsBaseUrl/3.6.0", "RegistrationsBaseUrl"];
            Ok(Services { packages, registrations: registrations.into_iter().find_map(address) })
        };
        let cached = || self.fetcher().cached(server.index.as_str(), MAX_LISTING_AGE, fetch);
        let services = self
            .services
            .get(server.index.clone(), || cached().map_err(|error| format!("{error:#}")));
        services.map_err(anyhow::Error::msg)
    }

    fn json<T: DeserializeOwned>(
        &self,
        server: &Server,
        address: &str,
    ) -> anyhow::Result<Option<T>> {
        let Some(body) = self.get(server, address)? else { return Ok(None) };
        let body = body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&body);
        serde_json::from_slice(body).context("its answer is not NuGet's v3 protocol")
    }

    /// A credential goes only to the origin that it was given for, whatever the service index names.
    fn get(&self, server: &Server, address: &str) -> anyhow::Result<Option<Vec<u8>>> {
        let url = Url::parse(address).context("it names an address that is not a URL")?;
        ensure!(
            matches!(url.scheme(), "http" | "https"),
            "it names an address that is not http or https"
        );
        let authorization =
            server.authorization.as_deref().filter(|_| url.origin() == server.index.origin());
        self.fetcher().get(&url, "*/*", authorization)
    }
}
