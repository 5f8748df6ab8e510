//! Reads an ecosystem's `all.zip` on every core, holding only what the index keeps.

use anyhow::{Context, anyhow, bail, ensure};
use flate2::{Decompress, FlushDecompress};
use jiff::Timestamp;
use rawzip::{CompressionMethod, ReaderAt, ZipArchive, ZipLocator};

use super::content::Content;
use super::floor;
use super::source::MAX_RECORD_BYTES;
use crate::advisory::{cves_in, osv};
use crate::model::Ecosystem;
use crate::system::progress::{Progress, Unit};
use crate::system::threads::try_in_parallel;

const MAX_UNPACKED_BYTES: u64 = 4 << 30;
const MAX_RECORDS: usize = 3_000_000;
const RECORDS_PER_BATCH: usize = 512;
const MAX_THREADS: usize = 8;
const READ_AHEAD_BYTES: usize = 64 << 10;
const LOCAL_HEADER_BYTES: usize = 30;

/// A record's place in the archive.
struct ZipMember {
    offset: u64,
    packed_bytes: usize,
    unpacked_bytes: usize,
    is_deflated: bool,
    checksum: u32,
}

/// What one thread made of a run of records.
#[derive(Default)]
struct Batch {
    content: Content,
    /// How many records could be read, and how many of those belong to another ecosystem.
    parsed: usize,
    foreign: usize,
}

pub(super) fn read(
    ecosystem: Ecosystem,
    file: impl ReaderAt + Sync,
    length: u64,
    progress: &dyn Progress,
) -> anyhow::Result<Content> {
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive = ZipLocator::new()
        .locate_in_reader(file, &mut buffer, length)
        .map_err(|_| anyhow!("not a zip archive, or one that is cut short"))?;
    let members = members(&archive, &mut buffer)?;

    let label = format!("Indexing OSV {ecosystem}");
    let task = progress.start(&label, Unit::Items, Some(members.len() as u64));
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    let batches: Vec<&[ZipMember]> = members.chunks(RECORDS_PER_BATCH).collect();
    let batches = try_in_parallel(&batches, threads, |members| {
        task.advance(members.len() as u64);
        let reader = ReadAhead { file: archive.get_ref(), length, start: 0, bytes: Vec::new() };
        read_batch(ecosystem, reader, members)
    })?;

    let mut total = Batch::default();
    for batch in batches {
        total.content.append(batch.content)?;
        total.parsed += batch.parsed;
        total.foreign += batch.foreign;
    }
    ensure!(total.parsed > total.foreign, "the export holds no {ecosystem} advisories");
    // A few records name packages of several ecosystems, so any export holds some of the others'.
    ensure!(
        total.parsed >= total.foreign * 2,
        "most of the export is about another ecosystem than {ecosystem}"
    );
    ensure!(total.parsed * 2 >= members.len(), "most records of the export cannot be read");
    Ok(total.content.finish_advisories())
}

/// Lists the records, and refuses an archive that is over a limit before any of it is unpacked.
fn members(
    archive: &ZipArchive<impl ReaderAt>,
    buffer: &mut [u8],
) -> anyhow::Result<Vec<ZipMember>> {
    let mut members = Vec::new();
    let (mut seen, mut unpacked) = (0, 0);
    let mut entries = archive.entries(buffer);
    while let Some(entry) = entries.next_entry().context("the zip archive is damaged")? {
        seen += 1;
        if entry.is_dir() {
            continue;
        }
        let size = entry.uncompressed_size_hint().max(entry.compressed_size_hint());
        let (mebibytes, gibibytes) = (MAX_RECORD_BYTES >> 20, MAX_UNPACKED_BYTES >> 30);
        ensure!(size <= MAX_RECORD_BYTES, "a record is over the limit of {mebibytes} MiB");
        unpacked += size;
        ensure!(unpacked <= MAX_UNPACKED_BYTES, "it unpacks to over {gibibytes} GiB");
        ensure!(members.len() < MAX_RECORDS, "it holds over {MAX_RECORDS} records");
        let is_deflated = match entry.compression_method() {
            CompressionMethod::DEFLATE => true,
            CompressionMethod::STORE => false,
            other => bail!("the zip archive uses the unsupported compression {other}"),
        };
        members.push(ZipMember {
            offset: entry.local_header_offset(),
            packed_bytes: entry.compressed_size_hint() as usize,
            unpacked_bytes: entry.uncompressed_size_hint() as usize,
            is_deflated,
            checksum: entry.crc32(),
        });
    }
    ensure!(seen >= archive.entries_hint(), "the zip archive's directory is cut short");
    members.sort_unstable_by_key(|member| member.offset);
    Ok(members)
}

fn read_batch(
    ecosystem: Ecosystem,
    reader: ReadAhead<impl ReaderAt>,
    members: &[ZipMember],
) -> anyhow::Result<Batch> {
    let now = Timestamp::now();
    let mut batch = Batch::default();
    let mut unpacker = Unpacker { reader, inflater: Decompress::new(false), unpacked: Vec::new() };
    for member in members {
        let json = unpacker.unpack(member).context("the zip archive is damaged")?;
        match osv::parse(json, ecosystem) {
            Ok(mut advisory) => {
                floor::mark_withdrawal(&mut advisory, ecosystem);
                batch.parsed += 1;
                batch.foreign += usize::from(advisory.is_foreign);
                batch.content.add(advisory, now)?;
            }
            Err(_) => {
                batch.content.metadata.unreadable += 1;
                batch.content.metadata.unparsed_cves.extend(cves_in(json).map(String::from));
            }
        }
    }
    Ok(batch)
}

/// Inflates records. It reuses its state, since setting up costs as much as a typical record.
struct Unpacker<'a, R> {
    reader: ReadAhead<'a, R>,
    inflater: Decompress,
    unpacked: Vec<u8>,
}

impl<R: ReaderAt> Unpacker<'_, R> {
    fn unpack(&mut self, member: &ZipMember) -> anyhow::Result<&[u8]> {
        let header = self.reader.read(member.offset, LOCAL_HEADER_BYTES)?;
        // It ends in the lengths of the name and of the extra field, which come before the data.
        let lengths = header[LOCAL_HEADER_BYTES - 4..].as_chunks().0.iter();
        let skipped: u64 = lengths.map(|length| u64::from(u16::from_le_bytes(*length))).sum();
        let start = member.offset + LOCAL_HEADER_BYTES as u64 + skipped;
        let mut json = self.reader.read(start, member.packed_bytes)?;
        if member.is_deflated {
            // Never more than the directory declared, which was checked against the limits.
            self.unpacked.resize(member.unpacked_bytes, 0);
            self.inflater.reset(false);
            self.inflater.decompress(json, &mut self.unpacked, FlushDecompress::Finish)?;
            json = &self.unpacked[..self.inflater.total_out() as usize];
        }
        ensure!(crc32fast::hash(json) == member.checksum, "a record fails its checksum");
        Ok(json)
    }
}

/// Keeps the stretch of a file that was read last, since a system call for each record is slow.
struct ReadAhead<'a, R> {
    file: &'a R,
    length: u64,
    start: u64,
    bytes: Vec<u8>,
}

impl<R: ReaderAt> ReadAhead<'_, R> {
    fn read(&mut self, offset: u64, size: usize) -> anyhow::Result<&[u8]> {
        let left = self.length.saturating_sub(offset);
        ensure!(offset <= self.length && size as u64 <= left, "a record lies beyond its end");
        if offset < self.start || offset + size as u64 > self.start + self.bytes.len() as u64 {
            self.start = offset;
            self.bytes.resize(left.min(size.max(READ_AHEAD_BYTES) as u64) as usize, 0);
            self.file.read_exact_at(&mut self.bytes, offset)?;
        }
        Ok(&self.bytes[(offset - self.start) as usize..][..size])
    }
}
