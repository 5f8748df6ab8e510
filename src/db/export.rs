//! Reads an ecosystem's `all.zip` on every core, holding only what the index keeps.

use anyhow::{Context, anyhow, bail, ensure};
use flate2::{Decompress, FlushDecompress};
use jiff::Timestamp;
use rawzip::{CompressionMethod, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

use super::content::Content;
use super::source::MAX_RECORD_BYTES;
use crate::advisory::{cves_in, osv};
use crate::ecosystem::Ecosystem;
use crate::http::try_in_parallel;
use crate::progress::{Progress, Unit};

const MAX_UNPACKED_BYTES: u64 = 4 << 30;
const MAX_RECORDS: usize = 3_000_000;
const RECORDS_PER_BATCH: usize = 512;
const MAX_THREADS: usize = 8;

/// A record's place in the archive.
struct Member {
    place: ZipArchiveEntryWayfinder,
    is_deflated: bool,
    checksum: u32,
}

#[derive(Default)]
struct Batch {
    content: Content,
    /// How many records could be read, and how many of those belong to another ecosystem.
    read: usize,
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
    let batches: Vec<&[Member]> = members.chunks(RECORDS_PER_BATCH).collect();
    let batches = try_in_parallel(&batches, threads, |members| {
        task.advance(members.len() as u64);
        read_batch(ecosystem, &archive, members)
    })?;

    let mut whole = Batch::default();
    for batch in batches {
        whole.content.append(batch.content)?;
        whole.read += batch.read;
        whole.foreign += batch.foreign;
    }
    ensure!(whole.read > whole.foreign, "the export holds no {ecosystem} advisories");
    ensure!(whole.read * 2 >= members.len(), "most records of the export cannot be read");
    Ok(whole.content.close_advisories())
}

/// Lists the records, and refuses an archive that is over a limit before any of it is unpacked.
fn members(archive: &ZipArchive<impl ReaderAt>, buffer: &mut [u8]) -> anyhow::Result<Vec<Member>> {
    let mut members = Vec::new();
    let (mut seen, mut unpacked) = (0, 0);
    let mut entries = archive.entries(buffer);
    while let Some(entry) = entries.next_entry().context("the zip archive is damaged")? {
        seen += 1;
        if entry.is_dir() {
            continue;
        }
        let size = entry.uncompressed_size_hint().max(entry.compressed_size_hint());
        ensure!(
            size <= MAX_RECORD_BYTES,
            "a record is over the limit of {} MiB",
            MAX_RECORD_BYTES >> 20
        );
        unpacked += size;
        ensure!(
            unpacked <= MAX_UNPACKED_BYTES,
            "it unpacks to over {} GiB",
            MAX_UNPACKED_BYTES >> 30
        );
        ensure!(members.len() < MAX_RECORDS, "it holds over {MAX_RECORDS} records");
        let is_deflated = match entry.compression_method() {
            CompressionMethod::DEFLATE => true,
            CompressionMethod::STORE => false,
            other => bail!("the zip archive uses the unsupported compression {other}"),
        };
        members.push(Member { place: entry.wayfinder(), is_deflated, checksum: entry.crc32() });
    }
    ensure!(seen >= archive.entries_hint(), "the zip archive's directory is cut short");
    Ok(members)
}

fn read_batch(
    ecosystem: Ecosystem,
    archive: &ZipArchive<impl ReaderAt>,
    members: &[Member],
) -> anyhow::Result<Batch> {
    let now = Timestamp::now();
    let mut batch = Batch::default();
    let mut unpacker =
        Unpacker { inflater: Decompress::new(false), packed: Vec::new(), unpacked: Vec::new() };
    for member in members {
        let json = unpacker.unpack(archive, member).context("the zip archive is damaged")?;
        match osv::parse(json, ecosystem) {
            Ok(advisory) => {
                batch.read += 1;
                batch.foreign += usize::from(advisory.foreign);
                batch.content.add(advisory, now)?;
            }
            Err(_) => {
                batch.content.facts.odd += 1;
                batch.content.facts.lost_cves.extend(cves_in(json).map(String::from));
            }
        }
    }
    Ok(batch)
}

/// Reuses its state and buffers: setting them up costs more than a typical record does.
struct Unpacker {
    inflater: Decompress,
    packed: Vec<u8>,
    unpacked: Vec<u8>,
}

impl Unpacker {
    fn unpack(
        &mut self,
        archive: &ZipArchive<impl ReaderAt>,
        member: &Member,
    ) -> anyhow::Result<&[u8]> {
        let (start, end) = archive.get_entry(member.place)?.compressed_data_range();
        self.packed.resize((end - start) as usize, 0);
        archive.get_ref().read_exact_at(&mut self.packed, start)?;
        let json = if member.is_deflated {
            // Never more than the directory declared, which was checked against the limits.
            self.unpacked.resize(member.place.uncompressed_size_hint() as usize, 0);
            self.inflater.reset(false);
            self.inflater.decompress(&self.packed, &mut self.unpacked, FlushDecompress::Finish)?;
            &self.unpacked[..self.inflater.total_out() as usize]
        } else {
            &self.packed[..]
        };
        ensure!(crc32fast::hash(json) == member.checksum, "a record fails its checksum");
        Ok(json)
    }
}
