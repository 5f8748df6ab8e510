//! What only a package's archive tells: its files, and the hash that a lockfile records.

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};

const SIGNATURE: &[u8] = b".signature.p7s";
const END_MARK: &[u8] = b"PK\x05\x06";
const RECORD_MARK: &[u8] = b"PK\x01\x02";

// Offsets in the end record, and in a record of the central directory.
const ENTRY_COUNTS: [usize; 2] = [8, 10];
const DIRECTORY_SIZE: usize = 12;
const DIRECTORY_START: usize = 16;
const VARIABLE_LENGTHS: [usize; 3] = [28, 30, 32];
const ENTRY_START: usize = 42;
const NAME: usize = 46;

/// The cache holds it in this form.
#[derive(Serialize, Deserialize)]
pub(crate) struct Archive {
    /// SHA-512 in Base64, of the archive as it was before it was signed.
    pub(crate) content_hash: String,
    /// In lower case.
    files: Vec<String>,
}

/// A file's record in the central directory.
struct Record<'a> {
    bytes: &'a [u8],
    name: &'a [u8],
    entry_start: usize,
}

impl Archive {
    pub(super) fn parse(bytes: &[u8]) -> anyhow::Result<Self> {
        let read = || {
            let (body, end) = bytes.split_at(memchr::memmem::rfind(bytes, END_MARK)?);
            let (entries, directory) = body.split_at_checked(number(end, DIRECTORY_START, 4)?)?;
            let records = records(directory)?;
            let hash = match records.iter().find(|record| record.name == SIGNATURE) {
                Some(signature) => hash_without(signature, entries, &records, end)?,
                None => Sha512::digest(bytes).to_vec(),
            };
            let path = |record: &Record| {
                percent_encoding::percent_decode(record.name).decode_utf8_lossy().to_lowercase()
            };
            let files = records.iter().map(path).collect();
            Some(Self { content_hash: STANDARD.encode(hash), files })
        };
        read().context("its archive is not a zip file that can be read")
    }

    /// Whether it has this file, or a file in this folder. Case does not count.
    pub(crate) fn has(&self, path: &str) -> bool {
        let path = path.trim_end_matches('/').to_lowercase();
        let mut rests = self.files.iter().filter_map(|file| file.strip_prefix(&path));
        rests.any(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(String::as_str)
    }
}

fn records(mut directory: &[u8]) -> Option<Vec<Record<'_>>> {
    let mut records = Vec::new();
    while directory.starts_with(RECORD_MARK) {
        let [name, extra, comment] = VARIABLE_LENGTHS.map(|offset| number(directory, offset, 2));
        let (bytes, rest) = directory.split_at_checked(NAME + name? + extra? + comment?)?;
        let entry_start = number(bytes, ENTRY_START, 4)?;
        records.push(Record { bytes, name: &bytes[NAME..NAME + name?], entry_start });
        directory = rest;
    }
    Some(records)
}

/// The hash of the archive as it would be without one file.
fn hash_without(
    left_out: &Record,
    entries: &[u8],
    records: &[Record],
    end: &[u8],
) -> Option<Vec<u8>> {
    let start = left_out.entry_start;
    let later = records.iter().map(|record| record.entry_start).filter(|&other| other > start);
    let next = later.min().unwrap_or(entries.len());
    let length = next.checked_sub(start)?;
    let mut hasher = Sha512::new();
    hasher.update(entries.get(..start)?);
    hasher.update(entries.get(next..)?);
    for record in records.iter().filter(|record| record.entry_start != start) {
        let mut bytes = record.bytes.to_vec();
        lower(&mut bytes, ENTRY_START, 4, if record.entry_start > start { length } else { 0 })?;
        hasher.update(bytes);
    }
    let mut end = end.to_vec();
    ENTRY_COUNTS.iter().try_for_each(|&offset| lower(&mut end, offset, 2, 1))?;
    lower(&mut end, DIRECTORY_SIZE, 4, left_out.bytes.len())?;
    lower(&mut end, DIRECTORY_START, 4, length)?;
    hasher.update(end);
    Some(hasher.finalize().to_vec())
}

/// A little-endian number of `width` bytes.
fn number(bytes: &[u8], offset: usize, width: usize) -> Option<usize> {
    let digits = bytes.get(offset..offset + width)?.iter().rev();
    Some(digits.fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

fn lower(bytes: &mut [u8], offset: usize, width: usize, by: usize) -> Option<()> {
    let lowered = number(bytes, offset, width)?.checked_sub(by)?;
    bytes[offset..offset + width].copy_from_slice(&lowered.to_le_bytes()[..width]);
    Some(())
}
