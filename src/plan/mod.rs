//! The smallest set of edits that clears a set of findings.

mod candidate;
mod change;
mod conflict;
mod context;
pub(crate) mod cover;
mod forecast;
mod instructions;
mod options;
mod order;
mod own;
mod parents;
mod proposer;
mod recipe;
mod select;
mod step;
mod target;
mod together;
mod tried;

use std::time::{Duration, Instant};

pub(crate) use self::candidate::{Candidate, Candidates};
pub(crate) use self::change::{Change, Declaration, Dependant, RangeFit};
pub(crate) use self::context::Context;
pub(crate) use self::options::{Objective, Options, Solver};
pub(crate) use self::own::{UpgradeOptions, UpgradeTarget};
use self::parents::Parents;
pub(crate) use self::proposer::{Proposer, Rules};
pub(crate) use self::recipe::{Call, Recipe, call, member_folder};
pub(crate) use self::step::{Claim, FileEdit, Move, Plan, Step, StepKind, Unfixable};
pub(crate) use self::target::{PackageHistory, VulnerablePackage};
pub(crate) use self::together::JointUpgrade;
pub(crate) use self::tried::FailedAttempts;
use crate::db::Database;
use crate::inventory::FileTree;
use crate::scan::Scan;

/// Where each installed version with findings may go, from the lockfiles alone.
pub(crate) fn upgrade_options(
    scan: &Scan,
    db: &Database,
    rules: &Rules,
) -> anyhow::Result<Vec<UpgradeOptions>> {
    let tree = FileTree::new(".".as_ref());
    let context = Context::new(scan, db, &tree, Options::default());
    let all: Vec<usize> = (0..scan.findings.len()).collect();
    Ok(VulnerablePackage::all(&context, &all)?
        .iter()
        .map(|it| own::prospect(&context, rules, it))
        .collect())
}

pub(crate) struct Planner<'a> {
    context: Context<'a>,
    rules: &'a Rules,
    time_left: Duration,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        scan: &'a Scan,
        db: &'a Database,
        tree: &'a FileTree,
        rules: &'a Rules,
        options: Options<'a>,
    ) -> Self {
        // A longer time would overflow the clock, and means the same.
        let time_left = options.budget.min(Duration::from_secs(u32::MAX.into()));
        Self { context: Context::new(scan, db, tree, options), rules, time_left }
    }

    /// Plans for the findings with these indices.
    pub(crate) fn plan(&mut self, wanted: &[usize]) -> anyhow::Result<Plan> {
        let plan = self.search(wanted);
        self.context.options.registries.inspect(|it| it.rest());
        let mut plan = plan?;
        instructions::describe(&mut plan.steps, self.context.tree, &self.rules.recipes);
        Ok(plan)
    }

    /// The steps that take back what has fallen below its version in an earlier scan. They
    /// clear nothing.
    pub(crate) fn holds(&self, earlier: &Scan) -> Vec<Step> {
        self.rules.proposers.values().flat_map(|it| it.holds(&self.context, earlier)).collect()
    }

    fn search(&mut self, wanted: &[usize]) -> anyhow::Result<Plan> {
        let context = &self.context;
        parents::prefetch(context, wanted);
        let vulnerable = VulnerablePackage::all(context, wanted)?;
        let mut candidates = Candidates::default();
        candidates.refusals.extend(vulnerable.iter().flat_map(|it| it.refusals.clone()));
        let format = |vulnerable: &VulnerablePackage| context.graph(vulnerable.graph).format;
        let proposers = || self.rules.proposers.values();
        let is_locked = |vulnerable: &&VulnerablePackage| {
            !proposers().any(|it| it.takes_over(format(vulnerable)))
        };
        let locked: Vec<_> = vulnerable.iter().filter(is_locked).collect();
        own::add(context, self.rules, &locked, &mut candidates)?;
        for proposer in proposers() {
            let own: Vec<_> =
                vulnerable.iter().filter(|it| proposer.takes_over(format(it))).collect();
            proposer.propose(context, &own, &mut candidates)?;
        }
        let mut parents = Parents::new(context, self.rules, &locked);
        parents.add(&mut candidates)?;

        // The size of the best cover that was given up because two of its steps clashed.
        let mut given_up = None;
        loop {
            candidates.drop_ruled_out(&context.options);
            let choice = select::Choice::new(context, wanted, &candidates);
            let start = Instant::now();
            let cover = match context.options.solver {
                Solver::Exact => cover::solve(&choice.problem, start + self.time_left),
                Solver::Greedy => cover::greedy(&choice.problem),
            };
            self.time_left = self.time_left.saturating_sub(start.elapsed());
            let mut plan = choice.into_plan(&cover);
            let chosen = [cover.first, cover.rest].concat();
            if !parents.confirm(&chosen, &mut candidates)? {
                continue;
            }
            let size = (plan.steps.iter().filter(|it| it.breaking).count(), plan.steps.len());
            if let Some(clashing) = conflict::to_drop(&chosen, &candidates.edits) {
                given_up.get_or_insert((size, plan.lower_bound));
                candidates.edits.remove(clashing);
                continue;
            }
            if let Some((_, bound)) = given_up.filter(|it| it.0 != size) {
                (plan.optimal, plan.lower_bound) = (false, bound.min(plan.steps.len()));
            }
            return Ok(plan);
        }
    }
}
