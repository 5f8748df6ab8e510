//! What is known about a flaw: OSV ranges, CVSS, KEV and EPSS.

use jiff::civil::Date;

use crate::version::Version;

/// One flaw (an alias group of advisories) as it concerns one package.
#[derive(Clone, Debug)]
pub(crate) struct Flaw {
    /// Every OSV id and alias, sorted.
    pub(crate) ids: Vec<String>,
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

impl Flaw {
    /// The id to show: the KEV CVE, else another CVE, else the first.
    pub(crate) fn id(&self) -> &str {
        todo!()
    }

    pub(crate) fn affects(&self, version: &Version) -> bool {
        todo!()
    }

    /// Every `fixed` version of every range, in no order.
    pub(crate) fn fixed_versions(&self) -> Vec<&Version> {
        todo!()
    }

    /// Every version that a range or list names: the only places where `affects` can change.
    pub(crate) fn bounds(&self) -> Vec<&Version> {
        todo!()
    }
}

/// The versions of one package that one record calls affected. Serializes in OSV's shape.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Affected {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Severity {
    Low,
    Medium,
    High,
    Critical,
}

/// A flaw's entry in CISA's catalogue.
#[derive(Clone, Debug)]
pub(crate) struct Kev {
    pub(crate) cve: String,
    pub(crate) date_added: Date,
    pub(crate) due_date: Date,
    pub(crate) ransomware: Option<bool>,
    pub(crate) forensic_triage: Option<bool>,
    /// Why the flaw counts as this CVE, when no alias says so.
    pub(crate) evidence: Option<String>,
}

/// CISA's SSVC values for a CVE, where it has published them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ssvc {
    pub(crate) automatable: Option<bool>,
    pub(crate) total_impact: Option<bool>,
}
