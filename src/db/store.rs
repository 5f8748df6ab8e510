//! One source's folder in the cache. A file there is only ever replaced whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::{Deserialize, Serialize};

use super::age::ClockReading;
use super::content::{Content, FeedMetadata, Notes};
use super::source::{Feed, Validator};
use super::table::{Entries, Table, TableError};
use crate::system::digest::digest;

/// The ending of a file that is still being written.
const UNFINISHED: &str = ".part";

/// A feed's table as it was stored.
pub(super) struct Index {
    pub(super) table: Table,
    pub(super) header: Header,
}

/// What is stored with a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Header {
    /// The source and the feed, so that a file which was moved cannot answer for another.
    owner: String,
    /// Of the table's entries. It ties a `.seen` file to the table that it was written for.
    pub(super) digest: String,
    pub(super) metadata: FeedMetadata,
    pub(super) last_sync: LastSync,
}

/// The last exchange with the source. If it left the content as it was, the new header goes into a
/// `.seen` file beside the table, which saves rewriting the table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LastSync {
    /// When the source last supplied the content or said that it was current.
    pub(super) confirmed: ClockReading,
    /// When the whole file, rather than a list of changes, was last read or confirmed. For a
    /// pack, when it was last asked for; `confirmed` is then what the pack says of its data.
    pub(super) confirmed_whole: ClockReading,
    pub(super) validator: Validator,
    /// The time and the error of a refresh that was slow to fail, so that the next runs can skip
    /// the same wait.
    pub(super) slow_failure: Option<(ClockReading, String)>,
}

pub(super) struct Store {
    pub(super) folder: PathBuf,
    /// What tells this source from others. The folder is named after the start of its digest.
    identity: String,
}

impl Store {
    pub(super) fn new(cache: &Path, identity: String) -> Self {
        let folder = cache.join("index").join(&digest(identity.as_bytes())[..16]);
        Self { folder, identity }
    }

    pub(super) fn path(&self, feed: Feed) -> PathBuf {
        self.folder.join(feed.stem()).with_extension("idx")
    }

    fn owner(&self, feed: Feed) -> String {
        format!("{feed} of {}", self.identity)
    }

    pub(super) fn load(&self, feed: Feed) -> Result<Index, TableError> {
        let table = Table::open(&self.path(feed))?;
        let mut header: Header = table.header()?;
        if header.owner != self.owner(feed) {
            return Err(TableError::Damaged);
        }
        // Without the `.seen` file the table only looks older than it is.
        if let Some(later) = read_value::<Header>(&self.path(feed).with_extension("seen"))
            && (&later.owner, &later.digest) == (&header.owner, &header.digest)
        {
            header.last_sync = later.last_sync;
        }
        Ok(Index { table, header })
    }

    /// Makes an index of `content` and stores it. If storing fails, the index is still usable and
    /// comes with that error. The caller holds the feed's lock.
    pub(super) fn save(
        &self,
        feed: Feed,
        Content { entries, metadata, notes }: Content,
        last_sync: LastSync,
    ) -> anyhow::Result<(Index, Option<anyhow::Error>)> {
        let owner = self.owner(feed);
        let bytes = entries.finish(|digest| Header { owner, digest, metadata, last_sync })?;
        let path = self.path(feed);
        let stored = replace(&path, &bytes);
        if stored.is_ok() {
            let _ = fs::remove_file(path.with_extension("seen"));
        }
        let read_back = |table: Table| Ok(Index { header: table.header()?, table });
        let index = Table::in_memory(bytes).and_then(read_back);
        let index = index.map_err(|error| anyhow::anyhow!("the new index {error}"))?;
        if !(notes.products.is_empty() && notes.recent_changes.is_empty()) {
            // Without its notes a table still gives the same findings.
            let _ = write_value(&path.with_extension("notes"), &(&index.header.digest, notes));
        }
        Ok((index, stored.err()))
    }

    /// The notes that were stored with this very index.
    pub(super) fn notes(&self, feed: Feed, index: &Index) -> Option<Notes> {
        let (digest, notes): (String, _) = read_value(&self.path(feed).with_extension("notes"))?;
        (digest == index.header.digest).then_some(notes)
    }

    /// Stores a change to the header's `last_sync`. The caller holds the feed's lock.
    pub(super) fn save_last_sync(&self, feed: Feed, header: &Header) -> anyhow::Result<()> {
        write_value(&self.path(feed).with_extension("seen"), header)
    }

    /// Keeps other processes from refreshing the feed until the lock is dropped or this process
    /// dies. If another holds it, this blocks when `wait` is set, and otherwise returns `Busy`.
    pub(super) fn lock(&self, feed: Feed, wait: bool) -> Lock {
        let path = self.path(feed).with_extension("lock");
        let open = |()| File::options().create(true).append(true).read(true).open(path);
        let Ok(file) = fs::create_dir_all(&self.folder).and_then(open) else {
            // A cache that cannot be written needs no lock.
            return Lock::Held { _file: None };
        };
        match file.try_lock() {
            Err(fs::TryLockError::WouldBlock) if !wait => return Lock::Busy,
            Err(fs::TryLockError::WouldBlock) => drop(file.lock()),
            // Where locking fails, going on is safe: files are only replaced whole.
            Ok(()) | Err(fs::TryLockError::Error(_)) => {}
        }
        self.remove_unfinished(feed);
        Lock::Held { _file: Some(file) }
    }

    /// Removes what a killed process left half written.
    fn remove_unfinished(&self, feed: Feed) {
        let prefix = format!("{}.", feed.stem());
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with(&prefix) && name.ends_with(UNFINISHED) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// `Held` lets the caller refresh. Closing its file unlocks it; a read-only cache has no file.
pub(super) enum Lock {
    Held { _file: Option<File> },
    Busy,
}

/// A single value in a file of the index's format; `None` if it is missing or damaged.
pub(super) fn read_value<T: serde::de::DeserializeOwned>(path: &Path) -> Option<T> {
    Table::open(path).and_then(|table| table.header()).ok()
}

pub(super) fn write_value(path: &Path, value: &impl Serialize) -> anyhow::Result<()> {
    replace(path, &Entries::default().finish(|_| value)?)
}

/// Writes a file so that a reader sees either all of the old one or all of the new.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let unfinished = path.with_extension(format!("{:016x}{UNFINISHED}", fastrand::u64(..)));
    let write = || -> io::Result<()> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let mut file = File::create_new(&unfinished)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&unfinished, path)
    };
    write()
        .inspect_err(|_| drop(fs::remove_file(&unfinished)))
        .with_context(|| format!("cannot write {}", path.display()))
}
