//! Adds what the curated table knows to a package's OSV records.

use super::{Certainty, Row, Table};
use crate::advisory::osv::{Origin, Record};
use crate::advisory::range::Restriction;
use crate::advisory::{cves_of, is_cve};
use crate::model::Ecosystem;

/// A weak row must not have its CVE among its ids, so it goes by this and the CVE's numbers.
pub(crate) const WEAK_ID_PREFIX: &str = "KEVGRAPH";

impl Table {
    /// Links the records that the package's rows name, and adds a record for each row that they do
    /// not cover. Rows about a CVE that is not in KEV are left out.
    pub(crate) fn merge(
        &self,
        ecosystem: Ecosystem,
        package: &str,
        records: &mut Vec<Record>,
        is_in_kev: impl Fn(&str) -> bool,
    ) {
        if !ecosystem.has_registry() {
            self.overrule(ecosystem, package, records, &is_in_kev);
        }
        let rows = self.rows_of(ecosystem, package).iter().filter(|row| is_in_kev(&row.cve));
        for row in rows {
            records.iter_mut().for_each(|record| row.link(record));
            let own = row.record();
            let alike = records.iter().filter(|record| row.is_told_by(record));
            if row.component.is_some() || !own.is_covered_by(ecosystem, alike) {
                records.push(own);
            }
        }
    }

    /// OSV's ranges for Actions take in tags that were restored, and Bitnami's for images take in
    /// fixed releases. So the table has the last word on every CVE that it has sorted.
    fn overrule(
        &self,
        ecosystem: Ecosystem,
        package: &str,
        records: &mut Vec<Record>,
        is_in_kev: impl Fn(&str) -> bool,
    ) {
        let is_about = |record: &Record, row: &Row| cves_of(record).any(|cve| cve == row.cve);
        let own_rows = self.rows_of(ecosystem, package);
        records.retain(|record| !own_rows.iter().any(|row| is_about(record, row)));
        if ecosystem.has_loose_export() {
            records.retain(|record| cves_of(record).any(&is_in_kev));
        }
        for record in records {
            let is_sorted = |row: &Row| row.ecosystem == ecosystem && is_about(record, row);
            if ecosystem.has_loose_export() || self.rows().any(is_sorted) {
                demote(record);
            }
        }
    }
}

/// Makes a record "possibly KEV" at most.
fn demote(record: &mut Record) {
    record.mentions.extend(Vec::from_iter(cves_of(record).map(String::from)));
    record.aliases.retain(|alias| !is_cve(alias));
    record.upstream.clear();
    (record.malware, record.cvss, record.label) = (false, None, None);
}

impl Row {
    fn link(&self, record: &mut Record) {
        let is_named = |id: &str| record.id == id || record.aliases.iter().any(|alias| alias == id);
        if !self.advisories.split_whitespace().any(is_named) || self.is_told_by(record) {
            return;
        }
        match self.certainty {
            Certainty::Firm => {
                record.aliases.push(self.cve.clone());
                record.origin = Origin::Curated { evidence: self.evidence.clone() };
            }
            Certainty::Weak => record.mentions.push(self.cve.clone()),
        }
    }

    /// Whether the record ties its versions to the CVE at least as firmly as this row does.
    fn is_told_by(&self, record: &Record) -> bool {
        cves_of(record).any(|cve| cve == self.cve)
            || (self.certainty == Certainty::Weak && record.mentions.contains(&self.cve))
    }

    fn record(&self) -> Record {
        let mut ids = Vec::from_iter(self.advisories.split_whitespace().map(String::from));
        let mut mentions = Vec::new();
        match self.certainty {
            Certainty::Firm => ids.push(self.cve.clone()),
            Certainty::Weak => {
                ids.push(self.cve.replacen("CVE", WEAK_ID_PREFIX, 1));
                mentions.push(self.cve.clone());
            }
        }
        let condition = self.condition.as_ref().map(|condition| format!(" ({condition})"));
        Record {
            id: ids.remove(0),
            aliases: ids,
            mentions,
            summary: format!(
                "A vulnerability in {}{}",
                self.product,
                condition.unwrap_or_default()
            ),
            // Every row's range was checked: by a test, or when the table was read from a mirror.
            listing: self.listing().unwrap_or_default(),
            origin: Origin::Curated { evidence: self.evidence.clone() },
            restriction: Restriction { tags: self.tags.clone(), component: self.component.clone() },
            ..Record::default()
        }
    }
}
