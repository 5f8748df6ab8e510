//! A mirror's own copy of the curated ranges, which is used if it is newer than the built-in one.
//!
//! A remote mirror's is fetched along with the KEV catalogue, so that a warm run asks for nothing.

use super::refresh::Refresher;
use super::source::{NotFound, read_all};
use super::status::FeedStatus;
use super::store::{read_value, write_value};
use crate::advisory::curated::{self, Table};
use crate::model::Ecosystem;
use crate::syntax::text::decode_any_code_page;
use crate::system::digest::digest;
use crate::system::http::Client;

const MIRROR_FILE: &str = "extra/kev-ranges.csv";
const CACHE_FILE: &str = "kev-ranges.idx";
const MAX_BYTES: u64 = 16 << 20;

/// The curated ranges that a run goes by.
#[derive(Default)]
pub(super) struct Curation {
    /// The mirror's table laid over the built-in one, and how reports name it.
    newer: Option<(Table, FeedStatus)>,
    /// The mirror's copy as it was read, for a pack to carry.
    pub(super) text: Option<String>,
    /// Why the mirror's copy cannot be used.
    pub(super) warning: Option<String>,
}

impl Curation {
    /// With `is_due`, a remote mirror is asked; otherwise what it last sent is used.
    pub(super) fn load(refresher: &Refresher, is_due: bool) -> Self {
        let Refresher { source, pack, store, offline, .. } = refresher;
        if let Some(pack) = pack {
            let Some(text) = pack.extras().curated_ranges else { return Self::default() };
            return Self::of(&text).unwrap_or_else(|error| {
                let warning = format!("the pack's curated ranges are not used: {error:#}");
                Self { warning: Some(warning), ..Self::default() }
            });
        }
        let Some(location) = source.in_mirror(MIRROR_FILE) else { return Self::default() };
        let cache = store.folder.join(CACHE_FILE);
        let cached = || source.is_remote().then(|| read_value::<String>(&cache)).flatten();
        let last_good = || cached().and_then(|text| Self::of(&text).ok()).unwrap_or_default();
        if source.is_remote() && (*offline || !is_due) {
            return last_good();
        }
        let bytes = location.read(&Client::with_tries(1), MAX_BYTES, read_all);
        let loaded = bytes.and_then(decode_any_code_page).and_then(|text| {
            let curation = Self::of(&text)?;
            if source.is_remote() {
                write_value(&cache, &text).unwrap_or_else(|error| tracing::debug!("{error:#}"));
            }
            Ok(curation)
        });
        loaded.unwrap_or_else(|error| {
            // Object stores answer 403 for a file that is not there.
            let is_absent = error.is::<NotFound>() || format!("{error:#}").contains("answered 403");
            let warning = format!("the mirror's {MIRROR_FILE} is not used: {error:#}");
            Self { warning: (!is_absent).then_some(warning), ..last_good() }
        })
    }

    fn of(text: &str) -> anyhow::Result<Self> {
        let (table, built_in) = (Table::parse(text)?, curated::built_in());
        let (version, digest) = (table.sorted_until.to_string(), digest(text.as_bytes()));
        let status = FeedStatus { name: "curated ranges".into(), version, digest };
        let is_newer = table.sorted_until > built_in.sorted_until;
        let newer = is_newer.then(|| (table.laid_over(built_in), status));
        Ok(Self { newer, text: Some(text.to_owned()), warning: None })
    }

    pub(super) fn table(&self) -> &Table {
        self.newer.as_ref().map_or_else(|| curated::built_in(), |(table, _)| table)
    }

    /// A table that has at least this ecosystem's rows.
    pub(super) fn table_for(&self, ecosystem: Ecosystem) -> &Table {
        self.newer.as_ref().map_or_else(|| curated::built_in_for(ecosystem), |(table, _)| table)
    }

    pub(super) fn feed(&self) -> Option<FeedStatus> {
        self.newer.as_ref().map(|(_, status)| status.clone())
    }
}
