//! The smallest set of edits that clears a set of findings.

mod candidate;
mod change;
mod command;
mod context;
pub(crate) mod cover;
mod forecast;
mod links;
pub(crate) mod maven;
mod order;
mod own;
mod package_json;
mod parents;
mod peers;
pub(crate) mod pyproject;
mod range;
mod select;
mod step;
mod target;
mod together;
mod tried;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use candidate::{Candidate, Candidates};
pub(crate) use change::Change;
pub(crate) use command::npm_flags;
use context::Context;
pub(crate) use links::Links;
pub(crate) use own::{Destination, Prospect};
use parents::Parents;
pub(crate) use range::restyle;
pub(crate) use step::{Plan, Step, StepKind, Unfixable};
use target::Flawed;
pub(crate) use tried::Tried;

use crate::advisory::Flaw;
use crate::db::Database;
use crate::lockfile::{Format, Tree};
use crate::registry::{self, Registries};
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Solver {
    /// Prove the plan best, time permitting
    #[default]
    Exact,
    /// Take the edit that clears the most, again and again
    Greedy,
}

#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub(crate) objective: Objective,
    pub(crate) solver: Solver,
    /// The time that solving may take, for all plans of one [`Planner`].
    pub(crate) budget: Duration,
    /// Whether the policy fails the gate on a flaw. Targets that would gain one are avoided.
    pub(crate) fails: &'a (dyn Fn(&Flaw) -> bool + Sync),
    pub(crate) no_breaking: bool,
    /// Only with `--resolve`.
    pub(crate) registries: Option<&'a Registries>,
    pub(crate) maven: Option<&'a registry::maven::Repository<'static>>,
    pub(crate) tried: Option<&'a Tried>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            objective: Objective::default(),
            solver: Solver::default(),
            budget: Duration::from_millis(200),
            fails: &|_| false,
            no_breaking: false,
            registries: None,
            maven: None,
            tried: None,
        }
    }
}

/// Where each installed version with findings may go, from the lockfiles alone.
pub(crate) fn prospects(scan: &Scan, db: &Database) -> anyhow::Result<Vec<Prospect>> {
    let tree = Tree::new(".".as_ref());
    let context = Context::new(scan, db, &tree, Options::default());
    let all: Vec<usize> = (0..scan.findings.len()).collect();
    Ok(Flawed::all(&context, &all)?.iter().map(|it| own::prospect(&context, it)).collect())
}

pub(crate) struct Planner<'a> {
    context: Context<'a>,
    time_left: Duration,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        scan: &'a Scan,
        db: &'a Database,
        tree: &'a Tree,
        options: Options<'a>,
    ) -> Self {
        // A longer time would overflow the clock, and means the same.
        let time_left = options.budget.min(Duration::from_secs(u32::MAX.into()));
        Self { context: Context::new(scan, db, tree, options), time_left }
    }

    /// Plans for the findings with these indices.
    pub(crate) fn plan(&mut self, wanted: &[usize]) -> anyhow::Result<Plan> {
        let plan = self.search(wanted);
        self.context.options.registries.inspect(|it| it.rest());
        let mut plan = plan?;
        command::describe(&mut plan.steps, self.context.tree);
        Ok(plan)
    }

    /// The steps that take back what has fallen below its version in an earlier scan. They
    /// clear nothing.
    pub(crate) fn holds(&self, earlier: &Scan) -> Vec<Step> {
        maven::holds(&self.context, earlier)
    }

    fn search(&mut self, wanted: &[usize]) -> anyhow::Result<Plan> {
        let context = &self.context;
        parents::prefetch(context, wanted);
        let flawed = Flawed::all(context, wanted)?;
        let mut candidates = Candidates::default();
        candidates.obstacles.extend(flawed.iter().flat_map(|it| it.obstacles.clone()));
        let (in_poms, locked): (Vec<_>, Vec<_>) =
            flawed.iter().partition(|it| context.graph(it.graph).format == Format::Pom);
        own::add(context, &locked, &mut candidates)?;
        maven::add(context, &in_poms, &mut candidates)?;
        let mut parents = Parents::new(context, &locked);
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
            let clashing = maven::clash(&chosen, &candidates.edits);
            if let Some(clashing) = clashing.or_else(|| clash(&chosen, &candidates.edits)) {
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

/// A plan moves each copy once. Of two chosen edits that send one to different versions, this is
/// the one to do without.
fn clash(chosen: &[usize], edits: &[Candidate]) -> Option<usize> {
    let mut moved = BTreeMap::new();
    for &index in chosen {
        for change in &edits[index].step.changes {
            for from in &change.from {
                let copy = (&change.lockfile, &change.package, from);
                let (other, to) = *moved.entry(copy).or_insert((index, &change.to));
                if other != index && *to != change.to {
                    // An edit of one package alone may be the only way to clear its findings.
                    return [other, index].into_iter().min_by_key(|&it| {
                        let Candidate { step, claims, .. } = &edits[it];
                        (step.moves.len() == step.from.len(), claims.len())
                    });
                }
            }
        }
    }
    None
}
