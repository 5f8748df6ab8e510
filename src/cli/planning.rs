//! The options that steer the planner, and running it.

use std::path::Path;
use std::time::Duration;

use super::judging::{GateRun, Settings};
use super::output;
use super::progress::Terminal;
use crate::advisory::Vulnerability;
use crate::ecosystems::Table;
use crate::inventory::FileTree;
use crate::model::FindingId;
use crate::plan::{self, Objective, Plan, Planner, Solver};
use crate::resolve::Registries;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Planning")]
pub(super) struct PlanArgs {
    /// What a plan keeps small
    #[arg(long, value_enum, default_value_t)]
    pub(super) objective: Objective,
    /// How the steps are chosen
    #[arg(long, value_enum, default_value_t)]
    solver: Solver,
    /// Time for solving; when it runs out, the best valid plan is used
    #[arg(long, value_name = "MS", default_value_t = 200)]
    budget_ms: u64,
    /// Ask the package registries: published targets only, and upgrades of parents (`fix` always does)
    #[arg(long)]
    resolve: bool,
}

impl PlanArgs {
    /// One plan for each list of findings.
    pub(super) fn make<const N: usize>(
        &self,
        gate: &GateRun,
        settings: &Settings,
        wanted: [&[FindingId]; N],
    ) -> anyhow::Result<[Plan; N]> {
        self.with_options(self.resolve, settings, |table, options| {
            let tree = FileTree::new(Path::new("."));
            let mut planner = Planner::new(&gate.scan, &gate.db, &tree, &table.planning, options);
            let mut plans = std::array::from_fn(|_| Plan::default());
            for (plan, wanted) in plans.iter_mut().zip(wanted) {
                *plan = planner.plan(wanted)?;
            }
            Ok(plans)
        })
    }

    /// Lends `work` the ecosystems and the planner's options, with the registries if `resolve`.
    pub(super) fn with_options<T>(
        &self,
        resolve: bool,
        settings: &Settings,
        work: impl FnOnce(&Table, plan::Options) -> T,
    ) -> T {
        let Settings { input, policy, options: data } = settings;
        let limit = input.fetch_limit();
        let table = input.ecosystems(data);
        let registries =
            resolve.then(|| Registries::new(&table.registries, data, limit, &Terminal));
        let fails = |vulnerability: &Vulnerability| {
            !policy.fail_on.broken_by(vulnerability, data.today).is_empty()
        };
        let connectors = &table.registries;
        let has_registry = |format| connectors.contains_key(&format);
        let options = plan::Options {
            objective: self.objective,
            solver: self.solver,
            budget: Duration::from_millis(self.budget_ms),
            fails_gate: &fails,
            has_registry: &has_registry,
            registries: registries.as_ref(),
            ..plan::Options::default()
        };
        let result = work(&table, options);
        for proposer in table.planning.proposers.values() {
            proposer.finish().unwrap_or_else(|warning| output::warning(&warning));
        }
        result
    }
}
