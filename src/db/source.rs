//! Where each feed comes from, and reading a file from there.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use http::{HeaderMap, StatusCode, header};
use serde::{Deserialize, Serialize};

use super::floor;
use crate::advisory::is_cve;
use crate::advisory::osv::{self, Advisory};
use crate::model::Ecosystem;
use crate::system::http::{Client, Request, header_text, redact};

pub(super) const MAX_RECORD_BYTES: u64 = 32 << 20;
/// How many single records are fetched at once.
pub(super) const CONNECTIONS: usize = 16;

const OSV: &str = "https://storage.googleapis.com/osv-vulnerabilities";
/// CISA's own host refuses some clients, so its official mirror comes second.
const KEV_HOSTS: [&str; 2] = [
    "https://www.cisa.gov/sites/default/files/feeds",
    "https://raw.githubusercontent.com/cisagov/kev-data/develop",
];
const KEV_FILE: &str = "known_exploited_vulnerabilities.json";
const VULNRICHMENT: &str = "https://raw.githubusercontent.com/cisagov/vulnrichment/develop";
const EPSS_HOST: &str = "https://epss.empiricalsecurity.com";
const EPSS_FILE: &str = "epss_scores-current.csv.gz";

/// One downloadable data set, with an index of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Feed {
    Osv(Ecosystem),
    Kev,
    Epss,
}

impl Feed {
    pub(super) fn is_osv(self) -> bool {
        matches!(self, Self::Osv(_))
    }

    /// Whether it only adds to the curated ranges, which stand in for it.
    pub(super) fn is_supplement(self) -> bool {
        matches!(self, Self::Osv(ecosystem) if !ecosystem.has_registry())
    }

    /// The name of its files in the index, without an extension.
    pub(super) fn stem(self) -> String {
        match self {
            Self::Osv(ecosystem) => format!("osv-{}", ecosystem.purl_type()),
            Self::Kev => "kev".into(),
            Self::Epss => "epss".into(),
        }
    }

    pub(super) fn max_bytes(self) -> u64 {
        match self {
            Self::Osv(_) => 2 << 30,
            Self::Kev | Self::Epss => 64 << 20,
        }
    }
}

impl fmt::Display for Feed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Osv(ecosystem) => f.pad(&format!("OSV {}", export_name(*ecosystem))),
            Self::Kev => f.pad("KEV"),
            Self::Epss => f.pad("EPSS"),
        }
    }
}

fn export_name(ecosystem: Ecosystem) -> &'static str {
    ecosystem.osv_export().unwrap_or(ecosystem.osv_name())
}

/// Where the feeds come from, as `--feeds` says. The address or the path may turn out to be a pack's.
#[derive(Clone, Debug)]
pub(super) enum FeedSource {
    Public,
    Mirror(String),
    Folder(PathBuf),
}

/// One file of a source. It displays without credentials.
#[derive(Clone, Debug)]
pub(super) enum Location {
    File(PathBuf),
    Url(String),
}

impl FeedSource {
    pub(super) fn new(feeds: Option<&str>) -> anyhow::Result<Self> {
        let Some(feeds) = feeds else { return Ok(Self::Public) };
        if !feeds.contains("://") {
            return Ok(Self::Folder(feeds.into()));
        }
        let url = url::Url::parse(feeds).context("--feeds is not a valid URL")?;
        match url.scheme() {
            "http" | "https" => Ok(Self::Mirror(url.as_str().trim_end_matches('/').into())),
            "file" => {
                url.to_file_path().ok().map(Self::Folder).context("--feeds is not a local path")
            }
            other => bail!("--feeds takes a folder, a pack or an HTTP(S) address, not {other}://"),
        }
    }

    /// What an index belongs to. It holds no credentials, so that renewing them keeps the index.
    pub(super) fn identity(&self) -> String {
        match self {
            Self::Public => "the public feeds".into(),
            Self::Mirror(url) => redact(url),
            Self::Folder(path) => real_path(path).display().to_string(),
        }
    }

    pub(super) fn is_remote(&self) -> bool {
        !matches!(self, Self::Folder(_))
    }

    /// The places to try for a feed, in order.
    pub(super) fn locations(&self, feed: Feed) -> Vec<Location> {
        match feed {
            Feed::Osv(ecosystem) => vec![self.osv_file(ecosystem, "all.zip")],
            Feed::Kev => self.mirrored_or(KEV_FILE, &KEV_HOSTS),
            Feed::Epss => self.mirrored_or(EPSS_FILE, &[EPSS_HOST]),
        }
    }

    fn mirrored_or(&self, file: &str, public_hosts: &[&str]) -> Vec<Location> {
        let public = public_hosts.iter().map(|host| Location::Url(format!("{host}/{file}")));
        self.in_mirror(file).map_or_else(|| public.collect(), |mirrored| vec![mirrored])
    }

    pub(super) fn osv_file(&self, ecosystem: Ecosystem, name: &str) -> Location {
        let export = export_name(ecosystem);
        let public = || Location::Url(format!("{OSV}/{export}/{name}"));
        self.in_mirror(&format!("osv/{export}/{name}")).unwrap_or_else(public)
    }

    /// CISA's record of a CVE, which it files by year and thousand.
    pub(super) fn vulnrichment_file(&self, cve: &str) -> Option<Location> {
        let (year, number) = cve.strip_prefix("CVE-").filter(|_| is_cve(cve))?.split_once('-')?;
        let thousand = number.parse::<u64>().ok()? / 1000;
        let public = || Location::Url(format!("{VULNRICHMENT}/{year}/{thousand}xxx/{cve}.json"));
        Some(self.in_mirror(&format!("extra/vulnrichment/{cve}.json")).unwrap_or_else(public))
    }

    /// A file below the mirror's root; `None` for the public feeds.
    pub(super) fn in_mirror(&self, path: &str) -> Option<Location> {
        match self {
            Self::Public => None,
            Self::Folder(folder) => Some(Location::File(folder.join(path))),
            // A query, such as a signature, stays at the end.
            Self::Mirror(url) => Some(Location::Url(match url.split_once('?') {
                Some((base, query)) => format!("{}/{path}?{query}", base.trim_end_matches('/')),
                None => format!("{url}/{path}"),
            })),
        }
    }
}

/// Resolves as much of a path as exists, so that a mirror keeps its identity while it is away.
fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let resolved = path.ancestors().find_map(|ancestor| {
        let mut real = ancestor.canonicalize().ok()?;
        real.extend(path.strip_prefix(ancestor).ok()?);
        Some(real)
    });
    resolved.unwrap_or(path)
}

/// How to tell that a feed's file is the one that was read before.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Validator {
    /// An ETag, or a local file's size and times.
    pub(super) tag: Option<String>,
    pub(super) last_modified: Option<String>,
}

impl Validator {
    pub(super) fn of_reply(headers: &HeaderMap) -> Self {
        let text = |name| header_text(headers, name).map(String::from);
        // A file from this very second could change again without its time doing so.
        let last_modified =
            text(header::LAST_MODIFIED).filter(|time| Some(time) != text(header::DATE).as_ref());
        Self { tag: text(header::ETAG), last_modified }
    }

    /// The headers that ask for a file only if it is no longer this one.
    pub(super) fn conditions(&self) -> Vec<(&'static str, String)> {
        let headers = [("if-none-match", &self.tag), ("if-modified-since", &self.last_modified)];
        headers.into_iter().filter_map(|(name, value)| Some((name, value.clone()?))).collect()
    }

    pub(super) fn of_file(metadata: &std::fs::Metadata) -> Self {
        // Unlike the time of modification, this one cannot be preserved by a copy.
        #[cfg(unix)]
        let changed = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ctime(), metadata.ctime_nsec(), metadata.ino())
        };
        #[cfg(not(unix))]
        let changed = metadata.created().ok();
        let tag = format!("{:?}", (metadata.len(), metadata.modified().ok(), changed));
        Self { tag: Some(tag), last_modified: None }
    }
}

/// The source has no such file.
#[derive(Debug, thiserror::Error)]
#[error("not found")]
pub(super) struct NotFound;

impl Location {
    pub(super) fn read_advisory(
        &self,
        client: &Client,
        ecosystem: Ecosystem,
        id: &str,
    ) -> anyhow::Result<Advisory> {
        self.read(client, MAX_RECORD_BYTES, |json| {
            let mut advisory = osv::parse(&read_all(json)?, ecosystem)?;
            ensure!(advisory.id == id, "it holds another record");
            floor::mark_withdrawal(&mut advisory, ecosystem);
            Ok(advisory)
        })
    }

    /// Hands a file to `read` as it arrives.
    pub(super) fn read<T>(
        &self,
        client: &Client,
        limit: u64,
        mut read: impl FnMut(&mut dyn Read) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        match self {
            Self::File(path) => open(path, limit)
                .and_then(|(mut file, _)| read(&mut file))
                .context(self.to_string()),
            Self::Url(url) => client.stream(&Request { limit, ..Request::get(url) }, |incoming| {
                expect_content(incoming.status())?;
                read(incoming)
            }),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Url(url) => f.write_str(&redact(url)),
        }
    }
}

pub(super) fn read_all(from: &mut dyn Read) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(super) fn open(path: &Path, limit: u64) -> anyhow::Result<(File, Validator)> {
    let metadata = match path.metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(NotFound),
        other => other?,
    };
    ensure!(metadata.is_file(), "not a file");
    ensure!(metadata.len() <= limit, "the file is over the limit of {} MiB", limit >> 20);
    Ok((File::open(path)?, Validator::of_file(&metadata)))
}

pub(super) fn expect_content(status: StatusCode) -> anyhow::Result<()> {
    match status {
        StatusCode::OK => Ok(()),
        StatusCode::NOT_FOUND => {
            Err(anyhow!(NotFound).context(format!("the server answered {}", status.as_u16())))
        }
        _ => bail!("the server answered {status}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_public_feeds_are_where_their_publishers_put_them() {
        let first = |feed| FeedSource::Public.locations(feed)[0].to_string();
        let export = first(Feed::Osv(Ecosystem::CratesIo));
        assert!(export.ends_with("/osv-vulnerabilities/crates.io/all.zip"));
        assert!(first(Feed::Kev).ends_with("/feeds/known_exploited_vulnerabilities.json"));
        let record = FeedSource::Public.vulnrichment_file("CVE-2024-0495").unwrap().to_string();
        assert!(record.ends_with("/develop/2024/0xxx/CVE-2024-0495.json"));
    }

    #[test]
    fn a_mirror_keeps_its_identity_when_its_credentials_change() {
        let mirror = |url| FeedSource::new(Some(url)).unwrap();
        let signed = mirror("https://me:secret@mirror.invalid/feeds?sig=1");
        assert_eq!(signed.identity(), mirror("https://mirror.invalid/feeds/").identity());
        let Some(Location::Url(url)) = signed.in_mirror("a.json") else { panic!() };
        assert_eq!(url, "https://me:secret@mirror.invalid/feeds/a.json?sig=1");
    }
}
