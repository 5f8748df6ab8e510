//! SSVC values for the KEV vulnerabilities that the advisories link to.
//!
//! They are fetched along with the feeds, so a run that finds its index current never waits for
//! them, and no request depends on what a project uses. Failing to get them is never an error.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::OnceLock;

use super::age::Moment;
use super::increment::CONNECTIONS;
use super::refresh::{Refresher, State};
use super::source::{Feed, NotFound, read_all};
use super::store::{read_note, write_note};
use super::{Database, content};
use crate::advisory::{Record, Ssvc, cves_of, ssvc};
use crate::system::http::Client;
use crate::system::threads::in_parallel;

const MIRROR_TABLE: &str = "extra/kev_ssvc.csv";
const MAX_BYTES: u64 = 16 << 20;

/// Each CVE's values, and when they were fetched.
type Note = BTreeMap<String, (Moment, Ssvc)>;

/// What is read on the first look-up: a local mirror's table, or what was fetched earlier.
pub(super) type Values = OnceLock<BTreeMap<String, Ssvc>>;

impl Database {
    /// CISA's SSVC values for a KEV CVE. Empty where they cannot be had.
    pub(crate) fn ssvc(&self, cve: &str) -> Ssvc {
        let refresher = &self.refresher;
        let is_remote = refresher.source.is_remote();
        let values = self.ssvc.get_or_init(|| match is_remote {
            true => values_in(&refresher.ssvc_note()),
            false => refresher.ssvc_table(&refresher.client),
        });
        let record = (!is_remote).then(|| refresher.ssvc_record(cve, &refresher.client).ok());
        record.flatten().unwrap_or_default().or(values.get(cve).copied().unwrap_or_default())
    }

    pub(super) fn refresh_ssvc(&self) {
        let states: Vec<_> = self.states().collect();
        let cves = self.api.iter().flat_map(|api| api.cves()).collect();
        if let Some(note) = self.refresher.refresh_ssvc(&states, cves) {
            // The values hold for this run even if they could not be stored.
            let _ = self.ssvc.set(values_in(&note));
        }
    }
}

fn values_in(note: &Note) -> BTreeMap<String, Ssvc> {
    note.iter().map(|(cve, (_, values))| (cve.clone(), *values)).collect()
}

impl Refresher {
    /// Fetches what is missing or a week old, for the KEV entries among `cves` and those that the
    /// OSV tables link to. Returns the new note, if there is one.
    pub(super) fn refresh_ssvc(
        &self,
        states: &[(Feed, &State)],
        mut cves: BTreeSet<String>,
    ) -> Option<Note> {
        if self.offline || !self.source.is_remote() {
            return None;
        }
        let tables =
            || states.iter().filter_map(|(feed, state)| Some((feed, &state.index.as_ref()?.table)));
        let (_, catalogue) = tables().find(|(feed, _)| **feed == Feed::Kev)?;
        for (_, table) in tables().filter(|(feed, _)| matches!(feed, Feed::Osv(_))) {
            // Damage is for the look-ups to deal with.
            let _ = table.for_each(|_, record| {
                cves.extend(cves_of(&postcard::from_bytes::<Record>(record)?).map(String::from));
                Ok(())
            });
        }
        let (mut note, now) = (self.ssvc_note(), self.now());
        let wanted: Vec<String> = cves
            .into_iter()
            .filter(|cve| note.get(cve).is_none_or(|(fetched, _)| fetched.age_at(now).is_stale()))
            .filter(|cve| matches!(content::kev(catalogue, cve), Ok(Some(_))))
            .collect();
        if wanted.is_empty() {
            return None;
        }

        let client = Client::with_tries(1);
        let mut values = self.ssvc_table(&client);
        for round in wanted.chunks(CONNECTIONS) {
            let records =
                in_parallel(round, CONNECTIONS, |cve| self.ssvc_record(cve, &client).ok());
            if records.iter().all(Option::is_none) {
                break;
            }
            for (cve, record) in round.iter().zip(records).filter_map(|(cve, it)| Some((cve, it?)))
            {
                let listed = values.entry(cve.clone()).or_default();
                *listed = record.or(*listed);
            }
        }
        note.extend(wanted.iter().filter_map(|cve| Some((cve.clone(), (now, *values.get(cve)?)))));
        let _ = write_note(&self.ssvc_path(), &note);
        Some(note)
    }

    fn ssvc_path(&self) -> PathBuf {
        self.store.folder.join("ssvc.idx")
    }

    fn ssvc_note(&self) -> Note {
        read_note(&self.ssvc_path()).unwrap_or_default()
    }

    fn ssvc_table(&self, client: &Client) -> BTreeMap<String, Ssvc> {
        let read = || {
            let file = self.source.in_mirror(MIRROR_TABLE)?.read(client, MAX_BYTES, read_all);
            file.and_then(ssvc::parse_table).ok()
        };
        read().unwrap_or_default()
    }

    /// Many CVEs have no record, which is an answer rather than a failure.
    fn ssvc_record(&self, cve: &str, client: &Client) -> anyhow::Result<Ssvc> {
        let Some(location) = self.source.vulnrichment_file(cve) else { return Ok(Ssvc::default()) };
        match location.read(client, MAX_BYTES, read_all) {
            Err(error) if error.is::<NotFound>() => Ok(Ssvc::default()),
            file => ssvc::parse_record(file?),
        }
    }
}
