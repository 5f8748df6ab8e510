//! Reads feeds from the pack that `--feeds` names. They share one request for its directory.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, anyhow};
use tracing::debug;

use super::contents::{self, Extras};
use super::format::{Directory, PackError, Section};
use super::transfer::{self, Start};
use crate::db::age::ClockReading;
use crate::db::content::Content;
use crate::db::source::{Feed, FeedSource, Location, NotFound, Validator};
use crate::db::store::{Store, read_value, write_value};
use crate::system::http::Client;
use crate::system::threads::lock;

/// A name with this ending is taken for a pack without a look at it.
const EXTENSION: &str = ".pack";
/// The last directory that was read, and its validator.
const DIRECTORY_FILE: &str = "pack.idx";
const EXTRAS_FILE: &str = "pack-extras.idx";

pub(crate) struct PackReader {
    pub(crate) location: Location,
    /// The source's folder in the cache.
    folder: PathBuf,
    /// The feeds that this run is known to need.
    wanted: Vec<Feed>,
    start: Mutex<Option<Result<Arc<Start>, OpenError>>>,
    extras: OnceLock<Extras>,
}

/// Why the directory could not be read, kept so that each feed need not wait to find out.
#[derive(Clone)]
enum OpenError {
    Unusable(PackError),
    Unavailable(String),
}

/// One feed as the pack has it.
pub(crate) struct PackedFeed {
    /// `None` if it is the one that was read before.
    pub(crate) content: Option<Content>,
    pub(crate) confirmed: ClockReading,
    pub(crate) validator: Validator,
}

impl PackReader {
    /// A reader, if the source is a pack and not a mirror. Where neither its name nor the store
    /// tells which, the server is asked with `client`, if there is one.
    pub(crate) fn detect(
        source: &FeedSource,
        store: &Store,
        wanted: &[Feed],
        client: Option<&Client>,
    ) -> Option<Self> {
        let (location, name) = match source {
            FeedSource::Public => return None,
            FeedSource::Folder(path) if path.is_dir() => return None,
            FeedSource::Folder(path) => (Location::File(path.clone()), path.display().to_string()),
            FeedSource::Mirror(url) => {
                (Location::Url(url.clone()), url::Url::parse(url).ok()?.path().into())
            }
        };
        let (folder, wanted) = (store.folder.clone(), wanted.to_vec());
        let reader =
            Self { location, folder, wanted, start: Mutex::default(), extras: OnceLock::new() };
        let is_pack = match &reader.location {
            _ if name.ends_with(EXTENSION) || reader.folder.join(DIRECTORY_FILE).exists() => true,
            Location::File(path) => path.is_file(),
            Location::Url(_) if name.ends_with('/') || store.path(Feed::Kev).exists() => false,
            Location::Url(_) => match reader.open(client?) {
                // A server may answer for a mirror's folder with a listing, or with nothing.
                Err(
                    OpenError::Unusable(PackError::NotAPack | PackError::Empty)
                    | OpenError::Unavailable(_),
                ) => false,
                Ok(_) | Err(OpenError::Unusable(_)) => true,
            },
        };
        debug!("{} is {}", reader.location, if is_pack { "a pack" } else { "taken for a mirror" });
        is_pack.then_some(reader)
    }

    /// `known` is the validator of an earlier result for this feed.
    pub(crate) fn read(
        &self,
        feed: Feed,
        known: Option<&Validator>,
        client: &Client,
    ) -> anyhow::Result<PackedFeed> {
        let open = || self.open(client).map_err(|error| self.explain(error));
        let start = open()?;
        match self.read_from(&start, feed, known, client) {
            // The pack may have been replaced since its directory was read.
            Err(error) if error.is::<PackError>() => {
                lock(&self.start).take();
                let latest = open()?;
                if latest.directory == start.directory {
                    return Err(error);
                }
                self.read_from(&latest, feed, known, client)
            }
            outcome => outcome,
        }
    }

    /// What came with the KEV catalogue, in this run or an earlier one.
    pub(crate) fn extras(&self) -> Extras {
        let stored = || read_value(&self.folder.join(EXTRAS_FILE));
        self.extras.get().cloned().or_else(stored).unwrap_or_default()
    }

    fn read_from(
        &self,
        start: &Start,
        feed: Feed,
        known: Option<&Validator>,
        client: &Client,
    ) -> anyhow::Result<PackedFeed> {
        let lacks =
            || anyhow!(NotFound).context(format!("looking for it in the pack {}", self.location));
        let section = start.directory.section(feed).ok_or_else(lacks)?;
        let validator = match &self.location {
            // So that a run can tell that nothing has changed without opening the file.
            Location::File(_) => start.validator.clone(),
            Location::Url(_) => {
                Validator { tag: Some(section.sha256.clone()), last_modified: None }
            }
        };
        let content =
            (known != Some(&validator)).then(|| self.unpack(start, feed, section, client));
        Ok(PackedFeed { content: content.transpose()?, confirmed: section.confirmed, validator })
    }

    fn unpack(
        &self,
        start: &Start,
        feed: Feed,
        section: &Section,
        client: &Client,
    ) -> anyhow::Result<Content> {
        let inflated = match section.within(&start.bytes) {
            Some(stored) => section.inflate(stored),
            None => {
                section.inflate(&transfer::read_range(&self.location, client, &section.range())?)
            }
        };
        let decoded = inflated.and_then(|bytes| contents::decode(&bytes));
        let (content, extras) = decoded.context(self.location.to_string())?;
        if feed == Feed::Kev {
            save(&self.folder.join(EXTRAS_FILE), self.extras.get_or_init(|| extras));
        }
        Ok(content)
    }

    fn open(&self, client: &Client) -> Result<Arc<Start>, OpenError> {
        let read = || {
            self.read_start(client).map(Arc::new).map_err(|error| {
                match error.downcast_ref::<PackError>() {
                    Some(fault) => OpenError::Unusable(fault.clone()),
                    None => OpenError::Unavailable(format!("{error:#}")),
                }
            })
        };
        lock(&self.start).get_or_insert_with(read).clone()
    }

    /// Asks whether the pack has changed since its directory was stored, and reads it if so.
    fn read_start(&self, client: &Client) -> anyhow::Result<Start> {
        let path = self.folder.join(DIRECTORY_FILE);
        let stored = read_value(&path).and_then(|(validator, bytes): (Validator, Vec<u8>)| {
            Some(Start { directory: Directory::parse(&bytes).ok()?, bytes, validator })
        });
        let known = stored.as_ref().map(|stored| &stored.validator);
        let Some(start) = transfer::read_start(&self.location, client, known, &self.wanted)? else {
            return stored.context("there is no directory to confirm");
        };
        save(&path, &(&start.validator, &start.bytes[..start.directory.head_bytes]));
        Ok(start)
    }

    fn explain(&self, error: OpenError) -> anyhow::Error {
        match error {
            OpenError::Unusable(fault) => anyhow!(fault).context(self.location.to_string()),
            OpenError::Unavailable(cause) => anyhow!(cause),
        }
    }
}

/// Storing the feeds fails in the same way, and says so.
fn save(path: &Path, value: &impl serde::Serialize) {
    write_value(path, value).unwrap_or_else(|error| debug!("{error:#}"));
}
