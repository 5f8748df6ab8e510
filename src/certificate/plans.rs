//! Checks a certificate's plan edge by edge. Nothing here comes from the planner.

use anyhow::{Context, ensure};

use super::bound::{Lever, Levers};
use super::{Edge, Finding, Plan, Step};
use crate::db::Database;
use crate::gate::Status;
use crate::model::Version;
use crate::scan::{self, Scan};
use crate::system::paths::slashed;

/// What a valid plan came to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) steps: usize,
    pub(crate) edges: usize,
    pub(crate) unfixable: usize,
    pub(crate) lower_bound: usize,
    /// Edges where a step moves another package than its own, which only a registry can confirm.
    pub(crate) indirect: usize,
    /// Findings that have a fixed version and are said to be held back.
    pub(crate) held_back: usize,
}

pub(super) struct Checker<'a> {
    claimed: &'a [Finding],
    scan: &'a Scan,
    /// Each claimed finding's place in the scan.
    order: &'a [usize],
    levers: Levers<'a>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(claimed: &'a [Finding], scan: &'a Scan, order: &'a [usize]) -> Self {
        Self { claimed, scan, order, levers: Levers::new(scan) }
    }

    /// `wanted` says which findings the plan must account for.
    pub(super) fn check(
        &self,
        plan: &Plan,
        wanted: impl Fn(Status) -> bool,
    ) -> anyhow::Result<Tally> {
        let mut tally = Tally {
            steps: plan.steps.len(),
            edges: plan.edges.len(),
            unfixable: plan.unfixable.len(),
            ..Tally::default()
        };
        let mut mentions = vec![0; self.claimed.len()];
        let mut has_edge = vec![false; plan.steps.len()];
        for edge in &plan.edges {
            let step =
                plan.steps.get(edge.step).context("an edge names a step that is not there")?;
            let (claimed, _) = self.finding(edge.finding)?;
            self.check_edge(edge, step)
                .with_context(|| format!("step {} does not clear {claimed}", edge.step + 1))?;
            tally.indirect += usize::from(step.package != claimed.package);
            mentions[edge.finding] += 1;
            has_edge[edge.step] = true;
        }
        for (number, (step, has_edge)) in (1..).zip(plan.steps.iter().zip(has_edge)) {
            self.check_step(step).with_context(|| format!("step {number} is not possible"))?;
            // Where several parents bring a vulnerability in, only the last one's step has the edge.
            let helps = || plan.edges.iter().any(|edge| self.reaches(step, edge.finding));
            ensure!(has_edge || helps(), "step {number} clears nothing");
        }
        for unfixable in &plan.unfixable {
            let (claimed, finding) = self.finding(unfixable.finding)?;
            let fixed_in = finding.fixed_in.as_ref().map(ToString::to_string);
            ensure!(
                unfixable.fixed_in == fixed_in,
                "the ranges of {claimed} name another fix than it says"
            );
            tally.held_back += usize::from(fixed_in.is_some());
            mentions[unfixable.finding] += 1;
        }
        for (claimed, mentions) in self.claimed.iter().zip(mentions) {
            ensure!(
                mentions > 0 || !wanted(claimed.status),
                "{claimed} is neither cleared nor listed as unfixable"
            );
            ensure!(mentions <= 1, "{claimed} is accounted for twice");
        }

        if let Some(bound) = &plan.lower_bound {
            let cleared = |witness: &usize| plan.edges.iter().any(|edge| edge.finding == *witness);
            ensure!(
                bound.witnesses.iter().all(cleared)
                    && bound.steps <= plan.steps.len()
                    && bound.steps
                        == self
                            .levers
                            .independent(bound.witnesses.iter().map(|&it| self.order[it]))
                            .len(),
                "its witnesses do not prove a lower bound of {}",
                bound.steps
            );
            tally.lower_bound = bound.steps;
        }
        Ok(tally)
    }

    fn finding(&self, index: usize) -> anyhow::Result<(&'a Finding, &'a scan::Finding)> {
        let claimed = self.claimed.get(index).context("it names a finding that is not there")?;
        Ok((claimed, &self.scan.findings[self.order[index]]))
    }

    /// Whether the step's package is the finding's or brings it in.
    fn reaches(&self, step: &Step, finding: usize) -> bool {
        let graph = self.scan.findings[self.order[finding]].graph;
        let lever = match step.ecosystem.shares_versions() {
            true => Lever::SharedVersion,
            false => Lever::Package { graph, name: &step.package },
        };
        self.levers.of(self.order[finding]).contains(&lever)
    }

    fn check_edge(&self, edge: &Edge, step: &Step) -> anyhow::Result<()> {
        let (claimed, finding) = self.finding(edge.finding)?;
        let same_place = step.ecosystem.shares_versions() || step.file == claimed.file;
        ensure!(step.ecosystem == claimed.ecosystem && same_place, "it changes another file");
        let follows = edge.to.as_ref() == Some(&step.to);
        if step.package == claimed.package {
            ensure!(step.from.contains(&claimed.version), "it moves another version");
            ensure!(follows, "the step and the edge name different targets");
        } else {
            // Packages that are released together move to one version, with no edge between them.
            ensure!(
                follows || self.reaches(step, edge.finding),
                "{} does not bring it in",
                step.package
            );
        }
        if let Some(target) = &edge.to {
            let target = Version::parse(claimed.ecosystem, target)?;
            ensure!(!finding.vulnerability.affects(&target), "{target} is affected too");
        }
        Ok(())
    }

    fn check_step(&self, step: &Step) -> anyhow::Result<()> {
        ensure!(
            ["upgrade", "refresh", "override"].contains(&&*step.kind),
            "it is of no known kind"
        );
        let target = Version::parse(step.ecosystem, &step.to)?;
        let graphs =
            self.scan.inventory.graphs.iter().filter(|graph| slashed(&graph.file) == step.file);
        let installed =
            graphs.flat_map(|graph| &graph.packages).filter(|it| it.name == step.package);
        for from in &step.from {
            let from = Version::parse(step.ecosystem, from)?;
            ensure!(from < target, "{from} to {target} is not an upgrade");
            // A Maven parent or BOM is not itself installed.
            let is_installed =
                step.ecosystem.shares_versions() || installed.clone().any(|it| it.version == from);
            ensure!(is_installed, "{} {from} is not in {}", step.package, step.file);
        }
        Ok(())
    }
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
