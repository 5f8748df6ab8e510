//! The certificate as it is stored.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use typed_index_collections::TiVec;

use super::trees::ResolvedTree;
use crate::gate::{Base, GapStatus, Overrides, Status, Verdict};
use crate::model::{CoverageLevel, Ecosystem, FindingId};

pub(super) const STATEMENT_TYPE: &str = "https://in-toto.io/Statement/v1";
pub(super) const VERSION_1: &str = "urn:kevgraph:certificate:v1";
pub(super) const VERSION_2: &str = "urn:kevgraph:certificate:v2";
pub(super) const TOOL: &str = concat!("kevgraph ", env!("CARGO_PKG_VERSION"));

#[derive(Serialize, Deserialize)]
pub(crate) struct Certificate {
    #[serde(rename = "_type")]
    pub(super) statement_type: String,
    pub(super) subject: Vec<Subject>,
    #[serde(rename = "predicateType")]
    pub(super) predicate_type: String,
    pub(crate) predicate: Predicate,
}

impl Certificate {
    pub(crate) fn parse(text: &str) -> anyhow::Result<Self> {
        let value: Value = serde_json::from_str(text).context("not JSON")?;
        let kind = value["predicateType"].as_str().unwrap_or_default();
        let is_ours = kind.starts_with("urn:kevgraph:certificate:");
        ensure!(value["_type"] == STATEMENT_TYPE && is_ours, "not a kevgraph certificate");
        ensure!(
            [VERSION_1, VERSION_2].contains(&kind),
            "it is a {kind}, and this kevgraph reads only {VERSION_1} and {VERSION_2}"
        );
        for field in ["projects", "resolved", "run_errors"] {
            match (kind, value["predicate"].get(field)) {
                (VERSION_1, Some(_)) => bail!("version 1 has no field `{field}`"),
                (VERSION_2, None) => bail!("missing field `{field}`"),
                _ => {}
            }
        }
        Ok(serde_json::from_str(text)?)
    }

    /// Version 1 records neither coverage nor resolved trees.
    pub(crate) fn is_version_1(&self) -> bool {
        self.predicate_type == VERSION_1
    }

    /// The files that it gives a digest for.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.subject.iter().map(|subject| Path::new(&subject.name))
    }

    /// Whether its run saw only the declared dependencies of every project that has no lockfile.
    pub(crate) fn is_unresolved(&self) -> bool {
        let Predicate { projects, resolved, .. } = &self.predicate;
        resolved.is_empty()
            && projects.iter().any(|project| project.coverage == CoverageLevel::Direct)
    }

    /// Whether the data that it was issued from had this ecosystem's advisories.
    pub(crate) fn names_advisories(&self, ecosystem: Ecosystem) -> bool {
        self.predicate.data.iter().any(|feed| feed.name == format!("OSV {ecosystem}"))
    }
}

/// An input file; in-toto calls what a statement is about its subject.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Subject {
    pub(super) name: String,
    pub(super) digest: Digest,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Digest {
    pub(super) sha256: String,
}

/// What the certificate claims about its input files.
#[derive(Serialize, Deserialize)]
pub(crate) struct Predicate {
    pub(super) tool: String,
    pub(crate) date: Date,
    /// The paths and policy options that `check` was given.
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) options: Overrides,
    /// The policy that results from those options and the policy files.
    pub(super) policy: Value,
    pub(crate) base: Option<Base>,
    pub(super) data: Vec<Feed>,
    pub(crate) verdict: Verdict,
    pub(super) errors: Vec<String>,
    /// Those of the errors that came from the circumstances of the run, such as old data, and that
    /// the files cannot confirm.
    #[serde(default)]
    pub(crate) run_errors: Vec<String>,
    #[serde(default)]
    pub(super) projects: Vec<Project>,
    #[serde(default)]
    pub(crate) resolved: Vec<ResolvedTree>,
    pub(super) findings: TiVec<FindingId, Finding>,
    pub(super) unchecked: Vec<Unchecked>,
    pub(super) gate_plan: Plan,
    pub(super) plan: Plan,
}

/// How much of a project was seen, and how that counted.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Project {
    pub(super) file: String,
    pub(super) coverage: CoverageLevel,
    pub(super) gap: GapStatus,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Feed {
    pub(super) name: String,
    pub(super) version: String,
    pub(super) digest: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Finding {
    pub(super) file: String,
    pub(super) ecosystem: Ecosystem,
    pub(super) package: String,
    pub(super) version: String,
    pub(super) ids: Vec<String>,
    pub(super) kev: Option<Kev>,
    pub(super) malware: bool,
    pub(super) severity: Option<String>,
    pub(super) cvss: Option<f64>,
    pub(super) epss: Option<f64>,
    /// Each record's ranges and versions, in OSV's shape.
    pub(super) affected: Vec<Value>,
    pub(super) status: Status,
    pub(super) waiver: Option<usize>,
}

impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let id = self.kev.as_ref().map(|kev| &kev.cve).or(self.ids.first());
        let Self { package, version, file, .. } = self;
        write!(f, "{} in {package} {version} ({file})", id.map_or("a vulnerability", |id| id))
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Kev {
    pub(super) cve: String,
    pub(super) date_added: Date,
    pub(super) due_date: Date,
}

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Unchecked {
    pub(super) file: String,
    pub(super) package: Option<String>,
}

/// Its numbers are positions in the certificate's own lists, and are untrusted until verified.
#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) steps: Vec<Step>,
    pub(super) edges: Vec<Edge>,
    pub(super) unfixable: Vec<Unfixable>,
    pub(super) lower_bound: Option<LowerBound>,
}

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Step {
    pub(super) kind: String,
    pub(super) file: String,
    pub(super) ecosystem: Ecosystem,
    pub(super) package: String,
    pub(super) from: Vec<String>,
    pub(super) to: String,
}

/// The claim that a step clears a finding.
#[derive(Serialize, Deserialize)]
pub(super) struct Edge {
    pub(super) step: usize,
    pub(super) finding: FindingId,
    /// Where the finding's package ends up. `None` when it is no longer installed.
    pub(super) to: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Unfixable {
    pub(super) finding: FindingId,
    /// The version that the ranges call fixed, when something else holds it back.
    pub(super) fixed_in: Option<String>,
    pub(super) reason: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LowerBound {
    pub(super) steps: usize,
    /// That many findings, no two of which one step can clear.
    pub(super) witnesses: Vec<FindingId>,
}
