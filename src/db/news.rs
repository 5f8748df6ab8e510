//! Asks a source what has changed in a feed, and whether to believe it.

use anyhow::{Context, anyhow, ensure};

use super::content::Content;
use super::increment;
use super::refresh::Refresher;
use super::source::{Feed, FeedSource, Fetcher, Location, Validator};
use super::store::{Contact, Index};

/// A feed that loses half its entries, and at least this many, is taken to be broken.
const SUSPICIOUS_LOSS: usize = 10;
/// The public catalogue has been larger than this for years, and only grows.
const MIN_PUBLIC_KEV_ENTRIES: usize = 1000;

/// What the source had to say.
pub(super) enum News {
    Unchanged(Contact),
    Changed(Box<Content>, Contact),
}

impl Refresher {
    pub(super) fn ask(
        &self,
        feed: Feed,
        previous: Option<&Index>,
        fetcher: &Fetcher,
    ) -> anyhow::Result<News> {
        if let Some(news) = previous.and_then(|index| self.ask_for_changes(feed, index, fetcher)) {
            return Ok(news);
        }
        self.ask_in_turn(feed, &self.source.locations(feed), previous, fetcher)
    }

    fn ask_for_changes(&self, feed: Feed, index: &Index, fetcher: &Fetcher) -> Option<News> {
        let Feed::Osv(ecosystem) = feed else { return None };
        let (header, now) = (&index.header, self.now());
        // The list can miss a withdrawal, so the export is read again every week.
        let is_recent = !header.contact.confirmed_whole.age_at(now).is_stale();
        if !(self.source.is_remote() && is_recent && header.facts.lost_cves.is_empty()) {
            return None;
        }
        let content =
            increment::apply(ecosystem, &index.table, &header.facts, &self.source, fetcher);
        let contact = Contact { confirmed: now, slow_failure: None, ..header.contact.clone() };
        Some(match content.ok()? {
            // The table is no longer what the export's validator stands for.
            Some(content) => News::Changed(
                content.into(),
                Contact { validator: Validator::default(), ..contact },
            ),
            None => News::Unchanged(contact),
        })
    }

    fn ask_in_turn(
        &self,
        feed: Feed,
        locations: &[Location],
        previous: Option<&Index>,
        fetcher: &Fetcher,
    ) -> anyhow::Result<News> {
        let (first, others) = locations.split_first().context("it has no source")?;
        match self.ask_one(feed, first, previous, fetcher) {
            Err(error) if !others.is_empty() => self
                .ask_in_turn(feed, others, previous, fetcher)
                .map_err(|next| anyhow!("{error:#}; {next:#}")),
            outcome => outcome,
        }
    }

    fn ask_one(
        &self,
        feed: Feed,
        location: &Location,
        previous: Option<&Index>,
        fetcher: &Fetcher,
    ) -> anyhow::Result<News> {
        let now = self.now();
        let contact = |validator| Contact {
            confirmed: now,
            confirmed_whole: now,
            validator,
            slow_failure: None,
        };
        let known = previous.map(|index| &index.header.contact.validator);
        let Some((file, validator)) = location.fetch(feed, known, fetcher)? else {
            return Ok(News::Unchanged(contact(known.cloned().unwrap_or_default())));
        };
        let content = Content::read(feed, file, self.progress)
            .and_then(|content| self.plausible(feed, content, previous))
            .with_context(|| location.to_string())?;
        if content.facts.odd > 0 {
            let odd = content.facts.odd;
            self.progress
                .warn(&format!("{feed}: left out the unreadable parts of {odd} of its records"));
        }
        Ok(News::Changed(content.into(), contact(validator)))
    }

    fn plausible(
        &self,
        feed: Feed,
        content: Content,
        previous: Option<&Index>,
    ) -> anyhow::Result<Content> {
        let new = content.facts.entries;
        let old = previous.map_or(0, |index| index.header.facts.entries);
        ensure!(
            new * 2 >= old || old - new < SUSPICIOUS_LOSS,
            "it shrank from {old} to {new} entries; if that is right, run `kevgraph db update --force`"
        );
        let is_public_kev = feed == Feed::Kev && matches!(self.source, FeedSource::Public);
        ensure!(!is_public_kev || new >= MIN_PUBLIC_KEV_ENTRIES, "it has only {new} entries");
        Ok(content)
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    use super::*;
    use crate::db::Options;
    use crate::db::fuzz::Nothing;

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
        let entry = |at| serde_json::json!({ "cveID": format!("CVE-2030-{at:04}") });
        let entries: Vec<_> = (0..entries).map(entry).collect();
        let catalogue = serde_json::json!({ "catalogVersion": "1", "dateReleased": "2026-08-21", "vulnerabilities": entries });
        answering(200, catalogue.to_string())
    }

    /// Asks for the public catalogue at these addresses in place of its own.
    fn ask_public_kev(locations: &[Location]) -> anyhow::Result<usize> {
        let dir = tempfile::tempdir().unwrap();
        let today = jiff::civil::date(2026, 8, 22);
        let options =
            Options { dir: dir.path().into(), feeds: None, osv_api: None, offline: false, today };
        let refresher = Refresher::new(&options, &Nothing)?;
        assert_eq!(refresher.source.locations(Feed::Kev).len(), locations.len());
        let fetcher =
            Fetcher { client: &refresher.client, progress: &Nothing, scratch: dir.path() };
        match refresher.ask_in_turn(Feed::Kev, locations, None, &fetcher)? {
            News::Changed(content, _) => Ok(content.facts.entries),
            News::Unchanged(_) => panic!("there was nothing to compare with"),
        }
    }

    #[test]
    fn the_mirror_stands_in_when_cisa_refuses_or_sends_something_else() {
        for cisa in [answering(403, String::new()), answering(200, "<html>".into()), catalogue(3)] {
            assert_eq!(ask_public_kev(&[cisa, catalogue(1000)]).unwrap(), 1000);
        }
    }

    #[test]
    fn when_both_fail_both_causes_are_given() {
        let error =
            ask_public_kev(&[answering(403, String::new()), catalogue(3)]).unwrap_err().to_string();
        assert!(error.contains("403") && error.contains("only 3 entries"), "{error}");
    }
}
