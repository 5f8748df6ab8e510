//! The smallest set of edits that clears a set of findings.

pub(crate) mod cover;
mod step;

use std::time::Duration;

pub(crate) use step::{Move, Plan, Step, StepKind, Unfixable};

use crate::db::Database;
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

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub(crate) objective: Objective,
    /// The time that solving may take, for all plans of one [`Planner`].
    pub(crate) budget: Duration,
}

pub(crate) struct Planner<'a> {
    scan: &'a Scan,
    db: &'a Database,
    options: Options,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(scan: &'a Scan, db: &'a Database, options: Options) -> Self {
        Self { scan, db, options }
    }

    /// Plans for the findings with these indices.
    pub(crate) fn plan(&self, wanted: &[usize]) -> anyhow::Result<Plan> {
        Ok(Plan::default())
    }
}
