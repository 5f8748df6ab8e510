//! The layout of a pack: a preamble, a directory in JSON, and one deflated section for each feed.
//!
//! The directory comes first, so that a reader can ask for only the sections that it needs.

use std::io::{Read, Write};
use std::ops::Range;

use anyhow::ensure;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::{Deserialize, Serialize};

use crate::db::age::ClockReading;
use crate::db::source::Feed;
use crate::system::digest::digest;

const MAGIC: &[u8; 8] = b"KEVGPACK";
/// Raise this when the layout changes, or a type that the index stores.
const FORMAT: u32 = 1;
/// The magic, the format, the directory's length and checksum, and a checksum of all those. This
/// much is the same in every format.
const PREAMBLE_BYTES: usize = 24;
/// The preamble and the directory fit in this.
pub(super) const MAX_HEAD_BYTES: u64 = 16 << 10;
pub(super) const MAX_PACK_BYTES: u64 = 1 << 30;
/// For one section, once it is inflated.
const MAX_SECTION_BYTES: u64 = 512 << 20;

/// Why a file cannot be used as a pack.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PackError {
    #[error("it is not a pack; `kevgraph db pack` makes one")]
    NotAPack,
    #[error("the pack is empty")]
    Empty,
    #[error("the pack is cut short")]
    Cut,
    #[error("the pack is damaged")]
    Damaged,
    #[error("the pack has format {0} and this kevgraph reads format {FORMAT}; upgrade kevgraph")]
    Newer(u32),
}

/// A line of the directory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Section {
    /// The feed, as the index names its files.
    name: String,
    /// As it is stored.
    length: u64,
    /// Of the stored bytes.
    pub(super) sha256: String,
    /// When the data's first source last confirmed it. Packing it again does not change this.
    pub(super) confirmed: ClockReading,
    /// From the start of the pack. It follows from the lengths.
    #[serde(skip)]
    offset: u64,
}

impl Section {
    /// A section and its stored bytes.
    pub(super) fn deflate(
        feed: Feed,
        confirmed: ClockReading,
        contents: &[u8],
    ) -> anyhow::Result<(Self, Vec<u8>)> {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(contents)?;
        let stored = encoder.finish()?;
        let (length, sha256) = (stored.len() as u64, digest(&stored));
        Ok((Self { name: feed.stem(), length, sha256, confirmed, offset: 0 }, stored))
    }

    pub(super) fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.length
    }

    /// Its stored bytes, if the `start` of the pack reaches that far.
    pub(super) fn within<'a>(&self, start: &'a [u8]) -> Option<&'a [u8]> {
        start.get(self.offset as usize..self.range().end as usize)
    }

    pub(super) fn verify(&self, stored: &[u8]) -> Result<(), PackError> {
        if (stored.len() as u64) < self.length {
            return Err(PackError::Cut);
        }
        ensure_intact(cfg!(fuzzing) || digest(stored) == self.sha256)
    }

    pub(super) fn inflate(&self, stored: &[u8]) -> Result<Vec<u8>, PackError> {
        self.verify(stored)?;
        let mut contents = Vec::new();
        let read =
            DeflateDecoder::new(stored).take(MAX_SECTION_BYTES + 1).read_to_end(&mut contents);
        ensure_intact(read.is_ok_and(|size| size as u64 <= MAX_SECTION_BYTES))?;
        Ok(contents)
    }
}

/// What a pack holds, and where.
#[derive(Debug, PartialEq)]
pub(super) struct Directory {
    pub(super) sections: Vec<Section>,
    /// Of the preamble and the directory.
    pub(super) head_bytes: usize,
    pub(super) pack_bytes: u64,
}

impl Directory {
    /// Reads the `start` of a pack: [`MAX_HEAD_BYTES`] of it, or all that it has.
    pub(super) fn parse(start: &[u8]) -> Result<Self, PackError> {
        if start.is_empty() {
            return Err(PackError::Empty);
        }
        if !start.starts_with(MAGIC) {
            return Err(if MAGIC.starts_with(start) {
                PackError::Cut
            } else {
                PackError::NotAPack
            });
        }
        let (preamble, rest) = start.split_at_checked(PREAMBLE_BYTES).ok_or(PackError::Cut)?;
        let (fields, _) = preamble[MAGIC.len()..].as_chunks();
        let [format, length, sum, own_sum] =
            std::array::from_fn(|field| u32::from_le_bytes(fields[field]));
        verify_checksum(&preamble[..PREAMBLE_BYTES - 4], own_sum)?;
        if format > FORMAT {
            return Err(PackError::Newer(format));
        }
        let json = rest.get(..length as usize).ok_or(PackError::Cut)?;
        verify_checksum(json, sum)?;
        let mut sections: Vec<Section> =
            serde_json::from_slice(json).map_err(|_| PackError::Damaged)?;
        let head_bytes = PREAMBLE_BYTES + json.len();
        let mut pack_bytes = head_bytes as u64;
        for section in &mut sections {
            section.offset = pack_bytes;
            pack_bytes = pack_bytes.saturating_add(section.length);
        }
        ensure_intact(pack_bytes <= MAX_PACK_BYTES)?;
        Ok(Self { sections, head_bytes, pack_bytes })
    }

    pub(super) fn section(&self, feed: Feed) -> Option<&Section> {
        self.sections.iter().find(|section| section.name == feed.stem())
    }

    /// Compares the length of the whole file with what the directory says.
    pub(super) fn verify_length(&self, length: u64) -> Result<(), PackError> {
        if length < self.pack_bytes {
            Err(PackError::Cut)
        } else {
            ensure_intact(length == self.pack_bytes)
        }
    }
}

/// A pack of these sections, each with its stored bytes.
pub(super) fn assemble(sections: &[(Section, Vec<u8>)]) -> anyhow::Result<Vec<u8>> {
    let directory =
        serde_json::to_vec(&Vec::from_iter(sections.iter().map(|(section, _)| section)))?;
    let mut pack = MAGIC.to_vec();
    let fields = [FORMAT, directory.len() as u32, crc32fast::hash(&directory)];
    pack.extend(fields.into_iter().flat_map(u32::to_le_bytes));
    pack.extend(crc32fast::hash(&pack).to_le_bytes());
    pack.extend(directory);
    ensure!(pack.len() as u64 <= MAX_HEAD_BYTES, "the pack would have too many sections");
    sections.iter().for_each(|(_, stored)| pack.extend(stored));
    ensure!(
        pack.len() as u64 <= MAX_PACK_BYTES,
        "the pack would be over {} MiB",
        MAX_PACK_BYTES >> 20
    );
    Ok(pack)
}

fn verify_checksum(bytes: &[u8], sum: u32) -> Result<(), PackError> {
    // A fuzzer would never get past a checksum to the code behind it.
    ensure_intact(cfg!(fuzzing) || crc32fast::hash(bytes) == sum)
}

fn ensure_intact(holds: bool) -> Result<(), PackError> {
    holds.then_some(()).ok_or(PackError::Damaged)
}
