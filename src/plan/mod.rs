//! The smallest set of edits that clears a set of findings.

mod candidate;
mod change;
mod command;
mod context;
pub(crate) mod cover;
mod links;
mod maven;
mod order;
mod own;
mod package_json;
mod select;
mod step;
mod target;
mod together;

use std::time::{Duration, Instant};

use candidate::Candidates;
use context::Context;
pub(crate) use links::Links;
pub(crate) use step::{Move, Plan, Step, StepKind, Unfixable};
use target::Flawed;

use crate::advisory::Flaw;
use crate::db::Database;
use crate::lockfile::Format;
use crate::scan::Scan;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Objective {
    /// Fewest breaking steps, then fewest steps
    #[default]
    Safest,
    /// Fewest steps
    Fewest,
}

#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub(crate) objective: Objective,
    /// The time that solving may take, for all plans of one [`Planner`].
    pub(crate) budget: Duration,
    /// Whether the policy fails the gate on a flaw. Targets that would gain one are avoided.
    pub(crate) fails: &'a (dyn Fn(&Flaw) -> bool + Sync),
}

pub(crate) struct Planner<'a> {
    context: Context<'a>,
    objective: Objective,
    time_left: Duration,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(scan: &'a Scan, db: &'a Database, options: Options<'a>) -> Self {
        Self {
            context: Context::new(scan, db, options.fails),
            objective: options.objective,
            // A longer time would overflow the clock, and means the same.
            time_left: options.budget.min(Duration::from_secs(u32::MAX.into())),
        }
    }

    /// Plans for the findings with these indices.
    pub(crate) fn plan(&mut self, wanted: &[usize]) -> anyhow::Result<Plan> {
        let candidates = self.candidates(wanted)?;
        let choice = select::Choice::new(&self.context, wanted, candidates, self.objective);
        let start = Instant::now();
        let cover = cover::solve(&choice.problem, start + self.time_left);
        self.time_left = self.time_left.saturating_sub(start.elapsed());
        let mut plan = choice.into_plan(&cover);
        command::describe(&mut plan.steps);
        Ok(plan)
    }

    fn candidates(&self, wanted: &[usize]) -> anyhow::Result<Candidates> {
        let context = &self.context;
        let flawed = Flawed::all(context, wanted)?;
        let mut candidates = Candidates::default();
        candidates.obstacles.extend(flawed.iter().flat_map(|it| it.obstacles.clone()));
        let (in_poms, locked): (Vec<_>, Vec<_>) =
            flawed.iter().partition(|it| context.graph(it.graph).format == Format::Pom);
        own::add(context, &locked, &mut candidates)?;
        maven::add(context, &in_poms, &mut candidates)?;
        Ok(candidates)
    }
}
