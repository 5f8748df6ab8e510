//! The options that steer the planner, and running it.

use std::time::Duration;

use super::input::InputArgs;
use super::judging::Judged;
use crate::advisory::Flaw;
use crate::db::{self, Database};
use crate::gate::Policy;
use crate::plan::{self, Objective, Plan, Planner};
use crate::scan::Scan;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Planning")]
pub(super) struct PlanArgs {
    /// What a plan keeps small
    #[arg(long, value_enum, default_value_t)]
    pub(super) objective: Objective,
    /// Time for solving; when it runs out, the best valid plan is used
    #[arg(long, value_name = "MS", default_value_t = 200)]
    budget_ms: u64,
}

impl PlanArgs {
    /// One plan for each list of finding indices.
    pub(super) fn plans<const N: usize>(
        &self,
        scan: &Scan,
        db: &Database,
        input: &InputArgs,
        data: &db::Options,
        wanted: [&[usize]; N],
    ) -> anyhow::Result<[Plan; N]> {
        let budget = Duration::from_millis(self.budget_ms);
        let options = plan::Options { objective: self.objective, budget, fails: &|_| false };
        let mut planner = Planner::new(scan, db, options);
        let mut plans = std::array::from_fn(|_| Plan::default());
        for (plan, wanted) in plans.iter_mut().zip(wanted) {
            *plan = planner.plan(wanted)?;
        }
        Ok(plans)
    }

    /// One plan for each list of finding indices.
    pub(super) fn make<const N: usize>(
        &self,
        judged: &Judged,
        policy: &Policy,
        input: &InputArgs,
        data: &db::Options,
        wanted: [&[usize]; N],
    ) -> anyhow::Result<[Plan; N]> {
        let fails = |flaw: &Flaw| !policy.fail_on.broken_by(flaw, data.today).is_empty();
        let budget = Duration::from_millis(self.budget_ms);
        let options = plan::Options { objective: self.objective, budget, fails: &fails };
        let mut planner = Planner::new(&judged.scan, &judged.db, options);
        let mut plans = std::array::from_fn(|_| Plan::default());
        for (plan, wanted) in plans.iter_mut().zip(wanted) {
            *plan = planner.plan(wanted)?;
        }
        Ok(plans)
    }
}
