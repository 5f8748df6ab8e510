//! Gets the bytes of a pack from a file or a server, and no more of them than it must.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use http::{StatusCode, header};

use super::format::{Directory, MAX_HEAD_BYTES, MAX_PACK_BYTES, PackError};
use crate::db::source::{self, Feed, Location, Validator};
use crate::system::http::{Client, Incoming, Request, header_text};

/// The start of a pack: its directory, and any sections that came along.
pub(super) struct Start {
    pub(super) directory: Directory,
    pub(super) bytes: Vec<u8>,
    pub(super) validator: Validator,
}

/// `None` if the pack is still the one that `known` describes.
pub(super) fn read_start(
    location: &Location,
    client: &Client,
    known: Option<&Validator>,
    wanted: &[Feed],
) -> anyhow::Result<Option<Start>> {
    let url = match location {
        Location::File(path) => return read_file(path, known).context(location.to_string()),
        Location::Url(url) => url,
    };
    let mut request = range_request(url, &(0..MAX_HEAD_BYTES));
    let conditions = known.map(Validator::conditions).unwrap_or_default();
    let is_conditional = !conditions.is_empty();
    request.headers.extend(conditions);
    client.stream(&request, |incoming| match incoming.status() {
        StatusCode::NOT_MODIFIED if is_conditional => Ok(None),
        StatusCode::RANGE_NOT_SATISFIABLE => bail!(PackError::Empty),
        _ => download_start(incoming, wanted).map(Some),
    })
}

/// A local pack is verified whole.
fn read_file(path: &Path, known: Option<&Validator>) -> anyhow::Result<Option<Start>> {
    let (mut file, validator) = source::open(path, MAX_PACK_BYTES)?;
    if known == Some(&validator) {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    read_until(&mut file, MAX_HEAD_BYTES, &mut bytes)?;
    let directory = Directory::parse(&bytes)?;
    directory.verify_length(file.metadata()?.len())?;
    read_until(&mut file, directory.pack_bytes, &mut bytes)?;
    for section in &directory.sections {
        section.verify(section.within(&bytes).unwrap_or_default())?;
    }
    Ok(Some(Start { directory, bytes, validator }))
}

/// A server that ignores the range sends the whole pack. That is read as far as the last of the
/// `wanted` sections, so that they need no request of their own.
fn download_start(incoming: &mut Incoming, wanted: &[Feed]) -> anyhow::Result<Start> {
    let Extent { offset, pack_bytes } = Extent::of(incoming)?;
    ensure!(offset == 0, "the server sent another part than was asked for");
    let mut bytes = Vec::new();
    read_until(incoming, MAX_HEAD_BYTES, &mut bytes)?;
    let directory = Directory::parse(&bytes)?;
    pack_bytes.map(|length| directory.verify_length(length)).transpose()?;
    if incoming.status() == StatusCode::OK {
        let ends = wanted.iter().filter_map(|&feed| Some(directory.section(feed)?.range().end));
        read_until(incoming, ends.max().unwrap_or(0), &mut bytes)?;
    }
    Ok(Start { directory, bytes, validator: Validator::of_reply(incoming.headers()) })
}

/// The bytes in this range, or fewer if the pack ends before it does.
pub(super) fn read_range(
    location: &Location,
    client: &Client,
    range: &Range<u64>,
) -> anyhow::Result<Vec<u8>> {
    let read = |from: &mut dyn Read| {
        let mut bytes = Vec::new();
        read_until(from, range.end - range.start, &mut bytes).map(|()| bytes)
    };
    match location {
        Location::File(path) => {
            let (mut file, _) = source::open(path, MAX_PACK_BYTES).context(location.to_string())?;
            let bytes = file.seek(SeekFrom::Start(range.start)).and_then(|_| read(&mut file));
            bytes.context(location.to_string())
        }
        Location::Url(url) => client.stream(&range_request(url, range), |incoming| {
            let unwanted = range.start.checked_sub(Extent::of(incoming)?.offset);
            let unwanted = unwanted.context("the server sent another part than was asked for")?;
            io::copy(&mut incoming.by_ref().take(unwanted), &mut io::sink())?;
            Ok(read(incoming)?)
        }),
    }
}

fn range_request(url: &str, range: &Range<u64>) -> Request {
    Request { limit: MAX_PACK_BYTES, ..Request::get(url) }
        .header("range", format!("bytes={}-{}", range.start, range.end - 1))
        // A range counts the bytes as they are sent.
        .header("accept-encoding", "identity")
}

/// Reads on until there are `length` bytes, or no more come.
fn read_until(from: &mut dyn Read, length: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
    from.take(length.saturating_sub(bytes.len() as u64)).read_to_end(bytes).map(drop)
}

/// Which part of a pack a reply holds.
struct Extent {
    offset: u64,
    /// The length of the whole, if the server says.
    pack_bytes: Option<u64>,
}

impl Extent {
    fn of(incoming: &Incoming) -> anyhow::Result<Self> {
        match incoming.status() {
            StatusCode::PARTIAL_CONTENT => {}
            StatusCode::RANGE_NOT_SATISFIABLE => bail!(PackError::Cut),
            status => {
                source::expect_content(status)?;
                return Ok(Self { offset: 0, pack_bytes: incoming.length() });
            }
        }
        // `bytes 0-99/1000`
        let parse = || {
            let range = header_text(incoming.headers(), header::CONTENT_RANGE)?;
            let (first, rest) = range.strip_prefix("bytes ")?.split_once('-')?;
            Some(Self {
                offset: first.parse().ok()?,
                pack_bytes: rest.split_once('/')?.1.parse().ok(),
            })
        };
        parse().context("the server did not say which part it sent")
    }
}
