//! SSVC values for the KEV vulnerabilities that the advisories link to.
//!
//! They are fetched along with the feeds, so a run that finds its index current never waits for
//! them, and no request depends on what a project uses. Failing to get them is never an error.

use std::collections::{BTreeMap, BTreeSet};

use super::age::ClockReading;
use super::content;
use super::refresh::{FeedState, Refresher};
use super::source::{CONNECTIONS, Feed, FeedSource, NotFound, read_all};
use super::store::{read_value, write_value};
use crate::advisory::{Record, Ssvc, curated, cves_of, ssvc};
use crate::system::http::Client;
use crate::system::threads::in_parallel;

const MIRROR_TABLE: &str = "extra/kev_ssvc.csv";
const CACHE_FILE: &str = "ssvc.idx";
const MAX_BYTES: u64 = 16 << 20;

pub(super) type ByCve = BTreeMap<String, Ssvc>;
/// Each CVE's values, and when they were fetched.
type Cache = BTreeMap<String, (ClockReading, Ssvc)>;

/// The values that take no request: a pack's, a local mirror's table, or what was fetched earlier.
pub(super) fn load(Refresher { source, pack, store, client, .. }: &Refresher) -> ByCve {
    if let Some(pack) = pack {
        return pack.extras().ssvc;
    }
    if !source.is_remote() {
        return read_table(source, client).unwrap_or_default();
    }
    without_times(read_value(&store.folder.join(CACHE_FILE)).unwrap_or_default())
}

/// The values in a local mirror's record of the CVE. Empty for any other source.
pub(super) fn local_record(Refresher { source, pack, client, .. }: &Refresher, cve: &str) -> Ssvc {
    let is_local_mirror = !source.is_remote() && pack.is_none();
    is_local_mirror.then(|| read_record(source, client, cve)).flatten().unwrap_or_default()
}

/// Fetches what is missing or a week old, for the KEV entries among `cves` and those that the OSV
/// tables link to. Returns all the cached values, or `None` if there was nothing to fetch.
pub(super) fn refresh(
    refresher: &Refresher,
    states: &[(Feed, &FeedState)],
    mut cves: BTreeSet<String>,
) -> Option<ByCve> {
    let source = &refresher.source;
    if refresher.offline || !source.is_remote() || refresher.pack.is_some() {
        return None;
    }
    let indexes = states.iter().filter_map(|(feed, state)| Some((*feed, state.index.as_ref()?)));
    let (_, catalogue) = indexes.clone().find(|(feed, _)| *feed == Feed::Kev)?;
    for (_, index) in indexes.filter(|(feed, _)| feed.is_osv()) {
        // Damage is for the look-ups to deal with.
        let _ = index.table.for_each(|_, record| {
            cves.extend(cves_of(&postcard::from_bytes::<Record>(record)?).map(String::from));
            Ok(())
        });
    }
    cves.extend(curated::built_in().rows().map(|row| row.cve.clone()));
    let path = refresher.store.folder.join(CACHE_FILE);
    let mut cache: Cache = read_value(&path).unwrap_or_default();
    let now = refresher.now();
    let mut wanted = Vec::from_iter(cves);
    wanted.retain(|cve| cache.get(cve).is_none_or(|(fetched, _)| fetched.age_at(now).is_stale()));
    wanted.retain(|cve| matches!(content::kev(&catalogue.table, cve), Ok(Some(_))));
    if wanted.is_empty() {
        return None;
    }

    let client = Client::with_tries(1);
    let mut values = read_table(source, &client).unwrap_or_default();
    for batch in wanted.chunks(CONNECTIONS) {
        let read = |cve: &String| Some((cve.clone(), read_record(source, &client, cve)?));
        let records = in_parallel(batch, CONNECTIONS, read);
        if records.iter().all(Option::is_none) {
            break;
        }
        for (cve, record) in records.into_iter().flatten() {
            let listed = values.entry(cve).or_default();
            *listed = record.or(*listed);
        }
    }
    cache.extend(wanted.iter().filter_map(|cve| Some((cve.clone(), (now, *values.get(cve)?)))));
    let _ = write_value(&path, &cache);
    Some(without_times(cache))
}

fn without_times(cache: Cache) -> ByCve {
    cache.into_iter().map(|(cve, (_, values))| (cve, values)).collect()
}

fn read_table(source: &FeedSource, client: &Client) -> Option<ByCve> {
    let file = source.in_mirror(MIRROR_TABLE)?.read(client, MAX_BYTES, read_all);
    file.and_then(ssvc::parse_table).ok()
}

/// `None` on failure. Many CVEs have no record, which is no failure and gives empty values.
fn read_record(source: &FeedSource, client: &Client, cve: &str) -> Option<Ssvc> {
    let Some(location) = source.vulnrichment_file(cve) else { return Some(Ssvc::default()) };
    match location.read(client, MAX_BYTES, read_all) {
        Err(error) if error.is::<NotFound>() => Some(Ssvc::default()),
        file => file.and_then(ssvc::parse_record).ok(),
    }
}
