//! What is known about a vulnerability: OSV ranges, CVSS, KEV and EPSS.

pub(crate) mod curated;
pub(crate) mod epss;
mod group;
pub(crate) mod kev;
mod notation;
pub(crate) mod osv;
mod range;
mod short_name;
pub(crate) mod ssvc;
#[cfg(test)]
mod tests;
mod text;

use serde::{Deserialize, Serialize};

pub(crate) use self::group::{ExploitData, cves_of, vulnerabilities};
pub(crate) use self::kev::Kev;
pub(crate) use self::osv::Record;
pub(crate) use self::range::Affected;
pub(crate) use self::ssvc::Ssvc;
pub(crate) use self::text::{cves_in, is_cve};
use crate::model::Version;

/// One vulnerability (an alias group of advisories) as it concerns one package.
#[derive(Clone, Debug)]
pub(crate) struct Vulnerability {
    /// Every OSV id and alias, sorted.
    pub(crate) ids: Vec<String>,
    /// One line, never empty.
    pub(crate) summary: String,
    pub(crate) cvss: Option<f64>,
    /// From the CVSS score, else from a record's label.
    pub(crate) severity: Option<Severity>,
    pub(crate) epss: Option<f64>,
    pub(crate) kev: Option<Kev>,
    /// KEV CVEs that a record mentions only in `related` or in prose.
    pub(crate) possibly_kev: Vec<String>,
    pub(crate) malware: bool,
    /// Each record's ranges and versions for this package.
    pub(crate) affected: Vec<Affected>,
}

impl Vulnerability {
    /// The id to show: the KEV CVE, else another CVE, else the first.
    pub(crate) fn id(&self) -> &str {
        let kev = self.kev.as_ref().map(|kev| &kev.cve);
        let cve = || self.ids.iter().find(|id| is_cve(id));
        // A record's own id can be looked up at OSV, which an alias such as `BIT-…` may not.
        let record = || self.affected.first().map(|affected| &affected.id);
        kev.or_else(cve).or_else(record).or(self.ids.first()).map_or("", String::as_str)
    }

    /// Its other CVEs, and the ids of this package's own advisories. The rest of `ids` may belong
    /// to other products.
    pub(crate) fn own_aliases(&self) -> impl Iterator<Item = &str> {
        let is_own =
            move |id: &&str| is_cve(id) || self.affected.iter().any(|record| record.id == *id);
        self.ids.iter().map(String::as_str).filter(is_own).filter(|&id| id != self.id())
    }

    /// What a waiver may call it: its ids, its KEV CVE and its component.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        let kev = self.kev.iter().map(|kev| &kev.cve);
        self.ids.iter().chain(kev).map(String::as_str).chain(self.component())
    }

    /// Whether `id`, in any case, is one of its names.
    pub(crate) fn is_named(&self, id: &str) -> bool {
        self.names().any(|known| known.eq_ignore_ascii_case(id))
    }

    /// The part of the package that has it and many others, such as Electron's `Chromium`.
    pub(crate) fn component(&self) -> Option<&str> {
        self.affected.iter().find_map(Affected::component)
    }

    /// Exploited or malicious: never to be brought in, and always shown, whatever the policy.
    pub(crate) fn is_kev_or_malware(&self) -> bool {
        self.kev.is_some() || self.malware
    }

    pub(crate) fn affects(&self, version: &Version) -> bool {
        self.affected.iter().any(|affected| affected.contains(version))
    }

    /// Whether the version is not known to be affected, but only because a range cannot be read.
    pub(crate) fn is_unsure_about(&self, version: &Version) -> bool {
        let is_possible = self.affected.iter().any(|affected| affected.might_contain(version))
            || self.affected.iter().all(Affected::is_blank);
        is_possible && !self.affects(version)
    }

    /// Every `fixed` version of every range, in no order.
    pub(crate) fn fixed_versions(&self) -> Vec<&Version> {
        self.affected.iter().flat_map(Affected::fixed_versions).collect()
    }

    /// Every version that a range or list names: the only places where `affects` can change.
    pub(crate) fn bounds(&self) -> Vec<&Version> {
        self.affected.iter().flat_map(Affected::bounds).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Severity {
    Low,
    Medium,
    High,
    Critical,
}

impl Severity {
    pub(crate) fn of_score(score: f64) -> Self {
        match score {
            9.0.. => Self::Critical,
            7.0.. => Self::High,
            4.0.. => Self::Medium,
            _ => Self::Low,
        }
    }

    fn of_label(label: &str) -> Option<Self> {
        match label.to_ascii_lowercase().as_str() {
            "low" => Some(Self::Low),
            "moderate" | "medium" => Some(Self::Medium),
            "high" => Some(Self::High),
            "critical" => Some(Self::Critical),
            _ => None,
        }
    }
}
