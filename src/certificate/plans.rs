//! Checks a certificate's plan edge by edge. Nothing here comes from the planner.

use anyhow::{Context, ensure};
use itertools::Itertools;
use typed_index_collections::TiVec;

use super::lower_bound::{Upgradable, Upgradables};
use super::statement::{Edge, Finding, LowerBound, Plan, Step};
use crate::db::Database;
use crate::gate::Status;
use crate::model::{FindingId, Package, Version};
use crate::scan::{self, Scan};
use crate::system::paths::slashed;

/// The counts of a valid plan.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PlanSummary {
    pub(crate) steps: usize,
    pub(crate) edges: usize,
    pub(crate) unfixable: usize,
    pub(crate) lower_bound: usize,
    /// Edges where a step moves another package than its own, which only a registry can confirm.
    pub(crate) indirect: usize,
    /// Findings that have a fixed version and are said to be held back.
    pub(crate) held_back: usize,
}

pub(super) struct PlanChecker<'a> {
    pub(super) claimed: &'a TiVec<FindingId, Finding>,
    pub(super) scan: &'a Scan,
    /// The scan's id for each claimed finding; the certificate may list them in another order.
    pub(super) scan_ids: &'a TiVec<FindingId, FindingId>,
    pub(super) upgradables: Upgradables<'a>,
    /// Whether steps are held to what today's reading of the files says of their packages.
    pub(super) is_exact: bool,
}

impl<'a> PlanChecker<'a> {
    /// `wanted` says which findings the plan must account for.
    pub(super) fn check(
        &self,
        plan: &Plan,
        wanted: fn(Status) -> bool,
    ) -> anyhow::Result<PlanSummary> {
        let mut summary = PlanSummary {
            steps: plan.steps.len(),
            edges: plan.edges.len(),
            unfixable: plan.unfixable.len(),
            ..PlanSummary::default()
        };
        let mut mentions = TiVec::<FindingId, _>::from(vec![0; self.claimed.len()]);
        ensure!(!self.is_exact || plan.steps.iter().all_unique(), "a step is listed twice");
        let mut has_edge = vec![false; plan.steps.len()];
        for edge in &plan.edges {
            let step =
                plan.steps.get(edge.step).context("an edge names a step that is not there")?;
            let (claimed, _) = self.finding(edge.finding)?;
            self.check_edge(edge, step)
                .with_context(|| format!("step {} does not clear {claimed}", edge.step + 1))?;
            summary.indirect += usize::from(step.package != claimed.package);
            mentions[edge.finding] += 1;
            has_edge[edge.step] = true;
        }
        for (number, (step, has_edge)) in (1..).zip(plan.steps.iter().zip(has_edge)) {
            self.check_step(step).with_context(|| format!("step {number} is not possible"))?;
            // Where several parents bring a finding in, only the last one's step has the edge.
            let helps = || plan.edges.iter().any(|edge| self.reaches(step, edge.finding));
            ensure!(has_edge || helps(), "step {number} clears nothing");
        }
        for unfixable in &plan.unfixable {
            let (claimed, finding) = self.finding(unfixable.finding)?;
            let fixed_in = finding.fixed_in.as_ref().map(ToString::to_string);
            let agrees = unfixable.fixed_in == fixed_in;
            ensure!(agrees, "the ranges of {claimed} name another fix than it says");
            summary.held_back += usize::from(fixed_in.is_some());
            mentions[unfixable.finding] += 1;
        }
        for (claimed, mentions) in self.claimed.iter().zip(mentions) {
            let is_covered = mentions > 0 || !wanted(claimed.status);
            ensure!(is_covered, "{claimed} is neither cleared nor listed as unfixable");
            ensure!(mentions <= 1, "{claimed} is accounted for twice");
        }

        if let Some(LowerBound { steps, witnesses }) = &plan.lower_bound {
            let is_cleared = |id: &FindingId| plan.edges.iter().any(|edge| edge.finding == *id);
            let in_scan = witnesses.iter().map(|&id| self.scan_ids[id]);
            let is_proved = witnesses.iter().all(is_cleared)
                && *steps <= plan.steps.len()
                && *steps == witnesses.len()
                && *steps == self.upgradables.independent(in_scan).len();
            ensure!(is_proved, "its witnesses do not prove a lower bound of {steps}");
            summary.lower_bound = *steps;
        }
        ensure!(summary.lower_bound > 0 || plan.edges.is_empty(), "its lower bound is left out");
        Ok(summary)
    }

    fn finding(&self, id: FindingId) -> anyhow::Result<(&'a Finding, &'a scan::Finding)> {
        let claimed = self.claimed.get(id).context("it names a finding that is not there")?;
        Ok((claimed, &self.scan.findings[self.scan_ids[id]]))
    }

    /// Whether the step's package is the finding's or brings it in.
    fn reaches(&self, step: &Step, finding: FindingId) -> bool {
        let graph = self.scan.findings[self.scan_ids[finding]].graph;
        let upgradables = self.upgradables.of(self.scan_ids[finding]);
        upgradables.contains(&Upgradable::SharedVersion)
            || upgradables.contains(&Upgradable::Package { graph, name: &step.package })
    }

    fn check_edge(&self, edge: &Edge, step: &Step) -> anyhow::Result<()> {
        let (claimed, finding) = self.finding(edge.finding)?;
        let same_place = step.ecosystem.shares_versions()
            || self.scan.graph(finding).format.shares_versions
            || step.file == claimed.file;
        ensure!(step.ecosystem == claimed.ecosystem && same_place, "it changes another file");
        let follows = edge.to.as_ref() == Some(&step.to);
        if step.package == claimed.package {
            ensure!(step.from.contains(&claimed.version), "it moves another version");
            ensure!(follows, "the step and the edge name different targets");
        } else {
            // Packages that are released together move to one version, with no edge between them.
            let moves_it = follows || self.reaches(step, edge.finding);
            ensure!(moves_it, "{} does not bring it in", step.package);
        }
        if let Some(target) = &edge.to {
            let target = Version::parse(claimed.ecosystem, target)?;
            ensure!(!finding.vulnerability.affects(&target), "{target} is affected too");
        }
        Ok(())
    }

    fn check_step(&self, step: &Step) -> anyhow::Result<()> {
        let is_known = ["upgrade", "refresh", "override"].contains(&&*step.kind);
        ensure!(is_known, "it is of no known kind");
        ensure!(!self.is_exact || step.from.iter().all_unique(), "it lists a version twice");
        let target = Version::parse(step.ecosystem, &step.to)?;
        let graphs = self.scan.inventory.graphs.iter();
        let graphs = graphs
            .filter(|graph| graph.format.shares_versions || slashed(&graph.file) == step.file);
        let packages = graphs.flat_map(|graph| &graph.packages);
        let installed = packages.filter(|package| package.name == step.package);
        for from in &step.from {
            let from = Version::parse(step.ecosystem, from)?;
            ensure!(from < target, "{from} to {target} is not an upgrade");
            // A parent or BOM that sets shared versions is not itself installed.
            let is_installed = step.ecosystem.shares_versions()
                || installed.clone().any(|package| package.version == from);
            ensure!(is_installed, "{} {from} is not in {}", step.package, step.file);
        }
        if self.is_exact && !step.ecosystem.shares_versions() {
            let moved =
                installed.filter(|package| step.from.contains(&package.version.to_string()));
            check_kind(step, &moved.collect_vec())?;
        }
        Ok(())
    }
}

/// A declared dependency is upgraded; any other is refreshed or overridden.
fn check_kind(step: &Step, moved: &[&Package]) -> anyhow::Result<()> {
    let Step { kind, package, .. } = step;
    let is_upgrade = kind == "upgrade";
    let fits = moved.iter().any(|moved| moved.direct == is_upgrade);
    let role = if is_upgrade { "not declared" } else { "declared" };
    ensure!(fits, "its kind cannot be `{kind}`, as {package} is {role}");
    Ok(())
}

/// A step must not trade one vulnerability for an exploited one, or for malware.
pub(super) fn check_target(step: &Step, db: &Database) -> anyhow::Result<()> {
    let target = Version::parse(step.ecosystem, &step.to)?;
    for vulnerability in db.vulnerabilities(step.ecosystem, &step.package)? {
        let is_danger = vulnerability.is_kev_or_malware() && vulnerability.affects(&target);
        ensure!(!is_danger, "the target {} {target} has {}", step.package, vulnerability.id());
    }
    Ok(())
}
