//! What a section holds once it is inflated: what the feed says about itself, then its entries.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::format::PackError;
use crate::advisory::Ssvc;
use crate::db::content::{Content, FeedMetadata, Notes};
use crate::db::store::Index;
use crate::db::table::Entries;

/// What a mirror keeps in `extra/`. It travels with the KEV catalogue.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Extras {
    /// By CVE.
    pub(crate) ssvc: BTreeMap<String, Ssvc>,
    /// The text of the source's own curated ranges, if it has any.
    pub(crate) curated_ranges: Option<String>,
}

/// What comes before the entries. It does not name the source, whose address may be private.
#[derive(Serialize, Deserialize)]
struct Summary {
    metadata: FeedMetadata,
    /// Encoded by themselves, as they are in the index, so that they can gain fields at their end.
    notes: Vec<u8>,
    extras: Extras,
}

/// The entries are sorted by key, which compresses better than the table's own order.
pub(super) fn encode(index: &Index, notes: Notes, extras: Extras) -> anyhow::Result<Vec<u8>> {
    let mut entries = Vec::new();
    let read = index.table.for_each(|key, value| {
        entries.push((key.to_owned(), value.to_vec()));
        Ok(())
    });
    read.map_err(|error| anyhow::anyhow!("its index {error}; run `kevgraph db update`"))?;
    entries.sort_unstable();
    // Only a mirror's list of changes is compared with the recent ones.
    let notes = postcard::to_stdvec(&Notes { recent_changes: Vec::new(), ..notes })?;
    let start =
        postcard::to_stdvec(&Summary { metadata: index.header.metadata.clone(), notes, extras })?;
    Ok(entries.iter().try_fold(start, |bytes, entry| postcard::to_extend(entry, bytes))?)
}

pub(super) fn decode(bytes: &[u8]) -> Result<(Content, Extras), PackError> {
    let decode = || -> anyhow::Result<_> {
        let (Summary { metadata, notes, extras }, mut rest) = postcard::take_from_bytes(bytes)?;
        let mut entries = Entries::default();
        while !rest.is_empty() {
            let ((key, value), after) = postcard::take_from_bytes(rest)?;
            entries.push_encoded(key, value)?;
            rest = after;
        }
        Ok((Content { entries, metadata, notes: postcard::from_bytes(&notes)? }, extras))
    };
    decode().map_err(|_| PackError::Damaged)
}

/// Reads any bytes as a pack, and as a section that is already inflated.
#[cfg(any(test, fuzzing))]
pub(crate) fn fuzz(bytes: &[u8]) {
    let _ = decode(bytes);
    let Ok(directory) = super::format::Directory::parse(bytes) else { return };
    for section in &directory.sections {
        let stored = section.within(bytes).unwrap_or_default();
        let _ = section.inflate(stored).and_then(|contents| decode(&contents));
    }
}
