//! The file format of the index: a hash table in which every part that is read is checksummed.
//!
//! A file is a preamble, a header, a directory and the buckets. Opening it reads the first three.
//! A look-up reads one bucket, or none when the directory's filter rules the key out.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use anyhow::ensure;
use rawzip::{FileReader, ReaderAt};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::system::digest::digest;

const MAGIC: &[u8; 8] = b"KEVGRAPH";
/// Raise this when the layout, a stored type or a version order changes. Packs hold the stored
/// types too, and have a format of their own to raise.
const FORMAT: u32 = 1;
/// The magic, five fields and their checksum. This much is the same in every format.
const PREAMBLE_BYTES: usize = 32;
/// A directory row: the bucket's end and checksum, and a filter of its keys.
const ROW_BYTES: usize = 16;
const ENTRIES_PER_BUCKET: usize = 8;
const TYPICAL_VALUE_BYTES: usize = 256;
const MAX_BYTES: usize = 512 << 20;

/// Why a stored table cannot be used. The message follows the words "the index".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum TableError {
    /// A table of an older format counts as missing too.
    #[error("is missing")]
    Missing,
    #[error("is damaged")]
    Damaged,
    #[error(
        "has format {0} and this kevgraph reads format {FORMAT}; \
         upgrade, or name another folder with --db"
    )]
    Newer(u32),
}

type Result<T> = std::result::Result<T, TableError>;

impl From<postcard::Error> for TableError {
    fn from(_: postcard::Error) -> Self {
        Self::Damaged
    }
}

/// Keys and values on their way into a table. A key may have several values.
#[derive(Default)]
pub(super) struct Entries {
    bytes: Vec<u8>,
    /// Each entry's key hash and range in `bytes`.
    spans: Vec<(u64, Range<usize>)>,
}

impl Entries {
    pub(super) fn push(&mut self, key: &str, value: &impl Serialize) -> anyhow::Result<()> {
        let value = postcard::to_extend(value, Vec::with_capacity(TYPICAL_VALUE_BYTES))?;
        self.push_encoded(key, &value)
    }

    pub(super) fn push_encoded(&mut self, key: &str, value: &[u8]) -> anyhow::Result<()> {
        let start = self.bytes.len();
        // The same bytes as `(key, value)`, which serde would copy one at a time.
        self.bytes = postcard::to_extend(&(key, value.len()), std::mem::take(&mut self.bytes))?;
        self.bytes.extend_from_slice(value);
        self.spans.push((hash(key), start..self.bytes.len()));
        self.check_size()
    }

    pub(super) fn append(&mut self, other: Self) -> anyhow::Result<()> {
        let shift = self.bytes.len();
        self.bytes.extend(other.bytes);
        let shifted = |span: Range<usize>| span.start + shift..span.end + shift;
        self.spans.extend(other.spans.into_iter().map(|(hash, span)| (hash, shifted(span))));
        self.check_size()
    }

    fn check_size(&self) -> anyhow::Result<()> {
        ensure!(self.bytes.len() <= MAX_BYTES, "its index would be over {} MiB", MAX_BYTES >> 20);
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// The bytes of a table. `header` is given a digest of the entries, whatever their order.
    pub(super) fn finish<H: Serialize>(
        mut self,
        header: impl FnOnce(String) -> H,
    ) -> anyhow::Result<Vec<u8>> {
        let bytes = &self.bytes;
        self.spans.sort_unstable_by_key(|(hash, span)| (*hash, &bytes[span.clone()]));
        let buckets = self.spans.len().div_ceil(ENTRIES_PER_BUCKET).max(1);
        let mut directory = Vec::with_capacity(buckets * ROW_BYTES);
        let mut body = Vec::with_capacity(bytes.len());
        let mut spans = self.spans.iter().peekable();
        for bucket in 0..buckets {
            let (start, mut filter) = (body.len(), 0);
            let is_in_bucket = |(hash, _): &&(u64, _)| bucket_of(*hash, buckets) == bucket;
            while let Some((hash, span)) = spans.next_if(is_in_bucket) {
                body.extend_from_slice(&bytes[span.clone()]);
                filter |= filter_bits(*hash);
            }
            directory.extend((body.len() as u32).to_le_bytes());
            directory.extend(crc32fast::hash(&body[start..]).to_le_bytes());
            directory.extend(filter.to_le_bytes());
        }
        drop(self);

        let mut head = postcard::to_stdvec(&header(digest(&body)))?;
        let header_bytes = head.len();
        head.extend(directory);
        let total = PREAMBLE_BYTES + head.len() + body.len();
        let mut file = Vec::with_capacity(total);
        file.extend(MAGIC);
        let sizes = [total, header_bytes, buckets].map(|size| size as u32);
        let fields = [FORMAT].into_iter().chain(sizes).chain([crc32fast::hash(&head)]);
        file.extend(fields.flat_map(u32::to_le_bytes));
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file.extend(head);
        file.extend(body);
        Ok(file)
    }
}

/// An open table, on disk or in memory.
pub(super) struct Table {
    bytes: Box<dyn ReaderAt + Send + Sync>,
    /// The header, then the directory.
    head: Vec<u8>,
    header_bytes: usize,
    body_bytes: usize,
}

impl Table {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|_| TableError::Missing)?;
        let length = file.metadata().map_err(|_| TableError::Damaged)?.len();
        Self::read(Box::new(FileReader::from(file)), length)
    }

    pub(super) fn in_memory(bytes: Vec<u8>) -> Result<Self> {
        let length = bytes.len() as u64;
        Self::read(Box::new(io::Cursor::new(bytes)), length)
    }

    fn read(bytes: Box<dyn ReaderAt + Send + Sync>, length: u64) -> Result<Self> {
        let mut preamble = [0; PREAMBLE_BYTES];
        bytes.read_exact_at(&mut preamble, 0).map_err(|_| TableError::Damaged)?;
        let [format, total, header_bytes, buckets, head_sum, own_sum] =
            std::array::from_fn(|field| little_endian(&preamble[MAGIC.len() + 4 * field..][..4]));
        ensure_intact(preamble.starts_with(MAGIC))?;
        verify_checksum(&preamble[..PREAMBLE_BYTES - 4], own_sum)?;
        match format as u32 {
            FORMAT => {}
            ..FORMAT => return Err(TableError::Missing),
            newer => return Err(TableError::Newer(newer)),
        }
        let head_bytes = header_bytes + buckets * ROW_BYTES as u64;
        let body_start = PREAMBLE_BYTES as u64 + head_bytes;
        ensure_intact(total == length && body_start <= total && buckets > 0)?;
        let head = read_part(&*bytes, PREAMBLE_BYTES, head_bytes as usize, head_sum)?;
        let body_bytes = (total - body_start) as usize;
        Ok(Self { bytes, head, header_bytes: header_bytes as usize, body_bytes })
    }

    pub(super) fn header<H: DeserializeOwned>(&self) -> Result<H> {
        Ok(postcard::from_bytes(&self.head[..self.header_bytes])?)
    }

    pub(super) fn size(&self) -> usize {
        PREAMBLE_BYTES + self.head.len() + self.body_bytes
    }

    pub(super) fn get<V: DeserializeOwned>(&self, key: &str) -> Result<Vec<V>> {
        let hash = hash(key);
        let bucket = bucket_of(hash, self.rows().len());
        let mut values = Vec::new();
        if little_endian(&self.rows()[bucket][8..]) & filter_bits(hash) == filter_bits(hash) {
            self.visit_bucket(bucket, &mut |found, value| {
                if found == key {
                    values.push(postcard::from_bytes(value)?);
                }
                Ok(())
            })?;
        }
        Ok(values)
    }

    /// Reads, and so checks, the whole table.
    pub(super) fn for_each(&self, mut entry: impl FnMut(&str, &[u8]) -> Result<()>) -> Result<()> {
        (0..self.rows().len()).try_for_each(|bucket| self.visit_bucket(bucket, &mut entry))
    }

    fn rows(&self) -> &[[u8; ROW_BYTES]] {
        self.head[self.header_bytes..].as_chunks().0
    }

    /// Hands each key and encoded value of the bucket to `entry`.
    fn visit_bucket(
        &self,
        bucket: usize,
        entry: &mut impl FnMut(&str, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let end_of = |bucket: usize| little_endian(&self.rows()[bucket][..4]) as usize;
        let (start, end) = (bucket.checked_sub(1).map_or(0, end_of), end_of(bucket));
        ensure_intact(start <= end && end <= self.body_bytes)?;
        let offset = PREAMBLE_BYTES + self.head.len() + start;
        let sum = little_endian(&self.rows()[bucket][4..8]);
        let bytes = read_part(&*self.bytes, offset, end - start, sum)?;
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let ((key, value), after) = postcard::take_from_bytes(rest)?;
            entry(key, value)?;
            rest = after;
        }
        Ok(())
    }
}

fn read_part(from: &dyn ReaderAt, offset: usize, size: usize, sum: u64) -> Result<Vec<u8>> {
    let mut part = vec![0; size];
    from.read_exact_at(&mut part, offset as u64).map_err(|_| TableError::Damaged)?;
    verify_checksum(&part, sum)?;
    Ok(part)
}

fn verify_checksum(bytes: &[u8], sum: u64) -> Result<()> {
    // A fuzzer would never get past a checksum to the code behind it.
    ensure_intact(cfg!(fuzzing) || u64::from(crc32fast::hash(bytes)) == sum)
}

fn ensure_intact(holds: bool) -> Result<()> {
    holds.then_some(()).ok_or(TableError::Damaged)
}

/// A little-endian number of up to eight bytes.
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Part of the format, so it cannot be a hasher that may change between releases. A CRC is spread
/// over 64 bits, of which the high ones pick the bucket and the middle ones the filter bits.
fn hash(key: &str) -> u64 {
    u64::from(crc32fast::hash(key.as_bytes())).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Rises with the hash, so that sorting by hash sorts by bucket.
fn bucket_of(hash: u64, buckets: usize) -> usize {
    (((hash >> 32) * buckets as u64) >> 32) as usize
}

fn filter_bits(hash: u64) -> u64 {
    [8, 14, 20, 26].into_iter().fold(0, |bits, shift| bits | 1 << (hash >> shift & 63))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(keys: impl Iterator<Item = u32>) -> Vec<u8> {
        let mut entries = Entries::default();
        keys.for_each(|key| entries.push(&format!("key-{}", key / 2), &key).unwrap());
        entries.finish(|digest| digest).unwrap()
    }

    #[test]
    fn finds_every_value_of_a_key_and_nothing_else() {
        let table = Table::in_memory(sample(0..120)).unwrap();
        for key in 0..60 {
            assert_eq!(table.get::<u32>(&format!("key-{key}")), Ok(vec![2 * key, 2 * key + 1]));
        }
        assert_eq!(table.get::<u32>("key-60"), Ok(vec![]));
        assert_eq!(Table::in_memory(sample(0..0)).unwrap().get::<u32>("key-0"), Ok(vec![]));
    }

    #[test]
    fn the_order_of_entries_leaves_no_trace() {
        assert_eq!(sample(0..50), sample((0..50).rev()));
    }

    #[test]
    fn every_flipped_byte_and_every_cut_is_noticed() {
        let good = sample(0..40);
        let read_all = |bytes: Vec<u8>| {
            let table = Table::in_memory(bytes)?;
            (0..20).try_for_each(|key| table.get::<u32>(&format!("key-{key}")).map(drop))
        };
        assert_eq!(read_all(good.clone()), Ok(()));
        for offset in 0..good.len() {
            let mut flipped = good.clone();
            flipped[offset] ^= 1 << (offset % 8);
            assert_eq!(read_all(flipped), Err(TableError::Damaged), "byte {offset}");
            let cut = good[..offset].to_vec();
            assert_eq!(read_all(cut), Err(TableError::Damaged), "cut at {offset}");
        }
    }
}
