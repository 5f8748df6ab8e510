//! Reads members of a zip archive, within limits that hold for a file and all archives inside it.

use std::io::{self, Read};

use flate2::read::DeflateDecoder;
use rawzip::{
    CompressionMethod, FileReader, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator,
};

use crate::ecosystems::copied::sighting::has_extension;

const EXTENSIONS: [&str; 10] =
    ["jar", "war", "ear", "aar", "hpi", "jpi", "nar", "sar", "rar", "kar"];

/// How many archives may lie around an archive.
pub(super) const MAX_DEPTH: usize = 5;
const MAX_ENTRIES: u64 = 2_000_000;
const MAX_OPENED_MEMBERS: usize = 20_000;
/// A file may unpack to this much, and to [`MAX_RATIO`] times its own size on top.
const FREE_BYTES: u64 = 32 << 20;
const MAX_RATIO: u64 = 20;
const MAX_UNPACKED_BYTES: u64 = 4 << 30;
/// A larger inner archive is unpacked to a temporary file, and larger metadata is refused.
const MAX_BYTES_IN_MEMORY: u64 = 4 << 20;
/// Nearly every archive has its end record within this many bytes of its end.
const TAIL_BYTES: usize = 4 << 10;

pub(super) fn is_archive_name(name: &str) -> bool {
    has_extension(name, &EXTENSIONS)
}

/// Why an archive was not wholly read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Problem {
    #[error("is damaged, or no zip archive")]
    Damaged,
    #[error("is encrypted, or packed in a way that Java does not read")]
    Unsupported,
    #[error("lies inside more than {MAX_DEPTH} archives")]
    TooDeep,
    #[error("has more entries than the limit")]
    TooManyEntries,
    #[error("unpacks to more than the limit, as a zip bomb does")]
    TooLarge,
    #[error("cannot be unpacked to a temporary file")]
    NoRoom,
    #[error("is a Git LFS pointer")]
    LfsPointer,
}

impl From<rawzip::Error> for Problem {
    fn from(_: rawzip::Error) -> Self {
        Self::Damaged
    }
}

/// What is left of the limits.
pub(super) struct Budget {
    entries: u64,
    opened_members: usize,
    unpacked_bytes: u64,
}

impl Budget {
    pub(super) fn for_file(length: u64) -> Self {
        let unpacked_bytes = FREE_BYTES + length.saturating_mul(MAX_RATIO).min(MAX_UNPACKED_BYTES);
        Self { entries: MAX_ENTRIES, opened_members: MAX_OPENED_MEMBERS, unpacked_bytes }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Problem> {
        self.unpacked_bytes = self.unpacked_bytes.checked_sub(bytes).ok_or(Problem::TooLarge)?;
        Ok(())
    }
}

/// An entry that is worth opening.
pub(super) struct Member {
    pub(super) path: String,
    location: ZipArchiveEntryWayfinder,
    compression: CompressionMethod,
    is_encrypted: bool,
}

impl Member {
    pub(super) fn size(&self) -> u64 {
        self.location.uncompressed_size_hint()
    }
}

pub(super) struct Zip<'a>(ZipArchive<&'a dyn ReaderAt>);

impl<'a> Zip<'a> {
    /// Passes the path of each entry to `wants`, and returns those for which it says yes.
    pub(super) fn open(
        bytes: &'a dyn ReaderAt,
        length: u64,
        budget: &mut Budget,
        mut wants: impl FnMut(&[u8]) -> bool,
    ) -> Result<(Self, Vec<Member>), Problem> {
        let archive = ZipLocator::new().locate_in_reader(bytes, &mut [0; TAIL_BYTES], length);
        let archive = archive.map_err(|_| Problem::Damaged)?;
        let directory_bytes = length.saturating_sub(archive.directory_offset());
        let mut buffer =
            vec![0; directory_bytes.min(rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE as u64) as usize];
        let (mut members, mut count) = (Vec::new(), 0);
        let mut entries = archive.entries(&mut buffer);
        while let Some(entry) = entries.next_entry()? {
            count += 1;
            budget.entries = budget.entries.checked_sub(1).ok_or(Problem::TooManyEntries)?;
            let path = entry.file_path();
            if wants(path.as_ref()) && entry.uncompressed_size_hint() > 0 {
                // A long name is charged too, since it is kept.
                budget.spend(path.as_ref().len() as u64)?;
                budget.opened_members =
                    budget.opened_members.checked_sub(1).ok_or(Problem::TooManyEntries)?;
                members.push(Member {
                    path: String::from_utf8_lossy(path.as_ref()).replace('\\', "/"),
                    location: entry.wayfinder(),
                    compression: entry.compression_method(),
                    is_encrypted: entry.flags().is_encrypted(),
                });
            }
        }
        if count < archive.entries_hint() {
            return Err(Problem::Damaged);
        }
        Ok((Self(archive), members))
    }

    /// A small member's bytes.
    pub(super) fn read(&self, member: &Member, budget: &mut Budget) -> Result<Vec<u8>, Problem> {
        if member.size() > MAX_BYTES_IN_MEMORY {
            return Err(Problem::TooLarge);
        }
        let mut bytes = Vec::with_capacity(member.size() as usize);
        self.copy(member, budget, &mut bytes)?;
        Ok(bytes)
    }

    /// A member of any size, in memory or in a temporary file.
    pub(super) fn unpack(
        &self,
        member: &Member,
        budget: &mut Budget,
    ) -> Result<Box<dyn ReaderAt>, Problem> {
        if member.size() <= MAX_BYTES_IN_MEMORY {
            return Ok(Box::new(self.read(member, budget)?));
        }
        let mut file = tempfile::tempfile().map_err(|_| Problem::NoRoom)?;
        self.copy(member, budget, &mut io::BufWriter::with_capacity(1 << 18, &mut file))?;
        Ok(Box::new(FileReader::from(file)))
    }

    /// Never unpacks more than the size that the directory declares, which the budget pays first.
    fn copy(
        &self,
        member: &Member,
        budget: &mut Budget,
        to: &mut impl io::Write,
    ) -> Result<(), Problem> {
        budget.spend(member.size().max(member.location.compressed_size_hint()))?;
        let entry = self.0.get_entry(member.location)?;
        let unpacked: Box<dyn Read> = match member.compression {
            _ if member.is_encrypted => return Err(Problem::Unsupported),
            CompressionMethod::STORE => Box::new(entry.reader()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.reader())),
            _ => return Err(Problem::Unsupported),
        };
        let mut checked = entry.verifying_reader(unpacked).take(member.size() + 1);
        match io::copy(&mut checked, to).and_then(|copied| to.flush().map(|()| copied)) {
            Ok(copied) if copied == member.size() => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::StorageFull => Err(Problem::NoRoom),
            _ => Err(Problem::Damaged),
        }
    }
}
