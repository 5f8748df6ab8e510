//! Checks a certificate against the files and, where it is at hand, the advisory data.
//! Every error from here is a reason why the certificate is invalid.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use itertools::Itertools;
use serde_json::json;

use super::lower_bound::Upgradables;
use super::outcome::Evidence;
use super::plans::{self, PlanChecker, PlanSummary};
use super::statement::{Certificate, Feed};
use super::{issue, trees};
use crate::db::{self, Database, FeedStatus};
use crate::gate::{GateResult, Policy, Status};
use crate::inventory::Inventory;
use crate::scan::Scan;
use crate::system::paths::slashed;

/// The current state of the inputs that a certificate is checked against.
pub(crate) struct CurrentInputs<'a> {
    pub(crate) files: &'a [PathBuf],
    pub(crate) policy: &'a Policy,
    pub(crate) inventory: &'a Inventory,
    pub(crate) base: Option<&'a Inventory>,
    /// Whether every kevgraph that wrote version 1 would have read a file of this name.
    pub(crate) is_read_by_version_1: fn(&Path) -> bool,
}

/// What the files confirm of a certificate.
pub(crate) struct Confirmed {
    /// The files, matched against the certificate's own advisories.
    pub(crate) scan: Scan,
    pub(crate) result: GateResult,
    /// Inputs of today that a certificate of version 1 could not cover.
    pub(crate) uncovered: Vec<String>,
    pub(crate) gate_plan: PlanSummary,
    pub(crate) whole_plan: PlanSummary,
}

impl Certificate {
    /// Checks the claims that must hold before any of them is used to find the inputs.
    pub(crate) fn check_form(&self) -> anyhow::Result<()> {
        let claims = &self.predicate;
        let release = claims.tool.strip_prefix("kevgraph ").unwrap_or_default();
        let is_release = release.split(['-', '+']).next().is_some_and(|numbers| {
            numbers.split('.').map(|number| number.parse::<u32>().is_ok()).eq([true; 3])
        });
        ensure!(is_release, "its tool, `{}`, is no release of kevgraph", claims.tool);
        if let Some(base) = &claims.base {
            for commit in base.policy_commit.iter().chain([&base.commit]) {
                let is_id = is_hex(commit, SHA_1_DIGITS) || is_hex(commit, SHA_256_DIGITS);
                ensure!(is_id, "its base, `{commit}`, is not the full id of a commit");
            }
        }
        if let Some(file) = self.files().duplicates().next() {
            bail!("{} is listed twice", file.display());
        }
        ensure!(claims.data.iter().map(|feed| &feed.name).all_unique(), "a feed is listed twice");
        for Feed { name, digest, .. } in &claims.data {
            ensure!(is_hex(digest, SHA_256_DIGITS), "the digest of {name} is not a SHA-256");
        }
        let has_scores = claims.findings.iter().any(|finding| finding.epss.is_some());
        let names_scores = claims.data.iter().any(|feed| feed.name == "EPSS");
        ensure!(names_scores || !has_scores, "it has EPSS scores, but names no EPSS data");
        Ok(())
    }

    /// Checks all that needs no advisory data.
    pub(crate) fn check(&self, inputs: &CurrentInputs) -> anyhow::Result<Confirmed> {
        let uncovered = self.check_subjects(inputs)?;
        let (claims, policy) = (&self.predicate, inputs.policy);
        ensure!(
            claims.policy == json!(policy),
            "its policy or waivers are not the ones that its options and the policy files give"
        );
        if !self.is_version_1() {
            trees::compare(&claims.resolved, inputs.inventory)?;
        }
        let scan = self.rescan(inputs.inventory, policy)?;
        let base = inputs.base.map(|inventory| self.rescan(inventory, policy)).transpose()?;
        let result = self.judge(&scan, base.as_ref(), policy);
        let scan_ids = &self.check_findings(&scan, &result, true)?;
        self.check_outcome(&scan, &result, Evidence::Partial, inputs.is_read_by_version_1)?;

        let checker = PlanChecker {
            claimed: &claims.findings,
            scan: &scan,
            scan_ids,
            upgradables: match self.is_version_1() {
                true => Upgradables::of_version_1(&scan),
                false => Upgradables::new(&scan),
            },
            is_exact: !self.is_version_1(),
        };
        let gate_plan = checker.check(&claims.gate_plan, |status| status == Status::Failing);
        let gate_plan = gate_plan.context("in the gate plan")?;
        let whole_plan = checker.check(&claims.plan, |status| status != Status::Waived);
        let whole_plan = whole_plan.context("in the whole plan")?;
        Ok(Confirmed { scan, result, uncovered, gate_plan, whole_plan })
    }

    /// Whether this is the data that the certificate was issued from.
    pub(crate) fn names(&self, data: &db::Status) -> bool {
        self.predicate.data == issue::feeds(data)
    }

    /// Checks that no finding is left out, no range altered and no target exploited or malware.
    /// The scans are those of the current inputs against `db`.
    pub(crate) fn check_data(
        &self,
        db: &Database,
        scan: &Scan,
        base: Option<&Scan>,
        inputs: &CurrentInputs,
    ) -> anyhow::Result<()> {
        let data = db.status();
        self.check_feeds(&data)?;
        let (same_data, result) = (self.names(&data), self.judge(scan, base, inputs.policy));
        self.check_findings(scan, &result, same_data)?;
        let evidence = if same_data { Evidence::Whole } else { Evidence::Partial };
        self.check_outcome(scan, &result, evidence, inputs.is_read_by_version_1)?;
        for step in self.predicate.gate_plan.steps.iter().chain(&self.predicate.plan.steps) {
            plans::check_target(step, db)?;
        }
        Ok(())
    }

    fn check_feeds(&self, data: &db::Status) -> anyhow::Result<()> {
        for Feed { name, version, digest } in &self.predicate.data {
            let at_hand = data.feeds.iter().find(|feed| feed.name == *name);
            let differs =
                at_hand.is_some_and(|feed| feed.version == *version && feed.digest != *digest);
            // OSV changes many times under one date; a KEV or EPSS version has one content.
            let is_altered = differs && (name == "KEV" || name == "EPSS");
            ensure!(
                !is_altered,
                "the digest that it gives for {name} {version} is not that data's"
            );
            let is_unnamed = |feed: &&FeedStatus| {
                !self.predicate.data.iter().any(|named| named.name == feed.name)
            };
            let renamed = data.feeds.iter().filter(is_unnamed).find(|feed| feed.digest == *digest);
            if let (None, Some(feed)) = (at_hand, renamed) {
                bail!("the data that it calls {name} is {}", feed.name);
            }
        }
        Ok(())
    }

    /// Returns the inputs that a certificate of version 1 may lack, and does.
    fn check_subjects(&self, inputs: &CurrentInputs) -> anyhow::Result<Vec<String>> {
        let actual = issue::subjects(inputs.files)?.into_iter();
        let mut actual: BTreeMap<_, _> = actual.map(|file| (file.name, file.digest)).collect();
        for subject in &self.subject {
            let name = &subject.name;
            let digest = actual.remove(name);
            let digest =
                digest.with_context(|| format!("{name} is missing, or no longer an input"))?;
            let is_same = digest == subject.digest;
            ensure!(is_same, "{name} does not have the digest that the certificate gives");
        }
        for extra in actual.keys() {
            let is_excused =
                self.is_version_1() && !(inputs.is_read_by_version_1)(Path::new(extra));
            ensure!(is_excused, "{extra} is an input that the certificate does not cover");
        }
        Ok(actual.into_keys().collect())
    }

    fn judge(&self, scan: &Scan, base: Option<&Scan>, policy: &Policy) -> GateResult {
        GateResult::new(scan, base, &self.claimed_data(scan), policy, self.predicate.date)
    }

    /// The feeds that the certificate names, with a gap for each missing one that a pass needs.
    fn claimed_data(&self, scan: &Scan) -> db::Status {
        let named = &self.predicate.data;
        let samples = scan.inventory.graphs.iter().flat_map(|graph| {
            let file = slashed(&graph.file);
            let samples = graph.packages.iter().unique_by(|package| package.ecosystem);
            samples.filter(move |package| self.speaks_for(&file, &package.name))
        });
        let needed = samples.flat_map(|package| {
            let needs_osv = package.ecosystem.has_kev_entries() && package.ecosystem.has_registry();
            let osv = needs_osv.then(|| format!("OSV {}", package.ecosystem));
            osv.into_iter().chain(["KEV".to_owned()])
        });
        let gaps = needed.filter(|name| !named.iter().any(|feed| feed.name == *name));
        let gaps = gaps.map(|name| format!("it names no {name} data"));
        let status = |Feed { name, version, digest }| FeedStatus { name, version, digest };
        let feeds = named.iter().cloned().map(status);
        db::Status { feeds: feeds.collect(), gaps: gaps.collect(), ..db::Status::default() }
    }
}

const SHA_1_DIGITS: usize = 40;
const SHA_256_DIGITS: usize = 64;

fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits && text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
}
