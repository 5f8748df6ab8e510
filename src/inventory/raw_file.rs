//! A file that may be binary or large, of which only parts are read.

use std::cell::OnceCell;
use std::fs::File;
use std::io;
use std::path::Path;

use rawzip::{FileReader, ReaderAt};

use crate::syntax::text;

/// How much of a file a search reads to tell what it is.
const HEAD_BYTES: u64 = 4 << 10;
/// How much of a file is read as its text.
const TEXT_BYTES: u64 = 8 << 20;

pub(crate) struct RawFile<'a> {
    pub(crate) path: &'a Path,
    pub(crate) length: u64,
    pub(crate) bytes: Box<dyn ReaderAt + 'a>,
    head: OnceCell<String>,
    text: OnceCell<String>,
}

impl<'a> RawFile<'a> {
    pub(super) fn on_disk(path: &'a Path, file: File, length: u64) -> Self {
        Self::new(path, length, Box::new(FileReader::from(file)))
    }

    pub(super) fn in_memory(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self::new(path, bytes.len() as u64, Box::new(bytes))
    }

    fn new(path: &'a Path, length: u64, bytes: Box<dyn ReaderAt + 'a>) -> Self {
        Self { path, length, bytes, head: OnceCell::new(), text: OnceCell::new() }
    }

    /// The first 4 kB, decoded.
    pub(crate) fn head(&self) -> io::Result<&str> {
        self.decoded(&self.head, HEAD_BYTES)
    }

    /// The first 8 MiB, decoded.
    pub(crate) fn text(&self) -> io::Result<&str> {
        if self.length <= HEAD_BYTES { self.head() } else { self.decoded(&self.text, TEXT_BYTES) }
    }

    /// Up to `count` bytes from `start` on.
    pub(crate) fn part(&self, start: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length.saturating_sub(start).min(count) as usize];
        self.bytes.read_exact_at(&mut bytes, start)?;
        Ok(bytes)
    }

    fn decoded<'s>(&self, cache: &'s OnceCell<String>, count: u64) -> io::Result<&'s str> {
        if let Some(text) = cache.get() {
            return Ok(text);
        }
        let bytes = self.part(0, count)?;
        Ok(cache.get_or_init(|| text::decode_sample(&bytes)))
    }
}
