//! The built-in KEV table as a floor under the feeds: what it holds counts even if they have lost it.

use super::builtin::BuiltIn;
use crate::advisory::osv::{Advisory, Origin};
use crate::advisory::{Record, cves_of};
use crate::model::Ecosystem;

/// The summary of a stored record that only says that its advisory was withdrawn. No real summary
/// has a control character.
const WITHDRAWN: &str = "\u{1}withdrawn";

/// Gives a withdrawn advisory a mark for each package that the table has it for, so that a
/// withdrawal can be told from a loss.
pub(super) fn mark_withdrawal(advisory: &mut Advisory, ecosystem: Ecosystem) {
    let Some(table) = advisory.is_withdrawn.then(BuiltIn::get).and_then(Result::ok) else { return };
    for (package, _) in table.records_in(ecosystem).filter(|(_, record)| record.id == advisory.id) {
        let mark =
            Record { id: advisory.id.clone(), summary: WITHDRAWN.into(), ..Record::default() };
        advisory.records.insert(package.to_owned(), mark);
    }
}

pub(super) fn is_withdrawal(record: &Record) -> bool {
    record.summary == WITHDRAWN
}

/// A package's records from OSV, with those of the table that OSV has lost or emptied. Where OSV
/// has the record, its ranges hold, since they may have been corrected.
pub(super) fn restore(
    ecosystem: Ecosystem,
    mut records: Vec<Record>,
    held: &[Record],
) -> Vec<Record> {
    let mut lost = Vec::new();
    for original in held {
        match records.iter_mut().find(|record| record.id == original.id) {
            Some(record) if is_withdrawal(record) => {}
            Some(record) => refill(record, original),
            None => {
                let has_same_cve = |record: &&Record| {
                    cves_of(record).any(|cve| cves_of(original).any(|own| own == cve))
                };
                if !original.is_covered_by(ecosystem, records.iter().filter(has_same_cve)) {
                    lost.push(Record { origin: Origin::BuiltIn, ..original.clone() });
                }
            }
        }
    }
    records.retain(|record| !is_withdrawal(record));
    records.extend(lost);
    records
}

/// Puts back a record's versions, or its link to a CVE, if it has none left.
fn refill(record: &mut Record, original: &Record) {
    if record.is_blank() && !original.is_blank() {
        record.listing = original.listing.clone();
        record.origin = Origin::BuiltIn;
    }
    if cves_of(record).next().is_none() && cves_of(original).next().is_some() {
        record.aliases.extend(original.aliases.iter().cloned());
        record.upstream.extend(original.upstream.iter().cloned());
        record.origin = Origin::BuiltIn;
    }
}
