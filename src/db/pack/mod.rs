//! A pack: the whole index in one compressed file, which `--feeds` can read in place of a mirror.

pub(super) mod contents;
pub(super) mod format;
pub(super) mod reader;
mod transfer;
pub(super) mod writer;
