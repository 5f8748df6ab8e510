//! Asks a source whether a feed has changed, reads it if so, and rejects an implausible one.

use std::fs::File;
use std::io::{Read, Seek, Write};

use anyhow::{Context, anyhow, ensure};
use http::StatusCode;
use tracing::debug;

use super::age::ClockReading;
use super::content::Content;
use super::pack::reader::{PackReader, PackedFeed};
use super::source::{self, Feed, FeedSource, Location, Validator, read_all};
use super::store::{Index, LastSync, Store};
use super::{export, increment};
use crate::system::http::{Client, Incoming, Request};
use crate::system::progress::{Progress, Unit};

/// A feed that loses half its entries, and at least this many, is taken to be broken.
const SUSPICIOUS_LOSS: usize = 10;
/// The public catalogue has been larger than this for years, and only grows.
const MIN_PUBLIC_KEV_ENTRIES: usize = 1000;

/// The result of a conditional request for a feed.
pub(super) struct FetchOutcome {
    /// `None` if the feed has not changed.
    pub(super) content: Option<Content>,
    pub(super) last_sync: LastSync,
}

/// One attempt to get the current state of a feed.
pub(super) struct FeedRequest<'a> {
    pub(super) feed: Feed,
    /// The index to compare with. Without one, the feed is read whole.
    pub(super) previous: Option<&'a Index>,
    pub(super) source: &'a FeedSource,
    pub(super) client: &'a Client,
    pub(super) progress: &'a dyn Progress,
    /// A download is kept in its folder while it is indexed. The system's may be held in memory.
    pub(super) store: &'a Store,
    pub(super) today: jiff::civil::Date,
}

impl FeedRequest<'_> {
    pub(super) fn send(&self) -> anyhow::Result<FetchOutcome> {
        self.fetch_increment().map_or_else(|| self.fetch_any(&self.source.locations(self.feed)), Ok)
    }

    /// Like [`Self::send`], for a source that is a pack.
    pub(super) fn send_to_pack(&self, pack: &PackReader) -> anyhow::Result<FetchOutcome> {
        let known = self.previous.map(|index| &index.header.last_sync.validator);
        let task = self.progress.start(&format!("Unpacking {}", self.feed), Unit::Items, None);
        let PackedFeed { content, confirmed, validator } =
            pack.read(self.feed, known, self.client)?;
        drop(task);
        let plausible = content.as_ref().map(|content| self.ensure_plausible(content));
        plausible.transpose().context(pack.location.to_string())?;
        let confirmed_whole = ClockReading::now(self.today);
        let last_sync = LastSync { confirmed, confirmed_whole, validator, slow_failure: None };
        Ok(FetchOutcome { content, last_sync })
    }

    /// Applies OSV's list of changes. `None` means that the whole feed has to be asked for.
    fn fetch_increment(&self) -> Option<FetchOutcome> {
        let (Feed::Osv(ecosystem), index) = (self.feed, self.previous?) else { return None };
        let (header, now) = (&index.header, ClockReading::now(self.today));
        // The list can miss a withdrawal, so the export is read again every week.
        let is_recent = !header.last_sync.confirmed_whole.age_at(now).is_stale();
        if !(self.source.is_remote() && is_recent && header.metadata.unparsed_cves.is_empty()) {
            return None;
        }
        let notes = self.store.notes(self.feed, index).unwrap_or_default();
        let content =
            increment::apply(ecosystem, index, notes, self.source, self.client, self.progress)
                .inspect_err(|error| debug!("{}: cannot apply changes alone: {error:#}", self.feed))
                .ok()?;
        let last_sync = header.last_sync.clone();
        // A changed table is no longer what the export's validator stands for.
        let validator = if content.is_some() { Validator::default() } else { last_sync.validator };
        let last_sync = LastSync { confirmed: now, validator, slow_failure: None, ..last_sync };
        Some(FetchOutcome { content, last_sync })
    }

    /// Tries the locations in order. If all fail, the error gives every cause.
    fn fetch_any(&self, locations: &[Location]) -> anyhow::Result<FetchOutcome> {
        let (first, others) = locations.split_first().context("it has no source")?;
        match self.fetch_whole(first) {
            Err(error) if !others.is_empty() => {
                self.fetch_any(others).map_err(|next| anyhow!("{error:#}; {next:#}"))
            }
            outcome => outcome,
        }
    }

    fn fetch_whole(&self, location: &Location) -> anyhow::Result<FetchOutcome> {
        let now = ClockReading::now(self.today);
        let known = self.previous.map(|index| index.header.last_sync.validator.clone());
        let (content, validator) = match self.open_if_changed(location, known.as_ref())? {
            Some((file, new)) => (Some(self.parse(file).context(location.to_string())?), new),
            None => (None, known.unwrap_or_default()),
        };
        let last_sync =
            LastSync { confirmed: now, confirmed_whole: now, validator, slow_failure: None };
        Ok(FetchOutcome { content, last_sync })
    }

    /// The feed's file, or `None` when it is still the one that `known` describes.
    fn open_if_changed(
        &self,
        location: &Location,
        known: Option<&Validator>,
    ) -> anyhow::Result<Option<(File, Validator)>> {
        let limit = self.feed.max_bytes();
        match location {
            Location::File(path) => {
                let (file, validator) = source::open(path, limit).context(location.to_string())?;
                Ok((known != Some(&validator)).then_some((file, validator)))
            }
            Location::Url(url) => {
                let mut request = Request { limit, ..Request::get(url) };
                request.headers.extend(known.map(Validator::conditions).unwrap_or_default());
                self.client.stream(&request, |incoming| match incoming.status() {
                    StatusCode::NOT_MODIFIED if !request.headers.is_empty() => Ok(None),
                    _ => self.download(incoming).map(Some),
                })
            }
        }
    }

    fn download(&self, incoming: &mut Incoming) -> anyhow::Result<(File, Validator)> {
        source::expect_content(incoming.status())?;
        let validator = Validator::of_reply(incoming.headers());
        // The file has no name, so nothing is left behind if the process is killed.
        let file = tempfile::tempfile_in(&self.store.folder).or_else(|_| tempfile::tempfile());
        let mut file = file.context("cannot store the download")?;
        let label = format!("Downloading {}", self.feed);
        let task = self.progress.start(&label, Unit::Bytes, incoming.length());
        let mut buffer = vec![0; 1 << 16];
        while let count @ 1.. = incoming.read(&mut buffer)? {
            file.write_all(&buffer[..count]).context("cannot store the download")?;
            task.advance(count as u64);
        }
        file.rewind()?;
        Ok((file, validator))
    }

    /// Refuses a feed with too few entries to be believed.
    fn ensure_plausible(&self, content: &Content) -> anyhow::Result<()> {
        let new = content.metadata.entries;
        let old = self.previous.map_or(0, |index| index.header.metadata.entries);
        ensure!(
            new * 2 >= old || old - new < SUSPICIOUS_LOSS,
            "it shrank from {old} to {new} entries; if that is right, run \
             `kevgraph db update --force`"
        );
        let is_public_kev = self.feed == Feed::Kev && matches!(self.source, FeedSource::Public);
        ensure!(!is_public_kev || new >= MIN_PUBLIC_KEV_ENTRIES, "it has only {new} entries");
        Ok(())
    }

    fn parse(&self, mut file: File) -> anyhow::Result<Content> {
        let feed = self.feed;
        let content = match feed {
            Feed::Osv(ecosystem) => {
                let length = file.metadata()?.len();
                export::read(ecosystem, rawzip::FileReader::from(file), length, self.progress)?
            }
            Feed::Kev => Content::of_kev(read_all(&mut file)?)?,
            Feed::Epss => Content::of_epss(read_all(&mut file)?)?,
        };
        self.ensure_plausible(&content)?;
        if let count @ 1.. = content.metadata.unreadable {
            // What bears on a verdict is a gap in the data, or an unchecked dependency.
            tracing::debug!("{feed}: left out the unreadable parts of {count} of its records");
        }
        Ok(content)
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;

    use super::*;

    /// A loopback address that answers one request.
    fn answering(status: u16, body: String) -> Location {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/kev.json", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
            write!(stream, "HTTP/1.1 {status} Test\r\ncontent-length: {}\r\n\r\n{body}", body.len())
        });
        Location::Url(url)
    }

    fn catalogue(entries: usize) -> Location {
        let entry = |number| serde_json::json!({ "cveID": format!("CVE-2030-{number:04}") });
        let entries: Vec<_> = (0..entries).map(entry).collect();
        let catalogue = serde_json::json!({ "catalogVersion": "1", "dateReleased": "2026-08-21", "vulnerabilities": entries });
        answering(200, catalogue.to_string())
    }

    /// Asks for the public catalogue at these addresses in place of its own.
    fn ask_public_kev(locations: &[Location]) -> anyhow::Result<usize> {
        let dir = tempfile::tempdir().unwrap();
        let request = FeedRequest {
            feed: Feed::Kev,
            previous: None,
            source: &FeedSource::Public,
            client: &Client::default(),
            progress: &crate::db::fuzz::Stub,
            store: &Store::new(dir.path(), String::new()),
            today: jiff::civil::date(2026, 8, 22),
        };
        assert_eq!(request.source.locations(Feed::Kev).len(), locations.len());
        Ok(request.fetch_any(locations)?.content.unwrap().metadata.entries)
    }

    #[test]
    fn the_mirror_stands_in_when_cisa_refuses_or_sends_something_else() {
        for cisa in [answering(403, String::new()), answering(200, "<html>".into()), catalogue(3)] {
            assert_eq!(ask_public_kev(&[cisa, catalogue(1000)]).unwrap(), 1000);
        }
    }

    #[test]
    fn when_both_fail_both_causes_are_given() {
        let locations = [answering(403, String::new()), catalogue(3)];
        let error = ask_public_kev(&locations).unwrap_err().to_string();
        assert!(error.contains("403") && error.contains("only 3 entries"), "{error}");
    }
}
