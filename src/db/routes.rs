//! The routes by which a scan can find each KEV entry.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::source::Feed;
use super::{Database, content};
use crate::advisory::curated::{Certainty, Row};
use crate::advisory::kev::Entry;
use crate::advisory::{Record, cves_of};
use crate::model::Ecosystem;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Route {
    /// OSV gives the CVE as an alias of a package's advisory.
    Alias,
    /// A curated range names a package that OSV does not link.
    Package,
    /// A package ships a component that has it, as Electron ships Chromium.
    Component(String),
    /// A curated range in an ecosystem that has no registry.
    Outside(Ecosystem),
    /// Nothing that a repository holds is known to have it.
    None,
    /// It was added after the curated ranges were made, and OSV does not link it.
    Unsorted,
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Alias => f.pad("OSV alias"),
            Self::Package => f.pad("Curated package"),
            Self::Component(component) => f.pad(&format!("Bundled {component}")),
            Self::Outside(ecosystem) => ecosystem.fmt(f),
            Self::None => f.pad("Not in a repository"),
            Self::Unsorted => f.pad("Not yet sorted"),
        }
    }
}

/// A package, product, Action or image in which an entry is looked for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Carrier {
    pub(crate) ecosystem: Ecosystem,
    pub(crate) name: String,
    /// It can only be "possibly KEV".
    pub(crate) is_weak: bool,
}

/// A KEV entry, and where it is looked for. It has at least one route.
pub(crate) struct Reach {
    pub(crate) entry: Entry,
    pub(crate) routes: BTreeMap<Route, BTreeSet<Carrier>>,
    /// It is newer than the curated ranges, so it may be in more places than these.
    pub(crate) is_unsorted: bool,
}

/// Every KEV entry, by CVE. Aliases come from the built-in table and the exports in the index.
pub(crate) fn reaches(db: &Database) -> BTreeMap<String, Reach> {
    let sorted_until = db.curated().sorted_until;
    let unreached = |entry: Entry| {
        let is_unsorted = entry.kev.date_added > sorted_until;
        (entry.kev.cve.clone(), Reach { entry, routes: BTreeMap::new(), is_unsorted })
    };
    let mut reaches: BTreeMap<_, _> = db.kev_entries().into_iter().map(unreached).collect();
    let mut add = |cve: &str, route, carrier| {
        if let Some(reach) = reaches.get_mut(cve) {
            reach.routes.entry(route).or_default().insert(carrier);
        }
    };
    for ecosystem in Ecosystem::ALL.into_iter().filter(|ecosystem| !ecosystem.has_loose_export()) {
        for_each_record(db, ecosystem, |name, record| {
            for cve in cves_of(record) {
                add(
                    cve,
                    Route::Alias,
                    Carrier { ecosystem, name: name.to_owned(), is_weak: false },
                );
            }
        });
    }
    for row in db.curated().rows() {
        let rows = db.curated().rows_of(row.ecosystem, &row.package).iter();
        let is_weak = rows
            .filter(|other| other.cve == row.cve)
            .all(|other| other.certainty == Certainty::Weak);
        add(
            &row.cve,
            route_of(row),
            Carrier { ecosystem: row.ecosystem, name: row.package.clone(), is_weak },
        );
    }
    for reach in reaches.values_mut().filter(|reach| reach.routes.is_empty()) {
        let route = if reach.is_unsorted { Route::Unsorted } else { Route::None };
        reach.routes.insert(route, BTreeSet::new());
    }
    reaches
}

fn route_of(row: &Row) -> Route {
    match &row.component {
        Some(component) => Route::Component(component.clone()),
        None if row.ecosystem.has_registry() => Route::Package,
        None => Route::Outside(row.ecosystem),
    }
}

/// Visits the records that are at hand. No export is fetched for it.
fn for_each_record(db: &Database, ecosystem: Ecosystem, mut visit: impl FnMut(&str, &Record)) {
    db.built_in.records_in(ecosystem).for_each(|(name, record)| visit(name, record));
    if let Ok(index) = db.feeds.refresher.store.load(Feed::Osv(ecosystem))
        && let Err(error) =
            content::for_each_record(&index.table, |name, record| visit(name, &record))
    {
        tracing::debug!("OSV {ecosystem}: the index {error}");
    }
}
