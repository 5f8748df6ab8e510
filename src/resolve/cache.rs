//! The cache of registry responses on disk, one checksummed file each.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use crate::system::digest::digest;

pub(crate) struct Cache {
    folder: PathBuf,
}

pub(crate) struct Entry {
    pub(crate) bytes: Vec<u8>,
    pub(crate) age: Duration,
}

impl Cache {
    /// The folder's name holds the version of what is kept in it.
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// Names are whole URLs, so one repository's files never answer for another's.
    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(&digest(name.as_bytes())[..32])
    }

    /// A damaged entry counts as missing.
    pub(crate) fn get(&self, name: &str) -> Option<Entry> {
        let path = self.path(name);
        let mut bytes = std::fs::read(&path).ok()?;
        let (content, checksum) = bytes.split_last_chunk()?;
        (crc32fast::hash(content).to_le_bytes() == *checksum).then_some(())?;
        bytes.truncate(content.len());
        let age = path.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default();
        Some(Entry { bytes, age })
    }

    /// A cache that cannot be written only costs time.
    pub(crate) fn put(&self, name: &str, bytes: &[u8]) {
        let write = || -> std::io::Result<()> {
            std::fs::create_dir_all(&self.folder)?;
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            file.write_all(bytes)?;
            file.write_all(&crc32fast::hash(bytes).to_le_bytes())?;
            file.persist(self.path(name))?;
            Ok(())
        };
        write().ok();
    }
}
