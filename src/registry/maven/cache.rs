//! Downloaded POMs and version lists, one checksummed file each.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sha2::{Digest, Sha256};

pub(super) struct Cache {
    folder: PathBuf,
}

pub(super) struct Entry {
    pub(super) bytes: Vec<u8>,
    pub(super) age: Duration,
}

impl Cache {
    pub(super) fn below(folder: &Path) -> Self {
        Self { folder: folder.join("maven-v1") }
    }

    /// Names are whole URLs, so one repository's files never answer for another's.
    fn path(&self, name: &str) -> PathBuf {
        let digest = Sha256::digest(name);
        self.folder.join(digest[..16].iter().map(|it| format!("{it:02x}")).collect::<String>())
    }

    /// A damaged entry is as good as none.
    pub(super) fn get(&self, name: &str) -> Option<Entry> {
        let path = self.path(name);
        let mut bytes = std::fs::read(&path).ok()?;
        let (content, checksum) = bytes.split_last_chunk()?;
        (crc32fast::hash(content).to_le_bytes() == *checksum).then_some(())?;
        bytes.truncate(content.len());
        let age = path.metadata().and_then(|it| it.modified()).ok()?.elapsed().unwrap_or_default();
        Some(Entry { bytes, age })
    }

    /// A cache that cannot be written only costs time.
    pub(super) fn put(&self, name: &str, bytes: &[u8]) {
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
