//! The smallest set of edits that clears a set of findings.

mod candidate;
mod change;
mod conflict;
mod context;
pub(crate) mod cover;
mod failed_attempts;
mod family;
mod forecast;
mod instructions;
mod joint_upgrade;
mod options;
mod order;
mod parents;
mod proposer;
mod reason;
mod recipe;
mod search;
mod selection;
mod step;
mod target;
mod upgrades;

use std::time::Duration;

use itertools::Itertools;

pub(crate) use self::candidate::{Candidate, Candidates};
pub(crate) use self::change::{Change, Declaration, Dependant, RangeFit};
pub(crate) use self::context::PlanContext;
pub(crate) use self::failed_attempts::{FailedAttempts, FailedBy};
pub(crate) use self::instructions::{command_in_folder, joint_command};
pub(crate) use self::joint_upgrade::JointUpgrade;
pub(crate) use self::options::{Objective, Options, Solver};
use self::parents::ParentUpgrades;
pub(crate) use self::proposer::{EcosystemRules, Misfit, Proposer};
pub(crate) use self::reason::{Refusal, UnfixableReason};
pub(crate) use self::recipe::{CommandLine, Recipe, call, member_folder};
use self::search::Search;
pub(crate) use self::step::{FileEdit, Move, Plan, Step, StepKind, Unfixable};
pub(crate) use self::target::{PackageHistory, VulnerablePackage, prefer};
pub(crate) use self::upgrades::{UpgradeOptions, UpgradeTarget};
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::FindingId;
use crate::scan::Scan;

/// The versions that each vulnerable package may move to, from the lockfiles alone.
pub(crate) fn upgrade_options(
    scan: &Scan,
    db: &Database,
    rules: &EcosystemRules,
) -> anyhow::Result<Vec<UpgradeOptions>> {
    let tree = FileTree::new(".".as_ref());
    let context = PlanContext::new(scan, db, &tree, Options::default(), rules.platform_check());
    let mut packages = VulnerablePackage::all(&context, &scan.findings.keys().collect_vec())?;
    family::share_targets(&context, rules, &mut packages)?;
    Ok(packages.into_iter().map(|package| UpgradeOptions::new(&context, rules, package)).collect())
}

/// Makes plans for one scan. They share the solver's time budget.
pub(crate) struct Planner<'a> {
    context: PlanContext<'a>,
    rules: &'a EcosystemRules,
    time_left: Duration,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        scan: &'a Scan,
        db: &'a Database,
        tree: &'a FileTree,
        rules: &'a EcosystemRules,
        options: Options<'a>,
    ) -> Self {
        // A longer time would overflow the clock, and means the same.
        let time_left = options.budget.min(Duration::from_secs(u32::MAX.into()));
        Self {
            context: PlanContext::new(scan, db, tree, options, rules.platform_check()),
            rules,
            time_left,
        }
    }

    /// The plan that clears as many of the `wanted` findings as can be.
    pub(crate) fn plan(&mut self, wanted: &[FindingId]) -> anyhow::Result<Plan> {
        let plan = self.search(wanted);
        self.context.options.registries.inspect(|registries| registries.finish_fetching());
        let mut plan = plan?;
        for step in &mut plan.steps {
            step.provisional |= self.context.lacks_releases(step.moves[0].graph, &step.package);
        }
        instructions::describe(&mut plan.steps, self.context.tree, &self.rules.recipes);
        Ok(plan)
    }

    /// The steps that undo downgrades since an `earlier` scan. They clear nothing.
    pub(crate) fn undo_downgrades(&self, earlier: &Scan) -> Vec<Step> {
        let proposers = self.rules.proposers.values();
        proposers.flat_map(|proposer| proposer.undo_downgrades(&self.context, earlier)).collect()
    }

    /// Gathers the candidates, and chooses among them.
    fn search(&mut self, wanted: &[FindingId]) -> anyhow::Result<Plan> {
        let context = &self.context;
        parents::prefetch(context, wanted);
        let vulnerable = VulnerablePackage::all(context, wanted)?;
        let unfixable = vulnerable.iter().flat_map(|package| package.unfixable.clone()).collect();
        let mut candidates = Candidates { unfixable, ..Candidates::default() };
        let format = |package: &VulnerablePackage| context.graph(package.id.graph).format;
        let proposers = || self.rules.proposers.values();
        let is_taken_over = |package| proposers().any(|it| it.takes_over(format(package)));
        let ordinary = vulnerable.iter().filter(|package| !is_taken_over(package)).collect_vec();
        upgrades::add(context, self.rules, &ordinary, &mut candidates)?;
        for proposer in proposers() {
            let taken = vulnerable.iter().filter(|package| proposer.takes_over(format(package)));
            proposer.propose(context, &taken.collect_vec(), &mut candidates)?;
        }
        let parents = ParentUpgrades::new(context, self.rules, &ordinary);
        parents.add(&mut candidates)?;

        let (rules, time_left) = (self.rules, &mut self.time_left);
        Search { context, rules, wanted, candidates, parents, time_left }.run()
    }
}
