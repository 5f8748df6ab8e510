//! A file on a server, read in parts where the server allows it. A wheel can be a gigabyte, and its
//! metadata is a few kilobytes.

use std::cell::RefCell;
use std::io;

use anyhow::{Context, Result};
use rawzip::ReaderAt;
use url::Url;

use crate::resolve::Fetcher;
use crate::resolve::fetch::Part;

/// The least that one request asks for.
const PART_BYTES: u64 = 256 << 10;
/// The most that is fetched of a file's end on a guess.
const MAX_TAIL_BYTES: u64 = 2 << 20;
/// How much of one file may be fetched in parts.
const MAX_BYTES: usize = 64 << 20;

pub(super) struct RemoteFile<'a> {
    fetcher: &'a Fetcher,
    url: &'a Url,
    login: Option<&'a str>,
    pub(super) length: u64,
    parts: RefCell<Vec<Part>>,
}

impl<'a> RemoteFile<'a> {
    /// Fetches the start, which tells the length. Some servers refuse a range counted from the end.
    pub(super) fn open(fetcher: &'a Fetcher, url: &'a Url, login: Option<&'a str>) -> Result<Self> {
        let first = fetcher
            .get_part(url, 0..PART_BYTES, login)?
            .context("the index lists a file that it lacks")?;
        Ok(Self {
            fetcher,
            url,
            login,
            length: first.whole_length,
            parts: RefCell::new(vec![first]),
        })
    }

    fn fetch_from(&self, offset: u64) -> Result<Part> {
        let fetched: usize = self.parts.borrow().iter().map(|part| part.bytes.len()).sum();
        anyhow::ensure!(
            fetched < MAX_BYTES,
            "its metadata is not within the limit of {} MiB",
            MAX_BYTES >> 20
        );
        // A zip archive is read from its end. In a wheel of many files, their list and the metadata
        // before it take up to an eighth of the whole. A long read goes in ever larger parts.
        let is_first = self.parts.borrow().len() == 1;
        let guess = if is_first { MAX_TAIL_BYTES.min(self.length / 8) } else { fetched as u64 / 2 };
        let count = PART_BYTES.max(guess);
        let start = offset.min(self.length.saturating_sub(count));
        let part =
            self.fetcher.get_part(self.url, start..self.length.min(start + count), self.login)?;
        part.filter(|part| part.bytes_from(offset).is_some())
            .context("the server sent another part than was asked for")
    }
}

impl ReaderAt for RemoteFile<'_> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        if offset >= self.length {
            return Ok(0);
        }
        if self.parts.borrow().iter().all(|part| part.bytes_from(offset).is_none()) {
            let part =
                self.fetch_from(offset).map_err(|error| io::Error::other(format!("{error:#}")))?;
            self.parts.borrow_mut().push(part);
        }
        let parts = self.parts.borrow();
        let bytes = parts.iter().find_map(|part| part.bytes_from(offset)).unwrap_or_default();
        let count = bytes.len().min(buffer.len());
        buffer[..count].copy_from_slice(&bytes[..count]);
        Ok(count)
    }
}
