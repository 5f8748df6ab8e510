//! The certificate: an in-toto Statement of what was checked, what was found and what clears it.
//! It holds only claims that [`verify`] can check without the planner.

pub(crate) mod issue;
mod lower_bound;
pub(crate) mod plans;
pub(crate) mod verify;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use typed_index_collections::TiVec;

use crate::gate::{Base, Overrides, Status, Verdict};
use crate::model::{Ecosystem, FindingId};

const STATEMENT_TYPE: &str = "https://in-toto.io/Statement/v1";
const PREDICATE_TYPE: &str = "urn:kevgraph:certificate:v1";

#[derive(Serialize, Deserialize)]
pub(crate) struct Certificate {
    #[serde(rename = "_type")]
    statement_type: String,
    subject: Vec<Subject>,
    #[serde(rename = "predicateType")]
    predicate_type: String,
    pub(crate) predicate: Predicate,
}

impl Certificate {
    pub(crate) fn parse(text: &str) -> anyhow::Result<Self> {
        let value: Value = serde_json::from_str(text).context("not JSON")?;
        let kind = value["predicateType"].as_str().unwrap_or_default();
        let is_ours = kind.starts_with("urn:kevgraph:certificate:");
        ensure!(value["_type"] == STATEMENT_TYPE && is_ours, "not a kevgraph certificate");
        let is_supported = kind == PREDICATE_TYPE;
        ensure!(is_supported, "it is a {kind}, and this kevgraph reads only {PREDICATE_TYPE}");
        Ok(serde_json::from_str(text)?)
    }
}

/// An input file; in-toto calls what a statement is about its subject.
#[derive(PartialEq, Serialize, Deserialize)]
struct Subject {
    name: String,
    digest: Digest,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Digest {
    sha256: String,
}

/// What the certificate claims about its input files.
#[derive(Serialize, Deserialize)]
pub(crate) struct Predicate {
    tool: String,
    pub(crate) date: Date,
    /// The paths and policy options that `check` was given.
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) options: Overrides,
    /// The policy that results from those options and the policy files.
    policy: Value,
    pub(crate) base: Option<Base>,
    data: Vec<Feed>,
    pub(crate) verdict: Verdict,
    errors: Vec<String>,
    findings: TiVec<FindingId, Finding>,
    unchecked: Vec<Unchecked>,
    gate_plan: Plan,
    plan: Plan,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Feed {
    name: String,
    version: String,
    digest: String,
}

#[derive(Serialize, Deserialize)]
struct Finding {
    file: String,
    ecosystem: Ecosystem,
    package: String,
    version: String,
    ids: Vec<String>,
    kev: Option<Kev>,
    malware: bool,
    severity: Option<String>,
    cvss: Option<f64>,
    epss: Option<f64>,
    /// Each record's ranges and versions, in OSV's shape.
    affected: Vec<Value>,
    status: Status,
    waiver: Option<usize>,
}

impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let id = self.kev.as_ref().map(|kev| &kev.cve).or(self.ids.first());
        let Self { package, version, file, .. } = self;
        write!(f, "{} in {package} {version} ({file})", id.map_or("a flaw", |id| id))
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Kev {
    cve: String,
    date_added: Date,
    due_date: Date,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Unchecked {
    file: String,
    package: Option<String>,
}

/// Its numbers are positions in the certificate's own lists, and are untrusted until verified.
#[derive(Serialize, Deserialize)]
struct Plan {
    steps: Vec<Step>,
    edges: Vec<Edge>,
    unfixable: Vec<Unfixable>,
    lower_bound: Option<LowerBound>,
}

#[derive(Serialize, Deserialize)]
struct Step {
    kind: String,
    file: String,
    ecosystem: Ecosystem,
    package: String,
    from: Vec<String>,
    to: String,
}

/// The claim that a step clears a finding.
#[derive(Serialize, Deserialize)]
struct Edge {
    step: usize,
    finding: FindingId,
    /// Where the finding's package ends up. `None` when it is no longer installed.
    to: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Unfixable {
    finding: FindingId,
    /// The version that the ranges call fixed, when something else holds it back.
    fixed_in: Option<String>,
    reason: String,
}

#[derive(Serialize, Deserialize)]
struct LowerBound {
    steps: usize,
    /// That many findings, no two of which one step can clear.
    witnesses: Vec<FindingId>,
}
